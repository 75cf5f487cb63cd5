"""Which columns date the rows. Side-by-side blocks each have their own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail.errors import InputError
from quantail.io.cells._dates import Dates, iso_dates, parse_dates
from quantail.io.cells._day_numbers import from_parts
from quantail.io.cells._kinds import is_number, is_stamp
from quantail.io.cells._synonyms import is_identifier, key, means, mentions, names_dates, words
from quantail.io.cells._times import parse_times
from quantail.io.series._columns import Columns
from quantail.io.tables._format import Format

_CLOCK_UNITS = ("hour", "minute", "second")
TIME_ROLES = ("year", "quarter", "month", "day", "period", "time", *_CLOCK_UNITS)
_COMPACT = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")


@dataclass(frozen=True)
class Calendar:
    members: range  # the columns that it dates
    days: dict[str, int]  # of the "date"; or of the "year", the "month" or "quarter", and the "day"
    clocks: dict[str, int]  # of the "time"; or of the "hour" and so on; and of the "half", AM or PM
    other_end: int | None = None  # dates that may be the other end of each row's window
    sure: bool = True  # if not, the two columns must prove to be the ends of windows

    @property
    def first(self) -> int:
        return next(iter(self.days.values()))

    @property
    def places(self) -> list[int]:
        ends = [] if self.other_end is None else [self.other_end]
        return [*self.days.values(), *self.clocks.values(), *ends]


def calendars(columns: Columns, form: Format, *, windows: bool, several: bool) -> list[Calendar]:
    """With `windows`, a row may have a start and an end. `several` series are to be joined."""
    every, named = range(len(columns.names)), None
    if form.date_column is not None:
        named = columns.require("--date-column", form.date_column, every)[0]
    dated = [k for k in columns.places if _holds_dates(columns, k)]
    if not dated and named is None:
        years = [k for k in columns.places if columns.means(k, "year")]
        blocks = _blocks(columns, years, only_plain=False) if years else []
        if blocks and all(split := [_split_days(columns, members) for members in blocks]):
            return [
                Calendar(members, days, _clocks(columns, members, days["year"], form))
                for members, days in zip(blocks, split, strict=True)
            ]
        dated = [k for k in columns.places if _numbers_dates(columns, k)][:1]
    dated = sorted({*dated, *([] if named is None else [named])})
    if not dated:
        return []
    dated = sorted({*dated, *(k for k in columns.places if _is_like(columns, k, dated[0]))})
    calendars = []
    for members in _blocks(columns, dated, only_plain=named is not None and not several):
        dated_members = [k for k in dated if k in members]
        chosen = [named] if named in dated_members else _likeliest(columns, dated_members)
        if len(chosen) > 1 + windows:
            raise _no_choice(columns, chosen)
        written = [k for k in dated_members if columns.contents[k] == "dates" and k != chosen[-1]]
        other = written[0] if len(written) == 1 and _may_end(columns.names[written[0]]) else None
        other = chosen[0] if len(chosen) == 2 else other
        clocks = _clocks(columns, members, chosen[-1], form)
        calendars.append(Calendar(members, {"date": chosen[-1]}, clocks, other, len(chosen) == 1))
    return calendars


def _no_choice(columns: Columns, places: Sequence[int]) -> InputError:
    return InputError(f"{columns.listing(places)} all hold dates; choose one with --date-column.")


def _may_end(name: str) -> bool:
    return not means(name, "other date") or key(name).startswith("end")


def _holds_dates(columns: Columns, place: int) -> bool:
    if columns.contents[place] == "dates":
        return not columns.samples[place][0].startswith(("1899-12-3", "1900-01-01 "))  # a time
    if columns.contents[place] == "nothing":  # a block that starts late
        return place > 0 and columns.means(place, "date")
    says_so = columns.means(place, "date") or "date" in words(columns.names[place]).split()
    return says_so and _numbers_dates(columns, place)


def _numbers_dates(columns: Columns, place: int) -> bool:
    """True if the column's name says so, or it is first and its numbers can only be dates."""
    name, cells = columns.names[place], columns.samples[place]
    if len(columns.names) == 1 or not cells:
        return False
    valued = re.search(r"return|price|close|loss|pnl|p l|yield|value", words(name))
    exact = columns.means(place, "date", "year")
    if exact or (names_dates(name) and not valued):
        if columns.contents[place] != "numbers":
            return any(re.search(r"\d", cell) for cell in cells) and key(name) != "data"
        digits = all(re.fullmatch(r"(\d+|-\d{6,})([.,]\d+)?([eE]\+?\d+)?", c) for c in cells)
        short = exact or len(words(name).split()) == 1 or mentions(name, "date")
        return digits and short and (key(name) != "data" or place == 0)
    nameless = not name or not columns.table.header
    compact = (nameless or len(cells[0]) == 8) and all(map(_COMPACT.fullmatch, cells))
    return place == 0 and (compact or (nameless and all(map(is_stamp, cells))))


def _is_like(columns: Columns, place: int, first: int) -> bool:
    """Numbers that run through the same days as the first dates do, if those are numbers too."""
    if not all(columns.contents[k] == "numbers" for k in (place, first)):
        return False
    cells = columns.samples[place]
    alike = columns.table.parts[place] == columns.table.parts[first]
    if alike and (columns.names[first] or all(map(is_stamp, cells))):
        return True
    if not (columns.is_whole(place) and columns.is_whole(first)):
        return False
    our_values, theirs = ([float(cell) for cell in columns.samples[k]] for k in (place, first))
    if len(our_values) < 10 or len(set(our_values)) < len(our_values) or min(theirs) < 10_000:
        return False
    # Within some thirty years, in a spreadsheet's days or in packed digits.
    near = abs(our_values[0] / theirs[0] - 1) < (0.3 if theirs[0] < 80_000 else 0.016)
    return near and our_values in (sorted(our_values), sorted(our_values, reverse=True))


def _split_days(columns: Columns, members: range) -> dict[str, int]:
    found = {
        unit: places[0]
        for unit in ("year", "month", "day", "quarter")
        if (places := [k for k in columns.places if k in members and columns.means(k, unit)])
    }
    if "year" not in found or not found.keys() & {"month", "quarter"}:
        return {}
    if "day" in found and not any(map(is_number, columns.samples[found["day"]])):
        del found["day"]  # of the week
    units = ("year", "month", "day") if "month" in found else ("year", "quarter")
    return {unit: found[unit] for unit in units if unit in found}


def _blocks(columns: Columns, dated: list[int], *, only_plain: bool) -> list[range]:
    """A block is a column of dates and the series after it, or in some files those before it."""
    width = len(columns.names)

    def has_series(start: int, stop: int) -> bool:
        return any(
            (columns.contents[k] == "numbers" or (columns.names[k] and not columns.samples[k]))
            and not is_identifier(columns.names[k] or "x" * (k > 0))
            and not columns.means(k, *TIME_ROLES)
            for k in range(start, stop)
        )

    def stands_alone(k: int) -> bool:
        spaced = k > 0 and not columns.samples[k - 1] and not columns.names[k - 1]
        if spaced or not columns.names[k] or columns.means(k, "date", "year"):
            return True
        varied = len(set(columns.samples[k])) >= 0.8 * len(columns.samples[k])
        return varied and not only_plain and not means(columns.names[k], "other date")

    between = [has_series(a + 1, b) for a, b in pairwise([-1, *dated, width])]
    if len(dated) > 1 and all(between[:-1]) and not between[-1] and all(map(stands_alone, dated)):
        cuts = [k + 1 for k in dated[:-1]]
    else:
        cuts = [
            k
            for n, k in enumerate(dated)
            if n and between[n] and any(between[n + 1 :]) and stands_alone(k)
        ]
    return [range(start, stop) for start, stop in pairwise([0, *cuts, width])]


def _likeliest(columns: Columns, places: list[int]) -> list[int]:
    """One column of dates, or several that differ and have an equal claim."""
    written = [k for k in places if columns.contents[k] == "dates"] or places
    likeliest = [k for k in written if columns.means(k, "date")] or written
    if all(columns.samples[k] == columns.samples[likeliest[0]] for k in likeliest):
        likeliest = likeliest[:1]
    # Beside a column of days, one of instants tells their rows apart.
    distinct = {k: len(set(columns.samples[k])) for k in places if columns.means(k, "date")}
    finest = max(distinct, key=distinct.__getitem__, default=likeliest[0])
    finer = all(
        distinct.get(finest, 0) > 1.5 * len(set(columns.samples[k]))
        for k in likeliest
        if k != finest
    )
    return [finest] if finer else likeliest


def _clocks(columns: Columns, members: range, day: int, form: Format) -> dict[str, int]:
    places = [k for k in columns.places if k in members and k != day and columns.samples[k]]
    clocks: dict[str, int] = {}
    for k in places:
        numeric = columns.contents[k] == "numbers"
        unit = next((unit for unit in ("time", *_CLOCK_UNITS) if columns.means(k, unit)), None)
        cells = columns.samples[k]
        if columns.contents[k] == "clocks" or cells[0].startswith(("1899-12-3", "1900-01-01 ")):
            clocks.setdefault("time", k)
        elif unit and numeric and all(len(cell.split(".")[0]) < 10 for cell in cells):
            clocks.setdefault(unit, k)
        elif {key(cell) for cell in cells} <= {"am", "pm"}:
            clocks["half"] = k
    if form.time_column is not None:
        chosen = columns.require("--time-column", form.time_column, columns.places)
        same = [k for k in places if columns.table.parts[k] == columns.table.parts[chosen[0]]]
        clocks |= {"time": same[0]} if same else {}
    elif not clocks and not columns.table.header and day + 1 in places[:-1]:
        # With no names, six digits beside dates that repeat are the time.
        cells, days = columns.samples[day + 1], columns.samples[day]
        packed = all(re.fullmatch(r"[0-2]?\d[0-5]\d([0-5]\d)?", cell) for cell in cells)
        apart = len(set(zip(days, cells, strict=False))) == len(days) > 2 * len(set(days))
        clocks |= {"time": day + 1} if packed and apart else {}
    if "time" in clocks:
        return {unit: clocks[unit] for unit in ("time", "half") if unit in clocks}
    return clocks if "hour" in clocks else {}


def read_calendar(
    columns: Columns, calendar: Calendar, rows: NDArray[np.intp] | None, order: str | None
) -> tuple[Dates, int]:
    """The dates of these rows, or of all; and how many of their windows overlap the next."""

    def part(place: int) -> tuple[str, list[str]]:
        cells = table.cells[place]
        return columns.label(place), cells if rows is None else [cells[k] for k in rows.tolist()]

    table, chosen = columns.table, slice(None) if rows is None else rows
    lines: Any = np.asarray(table.lines)[chosen]
    if "date" in calendar.days:
        plain = iso_dates(table.packed[calendar.first])
        dates = plain.take(chosen) if plain else parse_dates(*part(calendar.first), lines, order)
    else:
        times = from_parts({unit: part(k) for unit, k in calendar.days.items()}, lines)
        dates = Dates(times, times)
    overlaps = None
    if calendar.other_end is not None:
        try:
            overlaps = _overlaps(dates, parse_dates(*part(calendar.other_end), lines, order))
        except InputError:
            overlaps = None
        if overlaps is None and not calendar.sure:
            raise _no_choice(columns, [calendar.other_end, calendar.first])
    clocks = {unit: part(k) for unit, k in calendar.clocks.items()}
    return _with_clocks(dates, clocks, lines), overlaps or 0


def _with_clocks(
    dates: Dates, clocks: dict[str, tuple[str, list[str]]], lines: Sequence[int]
) -> Dates:
    local = dates.local
    if not clocks or local is None or (local != local.astype("datetime64[D]")).any():
        return dates  # which have their own times
    parts = [parse_times(*cells, lines, unit) for unit, cells in clocks.items() if unit != "half"]
    elapsed, ahead = (sum(column[1:], column[0]) for column in zip(*parts, strict=True))
    if "half" in clocks:
        noon = np.timedelta64(12, "h")
        elapsed = elapsed % noon + noon * np.array([key(c) == "pm" for c in clocks["half"][1]])
    return Dates(local + elapsed, dates.order + elapsed - ahead)


def _overlaps(first: Dates, second: Dates) -> int | None:
    """None unless they are the ends of windows: one is the earlier, and both have one order."""
    if first.local is None or second.local is None:
        return None
    starts, ends = first.order, second.order
    if (starts >= ends).all():
        starts, ends = ends, starts
    order = np.lexsort((ends, starts))
    starts, ends = starts[order], ends[order]
    if (starts > ends).any() or (ends[1:] < ends[:-1]).any():
        return None
    return int(((starts[1:] < ends[:-1]) & (starts[1:] > starts[:-1])).sum())
