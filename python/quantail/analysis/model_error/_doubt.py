"""What every kind of bound offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from quantail.bounds import Bounds
from quantail.engine import Estimate, Run
from quantail.errors import LowLevelWarning, QuantailWarning
from quantail.measures import Measure


class Doubt(ABC):
    """A set of distributions, any of which may be the true one in place of a run's model."""

    kind: ClassVar[str]  # as a stored result has it

    @property
    @abstractmethod
    def name(self) -> str:
        """A few words for a row of a table."""

    @property
    @abstractmethod
    def meaning(self) -> str:
        """A sentence that says what the bounds hold for."""

    def needs(self, measure: Measure, *, simulated: bool) -> list[Measure]:
        """Returns the measures of the model that its bounds on this one are read from."""
        return []

    @abstractmethod
    def bounds(self, run: Run, measures: Sequence[Measure]) -> list[Bounds]:
        """Returns bounds on those of the run's measures that it serves, and issues no warning."""


def warnings_of_ends(measure: Measure, ends: Iterable[Estimate]) -> tuple[QuantailWarning, ...]:
    """Returns the warnings of the estimates that bound a measure, reworded to be about it."""
    return tuple(
        {
            type(warning): type(warning)(
                str(warning).replace(str(end.measure), f"A bound on {measure}")
            )
            for end in ends
            for warning in end.warnings
            if not isinstance(warning, LowLevelWarning)
        }.values()
    )
