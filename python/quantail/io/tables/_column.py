"""One column of a table, read as labels or as numbers when it is first asked for."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io.cells._currencies import SIGN
from quantail.io.cells._kinds import are_mostly_numbers, is_date, is_missing, is_number
from quantail.io.cells._numbers import NO_NUMBER, Spelling, parse_numbers
from quantail.io.cells._packed import Packed, cells_of
from quantail.io.cells._shapes import shapes

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Content: TypeAlias = Literal["numbers", "dates", "text", "nothing"]
_FEW_ROWS = 5000  # up to this many, every cell is looked at, and not just a sample


class Parsed(NamedTuple):
    values: Floats  # as written; NaN where a cell is missing or no number
    percent: Mask  # the cell has a percent sign
    wrong: Mask  # it is neither a number nor missing


class Column:
    def __init__(
        self,
        name: str,
        cells: Callable[[], Packed],
        first: list[str],
        lines: Indices,
        spelling: Spelling,
        shown_in_percent: Mask | None = None,
    ) -> None:
        """`first` are its first cells that are not missing.

        `shown_in_percent` marks the cells of a workbook that have a percent format, and so hold
        fractions. It is None where that cannot be seen.
        """
        self.name, self.shown_in_percent = name, shown_in_percent
        self._cells, self._first, self._lines, self._spelling = cells, first, lines, spelling

    @cached_property
    def cells(self) -> Packed:
        return self._cells()

    @cached_property
    def _factorised(self) -> tuple[NDArray[np.int32], str]:
        return _core.factorise(self.cells.texts(), len(self.cells))

    @property
    def codes(self) -> NDArray[np.int32]:
        """Each row's place among the `labels`."""
        return self._factorised[0]

    @cached_property
    def labels(self) -> list[str]:
        """The distinct cells, in the order in which they first appear."""
        return cells_of(self._factorised[1])

    @cached_property
    def count(self) -> int:
        """The number of labels."""
        return self._factorised[1].count("\0")

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not missing. If the first say little, the whole column is seen."""
        if len(self._lines) > _FEW_ROWS and len(set(self._first)) > 1:
            return self._first
        return [label for label in self.labels[:_FEW_ROWS] if not is_missing(label)]

    @cached_property
    def content(self) -> Content:
        if not (cells := self.sample[:200]):
            return "nothing"
        if 2 * sum(map(is_date, cells)) > len(cells):
            return "dates"
        return "numbers" if are_mostly_numbers(cells) else "text"

    def each(self, function: Callable[[str], Any], dtype: Any = object) -> NDArray[Any]:
        """Applies a function to every row's cell, but only once for each label."""
        values = np.fromiter(map(function, self.labels), dtype, self.count)
        return values[self.codes]

    def encoded_labels(self) -> list[bytes]:
        return self._factorised[1].encode(errors="replace").split(b"\0")[:-1]

    def texts(self, rows: Any) -> list[str]:
        if len(rows) == self.count == len(self._lines):  # ids, all of which are in use
            return self.labels.copy()
        chosen_labels: list[str] = np.array(self.labels, dtype=object)[self.codes[rows]].tolist()
        return chosen_labels

    def cell(self, row: int) -> str:
        return self.labels[self.codes[row]] if self._is_factorised else self.cells[row]

    @property
    def _is_factorised(self) -> bool:
        return "labels" in self.__dict__ or len(self._lines) <= _FEW_ROWS

    @cached_property
    def blank(self) -> Mask:
        if not any(text[:1] == "\0" or "\0\0" in text for text in self.cells.texts()):
            return np.zeros(len(self._lines), bool)
        text = f"\0{self._factorised[1]}"
        place = text.find("\0\0")
        return np.asarray(self.codes == (text.count("\0", 0, place) if place >= 0 else -1))

    def labels_in(self, rows: Indices) -> list[str]:
        """Returns the labels that these rows have, without the missing ones."""
        present = np.flatnonzero(np.bincount(self.codes[rows], minlength=self.count))
        return [label for k in present.tolist() if not is_missing(label := self.labels[k])]

    @cached_property
    def parsed(self) -> Parsed:
        """Rows that are left out may hold anything, so no cell is an error here."""
        size = len(self._lines)
        with suppress(InputError):
            chunks = [
                parse_numbers(self.name, cells, self._lines[start:], self._spelling)  # type: ignore[arg-type]
                for start, cells in self.cells.chunks()
            ]
            marks = {chunk.decimal for chunk in chunks}
            if len(marks) > 1:  # whole numbers show no mark
                marks = {chunk.decimal for chunk in chunks if (chunk.values % 1 > 0).any()}
            if len(marks) < 2 and len({chunk.percent for chunk in chunks}) == 1:
                values = np.concatenate([chunk.values for chunk in chunks])
                return Parsed(values, np.full(size, chunks[0].percent), np.zeros(size, bool))
        return self._parsed_by_label()

    def _parsed_by_label(self) -> Parsed:
        codes, labels = self.codes, self.labels
        marks = {mark.strip().casefold() for mark in self._spelling.missing}
        absent = np.array([is_missing(x) or x.casefold() in marks for x in labels], dtype=bool)
        numeric = np.array([is_number(x) and "\n" not in x for x in labels], dtype=bool) & ~absent
        places = np.flatnonzero(numeric)
        bare = [SIGN.sub("", labels[k]).replace("%", "").strip() for k in places.tolist()]
        lines: Any = self._lines[np.unique(codes, return_index=True)[1][places]]
        values = np.full(len(labels), np.nan)
        try:
            values[places] = parse_numbers(self.name, bare, lines, self._spelling).values
        except InputError as error:
            if not str(error).endswith(NO_NUMBER):
                raise
            # Not every command that reads such a table has an option for missing values.
            raise InputError(
                f"{str(error).partition(NO_NUMBER)[0]}is no number; correct it."
            ) from None
        percent = np.array(["%" in label for label in labels], dtype=bool)
        return Parsed(values[codes], percent[codes], (~numeric & ~absent)[codes])

    def currency_signs(self) -> set[str]:
        """Returns the signs and codes of currencies that stand beside its numbers."""
        signs: set[str] = set()
        for text in self.cells.texts():
            if text.encode(errors="replace").translate(None, b"0123456789.,+-eE\0"):
                distinct = filter(is_number, set(shapes(text.replace("\0", "\n"))))
                signs.update(SIGN.findall("\n".join(distinct)))
        return signs


def joint_codes(codes: list[NDArray[Any]]) -> NDArray[np.int64]:
    """Returns numbers that are equal where all the codes are. They need not be consecutive."""
    joint, span = np.zeros(len(codes[0]), np.int64), 1
    for column_codes in codes:
        size = int(column_codes.max(initial=0)) + 1
        if span * size > 2**62:
            joint = np.unique(joint, return_inverse=True)[1]
            span = len(joint)
        joint, span = joint * size + column_codes, span * size
    return joint


def count_distinct(codes: NDArray[Any]) -> int:
    return int(np.count_nonzero(np.diff(np.sort(codes)))) + bool(len(codes))


def last_digit(values: Floats) -> float:
    """Returns the unit of the last decimal that the first numbers have, and 1 for whole ones."""
    values = values[:1000][np.abs(values[:1000]) < 1e100]
    exact = (
        k for k in range(9) if (np.abs(values.round(k) - values) <= 1e-14 * np.abs(values)).all()
    )
    return 10.0 ** -next(exact, 9)
