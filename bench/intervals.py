"""How often the default simulation's 95% interval holds the exact value, over 1,000 seeds."""

import quantail as qt
from quantail.measures import Measure
from quantail.models import Model

SEEDS = 1000
N = 10_000

MODELS: dict[str, Model] = {
    "linear, normal": qt.LinearPortfolio(1, qt.Normal(cov=1)),
    "linear, t with 5 df": qt.LinearPortfolio(1, qt.StudentT(df=5, shape=1)),
    "linear, t with 1.5 df": qt.LinearPortfolio(1, qt.StudentT(df=1.5, shape=1)),
}


def coverage(model: Model, measure: Measure, truth: float) -> str:
    runs = (qt.estimate(model, measure, "simulate", n=N, seed=seed) for seed in range(SEEDS))
    return f"{sum(run.ci[0] <= truth <= run.ci[1] for run in runs) / SEEDS:.1%}"


def main() -> None:
    print("\n| model | level | VaR | ES | probability |\n| --- | --- | --- | --- | --- |")
    for name, model in MODELS.items():
        for level in (0.99, 0.99999):
            var, es = qt.estimate(model, [qt.VaR(level), qt.ES(level)], "exact")
            tail = qt.estimate(model, qt.TailProbability(var.value), "exact")
            shares = [coverage(model, exact.measure, exact.value) for exact in (var, es, tail)]
            print(f"| {name} | {level} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
