"""From a file to the one table that holds the wanted series."""

from collections.abc import Callable, Sequence
from typing import Any

from quantail import _checks
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._remedies import Option, UnclearError
from quantail.io.bytes._source import Source
from quantail.io.cells._numbers import Numbers, parse_numbers
from quantail.io.cells._packed import Packed
from quantail.io.cells._synonyms import key
from quantail.io.series._layout import SMALL_TABLE, Table, find_tables, frame_table
from quantail.io.tables._format import Format


def numbers_of(
    form: Format, table: Table, name: str, cells: list[str] | Packed, lines: Sequence[int]
) -> Numbers:
    return parse_numbers(name, cells, lines, form.spelling(table.grid, table.sample))


def choose_table(
    file: Any,
    form: Format,
    wanted: Callable[[Table], list[int]],
    expected: Sequence[str] = (),
) -> tuple[Source, Table, list[Table]]:
    """Returns the table, and the file's others. `wanted` raises for a table that does not fit."""
    faults: dict[int, InputError] = {}

    def columns(table: Table) -> list[int]:
        try:
            return wanted(table)
        except InputError as error:
            faults[id(table)] = error
            return []

    source, grids = form.grids(file, expected)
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
    every, tables = (
        tables,
        [
            t
            for t in tables
            if len(t.lines) >= SMALL_TABLE
            or len(t.lines) == largest
            or (id(t) not in faults and t.header and len(t.parts) > 2)
            or t.grid.label
        ],
    )
    if form.table is not None:
        fitting = _named(tables, form.table, source.name)
    else:
        fitting = [
            table
            for table in tables
            if id(table) not in faults or isinstance(faults[id(table)], ChoiceError)
        ] or [max(tables, key=lambda t: len(t.lines))]
    if len(fitting) > 1:
        largest_fit = max(fitting, key=lambda table: len(table.lines))
        raise UnclearError(
            f"{source.name} has several tables; choose one with --table: "
            f"{_described(tables, fitting)}.",
            [Option("table", next(k for k, t in enumerate(tables, 1) if t is largest_fit))],
        )
    if fault := faults.get(id(fitting[0])) or fitting[0].fault:
        raise fault
    return source, fitting[0], [table for table in every if table is not fitting[0]]


class ChoiceError(InputError):
    """The table has more than one series that might be meant."""

    names: Sequence[str] = ()  # of those series


def _named(tables: list[Table], choice: int | str, name: str) -> list[Table]:
    short = key(str(choice))
    matching = [
        t for t in tables if isinstance(choice, str) and short in (key(t.grid.label), key(t.title))
    ]
    matching = matching or [t for k, t in enumerate(tables, 1) if str(k) == str(choice)]
    matching = matching or [
        t for t in tables if not short.isdigit() and short in key(t.grid.label + t.title)
    ]
    if not matching:
        raise InputError(f"--table is {choice!r}, and {name} has {_described(tables, tables)}.")
    return matching


def _described(tables: list[Table], shown: list[Table]) -> str:
    numbers = {id(table): k for k, table in enumerate(tables, 1)}
    return "; ".join(
        f"{numbers[id(t)]} "
        f"({listing([t.grid.label]) + ', ' if t.grid.label else ''}{len(t.lines):,} rows from line "
        f"{t.line}, starting {_checks.show(next(filter(str.strip, t.sample[0]), '').strip())})"
        for t in shown[:12]
    )
