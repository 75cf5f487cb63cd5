"""Today's market, in which a book's instruments are valued."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats, show
from quantail._labels import Names
from quantail.errors import InputError
from quantail.factors.internal import Factors
from quantail.families.portfolios.instruments._exchange import Exchange
from quantail.families.portfolios.positions._expiries import DAYS_IN_A_YEAR
from quantail.families.portfolios.positions._kinds import OPTIONS
from quantail.families.portfolios.positions._pairs import checked_currency, pair_of
from quantail.families.portfolios.positions._table import PositionTable
from quantail.io import warn_of_data

Curves = Mapping[str, Mapping[Hashable, float]]  # by currency: the years of each yield's factor
CashDividends = Mapping[Hashable, Sequence[tuple[float, float]]]  # years, and amounts


@dataclass(frozen=True)
class Market:
    exchange: Exchange
    horizon: float
    rate: float | Mapping[str, float]
    log_returns: bool
    dividends: Mapping[Hashable, float]
    cash_dividends: CashDividends
    volatility_factors: Mapping[Hashable, Hashable]
    curves: Curves

    @property
    def names(self) -> list[Hashable]:
        return self.exchange.names

    @property
    def spots(self) -> Floats:
        return np.array(self.exchange.spots)

    def rate_of(self, currency: str | None) -> float:
        return self.rate.get(currency or "", 0.0) if isinstance(self.rate, Mapping) else self.rate

    def dividend_of(self, name: Hashable) -> float:
        """A currency earns its own rate, if the rates are by currency."""
        pair = isinstance(self.rate, Mapping) and pair_of(name)
        return self.dividends.get(name, self.rate_of(pair[0]) if pair else 0.0)

    def volatility_places(self) -> list[int | None]:
        places, moving = {name: k for k, name in enumerate(self.names)}, self.volatility_factors
        return [places[moving[name]] if name in moving else None for name in self.names]

    def native(self, currency: str | None) -> _core.Market:
        return _core.Market(
            np.nan_to_num(self.spots, nan=1.0).tolist(),
            self.horizon,
            self.rate_of(currency),
            self.log_returns,
            list(map(self.dividend_of, self.names)),
            self.volatility_places(),
            [self.cash_dividends.get(name, ()) for name in self.names if self.cash_dividends],
        )


def by_name(name: str, given: Any, example: str) -> dict[Hashable, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{name} is {show(given)}; give a dict such as {example}.")
    return {} if given is None else dict(given.items())


def checked_rate(given: Any) -> float | dict[str, float]:
    if not hasattr(given, "items"):
        return _checks.number("rate", given)
    return {
        checked_currency("a key of rate", code): _checks.number(f"rate[{code!r}]", x)
        for code, x in given.items()
    }


def checked_curves(given: Any) -> Curves:
    curves = {}
    for code, tenors in by_name("curves", given, "{'USD': {'2Y': 2, '10Y': 10}}").items():
        name = f"curves[{code!r}]"
        years = {
            factor: _checks.not_negative(f"{name}[{factor!r}]", x)
            for factor, x in by_name(name, tenors, "{'2Y': 2, '10Y': 10}").items()
        }
        if not years or len(set(years.values())) < len(years):
            raise InputError(
                f"{name} is {show(tenors)}; give one factor or more, each its own tenor."
            )
        curves[checked_currency("a key of curves", code)] = dict(
            sorted(years.items(), key=lambda entry: entry[1])
        )
    return curves


def checked_cash_dividends(given: Any, today: date | None) -> CashDividends:
    """A share that has gone ex by today no longer has that dividend in its price."""
    example, checked = "{'2027-03-15': 1.5}", {}
    for share, amounts in by_name("cash_dividends", given, f"{{'A': {example}}}").items():
        name, pairs = f"cash_dividends[{share!r}]", []
        for when, amount in by_name(name, amounts, example).items():
            if isinstance(when, int | float):
                years = _checks.positive(f"a time of {name}", when)
            elif today is None:
                raise InputError(f"{name} has the date {when}; give the book's valuation_date.")
            else:
                years = (_checks.day(f"a date of {name}", when) - today).days / DAYS_IN_A_YEAR
            pairs.append((years, _checks.not_negative(f"{name}[{show(when)}]", amount)))
        checked[share] = sorted(pair for pair in pairs if pair[0] > 0)
    return checked


def require_known(name: str, given: Any, known: Sequence[Hashable]) -> None:
    if unknown := [
        label for label in given if not isinstance(label, Hashable) or label not in known
    ]:
        raise InputError(
            f"{name} names {_labels.listing(unknown)}, missing from the factors; give some of "
            f"{_labels.listing(known)}."
        )


def checked_spots(spots: Any, factors: Factors, unpriced: list[Any]) -> tuple[Floats, Names]:
    """Returns a price for each factor, or NaN for an `unpriced` one with none; and their names."""
    size = factors.dimension
    unpriced = [name for name in factors.names or range(size) if name in unpriced]
    is_empty = isinstance(spots, Mapping) and not spots
    prices, labels = (np.empty(0), ()) if is_empty else _labels.vector("spots", spots)
    prices = np.full(size, prices) if prices.ndim == 0 else prices
    if labels is None and len(prices) < size and unpriced:
        labels = tuple(name for name in factors.names or range(size) if name not in unpriced)
        labels = labels if len(labels) == len(prices) else None
    if labels is not None:
        lacking = [name for name in unpriced if name not in labels]
        prices, labels = np.append(prices, np.full(len(lacking), np.nan)), (*labels, *lacking)
    numbered = labels is None or set(labels) == set(range(size))
    names = factors.names or (tuple(range(size)) if numbered or not labels else labels)
    prices = _labels.align(
        "spots", prices, labels if factors.names or numbered else None, names, size, "factors"
    )
    for k in np.flatnonzero(prices <= 0):
        _checks.positive(f"spots[{show(names[k])}]", prices[k])
    return prices, names


def yields_of_futures(positions: PositionTable, market: Market) -> dict[Hashable, float]:
    """A futures price has no drift, as a share whose dividend is the rate (Black, 1976)."""
    marked = np.array([x in (True, 1) for x in positions.column("on_future")])
    yields = {
        positions.underlyings[row]: market.rate_of(positions.currencies[row])
        for row in np.flatnonzero(marked).tolist()
        if positions.kinds[row] in OPTIONS and positions.underlyings[row] not in market.dividends
    }
    rows = zip(positions.underlyings, positions.kinds, marked, strict=True) if yields else ()
    both = {name for name, kind, own in rows if name in yields and kind != "future" and not own}
    if both:
        warn_of_data(
            [
                f"{_labels.listing(sorted(both, key=str))} is held both as a future under options "
                "and as a spot, so those options are valued as if on the spot. Give the future a "
                "series of its own."
            ]
        )
    return {name: rate for name, rate in yields.items() if name not in both}
