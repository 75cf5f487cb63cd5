"""How much each row of a table of positions holds: its quantity, multiplier and price."""

import math
import re
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.families.portfolios.positions._bond_rows import (
    per_100,
)
from quantail.families.portfolios.positions._kinds import Instruments
from quantail.families.portfolios.positions._market_values import (
    Reconciliation,
    amounts_of,
    check_weights,
)
from quantail.families.portfolios.positions._money import Money
from quantail.families.portfolios.positions._multipliers import multipliers_of, stated_multipliers
from quantail.families.portfolios.positions._pairs import PENCE, PENNY
from quantail.families.portfolios.positions._schema import IN_32NDS
from quantail.io import (
    Option,
    Records,
    UnclearError,
    are_sides,
    is_missing,
    warn_of_data,
    with_sides,
    words,
)

_UNFUNDED = ("future", "forward")  # whose quantity times their price is not what they are worth


class OfSpot(float):
    """A strike or a price as a fraction of the underlying's spot, which only the book knows."""

    def at(self, spot: float) -> float:
        return float(self) * spot


class Worth(OfSpot):
    """A holding's market value, which stands for the quantity that it buys at the spot."""

    def at(self, spot: float) -> float:
        return float(self) / spot


def sizes_of(
    records: Records, instruments: Instruments, money: Money, in_spots: Any
) -> tuple[list[float], Floats, Floats]:
    """Returns the quantities, the multipliers and the prices, as the values bear them out."""
    kinds, sizes = np.array(instruments.kinds), stated_multipliers(records, instruments)
    quantities, prices = _quantities(records, kinds), _prices(records, instruments.rows_of("bond"))
    bare = quantities * np.where(in_spots, np.nan, prices)
    values = Reconciliation(records, instruments, money, bare, quantities, sizes.expected)
    multipliers, confirmed = multipliers_of(records, instruments, sizes, values)
    quantities = values.signed(quantities)
    with np.errstate(divide="ignore", invalid="ignore"):
        shown = np.abs(values.values / (quantities * multipliers))
        unpriced = ~(prices > 0) & np.isfinite(shown) & (shown > 0) & (kinds != "future")
        prices = np.where(unpriced, shown, prices)
        quantities = np.where(
            np.isnan(quantities), values.values / (prices * multipliers), quantities
        )
    if "weight" in records:
        rates = {code: money.rate(code, money.main) for code in set(money.currencies.tolist())}
        in_base = [rates[code] if money.is_mixed else 1 for code in money.currencies.tolist()]
        worths = np.where(np.isin(kinds, _UNFUNDED), np.nan, quantities * multipliers * prices)
        check_weights(records, [worths * in_base, worths], confirmed)
    if rows := instruments.rows_of("bond"):
        prices[rows], multipliers[rows] = per_100(prices[rows], multipliers[rows], confirmed[rows])
        records.require("price", (kinds != "bond") | (prices > 0), "give a bond's clean price")
    to_pounds = np.where(money.is_mixed & (money.currencies == PENCE), PENNY, 1)
    counted = quantities.tolist()
    for row in np.flatnonzero(~np.isfinite(quantities)).tolist():
        counted[row] = Worth(values.values[row])
    return counted, np.where(multipliers == PENNY, PENNY, multipliers * to_pounds), prices


def _quantities(records: Records, kinds: Any) -> Floats:
    """A share may have a market value in place of its quantity, which is then NaN."""
    records.numbers("quantity", math.nan)
    quantities = amounts_of(records, "quantity")
    if defaults := records.default_texts("quantity"):
        quantities = np.where(
            np.isnan(quantities), records.default_numbers("quantity", defaults), quantities
        )
    if "face" in records:
        faces = np.where(kinds == "bond", amounts_of(records, "face"), np.nan)
        # Beside a quantity, it may be the face of one bond or of them all.
        records.require(
            "face",
            ~(np.abs(np.abs(faces / quantities) - 1) > 0),
            "a bond has a quantity too. If this is the face of one bond, give "
            f"{Option('columns', records.header('face'), 'multiplier')}",
        )
        quantities = np.where(np.isnan(quantities), faces, quantities)
    by_value = np.isin(kinds, ("stock", "bond")) & ~np.isnan(records.loose("value"))
    by_value &= "quantity" not in records
    if not by_value.all():
        ask_for_column(records, "quantity")
    records.require("quantity", ~np.isnan(quantities) | by_value, "give a number")
    if records.has("side") and not by_value.any():
        sides = records.aliased(records.texts("side"))
        return np.array(with_sides(quantities.tolist(), sides, records.place))
    if not (quantities < 0).any():
        _warn_of_unread_sides(records)
    return quantities


def ask_for_column(records: Records, field: str) -> None:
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


def _prices(records: Records, bonds: list[int]) -> Floats:
    """The middle of bid and ask stands in for a missing price. A short's sign is dropped."""
    ticks = {
        row: match for row in bonds if (match := IN_32NDS.fullmatch(records.cell("price", row)))
    }
    prices = records.loose("price").copy() if ticks else records.numbers("price", math.nan)
    for row, match in ticks.items():
        whole, count, eighths = match.groups()
        prices[row] = (
            int(whole) + (int(count) + (4 if eighths == "+" else int(eighths or 0)) / 8) / 32
        )
    if ticks:
        empty = np.array(list(map(is_missing, records.texts("price"))))
        records.require("price", empty | ~np.isnan(prices), "give a number")
    bids, asks = np.abs(records.loose("bid")), np.abs(records.loose("ask"))
    middle = np.isnan(prices) & (asks > 0) & ~np.isnan(bids)
    if middle.any():
        records.notes.append(
            "The price is the middle of the bid and the ask, where there is no other."
        )
    return np.abs(np.where(middle, (bids + asks) / 2, prices))
