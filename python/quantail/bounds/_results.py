"""What the bounds return."""

import math
from dataclasses import dataclass, field
from typing import Any

from quantail._checks import Floats
from quantail._display import Tabular
from quantail.errors import QuantailWarning
from quantail.measures import Measure


@dataclass(frozen=True, eq=False)
class DiscreteLaw:
    """Rising losses and their positive probabilities."""

    points: Floats
    probabilities: Floats


@dataclass(frozen=True, kw_only=True)
class Bounds(Tabular):
    """The least and the greatest value of a measure over a set of distributions.

    Attributes
    ----------
    measure
        What was bounded.
    lower, upper
        In the units of the loss, or probabilities. Infinite where there is no bound.
    order
        The number of moments; 0 for bounds of another kind.
    method
        From moments, "canonical" over all distributions and "grid" over those on a grid. Otherwise
        "tail", "frequency", "chi_square", or "rearrangement" over every dependence.
    value, add_on
        The figure of the model or the sample that is in doubt, and the upper bound over it, less
        one (Barrieu and Scandolo, 2015). None if there is no such figure, or no positive one.
    lower_stderr, upper_stderr
        The standard errors of bounds that are simulated.
    tail_index
        For "tail", the least that is assumed, or 0 for none.
    lower_law, upper_law
        On a grid, distributions that have the moments and attain the bounds; otherwise None.
    warnings
        The warnings that were issued for this result.

    Examples
    --------
    >>> import quantail as qt
    >>> found = qt.moment_bounds([0, 1, 0, 3], qt.ES(0.99))
    >>> round(found.lower, 2), round(found.upper, 2), found.order
    (0.97, 3.75, 4)
    """

    measure: Measure
    lower: float
    upper: float
    order: int
    method: str
    lower_law: DiscreteLaw | None = field(default=None, compare=False)
    upper_law: DiscreteLaw | None = field(default=None, compare=False)
    warnings: tuple[QuantailWarning, ...] = field(default=(), compare=False)
    value: float | None = None
    lower_stderr: float = 0.0
    upper_stderr: float = 0.0
    tail_index: float | None = None

    @property
    def add_on(self) -> float | None:
        return self.upper / self.value - 1 if self.value and 0 < self.value < math.inf else None

    def _records(self) -> list[dict[str, Any]]:
        keys = ("lower", "upper", "order", "method")
        return [{"measure": str(self.measure)} | {key: getattr(self, key) for key in keys}]

    def __repr__(self) -> str:
        order = [f"order {self.order}"] * bool(self.order)
        index = [f"tail index {self.tail_index or 0:g} or more"] * bool(self.tail_index)
        facts = [*order, self.method, *index, *(type(w).__name__ for w in self.warnings)]
        return f"{self.measure} in [{self.lower:.7g}, {self.upper:.7g}] ({', '.join(facts)})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Envelopes:
    """The least and the greatest P(L <= x) at each of `losses`, given the moments."""

    losses: Floats
    lower: Floats
    upper: Floats
    warnings: tuple[QuantailWarning, ...] = ()
