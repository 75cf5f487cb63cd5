"""A file's cells, given out row by row, or many regular rows at once."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, repeat
from typing import Any

from quantail.errors import InputError
from quantail.io._cells import is_value

_RUN = 2**18  # cells


def split(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True, strict=strict)


class TextRows:
    def __init__(self, name: str, lines: Iterator[str], separator: str) -> None:
        self._name, self._lines, self._separator = name, lines, separator
        self._held: deque[str] = deque()  # of a run that was not regular
        self._count = 0  # of the lines that have been given out

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = split(self._feed(), self._separator)
        while True:
            line = self._count + 1
            try:
                row = next(reader, None)
            except csv.Error as error:
                raise InputError(f"line {line} of {self._name} is no valid CSV: {error}.") from None
            if row is None:
                return
            if self._count > line and self._swallows_rows(row):
                raise InputError(
                    f"line {line} of {self._name} opens a quotation mark that it does not close."
                )
            yield line, row

    def runs(
        self, after: int, width: int, accept: Callable[[list[str]], bool]
    ) -> Iterator[tuple[range, list[str]]]:
        """If line `after` was the last, the next rows of `width` cells, while they are accepted."""
        if after != self._count:
            return
        while not self._held and (lines := list(islice(self._lines, min(_RUN // width, 2048)))):
            cells = self._cells(lines, width)
            if cells and accept(cells):
                self._count += len(lines)
                yield range(self._count - len(lines) + 1, self._count + 1), cells
            else:
                self._held += lines

    def _feed(self) -> Iterator[str]:
        while line := (self._held.popleft() if self._held else next(self._lines, "")):
            self._count += 1
            yield line

    def _cells(self, lines: list[str], width: int) -> list[str] | None:
        """Row after row, if each line is one whole row."""
        text, mark = "".join(lines), self._separator or "\0"
        if '"' not in text and mark != " " and text.count("\n") == len(lines):
            even = set(map(str.count, lines, repeat(mark))) == {width - 1}
            return text[:-1].replace("\n", mark).split(mark) if even else None
        try:
            rows = list(split([*lines, ""], self._separator))
        except csv.Error:
            return None
        whole = len(rows) == len(lines) + 1 and set(map(len, rows[:-1])) == {width}
        return list(chain.from_iterable(rows)) if whole else None

    def _swallows_rows(self, row: list[str]) -> bool:
        """A cell may have several lines, but not ones that are rows of the table."""
        inner = [line for cell in row for line in cell.splitlines()[1:]]
        mark = self._separator
        return any(sum(map(is_value, line.split(mark or "\0"))) > bool(mark) for line in inner)


class StoredRows:
    """The same, for a file whose cells are cut already. Each chunk is a list of columns."""

    def __init__(self, chunks: Iterator[list[list[str]]]) -> None:
        self._chunks, self._count = chunks, 0
        self._held: deque[tuple[str, ...]] = deque()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        while self._held or self._fill():
            self._count += 1
            yield self._count, list(self._held.popleft())

    def runs(
        self, after: int, width: int, accept: Callable[[list[str]], bool]
    ) -> Iterator[tuple[range, list[str]]]:
        while after == self._count and (self._held or self._fill()):
            cells = list(chain.from_iterable(self._held))
            if len(self._held[0]) != width or not accept(cells):
                return
            after = self._count = self._count + len(self._held)
            lines = range(after - len(self._held) + 1, after + 1)
            self._held.clear()
            yield lines, cells

    def _fill(self) -> bool:
        for columns in self._chunks:
            self._held += zip(*columns, strict=True)
            if self._held:
                break
        return bool(self._held)
