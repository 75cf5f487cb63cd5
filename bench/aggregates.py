"""Aggregate losses on one thread: the conditional estimator beside NumPy, the FFT beside peers."""

import itertools
import logging
import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

import quantail as qt
from timing import best_times, compare, duration, heading

N = 10**6
# Lomax shape and terms, or None and the Poisson rate of lognormal claims; level; VaR.
CASES = [
    (2, 10, 0.99, 40.172175),
    (2, 30, 0.99999, 1760.3068),
    (3, 30, 0.999, 46.066198),
    (3, 10, 0.99999, 103.65012),
    (None, 0.1, 0.999, 105.36),
    (None, 10, 0.999, 1779.2),
    (None, 100, 0.999, 5853.1),
    (None, 1000, 0.999, 21149.0),
]


def numpy_conditional_var(shape: float, terms: int, level: float) -> tuple[float, float]:
    """VaR and its standard error."""
    generator = np.random.default_rng(1)
    sums, tops = np.empty(N), np.empty(N)
    for start in range(0, N, 2000):  # chunks that stay in cache
        claims = generator.random((terms - 1, 2000)) ** (-1 / shape) - 1
        sums[start : start + 2000], tops[start : start + 2000] = claims.sum(0), claims.max(0)

    def chances(x: float) -> Any:
        return terms * (1 + np.maximum(tops, x - sums)) ** -shape

    low = (terms / (1 - level)) ** (1 / shape) - 1
    var = brentq(
        lambda x: math.log(chances(x).mean() / (1 - level)), low, low + 3 * terms, rtol=1e-6
    )
    at_var = chances(var)
    density = (at_var.mean() - chances(1.001 * var).mean()) / (0.001 * var)
    return var, at_var.std() / math.sqrt(N) / density


def conditional() -> None:
    heading("VaR by the conditional estimator", "NumPy")
    for shape, terms, level, var in CASES[:4]:
        assert shape
        model = qt.AggregateLoss(stats.lomax(shape), terms)
        ours = partial(
            qt.estimate, model, qt.VaR(level), qt.methods.AsmussenKroese(), N, seed=1, threads=1
        )
        peer = partial(numpy_conditional_var, shape, int(terms), level)
        result, (value, stderr) = ours(), peer()
        assert np.allclose([result.value, value], var, rtol=0.01)
        name = (
            f"shape {shape}, {terms} terms, {level} (variance "
            f"{(stderr / result.stderr) ** 2:.1f} times less)"
        )
        compare(f"{name}, a scenario", ours, peer, per=N, rounds=5)


def quantail_var(severity: Any, count: Any, level: float) -> float:
    return qt.estimate(qt.AggregateLoss(severity, count), qt.VaR(level), threads=1).value


def gemact_var(shape: float | None, count: float, level: float, cells: int, step: float) -> float:
    import gemact
    import twiggy

    twiggy.emitters.clear()  # its log
    severity = gemact.Severity(dist="lognormal", par={"shape": 2.0, "scale": 1.0})
    frequency = gemact.Frequency(dist="poisson", par={"mu": count})
    if shape:
        severity = gemact.Severity(dist="genpareto", par={"c": 1 / shape, "scale": 1 / shape})
        frequency = gemact.Frequency(dist="binom", par={"n": int(count), "p": 1 - 1e-15})
    model = gemact.LossModel(
        severity, frequency, aggr_loss_dist_method="fft", n_aggr_dist_nodes=cells,
        n_sev_discr_nodes=cells, sev_discr_step=step, tilt=True, tilt_value=10 / cells,
    )  # fmt: skip
    return float(model.ppf(level))


def aggregate_var(
    shape: float | None, count: float, level: float, cells: int, step: float
) -> float:
    import aggregate

    name, parameter, frequency = ("lomax", shape, "fixed") if shape else ("lognorm", 2, "poisson")
    model = aggregate.Aggregate(
        "peer", exp_en=count, sev_name=name, sev_a=parameter, sev_scale=1, freq_name=frequency
    )
    model.update(log2=int(math.log2(cells)), bs=step, normalize=False)
    return float(model.q(level))


def tuned(peer: Callable[..., float], case: tuple[Any, ...]) -> float:
    """The peer's time on the smallest grid that reaches 1e-4, found with the answer in hand."""
    *inputs, var = case
    for power, reach in itertools.product(range(12, 21), (1.3, 2.1)):
        call = partial(peer, *inputs, 2**power, reach * var / 2**power)
        start = time.perf_counter()
        if abs(call() / var - 1) < 1e-4:
            return min(time.perf_counter() - start, *best_times(call, rounds=3))
    return math.inf


def transform() -> None:
    print("\n| VaR to 1e-4 | quantail | gemact | aggregate |\n| --- | --- | --- | --- |")
    for case in CASES:
        shape, count, level, var = case
        laws = (stats.lomax(shape), count) if shape else (stats.lognorm(2), stats.poisson(count))
        ours = partial(quantail_var, laws[0], laws[1], level)
        assert abs(ours() / var - 1) < 1e-4
        times = [*best_times(ours), tuned(gemact_var, case), tuned(aggregate_var, case)]
        name = f"shape {shape}, {count} terms" if shape else f"lognormal, rate {count}"
        print(f"| {name}, {level} | {' | '.join(map(duration, times))} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    conditional()
    transform()
