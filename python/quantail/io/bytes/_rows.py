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
    accepts: Callable[[list[str]], bool]  # the cells of many rows, if they all are data
    stores: dict[int, Packed]

    def store(self, cells: list[str]) -> None:
        for column, store in self.stores.items():
            store.extend(map(str.strip, cells[column :: self.width]))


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
        if lines and (cells := self._cells(lines, pattern.width)) and pattern.accepts(cells):
            pattern.store(cells)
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
        while after == self._count and (self._held or self._fill()):
            cells = list(chain.from_iterable(self._held))
            if len(self._held[0]) != pattern.width or not pattern.accepts(cells):
                return
            pattern.store(cells)
            after = self._count = self._count + len(self._held)
            lines = range(after - len(self._held) + 1, after + 1)
            self._held.clear()
            yield lines

    def _fill(self) -> bool:
        for columns in self._chunks:
            self._held += zip(*columns, strict=True)
            if self._held:
                break
        return bool(self._held)
