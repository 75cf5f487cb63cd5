"""From a file to the one table that holds what is wanted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from quantail import _checks
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io.bytes._containers import grids_of
from quantail.io.bytes._frames import (
    frame_grid,
    frame_source,
    frame_table,
    is_frame,
    named_columns,
    texts,
)
from quantail.io.bytes._source import LARGEST_FILE, Grid, Source, read_bytes
from quantail.io.bytes._text import SEPARATORS, text_grid
from quantail.io.cells._dates import ORDERS
from quantail.io.cells._kinds import filled
from quantail.io.cells._numbers import Numbers, Spelling, parse_numbers
from quantail.io.cells._packed import Packed
from quantail.io.cells._synonyms import key
from quantail.io.series._layout import SMALL_TABLE, Table, find_tables


@dataclass(frozen=True, kw_only=True)
class Format:
    """What a file does not always show. Each is needed only when a message asks for it."""

    table: int | str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    date_column: str | None = None
    time_column: str | None = None
    missing: Sequence[str] = ()
    ignore: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal is not None:
            _checks.one_of("--decimal", self.decimal, "point", "comma", ".", ",")
        if self.dates is not None:
            _checks.one_of("--dates", self.dates, *ORDERS)
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            _checks.one_of("--separator", self.separator, *SEPARATORS)
        for name in "missing", "ignore":
            given = getattr(self, name)
            items = given if isinstance(given, list | tuple) else [given]
            object.__setattr__(self, name, tuple(map(str, items)))

    def grids(
        self, file: Any, expected: Sequence[str] = (), limit: int = LARGEST_FILE
    ) -> tuple[Source, list[Grid]]:
        """`expected` are names that should be in the file, which help to tell its encoding."""
        if is_frame(file):
            source = frame_source(file)
            return source, [frame_grid(source.name, file)]
        source, data = read_bytes(file, limit)
        separator = SEPARATORS.get(self.separator or "", self.separator)
        names = [*expected, *self.ignore, self.date_column or ""]
        text = partial(text_grid, self.encoding, separator, names)
        return source, list(grids_of(source.name, data, text, limit))

    def spelling(self, separator: str | None, others: Sequence[str]) -> Spelling:
        decimal = {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)
        return Spelling(decimal, separator, others, self.missing)

    def numbers(
        self, table: Table, name: str, cells: list[str] | Packed, lines: Sequence[int]
    ) -> Numbers:
        others = [cell for row in table.sample for cell in row[:50]]
        return parse_numbers(name, cells, lines, self.spelling(table.grid.separator, others))


def read_table(
    file: Any,
    form: Format,
    wanted: Callable[[Table], list[int]],
    expected: Sequence[str] = (),
    *,
    short: bool = False,
    limit: int = LARGEST_FILE,
) -> tuple[Source, Table, int]:
    """The table, and how many others the file has.

    `wanted` raises for a table that does not fit. With `short`, a few rows are a table as any
    other.
    """
    faults: dict[int, InputError] = {}

    def columns(table: Table) -> list[int]:
        try:
            return wanted(table)
        except InputError as error:
            faults[id(table)] = error
            return []

    source, grids = form.grids(file, expected, limit)
    tables = [
        table
        for grid in grids
        for table in (
            find_tables(source.name, grid, columns)
            if grid.frame is None
            else frame_table(grid, columns)
        )
    ]
    if not tables:
        raise InputError(f"{source.name} has no data; it needs a header row and rows of numbers.")
    # A few facts above or below the data look like a table too.
    largest = max(len(table.lines) for table in tables)
    tables = [
        t
        for t in tables
        if short
        or len(t.lines) >= SMALL_TABLE
        or len(t.lines) == largest
        or (id(t) not in faults and t.header and len(t.parts) > 2)
        or t.grid.label
    ]
    if form.table is not None:
        fitting = _named(tables, form.table, source.name)
    else:
        fitting = [
            table
            for table in tables
            if id(table) not in faults or isinstance(faults[id(table)], ChoiceError)
        ] or [max(tables, key=lambda t: len(t.lines))]
    if len(fitting) > 1:
        raise InputError(
            f"{source.name} has several tables; choose one with --table: "
            f"{_described(tables, fitting)}."
        )
    if fault := faults.get(id(fitting[0])) or fitting[0].fault:
        raise fault
    return source, fitting[0], len(tables) - 1


class ChoiceError(InputError):
    """The table has more than one series that might be meant."""


def _named(tables: list[Table], choice: int | str, name: str) -> list[Table]:
    short = key(str(choice))
    found = [
        t for t in tables if isinstance(choice, str) and short in (key(t.grid.label), key(t.title))
    ]
    found = found or [t for k, t in enumerate(tables, 1) if str(k) == str(choice)]
    found = found or [
        t for t in tables if not short.isdigit() and short in key(t.grid.label + t.title)
    ]
    if not found:
        raise InputError(f"--table is {choice!r}, and {name} has {_described(tables, tables)}.")
    return found


def _described(tables: list[Table], shown: list[Table]) -> str:
    numbers = {id(table): k for k, table in enumerate(tables, 1)}
    return "; ".join(
        f"{numbers[id(t)]} "
        f"({listing([t.grid.label]) + ', ' if t.grid.label else ''}{len(t.lines):,} rows from line "
        f"{t.line}, starting {_checks.show(next(filter(str.strip, t.sample[0]), '').strip())})"
        for t in shown[:12]
    )


def filled_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    """Without blank rows, and without blank columns at the left."""
    rows: Any = grid.rows
    if grid.frame is not None:
        columns = [
            [" ".join(filled(list(parts))), *texts(own)] for parts, own in named_columns(grid.frame)
        ]
        rows = enumerate(zip(*columns, strict=True), 1)
    kept = [(line, [cell.strip() for cell in cells]) for line, cells in rows if filled(cells)]
    margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in kept), default=0)
    ends = [max(k for k, cell in enumerate(cells) if cell) + 1 for _, cells in kept]
    return [(line, cells[margin:end]) for (line, cells), end in zip(kept, ends, strict=True)]
