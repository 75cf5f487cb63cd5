"""The wanted series of a wide or a stacked table, as numbers in date order."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail._labels import distinct, listing
from quantail.errors import InputError
from quantail.io._cells import is_date, is_missing, key
from quantail.io._columns import Columns
from quantail.io._dates import Dates, Times, parse_dates
from quantail.io._layout import Table
from quantail.io._numbers import Numbers
from quantail.io._shapes import factorise
from quantail.io._source import Source
from quantail.io._tables import ChoiceError, Format, read_table

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Request:
    names: Sequence[str]  # of columns or of stacked series; none for the default
    field: str | None = None  # the column to read of each of those series
    repeats: bool = False  # dates may repeat within one series


@dataclass
class Track:
    """One series, without its missing values."""

    name: str
    header: str  # of its column
    values: Floats
    lines: Indices
    dates: Dates | None
    numbers: Numbers
    rows: int  # with the missing ones

    def take(self, chosen: Any) -> None:
        self.values, self.lines = self.values[chosen], self.lines[chosen]
        if self.dates:
            local = self.dates.local
            self.dates = Dates(None if local is None else local[chosen], self.dates.order[chosen])

    @property
    def times(self) -> Times | None:
        return self.dates.local if self.dates else None


@dataclass
class Selection:
    source: Source
    table: Table
    tracks: list[Track]
    date_column: str | None
    notes: list[str] = field(default_factory=list)


def _places(columns: Columns, request: Request) -> tuple[list[int], bool]:
    """The columns to read, and whether the names are labels in a stacked table."""
    series, table = columns.series, columns.table
    top = columns.names if table.header else table.sample[0]
    if not columns.dates and sum(map(is_date, top)) > 2:
        raise InputError("the dates run across the top of the table; transpose it.")
    if not table.header and not columns.dates:
        raise InputError(
            f"line {table.line} starts the numbers with no names above them; add a header row."
        )
    of_field = series if request.field is None else columns.find(request.field, series)
    if not of_field:
        raise InputError(
            f"there is no column {request.field or 'of numbers'!r}; the file's series are "
            f"{columns.listing()}."
        )
    every = [
        k for k in range(len(columns.names)) if k not in columns.dates and k not in columns.labels
    ]
    found = [
        columns.find(name, of_field) or ([] if request.field else columns.find(name, every))
        for name in request.names
    ]
    stacked = bool(columns.labels) and not any(found)
    for name, places in zip(request.names, found, strict=True):
        if not places and not stacked:
            raise InputError(
                f"there is no column {name!r}; the file's series are {columns.listing()}."
            )
    choices = [
        columns.preferred(places) for places in ([of_field] if stacked or not found else found)
    ]
    for places in choices:
        if len(places) > 1:
            option = "--column or --weights" if not request.names else "--column"
            shown = listing(columns.names[k] for k in (places if found and not stacked else series))
            raise ChoiceError(f"choose with {option}; the file's series are {shown}.")
    return [places[0] for places in choices], stacked and bool(request.names)


def select(file: Any, form: Format, request: Request) -> Selection:
    def wanted(table: Table) -> list[int]:
        columns = Columns(table, form.date_column)
        return [*columns.dates, *columns.labels, *_places(columns, request)[0]]

    source, table, others = read_table(file, form, wanted)
    columns = Columns(table, form.date_column)
    places, stacked = _places(columns, request)
    lines = np.array(table.lines, dtype=np.intp)
    days = _date_cells(columns)
    date_name = columns.names[columns.dates[0]] if columns.dates else None
    parts: list[tuple[str, int, NDArray[np.bool_] | None]]
    if stacked:
        parts = [(name, places[0], rows) for name, rows in _unstack(columns, request.names)]
    else:
        _refuse_stacks(columns, days, request)
        parts = [(columns.names[k], k, None) for k in places]
    distinct("the list of series", (name for name, _, _ in parts))
    numbers = {
        k: form.numbers(table, columns.names[k], table.cells[k], table.lines) for k in set(places)
    }
    present = {k: ~np.isnan(found.values) for k, found in numbers.items()}
    # A row without a value needs no date either.
    used = np.flatnonzero(np.any(list(present.values()), axis=0))
    dates = None
    if days is not None and len(used):
        cells = days if len(used) == len(days) else [days[k] for k in used]
        dates = parse_dates(date_name or "", cells, lines[used], form.dates)
    tracks = []
    for name, place, rows in parts:
        count = len(lines) if rows is None else int(rows.sum())
        track = Track(
            name,
            columns.names[place],
            numbers[place].values[used],
            lines[used],
            dates,
            numbers[place],
            count,
        )
        track.take((present[place] if rows is None else present[place] & rows)[used])
        if track.dates:
            track.take(np.argsort(track.dates.order, kind="stable"))
        tracks.append(track)
    notes = [f"{others} other table{'s' * (others > 1)} in the file left alone"] * bool(others)
    return Selection(source, table, tracks, date_name, notes)


def _date_cells(columns: Columns) -> list[str] | None:
    cells = [columns.table.cells[k] for k in columns.dates]
    if len(cells) < 2:
        return cells[0] if cells else None
    if key(columns.names[columns.dates[1]]) == "month":
        return ["-".join(parts) for parts in zip(*cells, strict=True)]
    return [
        f"{day.removesuffix(' 00:00:00')} {clock}".strip()
        for day, clock in zip(*cells, strict=True)
    ]


def _unstack(columns: Columns, names: Sequence[str]) -> list[tuple[str, NDArray[np.bool_]]]:
    """Each name as the file spells it, and its rows."""
    for place in columns.labels:
        codes, labels = factorise(columns.table.cells[place])
        spelt = {key(label): k for k, label in enumerate(labels)} | {
            label: k for k, label in enumerate(labels)
        }
        found = [spelt.get(name, spelt.get(key(name))) for name in names]
        if any(k is not None for k in found):
            if None in found:
                raise InputError(
                    f"there is no series {names[found.index(None)]!r}; column "
                    f"{columns.names[place]!r} has {listing(labels)}."
                )
            return [(labels[k], codes == k) for k in found if k is not None]
    first = columns.labels[0]
    raise InputError(
        f"there is no column or series {names[0]!r}; the file's columns are "
        f"{columns.listing()}, and "
        f"column {columns.names[first]!r} has {listing(dict.fromkeys(columns.table.cells[first]))}."
    )


def _refuse_stacks(columns: Columns, days: list[str] | None, request: Request) -> None:
    for place in columns.labels:
        cells = columns.table.cells[place]
        labels = [label for label in dict.fromkeys(cells) if not is_missing(label)]
        if len(labels) < 2:
            continue
        parted = (
            days
            and not request.repeats
            and len(set(zip(days, cells, strict=True))) > 1.2 * len(set(days))
        )
        if columns.names_assets(place) or parted:
            raise InputError(
                f"column {columns.names[place]!r} stacks several series; choose one with --series, "
                f"or several with --weights. They are {listing(labels)}."
            )
