"""A year loss table that keeps its events, so that layers can be applied to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _core
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import Capabilities, Contributions, Estimate
from quantail.families.insurance.events._contributions import by_event
from quantail.families.insurance.events._events import BASES
from quantail.families.insurance.events._loss_columns import label_of
from quantail.families.samples import Empirical
from quantail.measures import ES, VaR


@dataclass(frozen=True)
class YearEvents:
    """Losses in the order of their years, and the number in each year."""

    losses: Floats
    counts: NDArray[np.int64]
    weights: Floats | None = None  # of the years, if they differ
    ids: Any = None  # of the events, if they are known

    def of_years(self, years: Any) -> "YearEvents":
        """Returns the events of the years at these places, which may repeat."""
        counts, starts = self.counts[years], (np.cumsum(self.counts) - self.counts)[years]
        rows = np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return YearEvents(
            self.losses[rows], counts, None if self.weights is None else self.weights[years]
        )

    def under(self, treaties: Sequence[_core.Treaty], basis: str) -> Floats:
        """Each year's total or largest loss."""
        return np.array(_core.treaty_years(treaties, self.losses, self.counts)[BASES.index(basis)])


class YearLosses(Empirical):
    """A year loss table (YLT): the losses of simulated years.

    `read_years` returns it. It is an `Empirical` with one loss for each year, 0 if it had none.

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

    def _capabilities(self) -> Capabilities:
        splitter = None if self._events.ids is None else partial(by_event, self._split)
        least = 0.0 if self._events.losses.min(initial=0) >= 0 else -math.inf
        return (
            super()._capabilities()._replace(splitter=splitter, support=lambda: (least, math.inf))
        )

    def _resampled(self, seed: int) -> "YearLosses":
        return YearLosses(
            self._events.of_years(self._picked(seed, self._events.losses)), self.basis
        )

    def _tail_events(self, total: Estimate) -> tuple[Names, Any, Floats, Floats]:
        """Returns the events that count in a measure; and for each of their occurrences, the place
        of its event, its loss and its weight."""
        assert isinstance(total.measure, VaR | ES)
        events, tail = self._events, 1 - total.measure.level
        var = self._native.estimate([_core.VaR(total.measure.level)], 0)[0].value
        chances = np.ones(len(self.losses)) if self.weights is None else self.weights
        above, weights = (
            chances / chances.sum() * x for x in (self.losses > var, self.losses == var)
        )
        weights /= weights.sum()
        if isinstance(total.measure, ES):
            weights = (above + weights * max(tail - above.sum(), 0)) / tail
        years = np.flatnonzero(weights > 0)
        rows = np.flatnonzero(np.repeat(weights > 0, events.counts))
        years, losses = np.repeat(years, events.counts[years]), events.losses[rows]
        shares = weights[years]
        if self.basis == "occurrence":  # the largest of each year, shared among equal ones
            largest = losses == self.losses[years]
            shares = shares * largest / np.maximum(np.bincount(years, largest)[years], 1)
        ids, places = np.unique(events.ids[rows], return_inverse=True)
        return tuple(map(label_of, ids)), places, losses, shares

    def _split(self, total: Estimate) -> Contributions:
        names, places, losses, shares = self._tail_events(total)
        values, squares = (np.bincount(places, (shares * losses) ** k, len(names)) for k in (1, 2))
        return Contributions.without_scenarios(total, names, values.astype(float), np.sqrt(squares))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._events, self.basis)

    def __repr__(self) -> str:
        return f"YearLosses({len(self.losses):,} years, {self.basis})"
