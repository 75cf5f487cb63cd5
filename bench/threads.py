"""Whole calls for VaR and ES on two threads over the same on one, with their pilots.

A shared machine may not give two whole cores. So each case takes turns with a control that needs no
cooperation at all: two calls on one thread each, side by side. Each gain is the median of
the rounds' own.
"""

import math
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

import quantail as qt
from models import GBM, HESTON, PRICE, linear, reference_book, ten_claims
from quantail import methods
from quantail.measures import Measure
from quantail.models import Model
from timing import all_times, duration

SECONDS = 0.25  # of a call on one thread
BOOK, CLAIMS = reference_book(), ten_claims()
CASES: dict[str, tuple[Model, str | methods.Method]] = {
    "linear, plain": (linear(), "plain"),
    "linear, normal": (linear(), "simulate"),
    "linear, t": (linear(5), "simulate"),
    "delta-gamma": (BOOK.delta_gamma(), "simulate"),
    "book, plain": (BOOK, "plain"),
    "book, GHS tilt": (BOOK, methods.ExponentialTilt()),
    "book": (BOOK, "simulate"),
    "claims, plain": (CLAIMS, "plain"),
    "claims, conditional mixture": (CLAIMS, methods.ConditionalMixture()),
    "claims, scaling mixture": (CLAIMS, methods.ScalingMixture()),
    "claims": (CLAIMS, "simulate"),
    "Poisson claims": (qt.AggregateLoss(stats.lognorm(2), stats.poisson(100)), "simulate"),
    "GBM, plain": (GBM, "plain"),
    "GBM, lognormal elasticity": (GBM, methods.LognormalElasticity()),
    "GBM": (GBM, "simulate"),
    "GBM, worst loss": (qt.GBM(**PRICE, volatility=0.2, worst=True), "simulate"),
    "Heston": (HESTON, "simulate"),
}


def race(name: str, model: Model, method: str | methods.Method, measures: list[Measure]) -> None:
    call = partial(qt.estimate, model, measures, method, seed=1)
    n, seconds = 100_000, 0.0
    while seconds < SECONDS / 1.5:
        n = math.ceil(n * min(SECONDS / seconds, 8)) if seconds else n
        start = time.perf_counter()
        call(n, threads=1)
        seconds = time.perf_counter() - start
    n = round(n, 1 - len(str(n)))
    one, two = partial(call, n, threads=1), partial(call, n, threads=2)
    with ThreadPoolExecutor(1) as pool:

        def side_by_side() -> None:
            other = pool.submit(one)
            one()
            other.result()

        alone, shared, control = all_times(one, two, side_by_side, rounds=15).T
    gains = (f"{np.median(alone / other):.2f}" for other in (shared, control / 2))
    cells = name, f"{n:,}", duration(float(np.median(alone))), *gains
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore", qt.errors.ErrorBarWarning)  # plain ES of heavy claims has none
    print("\n| sampler | scenarios | one thread | two threads | control |\n|" + " --- |" * 5)
    for name, (model, method) in CASES.items():
        race(name, model, method, [qt.VaR(0.99), qt.ES(0.99)])
    race("linear, `PowerTail`", linear(), "simulate", [qt.PowerTail(0.99, 2)])


if __name__ == "__main__":
    main()
