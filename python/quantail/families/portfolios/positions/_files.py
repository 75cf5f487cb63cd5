"""Option positions from a desk's file or a broker's statement."""

from typing import Any

import numpy as np

from quantail.errors import InputError
from quantail.families.portfolios.positions._cash import leave_out_cash
from quantail.families.portfolios.positions._market_values import warn_of_partial_list
from quantail.families.portfolios.positions._schema import HOLDINGS, POSITIONS
from quantail.families.portfolios.positions._table import Positions
from quantail.families.portfolios.positions._terms import position_columns
from quantail.io import Format, Records, read_table

POSITION_SCHEMAS = POSITIONS, HOLDINGS


def positions_of(records: Records) -> Positions:
    """Returns a position for each of the rows that the records have in use afterwards."""
    warn_of_partial_list(records)
    empty = np.isnan(records.loose("quantity")) & (records.loose("value") == 0)
    records.leave_out(empty & ~empty.all(), "no quantity and no value")
    records.note_money(leave_out_cash(records))
    columns = position_columns(records)
    if records.form.skip_unmodelled and not any(columns["quantity"]):
        raise InputError(f"{records.name} has no position that can be modelled, but empty ones.")
    positions = Positions(
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    )
    records.notes += [
        f"A figure beside the table is left out: line {entry['lines']}, {entry['example']!r}."
        for entry in records.sheet.left_out
        if entry["reason"] == "a figure beside the table"
    ]
    positions.lines, positions.assumptions = (
        records.lines.tolist(),
        list(dict.fromkeys(records.notes)),
    )
    return positions


def read_positions(file: Any, **options: Any) -> Positions:
    """Reads the `positions` of an `OptionBook`.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame.
    options
        As for `read_weights`, and `dates`.

    Returns
    -------
    list of dict
        One for each position. A side has become the sign of `quantity`, and an expiry is in years
        or a `datetime.date`. The list's `assumptions` are sentences on all that the file left
        unsaid, such as a listed option's multiplier, and on the rows of cash. Its `account` is as
        from `inspect_file`.

    Notes
    -----
    It takes a desk's own columns, OCC symbols, and the exports of Interactive Brokers, Schwab,
    Fidelity, thinkorswim, tastytrade, Vanguard and Degiro. An unknown instrument or a second
    currency is an error that lists the rows, unless `skip_unmodelled` leaves them out.

    Examples
    --------
    >>> import quantail as qt
    >>> first = qt.read_positions("examples/positions.csv")[0]
    >>> first["underlying"], first["kind"], first["quantity"]
    ('Steel', 'call', -1000.0)
    """
    positions, source = read_table(file, Format.of(options), POSITION_SCHEMAS, positions_of)
    positions.account = source.account
    return positions
