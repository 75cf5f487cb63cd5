"""The terms of the bonds in a table of positions, from its columns or their descriptions."""

import math
import re
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.families.portfolios.positions._coupons import (
    date_order,
    described_coupon,
    described_maturity,
)
from quantail.families.portfolios.positions._kinds import lacks
from quantail.io import Option, Records, UnclearError, is_missing, key, read_shares, warn_of_data

_NOT_FIXED = re.compile(
    r"\b(FRN|FLOAT\w*|FLTG?|VAR|TIPS|TII|INFL\w*|I/L|LINK\w*|CONV|CONVERTIBLE|CVT|PERP\w*|MBS|ABS"
    r"|CMO|CLO|POOL|STEP\w*|SINK\w*|AMORT\w*|VARIABLE|INDEXED|EURIBOR|SOFR|SONIA"
    r"|DBRI|OBLI|OATE?I|BTPE?I|SPGBE?I|UKTI|CCT(EU|S)?|ILB)\b"
)
_OF_ITS_TERMS = re.compile("type|coupon|class|category|structure|style|index|kind")  # a column
_CALLABLE = re.compile(r"\b(CALLABLE|PUTT?ABLE|CALL)\b")
_FREQUENCIES = {
    word: count
    for count, names in {
        1: "a annual annually yearly 1y 12m",
        2: "s sa semi semiannual semiannually halfyearly 6m",
        4: "q quarterly 3m",
        12: "m monthly 1m",
    }.items()
    for word in names.split()
}
_UNCLEAR_COUPONS = 0.1, 0.3  # which governments have paid both in percent and as fractions
# A price under the first is for a face of 1, and one over the second for a face of 1,000.
_LEAST_PER_100, _MOST_PER_100 = 3, 300


def bond_descriptions(records: Records, rows: list[int]) -> dict[int, list[str]]:
    """Also refuses those whose payments are not fixed."""
    fields = [field for field in ("description", "symbol", "underlying") if field in records]
    texts = {row: [records.cell(field, row) for field in fields] for row in rows}
    kinds = [records.fields[field] for field in ("type", "kind", "category") if field in records]
    kinds += [own for own in records.unread if rows and _OF_ITS_TERMS.search(key(own.name))]
    cells = [column.texts(records.rows) for column in kinds]
    whole = {row: " ".join([*own, *(x[row] for x in cells)]).upper() for row, own in texts.items()}
    records.refuse(
        [row for row in rows if _NOT_FIXED.search(whole[row])],
        lambda row: texts[row][0],
        "bonds whose payments are not fixed",
        "only bills and fixed coupons are modelled. Give one a series of prices, and the kind "
        "stock",
    )
    if optioned := [row for row in rows if _CALLABLE.search(whole[row])]:
        listed = records.listed(optioned, lambda row: texts[row][0])
        warn_of_data([f"The bonds on {listed} may be repaid early, and are valued as if not."])
    return texts


def fill_maturities(
    records: Records, descriptions: dict[int, list[str]], expiries: list[Any]
) -> None:
    undated = {row: texts for row, texts in descriptions.items() if lacks(expiries[row])}
    day_first = _date_order(records, undated) == "day-first"
    for row in undated:
        days = (described_maturity(text, day_first=day_first) for text in descriptions[row])
        expiries[row] = next(filter(None, days), math.nan)
        records.notes.append("A bond with no maturity has the one that its description names.")
    records.refuse(
        [row for row in descriptions if lacks(expiries[row])],
        lambda row: descriptions[row][0],
        "bonds with no maturity",
        "give each one a date. A fund of bonds needs a series of prices, and the kind stock",
    )


def _date_order(records: Records, descriptions: dict[int, list[str]]) -> str | None:
    """All are read in one order, of which only a book in dollars needs no evidence."""
    orders = {date_order(text): text for texts in descriptions.values() for text in texts}
    shown = orders.keys() - {None, "unclear"}
    if records.form.dates or "unclear" not in orders or len(shown) == 1:
        return records.form.dates or next(iter(shown), None)
    in_dollars = all(records.cell("currency", row) in ("USD", "") for row in descriptions)
    if not shown and in_dollars and records.money in ("USD", ""):
        records.notes.append("The dates in bonds' descriptions are read month first.")
        return "month-first"
    raise UnclearError(
        f"the date in {orders['unclear']!r} of {records.name} may have its day or its month first; "
        "give --dates day-first or --dates month-first.",
        [Option("dates", "day-first")],
    )


def coupon_columns(records: Records, descriptions: dict[int, list[str]]) -> dict[str, list[Any]]:
    is_bond = np.isin(np.arange(len(records)), list(descriptions))
    _require_coupons_unit(records, is_bond)
    coupons = read_shares(records, ["coupon"], is_bond, math.nan).get("coupon")
    coupons = np.where(is_bond, math.nan if coupons is None else coupons, math.nan)
    for row in np.flatnonzero(is_bond & np.isnan(coupons)).tolist():
        described = (x for x in map(described_coupon, descriptions[row]) if x is not None)
        coupons[row] = next(described, math.nan)
        records.notes.append("A bond with no coupon has that of its description, or is a bill.")
    texts, frequencies = records.texts("frequency"), np.full(len(records), math.nan)
    stated = [row for row in descriptions if not is_missing(texts[row])]
    for row in stated:
        whole = re.fullmatch(r"(\d\d?)([.,]0*)?", texts[row])
        frequencies[row] = int(whole[1]) if whole else _FREQUENCIES.get(key(texts[row]), 0)
    frequencies[(frequencies == 0) & ~(coupons > 0)] = math.nan  # such as "at maturity"
    records.require("frequency", frequencies != 0, "give the coupons in a year, such as 1 or 2")
    if (np.isnan(frequencies) & (coupons > 0)).any():
        records.notes.append("A bond with no frequency pays twice a year.")
    columns = {"coupon": coupons.tolist(), "frequency": frequencies.tolist()}
    if records.has("spread_factor"):
        names = records.texts("spread_factor")
        columns["spread_factor"] = [
            name if own and not is_missing(name) else None
            for name, own in zip(names, is_bond, strict=True)
        ]
    return columns


def _require_coupons_unit(records: Records, is_bond: Any) -> None:
    written = records.written("coupon")[is_bond]
    if not (written := written[written > 0]).size or "coupon" in records.units:
        return
    bare = not (records.unit("coupon").share or records.marked("coupon").any())
    if bare and _UNCLEAR_COUPONS[0] <= written.min() and written.max() <= _UNCLEAR_COUPONS[1]:
        raise UnclearError(
            f"a coupon of {written[0]:g} in {records.name} may be {written[0]:g}% or "
            f"{100 * written[0]:g}%; give --unit coupon=percent or --unit coupon=fraction.",
            [Option("units", "percent", "coupon")],
        )


def per_100(prices: Floats, multipliers: Floats, confirmed: Any) -> tuple[Floats, Floats]:
    """Returns bonds' prices for a face of 100, and the face that each unit of them has."""
    scales = np.select(
        [confirmed & (prices < _LEAST_PER_100), confirmed & (prices > _MOST_PER_100)], [100, 0.1], 1
    )
    return prices * scales, multipliers * 100 / scales
