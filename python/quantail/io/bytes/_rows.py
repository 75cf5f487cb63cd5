"""A file's cells, given out row by row, or many regular rows at once."""

import codecs
import csv
import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

from quantail import _core
from quantail.errors import InputError
from quantail.io.cells._kinds import is_value
from quantail.io.cells._packed import Packed

_RUN = 2**18  # cells
_PLAIN_RUN = 2**15  # cells that the core keeps at once; their rows stay in the cache


def split(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True, strict=strict)


def lines_of(data: bytes, encoding: str, start: int = 0) -> Iterator[str]:
    """From byte `start` on."""
    buffer = io.BytesIO(data)
    buffer.seek(start)
    stream = io.TextIOWrapper(buffer, encoding, newline="")
    return stream if start else chain([stream.readline().lstrip("\ufeff")], stream)


@dataclass(frozen=True)
class Pattern:
    """The regular rows of a table, and where their cells go."""

    width: int
    lead: int | None  # a row is data if a date or a number stands there; None if more must hold
    accepts: Callable[[Callable[[int], list[str]]], bool]  # many rows, by column, if all are data
    stores: dict[int, Packed]

    def take(self, column: Callable[[int], list[str]]) -> bool:
        """Stores many rows, which are given by column, unless one of them is not regular."""
        if accepted := self.accepts(column):
            for place, store in self.stores.items():
                store.extend(map(str.strip, column(place)))
        return accepted


class Lookahead:
    """Rows that can be looked at before they are taken."""

    def __init__(self, rows: Iterator[tuple[int, list[str]]]) -> None:
        self.rest = rows
        self.ahead: list[tuple[int, list[str]]] = []

    def peek(self, count: int) -> list[tuple[int, list[str]]]:
        self.ahead += islice(self.rest, max(count - len(self.ahead), 0))
        return self.ahead[:count]

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        while row := self.ahead.pop(0) if self.ahead else next(self.rest, None):
            yield row


class TextRows:
    def __init__(self, name: str, data: bytes, encoding: str, separator: str) -> None:
        self._name, self._data, self._separator = name, data, separator
        self._lines = lines_of(data, encoding)
        self._held: deque[str] = deque()  # of a run that was not regular
        self._count = 0  # of the lines that have been given out
        # The core cuts plain rows straight from the bytes, so it needs the place of the next line.
        self._cuts_bytes = codecs.lookup(encoding).name == "utf-8" and (
            separator.isascii() and separator not in (" ", '"', "\r", "\n")
        )
        self._place = 0
        while data.startswith(codecs.BOM_UTF8, self._place):
            self._place += len(codecs.BOM_UTF8)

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

    def runs(self, after: int, pattern: Pattern) -> Iterator[range]:
        """If line `after` was the last, stores the next regular rows and gives their lines."""
        if after != self._count:
            return
        while not self._held and (count := self._plain_run(pattern) or self._run(pattern)):
            self._count += count
            yield range(self._count - count + 1, self._count + 1)

    def _plain_run(self, pattern: Pattern) -> int:
        if not self._cuts_bytes or pattern.lead is None:
            return 0
        mark, stores = self._separator or "\0", pattern.stores
        most = _PLAIN_RUN // max(len(stores), 1)
        self._place, count, texts = _core.cut_rows(
            self._data, self._place, mark, pattern.width, pattern.lead, list(stores), most
        )
        if count:
            self._lines = lines_of(self._data, "utf-8", self._place)
            for store, text in zip(stores.values(), texts, strict=True):
                store.add_text(text, count)
        return count

    def _run(self, pattern: Pattern) -> int:
        lines = list(islice(self._lines, min(_RUN // pattern.width, 2048)))
        self._pass("".join(lines))
        cells = self._cells(lines, pattern.width) if lines else None
        if cells and pattern.take(lambda place: cells[place :: pattern.width]):
            return len(lines)
        self._held += lines
        return 0

    def _pass(self, text: str) -> str:
        self._place += len(text) if text.isascii() else len(text.encode(errors="replace"))
        return text

    def _feed(self) -> Iterator[str]:
        while line := (self._held.popleft() if self._held else self._pass(next(self._lines, ""))):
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

    def runs(self, after: int, pattern: Pattern) -> Iterator[range]:
        while after == self._count and (columns := self._next_columns()):
            if len(columns) != pattern.width or not pattern.take(columns.__getitem__):
                self._held += zip(*columns, strict=True)
                return
            after = self._count = self._count + len(columns[0])
            yield range(after - len(columns[0]) + 1, after + 1)

    def _next_columns(self) -> list[list[str]]:
        if not self._held:
            return next(self._chunks, [])
        held, self._held = self._held, deque()
        return list(map(list, zip(*held, strict=True)))

    def _fill(self) -> bool:
        for columns in self._chunks:
            self._held += zip(*columns, strict=True)
            if self._held:
                break
        return bool(self._held)
