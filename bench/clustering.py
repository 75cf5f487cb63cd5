"""How often `bootstrap`'s interval holds the stationary VaR and ES of GARCH(1, 1) returns."""

import warnings

import numpy as np

import quantail as qt
from quantail._checks import Floats

MEASURES = [qt.VaR(0.99), qt.ES(0.99)]
# The family, alpha, beta, the days of a history, and the number of histories.
CASES = [
    ("historical", 0.0, 0.0, 2500, 1000),
    ("historical", 0.1, 0.83, 2500, 1000),
    ("historical", 0.08, 0.9, 2500, 1000),
    ("historical", 0.1, 0.89, 2500, 1000),
    ("historical", 0.08, 0.9, 500, 1000),
    *((family, 0.1, 0.89, 2500, 200) for family in ("normal", "t", "gpd")),
]


def histories(alpha: float, beta: float, days: int, count: int) -> Floats:
    """A row each, with t(6) shocks, after a burn-in."""
    returns = np.random.default_rng(1).standard_t(6, (days + 2000, count)) / 1.5**0.5
    variance = np.ones(count)
    for day in returns:
        day *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * day * day + beta * variance
    return np.asarray(returns[2000:].T)


def stationary(family: str, returns: Floats) -> qt.models.Model:
    """The family's own fit to so many returns that it has next to no estimation error."""
    if family == "historical":
        return qt.Empirical(-returns)
    if family == "gpd":
        return qt.fit_tail(-returns[::5])
    return qt.LinearPortfolio(1, qt.fit(returns[:: 20 if family == "t" else 1], family))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("\n| family | alpha, beta | days | VaR | ES | runs that warn |\n|" + " --- |" * 6)
    for family, alpha, beta, days, count in CASES:
        many = histories(alpha, beta, days, 10**7 // days)
        truths = qt.estimate(stationary(family, many.ravel()), MEASURES)
        runs = [
            qt.bootstrap(many[k], MEASURES, family, replicates=200, seed=k) for k in range(count)
        ]
        shares = [
            np.mean([run[k].ci[0] <= truth.value <= run[k].ci[1] for run in runs])
            for k, truth in enumerate(truths)
        ] + [np.mean([bool(run[0].warnings) for run in runs])]
        cells = " | ".join(f"{share:.1%}" for share in shares)
        print(f"| {family} | {alpha:g}, {beta:g} | {days:,} | {cells} |", flush=True)
