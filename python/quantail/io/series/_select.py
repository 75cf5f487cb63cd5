"""The wanted series of a wide, a stacked or a blocked table, as numbers in date order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail._labels import distinct, listing
from quantail.errors import InputError
from quantail.io.bytes._source import Source
from quantail.io.cells._dates import Dates, Times
from quantail.io.cells._numbers import Numbers
from quantail.io.cells._packed import Packed
from quantail.io.cells._shapes import factorise
from quantail.io.series._calendars import Calendar, read_calendar
from quantail.io.series._keys import Keys, Mask
from quantail.io.series._layout import SMALL_TABLE, Table
from quantail.io.series._plan import Plan, Request
from quantail.io.series._row_weights import sums_to_1
from quantail.io.series._tables import choose_table, numbers_of
from quantail.io.series._unused import says_nothing
from quantail.io.tables._filters import LINE, rows_on_lines, spelt_alike
from quantail.io.tables._format import Format
from quantail.io.tables._unread import unused_warning

Indices = NDArray[np.intp]


@dataclass(eq=False)
class RawSeries:
    """One series, without its missing values."""

    name: str
    header: str  # of its column
    values: Floats
    rows: Indices  # in the table
    lines: Indices
    dates: Dates | None
    numbers: Numbers
    size: int  # with the missing ones
    coded: bool = False  # some of its values look like codes for no value

    def take(self, chosen: Any) -> None:
        self.values, self.rows, self.lines = (
            x[chosen] for x in (self.values, self.rows, self.lines)
        )
        self.dates = self.dates and self.dates.take(chosen)

    def sort(self) -> None:
        """By date. Rows of one date keep their order."""
        if self.dates and (falls := self.dates.order[1:] < self.dates.order[:-1]).any():
            order = self.dates.order
            self.take(slice(None, None, -1) if falls.all() else np.argsort(order, kind="stable"))

    @property
    def times(self) -> Times | None:
        return self.dates.local if self.dates else None


@dataclass
class Selection:
    source: Source
    plan: Plan
    other_tables: list[Table]
    chosen: Mask  # the table's rows that the options ask for
    left_out: dict[str, list[int]] = field(default_factory=dict)  # more lines, by their reason
    key_places: list[int] = field(default_factory=list)
    series: list[RawSeries] = field(default_factory=list)
    by_date: bool = False  # the series are from different rows, so only dates can join them
    overlapping: bool = False  # each row's window starts before the last one has ended
    keys: dict[str, list[str]] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def table(self) -> Table:
        return self.plan.columns.table

    @property
    def date_columns(self) -> list[str]:
        used = (self.plan.calendar_of(place) for place in self.plan.places)
        return list(dict.fromkeys(self.plan.columns.label(c.first) for c in used if c))


def select(file: Any, form: Format, request: Request) -> Selection:
    plans: dict[int, Plan] = {}

    def wanted(table: Table) -> list[int]:
        plan = plans[id(table)] = Plan(table, form, request)
        return plan.wanted

    source, table, others = choose_table(file, form, wanted, request.spellings)
    plan = plans[id(table)]
    columns, keys = plan.columns, Keys(plan.columns, plan.keys)
    rows = keys.rows_with(plan.filters) & _not_excluded(plan, form)
    selection = Selection(source, plan, others, rows)
    if plan.stacked:
        if form.skip_unmodelled and any(map(keys.has, plan.names)):
            plan.absent = [name for name in plan.names if not keys.has(name)]
        present = [name for name in plan.names if name not in plan.absent]
        stacks = keys.unstack(present, rows, columns.listing(plan.series))
        selection.chosen = np.any([own for _, own in stacks], axis=0)
        parts = [(name, plan.places[0], own) for name, own in stacks]
    else:
        parts = [(columns.names[k], k, rows) for k in plan.places]
    distinct("the list of series", (name for name, _, _ in parts))
    _read(selection, form, parts)
    for raw in selection.series if plan.stacked else selection.series[: bool(plan.keys)]:
        own = np.zeros(len(rows), dtype=bool)
        own[raw.rows] = True
        order = raw.dates.order if raw.dates else None
        if len(raw.rows):
            keys.refuse_stacks(own, order, claims=request.kind == "losses")
    for raw in selection.series:
        raw.sort()
    selection.by_date = plan.stacked or len(selection.date_columns) > 1
    selection.keys = {columns.label(k): keys.chosen[k] for k in plan.filters}
    _account(selection, keys, [own for _, _, own in parts] if plan.stacked else [rows])
    selection.key_places = [*keys.chosen, *plan.excluded]
    count = sum(len(t.lines) >= SMALL_TABLE or bool(t.header) for t in others)
    selection.notes += [f"{count} other table{'s' * (count > 1)} in the file left alone"] * bool(
        count
    )
    return selection


def _not_excluded(plan: Plan, form: Format) -> Mask:
    table = plan.columns.table
    rows = np.ones(len(table.lines), bool)
    for place, labels in plan.excluded.items():
        codes, own = factorise(table.cells[place])
        for label in labels:
            if not (alike := [k for k, cell in enumerate(own) if spelt_alike(cell, label)]):
                raise InputError(
                    f"--exclude asks for {label!r}, but column {plan.columns.label(place)!r} has "
                    f"{listing(own[:50])}."
                )
            rows &= ~np.isin(codes, alike)
    if not plan.columns.find(LINE, plan.columns.places):
        if LINE in form.exclude:
            rows &= ~rows_on_lines("--exclude", table.lines, form.exclude[LINE])
        if LINE in form.where:
            rows &= rows_on_lines("--where", table.lines, form.where[LINE])
    return rows


def _read(selection: Selection, form: Format, parts: list[tuple[str, int, Mask]]) -> None:
    """Makes a series of each name's column in its rows, in the file's order."""
    plan, table = selection.plan, selection.table
    lines, columns = np.asarray(table.lines, dtype=np.intp), plan.columns
    chosen = np.any([rows for _, _, rows in parts], axis=0) if plan.stacked else parts[0][2]
    numbers = {k: _numbers(form, plan, k, chosen) for k in plan.places}
    present = {k: ~np.isnan(column.values) for k, column in numbers.items()}
    dated: dict[int, tuple[Dates | None, Indices]] = {}
    for calendar in {id(c): c for c in map(plan.calendar_of, plan.places)}.values():
        members = [k for k in plan.places if not calendar or k in calendar.members]
        # A row without a value needs no date either.
        used = np.flatnonzero(np.any([present[k] for k in members], axis=0))
        dated |= dict.fromkeys(members, (_dates(selection, calendar, used, form), used))
    for name, place, rows in parts:
        dates, used = dated[place]
        size = int(rows.sum())
        if len(plan.calendars) > 1 and (calendar := plan.calendar_of(place)):
            size = int((np.array(list(map(bool, table.cells[calendar.first]))) & rows).sum())
        every = slice(None) if len(used) == len(lines) else used  # a slice copies nothing
        values = numbers[place].values[every]
        raw = RawSeries(
            name, columns.names[place], values, used, lines[every], dates, numbers[place], size
        )
        if not (kept_rows := (present[place] & rows)[every]).all():
            raw.take(kept_rows)
        selection.series.append(raw)


def _numbers(form: Format, plan: Plan, place: int, rows: Mask) -> Numbers:
    """Other series' rows may have another currency or unit, so they count as empty."""
    table = plan.columns.table
    cells = table.packed[place]
    if not rows.all():
        pairs = zip(table.cells[place], rows.tolist(), strict=True)
        cells = Packed.of(cell if kept else "" for cell, kept in pairs)
    return numbers_of(form, table, plan.columns.names[place], cells, table.lines)


def _dates(
    selection: Selection, calendar: Calendar | None, used: Indices, form: Format
) -> Dates | None:
    if calendar is None or not len(used):
        return None
    rows = None if len(used) == len(selection.table.lines) else used
    dates, overlaps = read_calendar(selection.plan.columns, calendar, rows, form.dates)
    selection.overlapping |= overlaps > len(np.unique(dates.order)) / 5 if overlaps else False
    return dates


def _account(selection: Selection, keys: Keys, stacks: list[Mask]) -> None:
    """Notes the series that were not chosen, and warns of the columns that may matter."""
    plan, columns, cells = selection.plan, selection.plan.columns, selection.table.cells

    def within(place: int, rows: Mask) -> list[str]:
        return cells[place] if rows.all() else [cells[place][k] for k in np.flatnonzero(rows)]

    suspects = [
        k
        for k in plan.suspects
        if k not in keys.chosen
        and k not in plan.excluded
        and not (k in cells and all(says_nothing(columns.names[k], within(k, r)) for r in stacks))
    ]
    selection.unused = [*map(columns.label, suspects), *columns.table.grid.unread]
    pooled = [k for k in suspects if columns.contents[k] == "text" and k in keys.varying(stacks[0])]
    for k in pooled:
        selection.warnings.append(
            f"Column {columns.label(k)!r} is not used, so its rows of "
            f"{listing(dict.fromkeys(within(k, stacks[0])), 5)} are pooled. Choose among them with "
            "--series KEY=VALUE, or pool them without this warning with --ignore."
        )
    named = {columns.label(k) for k in pooled}
    selection.warnings += keys.near_misses()
    selection.warnings += unused_warning([name for name in selection.unused if name not in named])
    selection.warnings += [
        f"Column {columns.label(k)!r} is not used, and it sums to 1. If it holds the rows' "
        "probabilities, name it with --probabilities."
        for k in plan.fractions
        if not plan.weights and sums_to_1(within(k, stacks[0]))
    ]
    if others := [k for k in plan.others if columns.samples[k] and k not in keys.chosen]:
        selection.notes.append(
            f"other series left alone ({listing(map(columns.label, others), 5)})"
        )
