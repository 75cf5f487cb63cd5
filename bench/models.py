"""The models that several benchmarks share."""

import math
from typing import Any

import numpy as np

import quantail as qt

HORIZON, RATE, VOLATILITY, EXPIRY = 0.04, 0.05, 0.3, 0.5
PRICE: dict[str, Any] = {"x0": 50, "drift": 0.05, "horizon": 1}
GBM = qt.GBM(**PRICE, volatility=0.2, scheme="euler")
HESTON = qt.Heston(**PRICE, v0=0.04, kappa=2, theta=0.04, xi=0.3, rho=-0.7)


def ten_claims() -> qt.AggregateLoss:
    from scipy import stats  # here, so that it does not count in the other models' peak memory

    return qt.AggregateLoss(stats.lomax(2), 10)


def linear(df: float = math.inf) -> qt.LinearPortfolio:
    """A standard normal or standard t loss."""
    factors = qt.Normal(cov=1) if math.isinf(df) else qt.StudentT(df=df, shape=1)
    return qt.LinearPortfolio(1, factors)


def moving_shape() -> Any:
    """The ten returns, and then the log changes of their volatilities, correlated -0.7."""
    return np.kron([[0.0036, -0.7 * 0.06 * 0.15], [-0.7 * 0.06 * 0.15, 0.15**2]], np.eye(10))


def reference_book(
    df: float = math.inf, *, moving: bool = False, exercise: str = "european"
) -> qt.OptionBook:
    """Short ten calls and five puts at the money, on each of ten uncorrelated assets."""
    terms = {"strike": 100, "expiry": EXPIRY, "volatility": VOLATILITY, "exercise": exercise}
    positions = [
        {"underlying": i, "kind": kind, "quantity": quantity, **terms}
        for i in range(10)
        for kind, quantity in (("call", -10), ("put", -5))
    ]
    cov = moving_shape() if moving else np.full(10, 0.0036)
    factors = qt.Normal(cov=cov) if math.isinf(df) else qt.StudentT(df=df, cov=cov)
    return qt.OptionBook(
        positions,
        spots=100,
        factors=factors,
        horizon=HORIZON,
        rate=RATE,
        volatility_factors={i: 10 + i for i in range(10 * moving)},
    )
