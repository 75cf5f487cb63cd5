"""Positions from a desk's file or a broker's statement."""

from functools import partial
from typing import Any

import numpy as np

from quantail.errors import InputError
from quantail.families.portfolios.positions._market_values import warn_of_partial_list
from quantail.families.portfolios.positions._money import Conversion, Money, stated_money
from quantail.families.portfolios.positions._pairs import checked_currency
from quantail.families.portfolios.positions._schema import HOLDINGS, POSITIONS
from quantail.families.portfolios.positions._table import Positions
from quantail.families.portfolios.positions._terms import position_columns
from quantail.io import Format, Records, on_lines, read_table

POSITION_SCHEMAS = POSITIONS, HOLDINGS


def positions_of(records: Records, conversion: Conversion | None = None) -> Positions:
    """Returns a position for each of the rows that the records have in use afterwards."""
    warn_of_partial_list(records)
    empty = np.isnan(records.loose("quantity")) & (records.loose("value") == 0)
    records.leave_out(empty & ~empty.all(), "no quantity and no value")
    money = stated_money(records, conversion or Conversion())
    idle = _leave_out_idle_cash(records, money)
    money = money.of_rows(~idle)
    if money.is_mixed:
        records.money, codes = money.main, ", ".join(dict.fromkeys(money.currencies.tolist()))
        records.notes.append(f"The rows are in {codes}, and the figures in {money.main}.")
    else:
        records.note_money(money.main if all(money.currencies) or money.conversion.base else "")
    columns = position_columns(records, money)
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
    positions.cash_left_out = money.main if idle.any() and not money.is_mixed else ""
    return positions


def _leave_out_idle_cash(records: Records, money: Money) -> Any:
    """Cash carries no market risk in a book of one currency. Returns where it was."""
    if money.is_mixed:
        amounts = np.nan_to_num([records.loose("quantity"), records.loose("value")])
        idle = money.cash & ~amounts.any(axis=0) & (money.currencies == money.main)
        records.leave_out(idle, "cash with no amount")
        return idle
    if money.cash.all():
        names = records.texts("underlying")
        remedy = "add a position, since that has no risk in its own currency"
        records.refuse(range(len(records)), names.__getitem__, "nothing but cash", remedy)
    if money.cash.any():
        where = on_lines(records.lines[money.cash].tolist())
        records.notes.append(f"Cash carries no market risk, and is left out: {where}.")
    records.leave_out(money.cash, "cash")
    return money.cash


def read_positions(file: Any, *, base: str | None = None, **options: Any) -> Positions:
    """Reads the `positions` of an `OptionBook`.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame.
    base
        That of the book. In a file of one other currency, it keeps the rows of cash.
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
    Fidelity, thinkorswim, tastytrade, Vanguard and Degiro. An unknown instrument is an error
    that lists the rows, unless `skip_unmodelled` leaves them out. In a file of several currencies,
    each position has its `currency`.

    Examples
    --------
    >>> import quantail as qt
    >>> first = qt.read_positions("examples/positions.csv")[0]
    >>> first["underlying"], first["kind"], first["quantity"]
    ('Steel', 'call', -1000.0)
    """
    build = partial(positions_of, conversion=Conversion(base and checked_currency("base", base)))
    positions, source = read_table(file, Format.of(options), POSITION_SCHEMAS, build)
    positions.account = source.account
    return positions
