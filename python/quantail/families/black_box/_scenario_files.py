"""The file of scenarios that an outside engine is given."""

import csv
import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats

MOVES = ("simple", "log", "absolute")
_TAGS = range(1000, 10_000)  # so another round's ids are taken for this one's once in 9,000 times


def ids_of(rows: Floats) -> NDArray[np.int64]:
    """Returns whole numbers that count the rows, after four digits that depend on all of them.

    So the answers to another round, job or seed are told from this one's.
    """
    with np.errstate(over="ignore"):
        tag = _TAGS[zlib.crc32(rows.astype("<f4").tobytes()) % len(_TAGS)]
    first = tag * 10 ** len(str(len(rows))) + 1
    return np.arange(first, first + len(rows), dtype=np.int64)


@dataclass(frozen=True)
class Layout:
    """The columns' names, and for levels each factor's value today and its kind of move."""

    id_column: str
    columns: Sequence[str]
    today: Sequence[float] = ()
    moves: Sequence[str] = ()

    def file_of(self, rows: Floats) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([self.id_column, *self.columns])
        values = self._levels(rows) if self.today else rows
        writer.writerows(
            [k, *row] for k, row in zip(ids_of(rows).tolist(), values.tolist(), strict=True)
        )
        return text.getvalue().encode()

    def _levels(self, rows: Floats) -> Floats:
        today, kinds = np.array(self.today), np.array(self.moves)
        with np.errstate(over="ignore"):
            growth = np.where(kinds == "log", np.exp(rows), 1 + rows)
            return np.asarray(np.where(kinds == "absolute", today + rows, today * growth))

    def describe(self) -> str:
        if not self.today:
            return "Each scenario gives the engine the factors as they were drawn."
        forms = {"simple": "times 1 + its move", "log": "times exp(its move)"}
        kinds = [forms.get(kind, "plus its move") for kind in dict.fromkeys(self.moves)]
        return f"Each scenario gives the engine each factor's level: today's {', or '.join(kinds)}."
