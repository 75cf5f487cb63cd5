"""Columns that no schema can name, since another file says what they are called."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io import Column, Records, key

_WEIGHT = "(w|wt|wgt|weight|beta|loading|factor|share)?"


def numbers_in(
    records: Records, columns: Sequence[Column], use: str, missing: float | None
) -> Floats:
    """Returns a column of numbers for each. An empty cell is `missing`, or else an error."""
    table = np.empty((len(records), len(columns)))
    for k, column in enumerate(columns):
        parsed = column.parsed
        values, percent = parsed.values[records.rows], parsed.percent[records.rows]
        wrong = parsed.wrong[records.rows]
        rows = np.flatnonzero(wrong | (np.isnan(values) & (missing is None)))
        cells = dict(zip(rows.tolist(), column.texts(records.rows[rows]), strict=True))
        records.refuse(rows.tolist(), cells.get, f"no number in column {column.name!r}", "give one")
        table[:, k] = np.where(
            np.isnan(values), missing or 0, np.where(percent, values / 100, values)
        )
        records.uses[column] = use
    return table


def weights_of(records: Records, correlation: Any) -> Any:
    """Returns each loan's weight on the factors of the matrix, from the columns named for them."""
    import pandas as pd

    if not hasattr(correlation, "keys"):
        raise InputError(
            "factor_correlation has no labels; give a matrix whose labels name the tape's columns "
            "of weights."
        )
    unread, columns = records.unread, {}
    for factor in correlation.keys():  # noqa: SIM118
        pattern = f"{_WEIGHT}{re.escape(key(str(factor)))}{_WEIGHT}"
        if found := [own for own in unread if own.name == str(factor)] or [
            own for own in unread if re.fullmatch(pattern, key(own.name))
        ]:
            columns[factor] = found[0]
    if not columns:
        raise InputError(
            f"{records.name} has no column of weights for any of the factors "
            f"{listing(correlation.keys())}; name those columns as the matrix does. If each loan "
            "has one sector, give the matrix as --sector-correlation."
        )
    if unused := [factor for factor in correlation.keys() if factor not in columns]:  # noqa: SIM118
        records.notes.append(f"No column has weights on the factors {listing(unused)}.")
    return pd.DataFrame(
        numbers_in(records, list(columns.values()), "a weight on that factor", 0),
        columns=list(columns),
    )
