"""How often `tail_bounds` holds the true VaR and ES, and how wide it is."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import quantail as qt
from clustering import histories
from quantail._checks import Floats

MEASURES = [qt.VaR(0.99), qt.ES(0.99), qt.VaR(0.999), qt.ES(0.999)]
SAMPLES = 400
LONG = 20_000_000  # losses, whose own figures stand for the truth
Draw = Callable[[np.random.Generator, int], Floats]


class Case(NamedTuple):
    draw: Draw
    days: tuple[int, ...] = (1000, 5000)
    weighted: bool = False


def independent(law: Any) -> Draw:
    return lambda rng, size: law.rvs(size, random_state=rng)


def mixture(chance: float, ratio: float) -> Draw:
    return lambda rng, size: rng.normal(size=size) * np.where(rng.random(size) < chance, ratio, 1)


def garch(alpha: float, beta: float) -> Draw:
    """Gives one of many histories that are drawn together, or for a long sample all of them."""
    every = cache(lambda: histories(alpha, beta, 5000, LONG // 5000))
    return lambda rng, size: every().ravel() if size == LONG else rng.choice(every())[:size]


def with_jumps(rng: np.random.Generator, size: int) -> Floats:
    return np.asarray(rng.normal(size=size) + 10 * (rng.random(size) < 5e-4))


CASES = {
    "t(3)": Case(independent(stats.t(3))),
    "t(5)": Case(independent(stats.t(5))),
    "t(10)": Case(independent(stats.t(10))),
    "lognormal(1)": Case(independent(stats.lognorm(1))),
    "normal, 5% of days 3 times as wide": Case(mixture(0.05, 3)),
    "GARCH(0.08, 0.90), t(6) shocks": Case(garch(0.08, 0.9)),
    "t(5), short": Case(independent(stats.t(5)), (100, 250)),
    "lognormal(1), short": Case(independent(stats.lognorm(1)), (500,)),
    "t(5), rounded to 0.1": Case(lambda rng, size: rng.standard_t(5, size).round(1), (1000,)),
    "lognormal(1), capped at 12": Case(
        lambda rng, size: np.minimum(rng.lognormal(size=size), 12), (1000,)
    ),
    "t(5), random weights": Case(independent(stats.t(5)), (1000,), weighted=True),
    "GARCH(0.10, 0.89), t(6) shocks": Case(garch(0.1, 0.89), (1000,)),
    "Pareto(1.5)": Case(independent(stats.lomax(1.5)), (1000,)),
    "normal, a jump of 10 once in 2,000 days": Case(with_jumps, (1000,)),
}


def rows(name: str) -> Iterator[str]:
    case, rng = CASES[name], np.random.default_rng(1)
    truths = np.array([e.value for e in qt.estimate(qt.Empirical(case.draw(rng, LONG)), MEASURES)])
    for days in case.days:
        ends, warned = np.empty((SAMPLES, len(MEASURES), 2)), 0
        for sample in ends:
            weights = rng.gamma(2, size=days) if case.weighted else None
            bounds = qt.tail_bounds(case.draw(rng, days), MEASURES, weights=weights)
            sample[:] = [(one.lower, one.upper) for one in bounds]
            warned += any(one.warnings for one in bounds)
        held = (ends[..., 0] <= truths * (1 + 1e-12)) & (truths <= ends[..., 1] * (1 + 1e-12))
        width = np.median(np.ptp(ends[:, 0], axis=1)) / truths[0]
        shares = [f"{share:.1%}" for share in held.mean(axis=0)]
        cells = [name, f"{days:,}", *shares, f"{width:.2f}", f"{warned / SAMPLES:.0%}"]
        yield f"| {' | '.join(cells)} |"


def lines(name: str) -> str:
    with warnings.catch_warnings(action="ignore"):
        return "\n".join(rows(name))


def main() -> None:
    labels = [f"{type(measure).__name__} {measure.level:.1%}" for measure in MEASURES]
    print("| losses | days |", " | ".join(labels), "| width | warn |\n|" + " --- |" * 8)
    with ProcessPoolExecutor() as pool:
        for text in pool.map(lines, CASES):
            print(text, flush=True)


if __name__ == "__main__":
    main()
