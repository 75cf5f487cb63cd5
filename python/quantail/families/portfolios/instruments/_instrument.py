"""What each kind of instrument gives to a book."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._checks import Floats
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.positions._table import PositionTable

# The rows of an instrument's Greeks, in the order of the fields of `Greeks`.
VALUE, DELTA, GAMMA, VEGA, THETA, RHO, VANNA, VOLGA = range(GREEK_COUNT := 8)


class Term(NamedTuple):
    """For each position, a gain of `size` times one move, or times the product of two."""

    size: Floats
    first: NDArray[np.intp]  # the move's place among the factors and the crosses
    second: NDArray[np.intp] | None = None


class Instrument(ABC):
    """A book's positions of some `kinds` in one currency, which all their figures are in."""

    kinds: ClassVar[tuple[str, ...]]
    is_priced: ClassVar[bool] = True  # its underlying has a spot
    is_nearly_linear = True

    def __init__(self, rows: list[int], currency: str | None, terms: Floats) -> None:
        """`rows` are its places among the book's positions, and `terms` has a row for each."""
        self.rows, self.currency, self.terms = rows, currency, terms

    @classmethod
    @abstractmethod
    def terms_of(
        cls, positions: PositionTable, rows: list[int], currency: str | None, market: Market
    ) -> Floats:
        """Reads and checks the fields that these positions need."""

    @abstractmethod
    def holding(self, market: Market) -> _core.Holding:
        """Returns what revalues it in the core, and declares the factors that it reads."""

    @abstractmethod
    def greeks(self, market: Market) -> Floats:
        """Returns a row for each Greek, and a column for each position."""

    @abstractmethod
    def expansion(self, market: Market, greeks: Floats) -> list[Term]:
        """Returns its gain to second order in the moves, but for its theta."""

    def is_unbounded(self, market: Market) -> bool:
        """Whether its loss or its gain grows without end with some factor."""
        return False

    def rough_holding(self, holding: Any, market: Market, centres: Floats, scales: Floats) -> Any:
        """Returns a quicker one, if there is one, that is good enough to compare fits by."""
        return holding


def price_terms(places: NDArray[np.intp], greeks: Floats, market: Market) -> list[Term]:
    """Returns the terms in the underlyings' returns."""
    spots = market.spots[places]
    slopes, bends = greeks[DELTA] * spots, greeks[GAMMA] * spots**2
    bends = bends + slopes if market.log_returns else bends
    return [Term(slopes, places), Term(bends / 2, places, places)]
