"""Historical simulation of a portfolio, whose losses can be split as they come from its parts."""

from collections.abc import Callable, Sequence
from typing import Any

from quantail._checks import Floats
from quantail.engine import Capabilities, Parts, Splitter, split_observations
from quantail.families.samples._samples import Empirical


class Observed(Empirical):
    """The `losses` of these `rows` of factors. `parts` takes the `by` of `contributions`."""

    rows: Floats
    _parts: Callable[[Any], Parts]

    def __init__(self, rows: Floats, losses: Floats, parts: Callable[[Any], Parts]) -> None:
        super().__init__(losses)
        self._set(rows=rows, _parts=parts)

    def _capabilities(self) -> Capabilities:
        return super()._capabilities()._replace(splitter=self._splitter)

    def _splitter(self, groupings: Sequence[Any]) -> Splitter:
        parts = list(map(self._parts, groupings))
        return lambda _, totals, keep: split_observations(
            parts, self.rows, self.losses, totals, keep
        )
