"""The terms of each position in a table: its size, strike, expiry, price and volatility."""

import math
import re
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.families.portfolios.positions._cash import is_currency_pair
from quantail.families.portfolios.positions._expiries import PER_YEAR, expiries_of
from quantail.families.portfolios.positions._kinds import OPTIONS, Instruments, identify, lacks
from quantail.families.portfolios.positions._market_values import (
    Reconciliation,
    amounts_of,
    check_weights,
)
from quantail.families.portfolios.positions._multipliers import multipliers_of
from quantail.families.portfolios.positions._schema import OF_SPOT
from quantail.io import (
    Option,
    Records,
    UnclearError,
    are_sides,
    is_missing,
    is_part,
    key,
    read_shares,
    warn_of_data,
    with_sides,
    words,
)


class OfSpot(float):
    """A strike or a price as a fraction of the underlying's spot, which only the book knows."""

    def at(self, spot: float) -> float:
        return float(self) * spot


class Worth(OfSpot):
    """A holding's market value, which stands for the quantity that it buys at the spot."""

    def at(self, spot: float) -> float:
        return float(self) / spot


def position_columns(records: Records) -> dict[str, list[Any]]:
    """Returns the fields that the table gives, as `OptionBook` takes them."""
    instruments = identify(records)
    kinds = np.array(instruments.kinds)
    is_option = np.isin(kinds, OPTIONS)
    quantities, prices = _quantities(records, kinds), _prices(records)
    in_spots = is_option & (records.units.get("price") == OF_SPOT)
    values = Reconciliation(records, instruments, quantities, np.where(in_spots, np.nan, prices))
    multipliers, confirmed = multipliers_of(records, instruments, values)
    quantities = values.signed(quantities)
    with np.errstate(divide="ignore", invalid="ignore"):
        shown = np.abs(values.values / (quantities * multipliers))
        unpriced = ~(prices > 0) & np.isfinite(shown) & (shown > 0) & (kinds != "future")
        prices = np.where(unpriced, shown, prices)
        quantities = np.where(
            np.isnan(quantities), values.values / (prices * multipliers), quantities
        )
    if "weight" in records:
        check_weights(
            records,
            np.where(kinds == "future", np.nan, quantities * multipliers * prices),
            confirmed,
        )
    columns: dict[str, list[Any]] = {
        "underlying": instruments.underlyings,
        "kind": instruments.kinds,
    }
    columns["quantity"] = quantities.tolist()
    for row in np.flatnonzero(~np.isfinite(quantities)).tolist():
        columns["quantity"][row] = Worth(values.values[row])
    listed = any(instruments.contracts)
    if listed or "multiplier" in records or (multipliers != 1).any():
        columns["multiplier"] = multipliers.tolist()
    if is_option.any() or records.has("strike"):
        columns["strike"] = _strikes(records, instruments, is_option)
    if is_option.any() or any(map(records.has, ["expiry", *PER_YEAR])):
        columns["expiry"] = _expiries(records, instruments)
    columns |= _quotes(records, instruments, prices, is_option, in_spots)
    if listed or records.has("exercise"):
        columns["exercise"] = instruments.styles
    if records.has("volatility_beta"):
        columns["volatility_beta"] = records.numbers("volatility_beta", math.nan).tolist()
    _warn_of_option_columns(records, is_option)
    _warn_of_currency_premiums(records, instruments, columns.get("price"))
    return columns


def _quantities(records: Records, kinds: Any) -> Floats:
    """A share may have a market value in place of its quantity, which is then NaN."""
    records.numbers("quantity", math.nan)
    quantities = amounts_of(records, "quantity")
    if defaults := records.default_texts("quantity"):
        quantities = np.where(
            np.isnan(quantities), records.default_numbers("quantity", defaults), quantities
        )
    by_value = (kinds == "stock") & ~np.isnan(records.loose("value")) & ("quantity" not in records)
    if not by_value.all():
        _ask_for_column(records, "quantity")
    records.require("quantity", ~np.isnan(quantities) | by_value, "give a number")
    if records.has("side") and not by_value.any():
        sides = records.aliased(records.texts("side"))
        return np.array(with_sides(quantities.tolist(), sides, records.place))
    if not (quantities < 0).any():
        _warn_of_unread_sides(records)
    return quantities


def _ask_for_column(records: Records, field: str) -> None:
    """Some rows need a field that no column is named for. Offers the column that suggests it."""
    if not records.has(field) and (guesses := records.guesses(field, hinted=True)):
        raise UnclearError(
            f"{records.name} has derivatives, but no column called {field!r}; name it with --map, "
            "and check the guess here.",
            guesses,
        )


def _warn_of_unread_sides(records: Records) -> None:
    for column in [*records.unread, records.sheet.heading]:
        is_heading = column is records.sheet.heading
        if column.content != "text" or not (is_heading or are_sides(column.sample)):
            continue
        pattern = r"\b(shorts?(?! term| dated| duration)|sell|sold|written)\b"
        if short := [x for x in column.labels_in(records.rows) if re.search(pattern, words(x))]:
            records.uses[column] = "may hold sides, so it gets a warning"
            remedy = (
                "Give them negative quantities"
                if is_heading
                else f"Give {Option('columns', column.name, 'side')} if they are short, and else "
                f"{Option('ignore', column.name)}"
            )
            if not (records.loose("value") < 0).any():
                warn_of_data(
                    [
                        f"The rows of {records.name} whose {column.name!r} is {listing(short)} "
                        f"have positive quantities, and count as long. {remedy}."
                    ]
                )


def _prices(records: Records) -> Floats:
    """The middle of bid and ask stands in for a missing price. A short's sign is dropped."""
    prices = records.numbers("price", math.nan)
    bids, asks = np.abs(records.loose("bid")), np.abs(records.loose("ask"))
    middle = np.isnan(prices) & (asks > 0) & ~np.isnan(bids)
    if middle.any():
        records.notes.append(
            "The price is the middle of the bid and the ask, where there is no other."
        )
    return np.abs(np.where(middle, (bids + asks) / 2, prices))


def _strikes(records: Records, instruments: Instruments, is_option: Any) -> list[Any]:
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
    if np.isnan(strikes[is_option]).any():
        _ask_for_column(records, "strike")
    records.require("strike", (strikes > 0) | ~is_option, "give a number above 0")
    strikes = strikes.tolist()
    for row in np.flatnonzero(relative & is_option & np.isnan(terms)).tolist():
        strikes[row] = OfSpot(strikes[row])
        records.notes.append("A strike in percent is a share of the spot.")
    return strikes  # type: ignore[no-any-return]


def _expiries(records: Records, instruments: Instruments) -> list[Any]:
    """A time to expiry counts before a date, except under the name 'expiry' itself."""
    found: list[Any] = [(own and own.expiry) or math.nan for own in instruments.contracts]
    rows = [row for row in instruments.rows_of(*OPTIONS, "future") if lacks(found[row])]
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
    undated = [row for row in rows if instruments.kinds[row] in OPTIONS]
    remedy = "give each a date or a time to it, and --map expiry=COLUMN if that has another name"
    records.refuse(undated, instruments.underlyings.__getitem__, "options with no expiry", remedy)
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
    if pairs := sorted(filter(is_currency_pair, quoted)):
        warn_of_data(
            [
                f"The premiums on {listing(pairs)} in {records.name} are taken to be in the second "
                "currency, for each unit of the first. If they are fractions of the notional, give "
                f"--unit price={OF_SPOT}; --unit price=1 confirms them as they are."
            ]
        )
