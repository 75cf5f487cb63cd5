"""Option positions as a desk writes them, in a file, a DataFrame or dicts, in the book's terms."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quantail._labels import listing
from quantail.errors import InputError
from quantail.families.portfolios._expiries import (
    EXPIRY_ROLES,
    Years,
    as_date,
    numeric_expiries,
    written_expiries,
)
from quantail.families.portfolios._instruments import KIND_WORDS, OPTIONS, Cells, identify, lacks
from quantail.io import (
    is_idle,
    is_number,
    is_remark,
    key,
    means,
    says_percent,
    sign_of,
    unused_warning,
    warn_of_data,
    with_sides,
)

# For each field, the roles that its column's name may have, by falling preference.
_FIELDS = {
    "underlying": ("underlying", "ticker", "security"),
    "kind": ("kind",),
    "type": ("instrument type",),
    "side": ("side",),
    "quantity": ("quantity", "worth"),
    "multiplier": ("multiplier",),
    "strike": ("strike",),
    "expiry": (*EXPIRY_ROLES[1:], "expiry"),
    "volatility": ("volatility",),
    "price": ("mark", "option price", "price", "close"),
    "exercise": ("exercise",),
    "volatility_beta": ("volatility beta",),
    "category": ("category",),
    "currency": ("currency",),
}
# As fractions, volatilities above the first are rare, and those above the second all but unknown.
_HIGH_VOLATILITY, _HIGHEST_VOLATILITY = 2, 5


def find_fields(
    names: Sequence[str], samples: Sequence[Sequence[Any]], *, sure: bool = True
) -> dict[str, int]:
    """Each field's column. Where a name has two meanings, the first cells say which it has.

    Unless it must be `sure`, it takes the first of several columns that fit.
    """

    def all_of(k: int, test: Callable[[Any], object]) -> bool:
        cells = [cell for cell in samples[k][:200] if cell is not None]
        return bool(cells) and all(isinstance(cell, str) and test(cell) for cell in cells)

    unclear = ("side", "instrument type", "quantity")
    meant = {
        k: "kind"
        if all_of(k, lambda cell: key(cell) in KIND_WORDS) and means(name, "side")
        else "side"
        for k, name in enumerate(names)
        if means(name, *unclear)
        and (
            all_of(k, lambda cell: sign_of(cell) and not is_number(cell))
            or (means(name, "side") and all_of(k, lambda cell: key(cell) in KIND_WORDS))
        )
    }
    found: dict[str, int] = {}
    for field, roles in _FIELDS.items():
        free = [k for k in range(len(names)) if k not in meant and k not in found.values()]
        if field == "quantity":  # a market value is no quantity
            free = [k for k in free if not means(names[k], "worth") or key(names[k]) == "shares"]
        choices = [
            [k for k in free if key(names[k]) == key(field)],
            [k for k, own in meant.items() if own == field],
            *([k for k in free if means(names[k], role)] for role in roles),
        ]
        places = next(filter(None, choices), [])
        if len(places) > 1 and sure:
            raise InputError(
                f"the columns {listing(names[k] for k in places)} may each be the {field}; call "
                f"one {field!r}, or leave the others out with --ignore."
            )
        found |= {field: places[0]} if places else {}
    return found


def to_columns(cells: Cells) -> dict[str, list[Any]]:
    """A side becomes the quantity's sign. The book itself checks the numbers' ranges."""
    found = find_fields(cells.names, cells.columns)
    fields = {field: cells.columns[k] for field, k in found.items()}
    names = {field: cells.names[k] for field, k in found.items()}
    empty = [None] * len(cells.lines)
    for field in fields.keys() & {
        "quantity",
        "multiplier",
        "strike",
        "volatility",
        "price",
        "volatility_beta",
    }:
        fields[field] = _numbers(cells, names[field], fields[field])
    if (sides := fields.pop("side", None)) and all(map(_is_real, fields.get("quantity", empty))):
        fields["quantity"] = with_sides(fields["quantity"], sides, cells.place)
    identify(cells, fields)
    kinds = fields.get("kind", empty)
    if "expiry" in names:
        dated = [k for k, kind in enumerate(kinds) if kind != "stock"]
        fields["expiry"] = _expiries(cells, names["expiry"], fields["expiry"], dated)
    if "volatility" in fields:
        options = [k for k, kind in enumerate(kinds) if kind in OPTIONS]
        fields["volatility"] = _volatilities(
            cells, names["volatility"], fields["volatility"], options
        )
        found = _without_spare_prices(cells, fields, options, found)
    warn_of_data(unused_warning(_unused(cells, found), cells.owner))
    return {field: fields[field] for field in _FIELDS if field in fields}


def _without_spare_prices(
    cells: Cells, fields: dict[str, list[Any]], options: list[int], found: dict[str, int]
) -> dict[str, int]:
    """An option's volatility counts before its price. Returns the columns that are still used."""
    prices, volatilities = fields.get("price", ()), fields["volatility"]
    both = {k for k in options if prices and not lacks(prices[k]) and not lacks(volatilities[k])}
    if not both:
        return found
    fields["price"] = [None if k in both else price for k, price in enumerate(prices)]
    if cells.typed:
        return {field: k for field, k in found.items() if field != "price"}
    cells.notes.append("An option that has both is valued from its volatility, and not its price.")
    return found


def _is_real(value: Any) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def _numbers(cells: Cells, name: str, column: list[Any]) -> list[Any]:
    rows = [] if cells.typed else [k for k, cell in enumerate(column) if isinstance(cell, str)]
    if says_percent(name):
        column = [cell / 100 if _is_real(cell) else cell for cell in column]
    if cells.typed:
        return column
    parsed = cells.parse(name, [column[k] for k in rows], [cells.lines[k] for k in rows])
    found = dict(zip(rows, parsed.tolist(), strict=True))
    return [found.get(k, math.nan if cell is None else cell) for k, cell in enumerate(column)]


def _expiries(cells: Cells, name: str, column: list[Any], options: list[int]) -> list[Any]:
    given = [k for k in options if not lacks(column[k]) and not isinstance(column[k], Years)]
    texts = [k for k in given if isinstance(column[k], str) and not is_number(column[k])]
    others = (k for k in given if type(column[k]) is not float)
    found: dict[int, Any] = {k: day for k in others if (day := as_date(column[k]))}
    if texts:
        lines = [cells.lines[k] for k in texts]
        dates = written_expiries(name, [column[k] for k in texts], lines, cells.order)
        found |= dict(zip(texts, dates, strict=True))
    kept = set(options) - found.keys()
    values = _numbers(cells, name, [cell if k in kept else None for k, cell in enumerate(column)])
    if rows := [k for k in given if _is_real(values[k]) and 0 <= values[k] < math.inf]:
        sizes, lines = (
            np.array([values[k] for k in rows], dtype=float),
            [cells.lines[k] for k in rows],
        )
        years = numeric_expiries(name, sizes, lines, lambda k: cells.place(rows[k]))
        found |= dict(zip(rows, years, strict=True))
    return [found.get(k, value) for k, value in enumerate(values)]


def _volatilities(cells: Cells, name: str, column: list[Any], options: list[int]) -> list[Any]:
    """Numbers with no percent sign may be percent all the same."""
    given = {k: column[k] for k in options if _is_real(column[k]) and 0 < column[k] < math.inf}
    if not given:
        return column
    least, top = min(given.values()), max(given, key=given.__getitem__)
    finding = f"{cells.place(top)} has a volatility of {given[top]:g}, which means {given[top]:.0%}"
    remedy = "write fractions such as 0.3, or add '%' to the numbers or to the column's name."
    if given[top] > _HIGHEST_VOLATILITY and not cells.typed:
        if least < 1:
            raise InputError(f"{finding}; {remedy}")
        warn_of_data(
            [
                f"{finding} as a fraction, so column {name!r} is read as percent. To be sure, "
                f"{remedy}"
            ]
        )
        return [cell / 100 if _is_real(cell) else cell for cell in column]
    if least > (_HIGHEST_VOLATILITY if cells.typed else _HIGH_VOLATILITY):
        warn_of_data([f"{finding}. If it is in percent, {remedy}"])
    return column


def _unused(cells: Cells, found: dict[str, int]) -> list[str]:
    def harmless(name: str, column: list[Any]) -> bool:
        texts = {"" if lacks(cell) else str(cell) for cell in column}
        if means(name, "expiry", *EXPIRY_ROLES):  # the date, beside the time that is left
            return True
        # One word throughout, such as a barrier's type, may still matter.
        harmless = (
            "trait",
            "row number",
            "contract",
            *["statement", "quote", "price", "close"] * (not cells.typed),
        )
        return is_remark(name) or means(name, *harmless) or is_idle(name, texts)

    return [
        name
        for k, name in enumerate(cells.names)
        if k not in found.values() and not harmless(name, cells.columns[k])
    ]
