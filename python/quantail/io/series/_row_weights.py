"""A column that says how likely each row is, or how much it weighs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.io.series._columns import Columns
from quantail.io.series._tables import numbers_of
from quantail.io.tables._format import Format

# Probabilities that were rounded for a table may miss 1 by this much.
_ROUNDING = 0.005
_OPTIONS = {"probability": "--probabilities", "sample weight": "--sample-weights"}


@dataclass(frozen=True)
class WeightColumn:
    role: str  # "probability" or "sample weight"
    place: int


def weight_column(
    columns: Columns, among: Sequence[int], named: dict[str, str], *, detect: bool
) -> WeightColumn | None:
    """`named` has the column that the user gave for a role."""
    for role, name in named.items():
        return WeightColumn(role, columns.require(_OPTIONS[role], name, among)[0])
    weighing = [
        WeightColumn(role, k)
        for role in _OPTIONS
        for k in among
        if detect and columns.contents[k] == "numbers" and columns.means(k, role)
    ]
    if len(weighing) > 1:
        raise InputError(
            f"{columns.listing([one.place for one in weighing])} may each weigh the rows; name one "
            "with --probabilities or --sample-weights."
        )
    return weighing[0] if weighing else None


def row_weights(
    columns: Columns, form: Format, column: WeightColumn, rows: Sequence[NDArray[np.intp]]
) -> Floats:
    """`rows` has each series' rows in the table. Probabilities come out as fractions."""
    table, name = columns.table, columns.label(column.place)
    every = numbers_of(form, table, name, table.packed[column.place], table.lines).values
    for own in rows:
        if (bad := own[~(every[own] >= 0)]).size:
            cell = table.cells[column.place][bad[0]]
            raise InputError(
                f"line {table.lines[bad[0]]}: {show(cell)} in column {name!r} is no "
                f"{column.role}; give a number that is 0 or more."
            )
        if (every[own] != every[rows[0]]).any():
            raise InputError(
                f"column {name!r} differs between the series on one date, so it cannot weigh "
                "their rows; if it holds the positions, give those with --weights, and --ignore it."
            )
    values: Floats = every[rows[0]]
    with np.errstate(over="ignore"):
        total = float(values.sum())
    if not 0 < total < math.inf:
        raise InputError(f"column {name!r} sums to {total:g}; give some rows a usable weight.")
    if column.role != "probability":
        return values
    for whole in 1, 100:
        if abs(total / whole - 1) <= _ROUNDING:
            return values / whole
    raise InputError(
        f"column {name!r} sums to {total:.6g} over the {len(values):,} rows that have a value, so "
        "they are not all the outcomes of one distribution. If the rest is the chance of no loss, "
        "add a row with a loss of 0; if they are a sample's relative weights, name the column "
        "with --sample-weights."
    )


def may_be_probabilities(sample: list[str]) -> bool:
    """By its first cells."""
    fractions = all(re.fullmatch(r"0?[.,][0-9]+|[01]|[0-9][.0-9]*[eE]-[0-9]+", c) for c in sample)
    return fractions and sum(_number(cell) for cell in sample) <= 1 + _ROUNDING


def sums_to_1(cells: list[str]) -> bool:
    return len(cells) > 1 and abs(sum(map(_number, cells)) - 1) < _ROUNDING / 5


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".") or 0)
    except ValueError:
        return math.nan
