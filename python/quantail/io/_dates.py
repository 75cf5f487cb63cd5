"""The dates of a table's rows."""

import re
from collections.abc import Callable
from datetime import UTC, datetime

from quantail._checks import show
from quantail.errors import InputError

_NAMES = re.compile(r"\b(date|dates|datetime|time|timestamp|day)\b", re.IGNORECASE)
_LOOK = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")
_FORMATS = ("%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%d.%m.%Y")


def holds_dates(name: str, first_cell: str) -> bool:
    return bool(_NAMES.search(name.replace("_", " ")) or _LOOK.match(first_cell))


def parse_dates(name: str, cells: list[str], lines: list[int]) -> list[datetime]:
    """Reads every cell in one format. If two formats fit and disagree, that is an error."""
    parsers: list[Callable[[str], datetime]] = [_iso, *map(_parser, _FORMATS)]
    readings, furthest = [], 0
    for parse in parsers:
        dates: list[datetime] = []
        try:
            dates.extend(map(parse, cells))
            readings.append(dates)
        except ValueError:
            furthest = max(furthest, len(dates))
    if not readings:
        raise InputError(
            f"line {lines[furthest]}: {show(cells[furthest])} in column {name!r} is not a date "
            "that can be read; write dates as 2024-01-31."
        )
    if readings[0] != readings[-1]:
        raise InputError(
            f"the dates in column {name!r}, such as {cells[0]!r}, could have the day or the month "
            "first; write them as 2024-01-31."
        )
    return readings[0]


def _iso(cell: str) -> datetime:
    date = datetime.fromisoformat(cell)
    return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date


def _parser(form: str) -> Callable[[str], datetime]:
    return lambda cell: datetime.strptime(cell, form)
