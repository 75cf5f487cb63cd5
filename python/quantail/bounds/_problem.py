"""The checked statement of a moment problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.errors import InputError

MOST_GRID_POINTS = 100_000  # each is a column of every linear program
_MARGIN = 1.2  # by which a grid goes past the furthest point that a bound is known to need
_DEFAULT_GRID = 2401  # steps of 0.01 over 12 standard deviations each way
# Beyond those the default grid's steps grow by 1%, out to 1,000 times as far. A point that far out
# holds a millionth of the variance's tail, so the bounds are those of the whole support.
_WINGS = np.geomspace(1.01, 1e3, 700)


@dataclass(frozen=True)
class Problem:
    """Raw moments of (L - loc) / scale, each from `low` to `high`, and the support of L."""

    low: Floats
    high: Floats
    support: tuple[float, float]
    loc: float
    scale: float

    @classmethod
    def of(cls, moments: Any, support: Any, loc: Any, scale: Any) -> "Problem":
        if isinstance(moments, str | dict) or not np.iterable(moments):
            raise InputError(f"moments is {_checks.show(moments)}; give [E[L], E[L^2], ...].")
        ranges = [_range(order, moment) for order, moment in enumerate(moments, 1)]
        if not 1 <= len(ranges) <= _core.MAX_MOMENTS:
            raise InputError(
                f"moments has {len(ranges)} entries; give 1 to {_core.MAX_MOMENTS}, starting with "
                "the mean."
            )
        low, high = np.array(ranges).T
        return cls(
            low,
            high,
            _support(support),
            _checks.number("loc", loc),
            _checks.positive("scale", scale),
        )

    @property
    def order(self) -> int:
        return len(self.low)

    @property
    def has_intervals(self) -> bool:
        return bool((self.low < self.high).any())

    @property
    def _means(self) -> Floats:
        return np.asarray(self.loc + self.scale * np.array([self.low[0], self.high[0]]))

    def first(self, order: int) -> "Problem":
        return replace(self, low=self.low[:order], high=self.high[:order])

    def native(self) -> _core.MomentClass:
        """Raises MomentError if no distribution on the support has the moments."""
        low, high = ((end - self.loc) / self.scale for end in self.support)
        return _core.MomentClass(self.low.tolist(), low, high)

    def grid(self, grid: Any, tail: float, thresholds: Sequence[float] = ()) -> Floats:
        """The caller's points, that many equal steps, or by default points all over the support.

        Steps cover a range that suits `tail` and holds the `thresholds`.
        """
        if grid is None:
            return self._default_grid(tail, np.array(thresholds))
        if np.ndim(grid) == 0:
            count = _checks.whole("grid", grid, 2, MOST_GRID_POINTS)
            bounded = math.isfinite(self.support[1] - self.support[0])
            return np.linspace(*(self.support if bounded else self._span(tail, thresholds)), count)
        points = np.unique(given := _checks.finite_floats("grid", grid))
        if given.ndim != 1 or not 2 <= len(points) <= MOST_GRID_POINTS:
            raise InputError(
                f"grid has shape {given.shape}; give 2 to {MOST_GRID_POINTS:,} different losses."
            )
        if points[0] < self.support[0] or points[-1] > self.support[1]:
            raise InputError(
                f"grid runs from {points[0]:g} to {points[-1]:g}, outside the support "
                f"{list(self.support)}; keep it inside."
            )
        return points

    def _default_grid(self, tail: float, thresholds: Floats) -> Floats:
        low, high = self._span(tail)
        middle, half = (low + high) / 2, (high - low) / 2
        # The greatest tail probability has a point just over its threshold, the least one on it.
        marks = np.concatenate(
            [thresholds, np.nextafter(thresholds, math.inf), self.support, self._means]
        )
        furthest = np.abs(marks[np.isfinite(marks)] - middle).max(initial=0)
        wings = np.union1d(half * _WINGS, furthest * _WINGS[::10][furthest * _WINGS[::10] > half])
        points = np.concatenate(
            [np.linspace(low, high, _DEFAULT_GRID), middle - wings, middle + wings, marks]
        )
        return np.unique(np.clip(points[np.isfinite(points)], *self.support))

    def _span(self, tail: float, thresholds: Sequence[float] = ()) -> tuple[float, float]:
        """The part of the support in which the extreme distributions have their main points."""
        low, high = self.support
        mean = float(self.low[0] + self.high[0]) / 2
        reach = _reach(self.low, self.high, mean, tail) * self.scale
        if reach == 0:
            # With no variance to go by, Markov's inequality from the nearer end sets the range.
            least, most = self._means
            reach = _MARGIN * min(most - low, high - least) / tail
        if not 0 < reach < math.inf:
            raise InputError("the moments set no range for a grid; give its points, or a support.")
        centre = self.loc + self.scale * mean
        reach = max([reach, *(_MARGIN * abs(threshold - centre) for threshold in thresholds)])
        return max(low, centre - reach), min(high, centre + reach)


def _reach(low: Floats, high: Floats, mean: float, tail: float) -> float:
    """How far from the mean a grid must go to hold the extreme laws' main points."""
    raw = np.concatenate([[1], (low + high) / 2])
    slack = np.concatenate([[0], (high - low) / 2])
    central = {0: 1.0}
    for order in range(2, len(raw), 2):
        terms = np.array([math.comb(order, k) * (-mean) ** (order - k) for k in range(order + 1)])
        central[order] = float(terms @ raw[: order + 1] + np.abs(terms) @ slack[: order + 1])
    top = max(central)
    if top == 0 or min(central.values()) <= 0:
        return 0.0
    markov = min((central[k] / tail) ** (1 / k) for k in central if k)
    return float(
        max(12 * central[2] ** 0.5, _MARGIN * markov, 2 * (central[top] / central[top - 2]) ** 0.5)
    )


def _range(order: int, moment: Any) -> tuple[float, float]:
    name = f"the moment of order {order}"
    if not np.iterable(moment):
        value = _checks.number(name, moment)
        return value, value
    ends = [_checks.number(f"an end of {name}", end) for end in moment]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name} is {_checks.show(ends)}; give a number, or a pair (low, high).")
    return ends[0], ends[1]


def _support(support: Any) -> tuple[float, float]:
    ends = (None, None) if support is None else tuple(support) if np.iterable(support) else ()
    if len(ends) == 2:
        low, high = (
            default if end is None else _checks.number("an end of support", end, finite=False)
            for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if low < high:
            return low, high
    raise InputError(
        f"support is {_checks.show(support)}; give (low, high) with low < high, and None or an "
        "infinity for an open end."
    )
