"""An insurer's solvency capital, after Bettels and Weber (2026, section 4).

Run it as `python examples/insurer.py [CHECKPOINT]`. With a checkpoint, a run that was stopped goes
on where it was.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import quantail as qt

CLAIMS = 30  # room for a year's claims; more have a probability of 5e-15
PREMIUM = 51.5
ASSETS = 1052.5  # equity and reserve, half in a stock and half in a bond

factors = qt.Marginals(
    {
        "stock": stats.lognorm(0.2),
        "interest": stats.beta(2, 2, loc=-0.05, scale=0.1),
        "count": stats.poisson(5),
    }
    | {f"claim {k}": stats.expon(scale=10) for k in range(CLAIMS)}
)


def fall_in_equity(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """One loss for each row of factors. A real company model would take their place here."""
    stock, interest, count, sizes = x[:, 0], x[:, 1], x[:, 2:3], x[:, 3:]
    claims = np.where(np.arange(CLAIMS) < count, sizes, 0).sum(axis=1)
    return np.asarray(claims - PREMIUM - ASSETS * (stock - 1 + interest) / 2)


if __name__ == "__main__":
    measures: list[qt.measures.Measure] = [qt.VaR(0.995), qt.ES(0.99), qt.PowerTail(0.99, 0.5)]
    checkpoint = sys.argv[1] if len(sys.argv) > 1 else None
    model = qt.BlackBox(fall_in_equity, factors)
    for result in qt.estimate(model, measures, n=22_000, seed=1, checkpoint=checkpoint):
        plain = result.diagnostics["variance_ratio"] * result.n
        print(f"{result}\n  Plain Monte Carlo would need about {plain:,.0f} calls for this error.")
