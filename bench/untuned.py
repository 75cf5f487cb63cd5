"""Option books, loan tapes and event tables drawn at random, which nothing is tuned on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

import quantail as qt
from models import bank

SPOT, HORIZON, RATE = 100.0, 10 / 252, 0.04
_DAYS_TO_EXPIRY = 21, 49, 77, 168, 350
_VOLATILITY_OF_VOLATILITY, _LEVERAGE = 0.8, -0.6  # a year; its correlation with the return


@dataclass(frozen=True)
class Desk:
    """Arrays with an entry for each option, and the shares that are held of each underlying."""

    underlyings: Any
    calls: Any
    quantities: Any
    strikes: Any
    expiries: Any
    volatilities: Any
    shares: Any
    cov: Any  # of the returns, and then of any log volatilities
    df: float

    @property
    def moving(self) -> bool:
        return len(self.cov) > len(self.shares)

    @cached_property
    def positions(self) -> list[dict[str, Any]]:
        names = "underlying", "kind", "quantity", "strike", "expiry", "volatility"
        kinds = np.where(self.calls, "call", "put")
        columns = self.underlyings, kinds, self.quantities, self.strikes, self.expiries
        rows = zip(*(column.tolist() for column in (*columns, self.volatilities)), strict=True)
        return [dict(zip(names, row, strict=True)) for row in rows] + [
            {"underlying": k, "kind": "stock", "quantity": held}
            for k, held in enumerate(self.shares.tolist())
            if held
        ]

    def book(self) -> qt.OptionBook:
        size, normal = len(self.shares), math.isinf(self.df)
        return qt.OptionBook(
            self.positions,
            spots=SPOT,
            factors=qt.Normal(cov=self.cov) if normal else qt.StudentT(df=self.df, cov=self.cov),
            horizon=HORIZON,
            rate=RATE,
            volatility_factors={k: size + k for k in range(size * self.moving)},
        )


def correlation_of(loadings: Any, least_own: float) -> Any:
    matrix = loadings @ loadings.T
    matrix += np.diag(np.maximum(1 - matrix.diagonal(), least_own))
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def random_desk(
    seed: int,
    size: int,
    df: float = math.inf,
    *,
    options_each: int = 8,
    hedged: bool = False,
    moving: bool = False,
    currencies: bool = False,
) -> Desk:
    """Long and short options around the money, under a dense correlation matrix."""
    rng = np.random.default_rng([seed, size, 2027])
    market, styles = rng.uniform(0.35, 0.75, (size, 1)), rng.normal(0, 0.16, (size, 6))
    correlation = correlation_of(
        np.hstack([market, styles, rng.normal(0, 0.25, (size, size)) / math.sqrt(size)]), 0.1
    )
    yearly = rng.lognormal(-2.5, 0.4, size) if currencies else rng.uniform(0.15, 0.55, size)
    scales, underlyings = yearly, np.arange(size * options_each) // options_each
    count = len(underlyings)
    expiries = rng.choice(_DAYS_TO_EXPIRY, count) / 365
    volatilities = yearly[underlyings] * rng.uniform(0.9, 1.25, count)
    deviations = volatilities * np.sqrt(expiries)
    strikes, calls = SPOT * np.exp(rng.normal(0, 0.7 * deviations)), rng.random(count) < 0.5
    quantities = rng.normal(0, 10 * rng.lognormal(0, 0.7, size)[underlyings])
    deltas = ndtr((np.log(SPOT / strikes) + RATE * expiries) / deviations + deviations / 2) - ~calls
    shares = -np.bincount(underlyings, quantities * deltas) * hedged
    if moving:
        own = (1 - _LEVERAGE**2) * (0.3 + 0.7 * np.eye(size))
        linked = _LEVERAGE * correlation
        correlation = np.block([[correlation, linked], [linked, _LEVERAGE * linked + own]])
        scales = np.append(yearly, np.full(size, _VOLATILITY_OF_VOLATILITY))
    cov = HORIZON * correlation * np.outer(scales, scales)
    return Desk(underlyings, calls, quantities, strikes, expiries, volatilities, shares, cov, df)


def reference_desk() -> Desk:
    """Short ten calls and five puts at the money, on each of ten uncorrelated assets."""
    calls, terms = np.arange(20) % 2 == 0, np.outer([SPOT, 0.5, 0.3], np.ones(20))
    quantities, cov = np.where(calls, -10.0, -5.0), 0.0036 * np.eye(10)
    return Desk(np.arange(20) // 2, calls, quantities, *terms, np.zeros(10), cov, math.inf)  # type: ignore[call-arg]


REFERENCE_DESKS: dict[str, Callable[[], Desk]] = {
    "reference, normal": reference_desk,
    "reference, t(5)": lambda: replace(reference_desk(), df=5),
}
DESKS: dict[str, Callable[[], Desk]] = {
    "20 shares, normal": lambda: random_desk(1, 20),
    "20 hedged, normal": lambda: random_desk(2, 20, hedged=True),
    "50 shares, t(4)": lambda: random_desk(3, 50, 4),
    "100 hedged, t(5)": lambda: random_desk(4, 100, 5, hedged=True),
    "200 shares, t(5)": lambda: random_desk(5, 200, 5),
    "30 with volatilities, t(5)": lambda: random_desk(6, 30, 5, moving=True),
    "27 currencies, t(4)": lambda: random_desk(7, 27, 4, currencies=True),
    "27 currencies hedged, t(4)": lambda: random_desk(8, 27, 4, currencies=True, hedged=True),
}


def random_tape(
    seed: int, loans: int, sectors: int, *, spread: float = 1.2, beta: bool = True
) -> dict[str, Any]:
    """The arguments of a `CreditPortfolio` with a pd and an lgd for each loan."""
    rng = np.random.default_rng([seed, loans, 2027])
    loadings = np.hstack([rng.uniform(0.5, 0.85, (sectors, 1)), rng.normal(0, 0.2, (sectors, 3))])
    sector = rng.choice(sectors, loans, p=rng.dirichlet([2] * sectors))
    sector[:sectors], lgd = np.arange(sectors), rng.uniform(0.15, 0.7, loans)
    return {
        "exposure": rng.lognormal(0, spread, loans),
        "pd": ndtr(rng.normal(-2.55, 0.45, loans)).clip(1e-4, 0.3),
        "lgd": lgd,
        "lgd_sd": beta * np.sqrt(lgd * (1 - lgd)) / 2,
        "asset_correlation": rng.uniform(0.08, 0.25, sectors)[sector],
        "sector": sector,
        "sector_correlation": correlation_of(loadings, 0.05),
    }


TAPES: dict[str, Callable[[], dict[str, Any]]] = {
    "10,000 graded": bank,
    "20,000 scored": lambda: random_tape(1, 20_000, 15),
    "5,000 scored, t(6)": lambda: random_tape(2, 5000, 12) | {"df": 6},
    "500 lumpy": lambda: random_tape(3, 500, 10, spread=1.6, beta=False),
}


def random_events(seed: int, size: int) -> dict[str, Any]:
    """The columns of an event loss table with ten events a year."""
    rng = np.random.default_rng([seed, size, 2027])
    means = rng.lognormal(13, 2, size)
    return {
        "EventId": np.arange(size),
        "Rate": rng.uniform(0, 20 / size, size),
        "Mean": means,
        "StdDevI": means * rng.uniform(0.1, 0.8, size),
        "StdDevC": means * rng.uniform(0.1, 0.8, size),
        "Exposure": means * rng.uniform(10, 300, size),
    }
