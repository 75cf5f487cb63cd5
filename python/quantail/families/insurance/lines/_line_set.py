"""The lines of a sum, checked, with their tables."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from quantail import _checks, _labels
from quantail._labels import Names
from quantail._value import Value
from quantail.engine import replicate_of
from quantail.errors import BeyondSampleWarning, InputError, QuantailWarning
from quantail.factors.internal import identity
from quantail.families.insurance.fft._sum import Part
from quantail.families.insurance.quantiles._line import parts_of, quantiles_of, require_line
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.families.insurance.treaties._layer import Layer
from quantail.families.samples import Empirical

MOST_LINES = 2000  # a pilot keeps a few numbers for each line of each scenario
_LEAST_BEYOND = 5  # observations past a level, with fewer of which a table's tail is mostly chance


class LineSet(Value):
    given: tuple[Any, ...]
    names: Names | None
    _base: "LineSet | None" = None  # whose tables serve for the lines that it shares

    def __init__(self, lines: Any) -> None:
        names = None
        if hasattr(lines, "items"):
            pairs = list(lines.items())
            names, lines = _labels.distinct("lines", (k for k, _ in pairs)), [v for _, v in pairs]
        if isinstance(lines, str) or not isinstance(lines, Iterable) or not (lines := tuple(lines)):
            raise InputError(
                f"lines is {_checks.show(lines)}; give a list or a dict of models or distributions."
            )
        _checks.whole("the number of lines", len(lines), 1, MOST_LINES)
        self._set(given=lines, names=names)
        for k in set(self.firsts):
            require_line(self.label(k), lines[k])

    def label(self, place: int) -> str:
        return f"lines[{_checks.show(self.names[place]) if self.names else place}]"

    @cached_property
    def firsts(self) -> list[int]:
        """For each line, the first with the same distribution."""
        seen: dict[object, int] = {}
        return [seen.setdefault(identity(line), k) for k, line in enumerate(self.given)]

    @cached_property
    def tables(self) -> list[Quantiles]:
        return self._of_each(quantiles_of, "tables")

    @cached_property
    def parts(self) -> list[list[Part]]:
        """Of each line, for the FFT. It may raise `OutOfReachError`."""
        return self._of_each(parts_of, "parts")

    def _of_each(self, make: Callable[[Any], Any], name: str) -> list[Any]:
        def of_line(k: int) -> Any:
            shared = self._base is not None and self._base.given[k] is self.given[k]
            return getattr(self._base, name)[k] if shared else make(self.given[k])

        by_line = {k: of_line(k) for k in dict.fromkeys(self.firsts)}
        return [by_line[k] for k in self.firsts]

    def replicate(self, seed: int) -> "LineSet":
        lines = {k: replicate_of(self.given[k], seed) for k in dict.fromkeys(self.firsts)}
        return self._changed(given=tuple(lines[k] for k in self.firsts), _base=self)

    def error_at(self, tail: float) -> float:
        """How far the tables' errors can move the sum."""
        return math.fsum(table.error_at(tail) for table in self.tables)

    def beyond_samples(self, what: object, tail: float) -> tuple[QuantailWarning, ...]:
        sizes = {k: sample_size(line) for k, line in enumerate(self.given)}
        return tuple(
            BeyondSampleWarning(
                f"{what} lies near or beyond the largest of the {size:,} losses of "
                f"{self.label(k)}, so it may be too low. Give a longer table, or a model of that "
                "line."
            )
            for k, size in sizes.items()
            if 0 < size * tail < _LEAST_BEYOND * (1 - 1e-9)
        )


def sample_size(line: Any) -> int:
    """The number of observations under it and its layers; 0 for a model."""
    while isinstance(line, Layer):
        line = line.model
    return len(line.losses) if isinstance(line, Empirical) else 0
