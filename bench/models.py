"""The models that several benchmarks share."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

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


def desk_positions(
    generator: np.random.Generator, volatilities: Any, options: int
) -> list[dict[str, Any]]:
    """Long and short calls and puts, at five expiries from three weeks to a year."""
    return [
        {
            "underlying": k % len(volatilities),
            "kind": ("call", "put")[generator.integers(2)],
            "quantity": generator.normal(0, 10),
            "strike": generator.uniform(80, 120),
            "expiry": (21 / 365, 0.125, 0.25, 0.5, 1.0)[generator.integers(5)],
            "volatility": float(volatilities[k % len(volatilities)]),
        }
        for k in range(options)
    ]


def desk(seed: int, size: int, options: int, *, hedged: bool) -> tuple[list[dict[str, Any]], Any]:
    """Positions, and the ten-day covariance of a market factor, ten sectors and own moves."""
    generator = np.random.default_rng(seed)
    volatilities = generator.uniform(0.15, 0.5, size)
    loadings = np.zeros((size, 11))
    loadings[:, 0] = generator.uniform(0.4, 0.7, size)
    loadings[np.arange(size), generator.integers(1, 11, size)] = generator.uniform(0.2, 0.5, size)
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1)
    cov = correlation * np.outer(volatilities, volatilities) * HORIZON
    positions = desk_positions(generator, volatilities, options)
    if hedged:
        deltas = desk_book(positions, np.diag(cov)).greeks().delta.tolist()
        positions += [
            {"underlying": k, "kind": "stock", "quantity": -delta} for k, delta in enumerate(deltas)
        ]
    return positions, cov


def desk_book(positions: list[dict[str, Any]], cov: Any, df: float = 5) -> qt.OptionBook:
    factors = qt.Normal(cov=cov) if math.isinf(df) else qt.StudentT(df=df, cov=cov)
    return qt.OptionBook(positions, spots=100, factors=factors, horizon=HORIZON, rate=RATE)


def random_book(seed: int) -> qt.OptionBook:
    """On 2 to 50 underlyings. Half have t factors, and half are delta-hedged."""
    generator = np.random.default_rng([seed, 1])
    size = round(2 * 25 ** generator.random())
    positions, cov = desk(seed, size, size * int(generator.integers(2, 11)), hedged=seed % 2 == 1)
    return desk_book(positions, cov, 5 if seed % 4 > 1 else math.inf)


def bank(loans: int = 10_000, sectors: int = 20) -> dict[str, Any]:
    """The arguments of a bank's book: lognormal exposures, seven grades and a beta lgd."""
    k = np.arange(1, loans + 1)
    sector = np.floor(sectors * (k * 2**0.5 % 1) ** 1.5).astype(int)
    grade = np.searchsorted([0.03, 0.1, 0.3, 0.6, 0.85, 0.97], k * 3**0.5 % 1)
    lgd = np.array([0.25, 0.45, 0.65])[k % 3]
    return {
        "exposure": np.exp(1.5 * ndtri((k - 0.5) / loans)),
        "pd": np.array([0.0001, 0.0003, 0.0006, 0.002, 0.01, 0.05, 0.2])[grade],
        "lgd": lgd,
        "lgd_sd": np.sqrt(lgd * (1 - lgd)) / 2,
        "asset_correlation": 0.12 + 0.12 * sector / (sectors - 1),
        "sector": sector,
        "sector_correlation": 0.5,
    }
