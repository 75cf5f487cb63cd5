"""Option positions as a desk writes them, in a file, a DataFrame or dicts, in the book's terms."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail._checks import Floats, show
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._cells import is_number
from quantail.io._expiries import EXPIRY_ROLES, Years, as_date, numeric_expiries, written_expiries
from quantail.io._holdings import sign_of, warn, with_sides
from quantail.io._synonyms import key, means, says_percent
from quantail.io._unused import is_idle, is_remark, says_nothing, unused_warning

_KINDS = {"c": "call", "ce": "call", "calls": "call", "calloption": "call", "call": "call"}
_KINDS |= {"p": "put", "pe": "put", "puts": "put", "putoption": "put", "put": "put"}
_KINDS |= dict.fromkeys(("stock", "stocks", "share", "shares", "equity", "stk", "etf"), "stock")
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
}
# As fractions, volatilities above the first are rare, and those above the second all but unknown.
_HIGH_VOLATILITY, _HIGHEST_VOLATILITY = 2, 5


@dataclass(frozen=True)
class Cells:
    """A table of positions. A cell is text, a number, a date, or None if it is empty."""

    owner: str
    names: list[str]
    columns: list[list[Any]]
    lines: Sequence[Any]
    place: Callable[[int], str]  # of a row, for a message
    parse: Callable[[str, list[str], Sequence[Any]], Floats]  # numbers that are given as text
    order: str | None = None  # of dates
    typed: bool = False  # a program wrote it, so its numbers are in the documented units


def find_fields(names: Sequence[str], samples: Sequence[Sequence[Any]]) -> dict[str, int]:
    """Each field's column. Where a name has two meanings, the first cells say which it has."""

    def all_of(k: int, test: Callable[[Any], object]) -> bool:
        cells = [cell for cell in samples[k][:200] if cell is not None]
        return bool(cells) and all(isinstance(cell, str) and test(cell) for cell in cells)

    unclear = ("side", "instrument type", "quantity")
    meant = {
        k: "kind" if all_of(k, lambda cell: key(cell) in _KINDS) and means(name, "side") else "side"
        for k, name in enumerate(names)
        if means(name, *unclear)
        and (
            all_of(k, lambda cell: sign_of(cell) and not is_number(cell))
            or (means(name, "side") and all_of(k, lambda cell: key(cell) in _KINDS))
        )
    }
    found: dict[str, int] = {}
    for field, roles in _FIELDS.items():
        free = [k for k in range(len(names)) if k not in meant and k not in found.values()]
        if field == "quantity":  # a market value is no quantity
            free = [k for k in free if not means(names[k], "worth") or key(names[k]) == "shares"]
        choices = [
            [k for k in free if key(names[k]) == field],
            [k for k, own in meant.items() if own == field],
            *([k for k in free if means(names[k], role)] for role in roles),
        ]
        places = next(filter(None, choices), [])
        if len(places) > 1:
            raise InputError(
                f"the columns {listing(names[k] for k in places)} may each be the {field}; call "
                f"one {field!r}, or leave the others out with --ignore."
            )
        found |= {field: places[0]} if places else {}
    return found


def to_records(cells: Cells) -> list[dict[str, Any]]:
    """A side becomes the quantity's sign. The book itself checks the numbers' ranges."""
    found = find_fields(cells.names, cells.columns)
    fields = {field: cells.columns[k] for field, k in found.items()}
    names = {field: cells.names[k] for field, k in found.items()}
    empty = [None] * len(cells.lines)
    if kinds := [fields.pop(field) for field in ("kind", "type") if field in fields]:
        fields["kind"] = [_kind(cells, k, row) for k, row in enumerate(zip(*kinds, strict=True))]
    options = [k for k, kind in enumerate(fields.get("kind", empty)) if kind != "stock"]
    for field in fields.keys() & {"quantity", "multiplier", "strike", "volatility"}:
        fields[field] = _numbers(cells, names[field], fields[field])
    if "multiplier" in fields:
        rows = zip(fields["multiplier"], fields.get("kind", empty), strict=True)
        fields["multiplier"] = [1.0 if _lacks(x) and kind == "stock" else x for x, kind in rows]
    if (sides := fields.pop("side", None)) and all(map(_is_real, fields.get("quantity", empty))):
        fields["quantity"] = with_sides(fields["quantity"], sides, cells.place)
    if "expiry" in fields:
        fields["expiry"] = _expiries(cells, names["expiry"], fields["expiry"], options)
    if "volatility" in fields:
        fields["volatility"] = _volatilities(
            cells, names["volatility"], fields["volatility"], options
        )
    warn(unused_warning(_unused(cells, found), cells.owner))
    kept = [field for field in _FIELDS if field in fields]
    columns = [fields[field] for field in kept]
    return [dict(zip(kept, row, strict=True)) for row in zip(*columns, strict=True)]


def _lacks(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _is_real(value: Any) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def _kind(cells: Cells, row: int, given: tuple[Any, ...]) -> Any:
    """From a column of calls and puts, one of the instruments' types, or both."""
    texts = [cell for cell in given if cell is not None]
    known = [
        _KINDS.get(key(cell), cell.casefold()) if isinstance(cell, str) else cell for cell in texts
    ]
    if len(known) == 2 and known[1] not in (known[0], "option", "options", "opt", "stock"):
        raise InputError(
            f"{cells.place(row)} is of the type {show(texts[1])}, which is not modelled; give "
            "options on stock, and stock."
        )
    return known[0] if known else None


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
    given = [k for k in options if not _lacks(column[k]) and not isinstance(column[k], Years)]
    texts = [k for k in given if isinstance(column[k], str) and not is_number(column[k])]
    found: dict[int, Any] = {k: day for k in given if (day := as_date(column[k]))}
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
        warn(
            [
                f"{finding} as a fraction, so column {name!r} is read as percent. To be sure, "
                f"{remedy}"
            ]
        )
        return [cell / 100 if _is_real(cell) else cell for cell in column]
    if least > (_HIGHEST_VOLATILITY if cells.typed else _HIGH_VOLATILITY):
        warn([f"{finding}. If it is in percent, {remedy}"])
    return column


def _unused(cells: Cells, found: dict[str, int]) -> list[str]:
    def harmless(name: str, column: list[Any]) -> bool:
        texts = {"" if _lacks(cell) else str(cell) for cell in column}
        if means(name, "exercise"):
            return {key(text) for text in texts} <= {"", "e", "eu", "european"}
        if means(name, "expiry"):  # the date, beside the time that is left
            return True
        # One word throughout, such as a barrier's type, may still matter; one currency does not.
        idle = (says_nothing if key(name) in ("currency", "ccy") else is_idle)(name, texts)
        return is_remark(name) or means(name, "trait", "row number") or idle

    return [
        name
        for k, name in enumerate(cells.names)
        if k not in found.values() and not harmless(name, cells.columns[k])
    ]
