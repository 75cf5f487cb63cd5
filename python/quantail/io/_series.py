"""From columns of a file to losses in date order."""

import enum
import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats, show
from quantail._labels import distinct, listing
from quantail.errors import InputError
from quantail.io._dates import holds_dates, parse_dates
from quantail.io._table import Table, read_table

_MISSING = frozenset(["", ".", "-", "na", "n/a", "#n/a", "nan", "null", "none"])
_PREFERRED = ({"adjclose", "adjustedclose"}, {"close", "closelast"})


class Kind(enum.StrEnum):
    PRICES = "prices"
    RETURNS = "returns"
    PNL = "pnl"
    LOSSES = "losses"


class Returns(enum.StrEnum):
    SIMPLE = "simple"
    LOG = "log"


@dataclass(frozen=True)
class Series:
    """Gains in date order, with a column for each name, and what was read to get them."""

    gains: Floats
    weights: dict[str, float]
    path: Path
    kind: Kind
    returns: Returns
    dates: list[datetime]  # of the rows that were kept; none if the file has none
    dropped: int

    @property
    def losses(self) -> Floats:
        losses: Floats = 0.0 - np.dot(self.gains, np.array(list(self.weights.values())))
        return losses


def read_losses(
    path: Path,
    column: str | None = None,
    kind: Kind = Kind.PRICES,
    returns: Returns = Returns.SIMPLE,
    weights: dict[str, float] | None = None,
) -> Series:
    """Reads one column, or those of `weights`.

    A row with a missing value in any of them is dropped and counted, and never filled.
    """
    if returns == Returns.LOG and kind != Kind.PRICES:
        raise InputError(
            f"--returns log applies to prices, and the file holds {kind}; leave it out."
        )
    table = read_table(path)
    first_row = zip(table.header, table.rows[0], strict=True)
    dated = [k for k, (name, cell) in enumerate(first_row) if holds_dates(name, cell.strip())][:1]
    places = [_choose(table, name, dated) for name in (weights or [column])]
    names = distinct("--weights", (table.header[place] for place in places))
    values = np.column_stack(
        [_numbers(table.header[k], table.column(k), table.lines) for k in places]
    )
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    needed = 2 if kind == Kind.PRICES else 1
    if len(rows) < needed:
        raise InputError(
            f"{len(rows)} rows have numbers for {listing(names)}; {kind} need {needed} or more."
        )
    rows, dates = _in_date_order(table, dated[0], rows, kind) if dated else (rows, [])

    gains = values[rows]
    if kind == Kind.PRICES:
        if (gains <= 0).any():
            row, k = np.argwhere(gains <= 0)[0]
            raise InputError(
                f"line {table.lines[rows[row]]}: {gains[row, k]:g} in column {names[k]!r} "
                "cannot be a price; if the file holds something else, say so with --kind "
                "returns, pnl or losses."
            )
        ratios = gains[1:] / gains[:-1]
        gains = np.log(ratios) if returns == Returns.LOG else ratios - 1
    held = dict(zip(map(str, names), weights.values() if weights else [1.0], strict=True))
    gains = -gains if kind == Kind.LOSSES else gains
    return Series(gains, held, path, kind, returns, dates, len(values) - len(rows))


def _in_date_order(
    table: Table, place: int, rows: NDArray[np.intp], kind: Kind
) -> tuple[NDArray[np.intp], list[datetime]]:
    cells, lines = table.column(place), [table.lines[k] for k in rows]
    dates = parse_dates(table.header[place], [cells[k] for k in rows], lines)
    order = sorted(range(len(dates)), key=dates.__getitem__)
    if kind == Kind.PRICES:
        _refuse_repeats([dates[k] for k in order], [lines[k] for k in order])
    return rows[order], [dates[k] for k in order]


def _key(name: str) -> str:
    return re.sub(r"^\d+\.\s|[\W_]", "", name.casefold())


def _choose(table: Table, wanted: str | None, dated: list[int]) -> int:
    """The named column, or else the adjusted close, the close or the only series."""
    header = table.header
    series = [k for k, name in enumerate(header) if k not in dated and name]
    tests = [[k for k in series if _key(header[k]) in keys] for keys in _PREFERRED] + [series]
    if wanted is not None:
        tests = [
            [k for k in series if header[k] == wanted],
            [k for k in series if _key(header[k]) == _key(wanted)],
        ]
    found = next(filter(None, tests), [])
    names = listing(header[k] for k in series) or "none"
    if not found and wanted is not None:
        raise InputError(f"there is no column {wanted!r}; the file's series are {names}.")
    if len(found) != 1:
        raise InputError(f"choose with --column or --weights; the file's series are {names}.")
    if wanted is None and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", header[found[0]], re.IGNORECASE):
        raise InputError(f"the first row holds {header[found[0]]}, not a name; add a header row.")
    return found[0]


def _numbers(name: str, cells: list[str], lines: list[int]) -> Floats:
    """NaN stands for a missing value."""
    values = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        if cell.casefold() in _MISSING:
            continue
        try:
            values[k] = value = float(cell)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in cell:
            raise InputError(
                f"line {lines[k]}: {show(cell)} in column {name!r} is not a finite number; write "
                "numbers as 1234.56, and leave missing ones empty."
            )
    return values


def _refuse_repeats(dates: list[datetime], lines: list[int]) -> None:
    for k in range(1, len(dates)):
        if dates[k] == dates[k - 1]:
            raise InputError(
                f"lines {lines[k - 1]} and {lines[k]} have the same date, {dates[k]:%Y-%m-%d}; "
                "give one price for each date, and one series for each column."
            )
