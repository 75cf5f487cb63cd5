"""How often the 95% interval of a default simulation, or of a sample, holds the true value."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import integrate, stats
from threadpoolctl import threadpool_limits

import quantail as qt
from models import GBM, HESTON, PRICE, linear, reference_book, ten_claims
from quantail.measures import Measure
from quantail.models import Model

N = 10_000
GAMMA = 2
Run = Callable[[Measure, int], qt.Estimate]


@dataclass(frozen=True)
class Case:
    """`truths` are VaR, ES and perhaps the power tail."""

    name: str
    run: Run
    level: float
    truths: tuple[float, ...]
    seeds: int = 1000

    def targets(self) -> list[tuple[Measure, float]]:
        measures = qt.VaR(self.level), qt.ES(self.level), qt.PowerTail(self.level, GAMMA)
        event = qt.TailProbability(self.truths[0]), 1 - self.level
        return [event, *zip(measures, self.truths, strict=False)]


def simulated(model: Model) -> Run:
    return lambda measure, seed: qt.estimate(model, measure, "simulate", N, seed=seed, threads=1)


def sampled(draw: Callable[[np.random.Generator], Model]) -> Run:
    return lambda measure, seed: qt.estimate(draw(np.random.default_rng(seed)), measure, threads=1)


def by_quadrature(name: str, run: Run, level: float, law: Any) -> Case:
    var, tail = law.isf(1 - level), 1 - level
    excesses = (
        integrate.quad(lambda x, g: (law.sf(x) / tail) ** g, var, math.inf, args=(gamma,))[0]
        for gamma in (1, GAMMA)
    )
    return Case(name, run, level, (var, *(var + excess for excess in excesses)))


def with_exact_methods() -> Iterator[Case]:
    models: dict[str, Model] = {
        "linear, normal": linear(),
        "linear, t with 5 df": linear(5),
        "linear, t with 1.5 df": linear(1.5),
        "delta-gamma, normal": reference_book().delta_gamma(),
        "delta-gamma, t with 5 df": reference_book(5).delta_gamma(),
        "10 Lomax claims, shape 2": ten_claims(),
        "30 Lomax claims, shape 3": qt.AggregateLoss(stats.lomax(3), 30),
        "Poisson 10 lognormal claims": qt.AggregateLoss(stats.lognorm(2), stats.poisson(10)),
        "Poisson 20 exponential claims": qt.AggregateLoss(stats.expon(), stats.poisson(20)),
        "GBM, exact steps": qt.GBM(**PRICE, volatility=0.2),
    }
    for name, model in models.items():
        for level in (0.99, 0.99999):
            measures = [qt.VaR(level), qt.ES(level), qt.PowerTail(level, GAMMA)]
            found = qt.estimate(model, measures[: 3 if level == 0.99 else 2], "exact")
            yield Case(name, simulated(model), level, tuple(e.value for e in found))


def with_known_values() -> Iterator[Case]:
    """The book's are by convolution, to about four digits; the worst loss's by quadrature, step by
    step; the others' by transform inversion, and Heston's in continuous time."""
    normal, heavy = simulated(reference_book()), simulated(reference_book(5))
    yield Case("option book, normal", normal, 0.99, (185.35, 218.06))
    yield Case("option book, normal", normal, 0.999, (259.52, 287.86))
    yield Case("option book, t with 5 df", heavy, 0.99, (312.93, 490.83))
    yield Case("option book, t with 5 df", heavy, 0.999, (730.78, 1059.7))
    yield Case("GBM, 100 Euler steps", simulated(GBM), 0.99, (17.674235, 19.746001, 18.78882))
    yield Case("GBM, 100 Euler steps", simulated(GBM), 0.99999, (28.119791, 29.026318))
    worst = simulated(qt.GBM(**PRICE, volatility=0.2, steps=20, worst=True))
    yield Case("GBM, worst of 20 steps", worst, 0.999, (22.788968, 24.158704, 23.510681))
    yield Case("Heston, 100 steps", simulated(HESTON), 0.99, (22.273738, 25.67466, 24.10246))
    yield Case("Heston, 100 steps", simulated(HESTON), 0.999, (29.8538, 32.220314))


def with_known_laws() -> Iterator[Case]:
    spread = qt.Diffusion(
        x0=0, drift=lambda t, x: -4 * x, diffusion=lambda t, x: 1, loss=abs, horizon=1, steps=10
    )
    deviation = math.sqrt(0.1 * sum(0.6 ** (2 * k) for k in range(10)))
    law = stats.halfnorm(scale=deviation)
    yield by_quadrature("`Diffusion`, two-sided", simulated(spread), 0.999, law)
    squares = qt.BlackBox(lambda x: (x * x).sum(axis=1), qt.Normal(cov=np.ones(4)))
    yield by_quadrature("black box, 4 squares", simulated(squares), 0.998, stats.chi2(4))
    waits = qt.BlackBox(lambda x: x.sum(axis=1), qt.Marginals([stats.expon()] * 3))
    total = by_quadrature("black box, 3 exponentials", simulated(waits), 0.998, stats.gamma(3))
    yield replace(total, seeds=400)

    def shifted(generator: np.random.Generator) -> tuple[Any, Any]:
        z = generator.normal(1, 1, N)
        return z, 0.5 - z

    def weighted(generator: np.random.Generator) -> Model:
        losses, logs = shifted(generator)
        return qt.Empirical(losses, np.exp(logs))

    observed = sampled(lambda generator: qt.Empirical(generator.standard_t(5, N)))
    yield by_quadrature("`Empirical`, t with 5 df", observed, 0.99, stats.t(5))
    yield by_quadrature("`Empirical`, with weights", sampled(weighted), 0.99, stats.norm())
    tilted = sampled(lambda generator: qt.WeightedSample(*shifted(generator)))
    yield by_quadrature("`WeightedSample`", tilted, 0.999, stats.norm())

    def refitted(measure: Measure, seed: int) -> qt.Estimate:
        gains = -np.random.default_rng(seed).pareto(4, 2000)
        return qt.bootstrap(gains, measure, "gpd", replicates=200, block=1, seed=seed)

    fitted = by_quadrature("`fit_tail` of 2,000, by `bootstrap`", refitted, 0.99, stats.lomax(4))
    yield replace(fitted, truths=fitted.truths[:2], seeds=400)


@cache
def cases() -> list[Case]:
    return [*with_exact_methods(), *with_known_values(), *with_known_laws()]


def table_row(number: int) -> str:
    warnings.simplefilter("ignore", qt.QuantailWarning)  # a run that warns counts like any other
    case, shares = cases()[number], [""] * 4
    with threadpool_limits(1):
        for k, (measure, truth) in enumerate(case.targets()):
            intervals = (case.run(measure, seed).ci for seed in range(case.seeds))
            shares[k] = f"{sum(low <= truth <= high for low, high in intervals) / case.seeds:.1%}"
    return f"| {case.name} | {case.level} | {' | '.join(shares)} |"


def main() -> None:
    print("\n| model | level | probability | VaR | ES | power tail |\n|" + " --- |" * 6)
    with ProcessPoolExecutor() as pool:
        for line in pool.map(table_row, range(len(cases()))):
            print(line, flush=True)


if __name__ == "__main__":
    main()
