"""An option's expiry, which files give in years, months or days, or as a date."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.io import Option, UnclearError, parse_dates, warn_of_data

DAYS_IN_A_YEAR = 365  # Act/365
PER_YEAR = {"years": 1, "months": 12, "days": DAYS_IN_A_YEAR}
_TENORS = {"d": DAYS_IN_A_YEAR, "w": DAYS_IN_A_YEAR / 7, "m": 12, "y": 1}
# In years. Few listed options run longer than the first, hardly any option longer than the second,
# and none longer than the third.
_LISTED, _LONG, _LONGEST = 3, 30, 50
# A spreadsheet's numbers for the days of 1982 to 2119.
_FIRST_SERIAL, _LAST_SERIAL = 30_000, 80_000


class Years(float):
    """An expiry whose unit has been settled."""


def as_date(value: Any) -> date | None:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    return (
        value.date() if isinstance(value, datetime) else value if isinstance(value, date) else None
    )


def expiries_of(
    name: str,
    cells: list[Any],
    lines: Sequence[int],
    place: Callable[[int], str],
    unit: str | None,
    order: str | None,
) -> list[date | Years]:
    """Each cell is a number or text. `unit` is that of the numbers, and `order` that of dates."""
    expiries: dict[int, date | Years] = {
        k: cell for k, cell in enumerate(cells) if isinstance(cell, Years) and not unit
    }
    if rows := [k for k, cell in enumerate(cells) if isinstance(cell, str)]:
        written = written_expiries(name, [cells[k] for k in rows], [lines[k] for k in rows], order)
        expiries |= dict(zip(rows, written, strict=True))
    if numeric := [k for k in range(len(cells)) if k not in expiries]:
        values, numeric_lines = (
            np.array([cells[k] for k in numeric], float),
            [lines[k] for k in numeric],
        )
        years = (
            [Years(value / PER_YEAR[unit]) for value in values.tolist()]
            if unit
            else numeric_expiries(name, values, numeric_lines, lambda k: place(numeric[k]))
        )
        expiries |= dict(zip(numeric, years, strict=True))
    return [expiries[k] for k in range(len(cells))]


def written_expiries(
    name: str, cells: list[str], lines: Sequence[Any], order: str | None
) -> list[date | Years]:
    """Dates, or tenors such as 3M."""
    tenors = [(cell[:-1].strip(), cell[-1:].casefold()) for cell in cells]
    if all(size.isdecimal() and len(size) < 6 and unit in _TENORS for size, unit in tenors):
        return [Years(int(size) / _TENORS[unit]) for size, unit in tenors]
    try:
        times = parse_dates(name, cells, lines, order).local
    except UnclearError:
        raise
    except InputError as error:
        raise InputError(str(error).split("; correct or remove")[0].rstrip(".") + ".") from None
    days = [] if times is None else times.astype("datetime64[D]").tolist()
    # A month alone, such as Mar 27 or 2027-03, would be read as some first day.
    if not days or all(
        day.day == 1 and not _names_first(c) for day, c in zip(days, cells, strict=True)
    ):
        raise InputError(
            f"line {lines[0]}: {show(cells[0])} in column {name!r} is no whole date; give the "
            "day of the expiry too, or the time to it in years."
        )
    return list(days)


def _names_first(cell: str) -> bool:
    fields = "".join(c if c.isdigit() else " " for c in cell).split()
    return len(fields) + any(map(str.isalpha, cell)) >= 3 or any(len(x) in (5, 8) for x in fields)


def numeric_expiries(
    name: str, values: Floats, lines: Sequence[Any], place: Callable[[int], str]
) -> list[date | Years]:
    """Numbers with no stated unit are years, unless they cannot be."""
    top, whole = int(values.argmax()), bool((values % 1 == 0).all())
    serial = values.min() >= _FIRST_SERIAL and values[top] < _LAST_SERIAL
    if serial or (whole and values.min() >= 19_000_101 and values[top] <= 22_001_231):
        return written_expiries(name, [str(int(value)) for value in values], lines, "year-first")
    seems = "a date" if values[top] >= _FIRST_SERIAL or values.min() > 1990 else "a number of days"
    finding = f"{place(top)} has the expiry {values[top]:.15g}, which seems to be {seems}"
    remedy = (
        "Call the column 'days to expiry', 'months to expiry' or 'years to expiry', give a file's "
        "--unit expiry=days, months or years, or give dates such as 2027-03-22."
    )
    if values[top] > _LONGEST:
        guess = [Option("units", "days", "expiry")] * (seems != "a date")
        raise UnclearError(f"{finding}, and is too long for years. {remedy}", guess)
    counted = whole or (values.min() >= 1 and values[top] > _LONG / 3)
    if values[top] > (_LISTED if counted else _LONG):
        warn_of_data([f"{finding}, and is taken as years. {remedy}"])
    return [Years(value) for value in values.tolist()]
