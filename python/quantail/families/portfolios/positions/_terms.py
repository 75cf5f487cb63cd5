"""The terms of each position in a table: its strike, expiry, price and volatility."""

import math
import re
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.families.portfolios.positions._bond_rows import (
    bond_descriptions,
    coupon_columns,
    fill_maturities,
)
from quantail.families.portfolios.positions._expiries import PER_YEAR, Years, expiries_of
from quantail.families.portfolios.positions._foreign_values import local_values
from quantail.families.portfolios.positions._kinds import OPTIONS, Instruments, identify, lacks
from quantail.families.portfolios.positions._market_values import (
    amounts_of,
)
from quantail.families.portfolios.positions._money import Money
from quantail.families.portfolios.positions._pairs import PENCE, POUNDS, pair_of
from quantail.families.portfolios.positions._schema import OF_SPOT
from quantail.families.portfolios.positions._sizes import OfSpot, ask_for_column, sizes_of
from quantail.families.portfolios.positions._symbols import is_futures_contract
from quantail.io import (
    Option,
    Records,
    RowsError,
    is_missing,
    is_part,
    key,
    read_shares,
    sign_of,
    warn_of_data,
    words,
)

_LONGEST_BOND = 100  # years


def position_columns(records: Records, money: Money) -> dict[str, list[Any]]:
    """Returns the fields that the table gives, as `OptionBook` takes them."""
    every, others = records.rows, np.flatnonzero(~money.cash)
    columns = _cash_columns(records, money) if money.cash.any() else {}
    try:
        records.rows = every[others]
        own = _instrument_columns(records, money.of_rows(others)) if len(others) else {}
    except RowsError as error:
        error.rows = others[list(error.rows)].tolist()
        raise
    finally:
        records.rows = every
    if not columns:
        return own
    for name, cells in own.items():
        column = columns.setdefault(name, [1.0 if name == "multiplier" else None] * len(every))
        for row, cell in zip(others.tolist(), cells, strict=True):
            column[row] = cell
    return columns


def _cash_columns(records: Records, money: Money) -> dict[str, list[Any]]:
    """Returns columns that are right in the rows of cash."""
    amounts, values = amounts_of(records, "quantity"), amounts_of(records, "value")
    if (needed := money.cash & np.isnan(amounts) & ~np.isnan(values)).any():
        expected = np.where(money.cash, amounts, amounts * records.loose("price"))
        amounts = np.where(
            needed, local_values(records, money, values, expected, needed)[0], amounts
        )
    records.require("quantity", ~(money.cash & np.isnan(amounts)), "give the cash's amount")
    signs = np.array([sign_of(side) or 1 for side in records.aliased(records.texts("side"))])
    amounts = np.where(amounts > 0, signs * amounts, amounts)
    names = [code or "cash" for code in money.currencies.tolist()]
    columns = {"underlying": names, "kind": ["cash"] * len(names), "quantity": amounts.tolist()}
    return columns | ({"currency": money.currencies.tolist()} if money.is_mixed else {})


def _instrument_columns(records: Records, money: Money) -> dict[str, list[Any]]:
    instruments = identify(records)
    kinds = np.array(instruments.kinds)
    is_option = np.isin(kinds, OPTIONS)
    in_spots = is_option & (records.units.get("price") == OF_SPOT)
    bonds = bond_descriptions(records, instruments.rows_of("bond"))
    quantities, multipliers, prices = sizes_of(records, instruments, money, in_spots)
    columns: dict[str, list[Any]] = {
        "underlying": instruments.underlyings,
        "kind": instruments.kinds,
        "quantity": quantities,
    }
    if money.is_mixed:
        columns["currency"] = np.where(money.currencies == PENCE, POUNDS, money.currencies).tolist()
    listed, struck = any(instruments.contracts), is_option | (kinds == "forward")
    if listed or "multiplier" in records or (multipliers != 1).any():
        columns["multiplier"] = multipliers.tolist()
    if struck.any() or records.has("strike"):
        columns["strike"] = _strikes(records, instruments, struck)
    if struck.any() or bonds or any(map(records.has, ["expiry", *PER_YEAR])):
        columns["expiry"] = _expiries(records, instruments)
    if bonds:
        fill_maturities(records, bonds, columns["expiry"])
        columns |= coupon_columns(records, bonds)
    if (on_futures := is_option & (instruments.on_futures | _named_as_futures(instruments))).any():
        columns["on_future"] = on_futures.tolist()
        records.notes.append("An option on a future is valued by Black's model.")
    columns |= _quotes(records, instruments, prices, is_option, in_spots)
    if listed or records.has("exercise"):
        columns["exercise"] = instruments.styles
    if records.has("volatility_beta"):
        columns["volatility_beta"] = records.numbers("volatility_beta", math.nan).tolist()
    _warn_of_option_columns(records, is_option)
    _warn_of_currency_premiums(records, instruments, columns.get("price"))
    return columns


def _named_as_futures(instruments: Instruments) -> Any:
    named = {name for name in set(instruments.underlyings) if is_futures_contract(name)}
    return np.array([name in named for name in instruments.underlyings])


def _strikes(records: Records, instruments: Instruments, struck: Any) -> list[Any]:
    given = records.numbers("strike", math.nan)
    relative = np.zeros(len(records), bool)
    if "strike" in records:
        unit = records.units.get("strike") or records.unit("strike").share
        relative = records.marked("strike") | (unit in (OF_SPOT, "percent"))
    terms = np.array(
        [contract.strike if contract else np.nan for contract in instruments.contracts]
    )
    records.refuse(
        np.flatnonzero(np.abs(given / terms - 1) > 1e-9 if terms.all() else ()).tolist(),
        lambda row: float(given[row]),
        "symbols whose strike is not the column's",
        "make them agree",
    )
    strikes = np.where(np.isnan(terms), given, terms)
    if np.isnan(strikes[struck]).any():
        ask_for_column(records, "strike")
    records.require("strike", (strikes > 0) | ~struck, "give a number above 0")
    strikes = strikes.tolist()
    for row in np.flatnonzero(relative & struck & np.isnan(terms)).tolist():
        strikes[row] = OfSpot(strikes[row])
        records.notes.append("A strike in percent is a share of the spot.")
    return strikes  # type: ignore[no-any-return]


def _expiries(records: Records, instruments: Instruments) -> list[Any]:
    """A time to expiry counts before a date, except under the name 'expiry' itself."""
    found: list[Any] = [(own and own.expiry) or math.nan for own in instruments.contracts]
    rows = [
        row
        for row in instruments.rows_of(*OPTIONS, "future", "forward", "bond")
        if lacks(found[row])
    ]
    plain = "expiry" in records and key(records.header("expiry")) == "expiry"
    for field in filter(records.has, ["expiry", *PER_YEAR] if plain else [*PER_YEAR, "expiry"]):
        texts = records.texts(field)
        own = [row for row in rows if not is_missing(texts[row])]
        numbers = records.loose(field)
        if field not in records or records.default_texts(field):
            numbers = np.where(np.isnan(numbers), [_number(text) for text in texts], numbers)
        header = records.header(field) if field in records else field
        unit = field if field in PER_YEAR else records.units.get(field)
        if field == "expiry" and not unit and (named := records.schema.field_called(header)):
            unit = named.name  # as under --map expiry=DTE
        cells = [texts[row] if np.isnan(numbers[row]) else numbers[row] for row in own]
        for k, row in enumerate(own):  # a bond may well run for whole decades
            if instruments.kinds[row] == "bond" and numbers[row] <= _LONGEST_BOND and not unit:
                cells[k] = Years(numbers[row])
        expiries = expiries_of(
            header,
            cells,
            records.lines[own].tolist(),
            lambda k, own=own: records.place(own[k]),  # type: ignore[misc]
            unit if unit in PER_YEAR else "years" if field in records.units else None,
            records.form.dates,
        )
        for row, expiry in zip(own, expiries, strict=True):
            found[row] = expiry
        rows = [row for row in rows if is_missing(texts[row])]
    undated = [row for row in rows if instruments.kinds[row] in (*OPTIONS, "forward")]
    remedy = "give each a date or a time to it, and --map expiry=COLUMN if that has another name"
    records.refuse(undated, instruments.underlyings.__getitem__, "contracts with no expiry", remedy)
    return found


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _quotes(
    records: Records, instruments: Instruments, prices: Floats, is_option: Any, in_spots: Any
) -> dict[str, list[Any]]:
    """An option's volatility counts before its price, and its price before a default."""
    columns: dict[str, list[Any]] = {}
    volatilities = np.full(len(records), np.nan)
    if "volatility" in records:
        volatilities = read_shares(records, ["volatility"], is_option, math.nan, fill=False)[
            "volatility"
        ]
    both = is_option & ~np.isnan(volatilities) & ~np.isnan(prices)
    if both.any():
        records.notes.append(
            "An option that has both is valued from its volatility, and not its price."
        )
    if defaults := records.default_texts("volatility", instruments.underlyings):
        unquoted = is_option & np.isnan(volatilities) & np.isnan(prices)
        volatilities = np.where(
            unquoted, records.default_numbers("volatility", defaults), volatilities
        )
        if unquoted.any():
            records.notes.append("An option with no price or volatility has that of --default.")
    if records.has("volatility"):
        columns["volatility"] = volatilities.tolist()
    if "price" in records or not np.isnan(prices).all():
        columns["price"] = prices.tolist()
        for row in np.flatnonzero(in_spots & ~np.isnan(prices)).tolist():
            columns["price"][row] = OfSpot(prices[row])
        for row in np.flatnonzero(both).tolist():
            columns["price"][row] = None
    return columns


def _warn_of_option_columns(records: Records, is_option: Any) -> None:
    """Text that only the options have, such as a barrier's type, may be one of their terms."""
    for column in records.unread if is_option.any() else ():
        if column.content == "text" and column not in records.uses and column.count <= 8:
            given = column.each(lambda label: not is_missing(label), bool)[records.rows]
            exotic = re.search(
                r"barrier|knock|digital|binary|asian|lookback|bermud|autocall|quanto|(up|down) and",
                words(" ".join([column.name, *column.labels])),
            )
            if exotic or (
                not is_option.all()
                and given.any()
                and not given[~is_option].any()
                and not (is_part(records, column) or records.is_context(column))
            ):
                records.uses[column] = "may hold options' terms, so it gets a warning"
                warn_of_data(
                    [
                        f"Column {column.name!r} of {records.name} ({listing(column.sample, 4)}) "
                        "is not used, and every option is valued as a plain call or put. If it "
                        f"cannot change the answer, say so with {Option('ignore', column.name)}."
                    ]
                )


def _warn_of_currency_premiums(records: Records, instruments: Instruments, prices: Any) -> None:
    """The market quotes them in two ways, which differ only by the spot."""
    if prices is None or "price" in records.units:
        return
    names = instruments.underlyings
    quoted = {names[row] for row in instruments.rows_of(*OPTIONS) if not lacks(prices[row])}
    if pairs := sorted(filter(pair_of, quoted)):
        warn_of_data(
            [
                f"The premiums on {listing(pairs)} in {records.name} are taken to be in the second "
                "currency, for each unit of the first. If they are fractions of the notional, give "
                f"--unit price={OF_SPOT}; --unit price=1 confirms them as they are."
            ]
        )
