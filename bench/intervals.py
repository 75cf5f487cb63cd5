"""How often the default simulation's 95% interval holds the exact value, over 1,000 seeds."""

import math

from scipy import stats

import quantail as qt
from models import GBM, HESTON, PRICE, reference_book
from quantail.measures import Measure
from quantail.models import Model

SEEDS = 1000
N = 10_000

MODELS: dict[str, Model] = {
    "linear, normal": qt.LinearPortfolio(1, qt.Normal(cov=1)),
    "linear, t with 5 df": qt.LinearPortfolio(1, qt.StudentT(df=5, shape=1)),
    "linear, t with 1.5 df": qt.LinearPortfolio(1, qt.StudentT(df=1.5, shape=1)),
    "delta-gamma, normal": reference_book().delta_gamma(),
    "delta-gamma, t with 5 df": reference_book(5).delta_gamma(),
    "10 Lomax claims, shape 2": qt.AggregateLoss(stats.lomax(2), 10),
    "30 Lomax claims, shape 3": qt.AggregateLoss(stats.lomax(3), 30),
    "Poisson 10 lognormal claims": qt.AggregateLoss(stats.lognorm(2), stats.poisson(10)),
    "Poisson 20 exponential claims": qt.AggregateLoss(stats.expon(), stats.poisson(20)),
    "GBM, exact steps": qt.GBM(**PRICE, volatility=0.2),
}
# The reference book's degrees of freedom, level, VaR and ES, by convolution, to about four digits.
BOOKS = [
    (math.inf, 0.99, 185.35, 218.06),
    (math.inf, 0.999, 259.52, 287.86),
    (5, 0.99, 312.93, 490.83),
    (5, 0.999, 730.78, 1059.7),
]
# The source paper's models, with a loss and its probability by transform inversion.
PATHS: list[tuple[str, Model, float, float]] = [
    ("GBM, 100 Euler steps", GBM, 10, 0.102918),
    ("GBM, 100 Euler steps", GBM, 20, 0.00348988),
    ("Heston, 100 steps", HESTON, 20, 0.0172424),
    ("Heston, 100 steps", HESTON, 30, 0.000947467),
]


def coverage(model: Model, measure: Measure, truth: float) -> str:
    runs = (
        qt.estimate(model, measure, "simulate", n=N, seed=seed, threads=1) for seed in range(SEEDS)
    )
    return f"{sum(run.ci[0] <= truth <= run.ci[1] for run in runs) / SEEDS:.1%}"


def print_row(name: str, model: Model, level: float, var: float, es: float) -> None:
    truths: dict[Measure, float] = {
        qt.VaR(level): var,
        qt.ES(level): es,
        qt.TailProbability(var): 1 - level,
    }
    shares = [coverage(model, measure, truth) for measure, truth in truths.items()]
    print(f"| {name} | {level} | {' | '.join(shares)} |", flush=True)


def main() -> None:
    print("\n| model | level | VaR | ES | probability |\n| --- | --- | --- | --- | --- |")
    for name, model in MODELS.items():
        for level in (0.99, 0.99999):
            var, es = qt.estimate(model, [qt.VaR(level), qt.ES(level)], "exact")
            print_row(name, model, level, var.value, es.value)
    for df, *truths in BOOKS:
        name = "option book, " + ("normal" if math.isinf(df) else f"t with {df} df")
        print_row(name, reference_book(df), *truths)
    for name, model, loss, tail in PATHS:
        var_share = coverage(model, qt.VaR(1 - tail), loss)
        share = coverage(model, qt.TailProbability(loss), tail)
        print(f"| {name} | {1 - tail:.3f} | {var_share} | | {share} |", flush=True)


if __name__ == "__main__":
    main()
