"""Option books on one thread, beside vectorised NumPy and SciPy and beside Numba, and at size."""

import math
import time
from typing import Any

import numpy as np
from scipy.special import ndtr

import quantail as qt
from models import EXPIRY, HORIZON, RATE, VOLATILITY, reference_book
from quantail._checks import Floats
from timing import best_times, duration, heading, in_new_process, row

VAR = qt.VaR(0.99)


def numpy_value(prices: Any, left: float) -> Floats:
    """The peer prices each put from its call by parity, as quantail does."""
    deviation, strike = VOLATILITY * math.sqrt(left), 100 * math.exp(-RATE * left)
    d1 = np.log(prices / strike) / deviation + deviation / 2
    call = prices * ndtr(d1) - strike * ndtr(d1 - deviation)
    return np.asarray((-15 * call - 5 * (strike - prices)).sum(axis=-1))


def numpy_var(n: int) -> float:
    """Plain Monte Carlo, in chunks that stay in cache."""
    generator, today = np.random.default_rng(1), numpy_value(np.full(10, 100.0), EXPIRY)
    chunks = (generator.normal(100, 6, (2000, 10)) for _ in range(n // 2000))
    losses = [
        today - numpy_value(np.maximum(prices, 1e-300), EXPIRY - HORIZON) for prices in chunks
    ]
    return float(np.quantile(np.concatenate(losses), VAR.level))


def numba_var(n: int) -> float:
    from numba_peers import book_values  # here, so that Numba does not count in the peak memory

    left, today = EXPIRY - HORIZON, numpy_value(np.full(10, 100.0), EXPIRY)
    terms = 100 * math.exp(-RATE * left), VOLATILITY * math.sqrt(left)
    values = book_values(np.random.Generator(np.random.SFC64(1)), n, *terms)
    return float(today - np.quantile(values, 1 - VAR.level))


def speed() -> None:
    book, n = reference_book(), 10**6
    heading(f"the reference book, {qt.instruction_set()}", "NumPy", "Numba")
    plain = qt.estimate(book, VAR, "plain", n=n, seed=1)
    assert all(abs(peer(n) - plain.value) < 6 * plain.stderr for peer in (numpy_var, numba_var))
    scenario, guided, best, *peers = best_times(
        lambda: qt.estimate(book, VAR, "plain", n=n, threads=1),
        lambda: qt.estimate(book, VAR, n=n, threads=1),
        lambda: qt.estimate(reference_book(), VAR, threads=1),
        lambda: numpy_var(n),
        lambda: numba_var(n),
        rounds=9,
    )
    each = [seconds / n for seconds in peers]
    row("one plain scenario", scenario / n, *each)
    row('one scenario of `"simulate"`', guided / n, *each)
    plain_variance = qt.estimate(book, VAR, "plain", n=4e7, seed=1).stderr ** 2 * 4e7
    variance = np.var([qt.estimate(book, VAR, seed=seed).value for seed in range(200)], ddof=1)
    needed = [seconds * plain_variance / float(variance) for seconds in each]
    row(f"VaR to a standard error of {variance**0.5:.3f}", best, *needed)


def variance_ratios() -> None:
    print("\n| factors | GHS tilt | with strata | simulate |\n| --- | --- | --- | --- |")
    tilts = [qt.methods.ExponentialTilt(stratified=stratified) for stratified in (False, True)]
    methods: list[str | qt.methods.Method] = [*tilts, "simulate"]
    for name, df, var in ("normal", math.inf, 185.35), ("t, 5 df", 5, 312.93):
        book, event = reference_book(df), qt.TailProbability(var)
        runs = [[qt.estimate(book, event, m, seed=s).value for s in range(300)] for m in methods]
        ratios = 0.01 * 0.99 / 100_000 / np.var(runs, axis=1, ddof=1)
        print(f"| {name} | {' | '.join(f'{ratio:.0f}' for ratio in ratios)} |", flush=True)


def run_large_book(options: int, n: int) -> float:
    generator = np.random.default_rng(1)
    loadings = generator.normal(0.4, 0.2, (500, 3)) * 0.06
    factors = qt.StudentT(df=5, cov=loadings @ loadings.T + 0.002 * np.eye(500))
    positions = [
        {
            "underlying": k % 500,
            "kind": ("call", "put")[generator.integers(2)],
            "quantity": generator.normal(-2, 10),
            "strike": generator.uniform(80, 120),
            "expiry": generator.uniform(0.05, 2),
            "volatility": generator.uniform(0.15, 0.5),
        }
        for k in range(options)
    ]
    start = time.perf_counter()
    book = qt.OptionBook(positions, spots=100, factors=factors, horizon=HORIZON, rate=RATE)
    qt.estimate(book, [VAR, qt.ES(0.99)], n=n, seed=1)
    return time.perf_counter() - start


def size() -> None:
    print("\n| options on 500 underlyings | scenarios | time | peak memory |\n|" + " --- |" * 4)
    for options, n in (
        (10_000, 50_000),
        (10_000, 100_000),
        (10_000, 200_000),
        (20_000, 100_000),
        (40_000, 100_000),
    ):
        seconds, peak = in_new_process(run_large_book, options, n)
        print(f"| {options:,} | {n:,} | {duration(seconds)} | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    speed()
    variance_ratios()
    size()
