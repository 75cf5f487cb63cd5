"""Dates that are written as plain numbers, in one column or in several."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.io.cells._kinds import MONTHS
from quantail.io.cells._shapes import factorise

_FIRST_YEAR, _LAST_YEAR = 1500, 2200  # a number outside is taken for an amount
_RANGES = {"year": (0, 9999), "quarter": (1, 4), "month": (1, 12), "day": (1, 31)}


def are_packed(cells: list[str]) -> bool:
    """True for compact dates such as YYYYMMDD, perhaps with a time."""
    lengths = set(map(len, cells))
    if lengths in ({6}, {8}, {7, 8}):
        return all(map(str.isdigit, cells)) and "100000" not in cells
    stamp = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])([0-5]\d){0,2}"
    return len(lengths) == 1 and all(map(re.compile(stamp).fullmatch, cells))


def from_numbers(numbers: Floats, *, yearly: bool) -> Any:
    """Years, YYYYMM, a spreadsheet's days or Unix time. None if they only number the rows."""
    low, high = numbers.min(), numbers.max()
    whole = bool((numbers % 1 == 0).all())
    if whole and yearly and low >= 0 and high < 100:
        return _months(12 * full_years(numbers.astype(int)))
    if low >= _FIRST_YEAR and high <= _LAST_YEAR and whole:
        return _months(12 * numbers)
    months = numbers * 12
    if low >= _FIRST_YEAR and high <= _LAST_YEAR and (abs(months - months.round()) < 0.07).all():
        return _months(months.round())  # as R writes the times of a monthly series
    if are_months(numbers):
        return _months(numbers // 100 * 12 + numbers % 100 - 1)
    if low >= 10_000 and high < 80_000:
        return np.datetime64("1899-12-30", "us") + (numbers * 86_400).round().astype("m8[s]")
    largest = max(high, -low)
    if largest >= 1e8 and largest < 1e19:
        per_second = next((unit for unit in (1, 1e3, 1e6) if largest / unit < 1e10), 1e9)
        return (numbers * (1e6 / per_second)).round().astype(np.int64).astype("datetime64[us]")
    return None


def are_months(numbers: Floats) -> bool:
    """YYYYMM, which cannot be YYMMDD as well."""
    months = numbers % 100
    within = numbers.min() > 170_000 and numbers.max() < 220_013
    return bool(
        within and np.isin(months, range(1, 13)).all() and not (numbers // 100 % 100 <= 12).all()
    )


def _months(since_year_0: Any) -> Any:
    return (since_year_0 - 12 * 1970).astype(int).astype("datetime64[M]").astype("datetime64[us]")


def full_years(short: Any) -> Any:
    """Two-digit years, as the shortest run that holds them all and ends by next year."""
    distinct = np.unique(short)
    last = distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]
    latest = date.today().year + 1
    end = latest - (latest - last) % 100
    return end - (last - short) % 100


def from_parts(parts: dict[str, tuple[str, list[str]]], lines: Sequence[int]) -> Any:
    """Takes the name and cells of a year's column, and of a quarter's, a month's or a day's."""
    values = {unit: _part(unit, name, cells, lines) for unit, (name, cells) in parts.items()}
    years = values["year"]
    if years.max() < 100:
        years = full_years(years)
    wrong = {"year": (years < _FIRST_YEAR) | (years > _LAST_YEAR)}
    months = values["month"] - 1 if "month" in values else 3 * (values["quarter"] - 1)
    times = _months(12 * years + months) + (values.get("day", np.array(1)) - 1).astype("m8[D]")
    wrong["day"] = times >= _months(12 * years + months + 1)
    for unit, rows in wrong.items():
        if rows.any():
            raise _no_part(unit, *parts[unit], lines, int(rows.argmax()))
    return times


def _part(unit: str, name: str, cells: list[str], lines: Sequence[int]) -> Any:
    places, distinct = factorise(cells)
    numbers = []
    for cell in distinct:
        digits = re.fullmatch(r"[QM]?([0-9]{1,4})(\.0|[年月日])?", cell, re.IGNORECASE)
        named = MONTHS.get(cell.casefold().rstrip("."), -1) if unit == "month" else -1
        numbers.append(int(digits[1]) if digits else named)
        if not _RANGES[unit][0] <= numbers[-1] <= _RANGES[unit][1]:
            raise _no_part(unit, name, cells, lines, cells.index(cell))
    return np.array(numbers)[places]


def _no_part(unit: str, name: str, cells: list[str], lines: Sequence[int], row: int) -> InputError:
    return InputError(
        f"line {lines[row]}: {show(cells[row])} in column {name!r} is not the {unit} of a date; "
        "correct it, or name the dates' column with --date-column."
    )
