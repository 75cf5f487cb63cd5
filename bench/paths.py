"""A steered time step beside the same step in NumPy and SciPy, variance ratios, and memory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import quantail as qt
from models import GBM, HESTON, PRICE
from timing import compare, heading, in_new_process

PATHS = 32_768
CHUNK = 4096  # NumPy is quickest on arrays that stay in cache
THRESHOLD = 20
Array = Any


def hazard(d: Array) -> Array:
    return math.sqrt(2 / math.pi) / special.erfcx(d / math.sqrt(2))


def gbm_chunk(rng: np.random.Generator, elasticity: float | None) -> Array:
    step = GBM.horizon / GBM.steps
    shock = GBM.volatility * math.sqrt(step)
    x, log_weight = np.full(CHUNK, GBM.x0), np.zeros(CHUNK)
    for left in range(GBM.steps, 0, -1):
        if elasticity is None:
            offset = (GBM.drift * step - shock**2 / 2) * left - math.log(GBM.x0 - THRESHOLD)
            shift = hazard((np.log(x) + offset) * (1 / (shock * left**0.5))) * -(left**-0.5)
        else:
            shift = elasticity * shock
        z = rng.standard_normal(CHUNK) + shift
        log_weight -= shift * (z - 0.5 * shift)
        x *= 1 + GBM.drift * step + shock * z
    return np.exp(log_weight) * (GBM.x0 - x > THRESHOLD)


def heston_chunk(rng: np.random.Generator) -> Array:
    """Andersen's quadratic branch alone, which is all that these parameters need."""
    m = HESTON
    step = m.horizon / m.steps
    memory = math.exp(-m.kappa * step)
    span = (1 - memory) / m.kappa
    own = math.sqrt(1 - m.rho**2)
    y, v, log_weight = np.zeros(CHUNK), np.full(CHUNK, m.v0), np.zeros(CHUNK)
    barrier = math.log1p(-THRESHOLD / m.x0)
    for left in range(m.steps, 0, -1):
        reach = (1 - memory**left) / m.kappa
        remaining = m.theta * (left * step - reach) + reach * v
        d = (y + (m.drift * left * step - barrier) - 0.5 * remaining) / np.sqrt(remaining)
        shift = -hazard(d) * np.sqrt(v * step / remaining)
        z, w = rng.standard_normal((2, CHUNK))
        log_weight -= shift * (m.rho * z + own * w + 0.5 * shift)
        mean = m.theta * (1 - memory) + memory * v
        variance = m.xi**2 * span * (m.theta * (1 - memory) / 2 + memory * v)
        level = np.sqrt(mean * mean - 0.5 * variance)
        after = (np.sqrt(level) + np.sqrt(mean - level) * (z + m.rho * shift)) ** 2
        integral = (v + after) * (step / 2)
        y += (
            m.drift * step
            - 0.5 * integral
            + (after - mean) * (m.rho / m.xi / (1 - m.kappa * step / 2))
        )
        y += own * np.sqrt(integral) * (w + own * shift)
        v = after
    return np.exp(log_weight) * (y < barrier)


def in_numpy(chunk: Callable[[np.random.Generator], Array]) -> tuple[float, float]:
    rng = np.random.default_rng(1)
    terms = np.concatenate([chunk(rng) for _ in range(PATHS // CHUNK)])
    return terms.mean(), terms.std() / math.sqrt(PATHS)


def steps() -> None:
    heading("one step of one path", "NumPy")
    lognormal, constant = qt.methods.LognormalElasticity(), qt.methods.ConstantElasticity(-15)
    cases: list[tuple[str, qt.GBM | qt.Heston, qt.methods.Method, Any]] = [
        ("GBM, lognormal elasticity", GBM, lognormal, partial(gbm_chunk, elasticity=None)),
        ("GBM, constant elasticity", GBM, constant, partial(gbm_chunk, elasticity=-15)),
        ("Heston, lognormal elasticity", HESTON, lognormal, heston_chunk),
    ]
    for name, model, method, chunk in cases:
        event = qt.TailProbability(THRESHOLD)
        ours = partial(qt.estimate, model, event, method, PATHS, seed=1, threads=1)
        found, (value, error) = ours(), in_numpy(chunk)
        assert abs(found.value - value) < 4 * math.hypot(found.stderr, error), (found, value)
        compare(name, ours, partial(in_numpy, chunk), per=PATHS * model.steps, rounds=15)


def ratios() -> None:
    print("\n| model | threshold | n = 1,000 | n = 100,000 |\n| --- | --- | --- | --- |")
    for model, threshold in (GBM, 10), (GBM, 20), (HESTON, 20), (HESTON, 30):
        cells = []
        for n in 1000, 100_000:
            event = qt.TailProbability(threshold)
            values = [qt.estimate(model, event, "simulate", n, seed=k).value for k in range(200)]
            plain = np.mean(values) * (1 - np.mean(values)) / n
            cells.append(f"{plain / np.var(values, ddof=1):,.0f}")
        print(f"| {type(model).__name__} | {threshold} | {' | '.join(cells)} |", flush=True)


def shortfall(kind: str, count: int) -> float:
    model: qt.GBM | qt.Heston = qt.GBM(**PRICE, volatility=0.2, steps=count, worst=True)
    if kind == "Heston":
        model = qt.Heston(**PRICE, v0=0.04, kappa=2, theta=0.04, xi=0.3, rho=-0.7, steps=count)
    return qt.estimate(model, qt.ES(0.999), n=2000, seed=1).value


def memory() -> None:
    print("\n| peak memory | 100 steps | 10,000 | 100,000 |\n| --- | --- | --- | --- |")
    for kind in "GBM, worst loss", "Heston":
        peaks = [in_new_process(shortfall, kind, count)[1] for count in (100, 10**4, 10**5)]
        print(f"| {kind} | {' | '.join(f'{peak:.1f} MB' for peak in peaks)} |", flush=True)


if __name__ == "__main__":
    steps()
    ratios()
    memory()
