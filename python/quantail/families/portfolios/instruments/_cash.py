"""Balances of a currency, whose only risk is its exchange rate."""

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.portfolios.instruments._instrument import (
    GREEK_COUNT,
    VALUE,
    Instrument,
    Term,
)
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.positions._table import PositionTable


class Cash(Instrument):
    kinds = ("cash",)
    is_priced = False

    @classmethod
    def terms_of(
        cls, positions: PositionTable, rows: list[int], currency: str | None, market: Market
    ) -> Floats:
        return positions.quantities[rows]

    def holding(self, market: Market) -> _core.Holding:
        return _core.cash(self.terms.tolist())

    def greeks(self, market: Market) -> Floats:
        greeks = np.zeros((GREEK_COUNT, len(self.rows)))
        greeks[VALUE] = self.terms
        return greeks

    def expansion(self, market: Market, greeks: Floats) -> list[Term]:
        return []
