"""A year loss table that keeps its events, so that layers can be applied to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.families.insurance.events._events import BASES
from quantail.families.samples import Empirical


@dataclass(frozen=True)
class YearEvents:
    """Losses in the order of their years, and the number in each year."""

    losses: Floats
    counts: NDArray[np.int64]
    weights: Floats | None = None  # of the years, if they differ
    ids: Any = None  # of the events, if they are known

    def under(self, treaties: Sequence[_core.Treaty], basis: str) -> Floats:
        """Each year's total or largest loss."""
        return np.array(_core.treaty_years(treaties, self.losses, self.counts)[BASES.index(basis)])


class YearLosses(Empirical):
    """The result of `read_years`: an `Empirical` with one loss for each year, 0 if it had none.

    `basis` says whether that is the year's total or its largest loss. It keeps the events within
    each year, which a `Layer` applies to.

    Examples
    --------
    >>> import quantail as qt
    >>> years = qt.read_years("examples/storm_years.csv")
    >>> len(years.losses), years.basis
    (2000, 'aggregate')
    """

    basis: str
    _events: YearEvents

    def __init__(self, events: YearEvents, basis: str) -> None:
        super().__init__(events.under([], _checks.one_of("basis", basis, *BASES)), events.weights)
        self._set(basis=basis, _events=events)

    @property
    def average_annual_loss(self) -> float:
        """The mean of the years' totals."""
        return float(np.average(self._events.under([], "aggregate"), weights=self.weights))

    def with_basis(self, basis: str) -> "YearLosses":
        """The same years, by their totals or by their largest losses."""
        return YearLosses(self._events, basis)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._events, self.basis)

    def __repr__(self) -> str:
        return f"YearLosses({len(self.losses):,} years, {self.basis})"
