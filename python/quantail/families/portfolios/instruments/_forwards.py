"""Forwards on a currency or on anything else with a spot."""

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.families.portfolios.instruments._instrument import (
    DELTA,
    GREEK_COUNT,
    RHO,
    THETA,
    VALUE,
    Instrument,
    Term,
    price_terms,
)
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.positions._table import PositionTable


class Forwards(Instrument):
    """Each has the terms underlying, quantity, strike and expiry."""

    kinds = ("forward",)

    @classmethod
    def terms_of(
        cls, positions: PositionTable, rows: list[int], currency: str | None, market: Market
    ) -> Floats:
        strikes = positions.numbers("strike", rows, _checks.positive)
        return np.column_stack(
            [positions.places[rows], positions.quantities[rows], strikes, positions.years(rows)]
        )

    def holding(self, market: Market) -> _core.Holding:
        return _core.forwards(self.terms, market.native(self.currency))

    def greeks(self, market: Market) -> Floats:
        places, quantities, strikes, years = self.terms.T
        names, rate = [market.names[int(k)] for k in places], market.rate_of(self.currency)
        yields, spots = (
            np.array(list(map(market.dividend_of, names))),
            market.spots[places.astype(int)],
        )
        shares, owed = np.exp(-yields * years), strikes * np.exp(-rate * years)
        greeks = np.zeros((GREEK_COUNT, len(names)))
        greeks[DELTA], greeks[VALUE] = shares, shares * spots - owed
        greeks[THETA] = (yields * shares * spots - rate * owed) * (years > 0)
        greeks[RHO] = years * owed
        for k, name in enumerate(names):
            for time, amount in market.cash_dividends.get(name, ()):
                forgone = (
                    amount * shares[k] * np.exp((yields[k] - rate) * time) * (time <= years[k])
                )
                greeks[[VALUE, THETA, RHO], k] -= forgone * np.array([1, rate, -time])
        return np.asarray(greeks * quantities)

    def expansion(self, market: Market, greeks: Floats) -> list[Term]:
        return price_terms(self.terms[:, 0].astype(np.intp), greeks, market)

    def is_unbounded(self, market: Market) -> bool:
        return True
