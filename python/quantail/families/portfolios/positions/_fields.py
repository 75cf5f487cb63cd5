"""Positions that a program gives as dicts. Their numbers are in the documented units."""

import math
import numbers
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from quantail._checks import show
from quantail.errors import InputError
from quantail.families.portfolios.positions._expiries import PER_YEAR, Years, as_date, expiries_of
from quantail.families.portfolios.positions._kinds import OPTIONS, kind_of, lacks, style_of
from quantail.families.portfolios.positions._schema import POSITIONS
from quantail.io import (
    SYNONYMS,
    find_fields,
    is_called,
    is_idle,
    unit_of,
    unused_warning,
    warn_of_data,
    with_sides,
)

_TERMS = (
    "underlying",
    "kind",
    "quantity",
    "multiplier",
    "strike",
    "volatility",
    "price",
    "exercise",
    "volatility_beta",
    "on_future",
    "currency",
    "coupon",
    "frequency",
    "spread_factor",
)
_REMARKS = f"{SYNONYMS['remark']}|{SYNONYMS['trait']}|{POSITIONS.parts}"
_HIGHEST_VOLATILITY = POSITIONS.by_name["volatility"].most


def typed_columns(given: dict[str, list[Any]], place: Callable[[int], str]) -> dict[str, list[Any]]:
    """A side becomes the quantity's sign. The book itself checks the numbers' ranges."""
    names, cells = list(given), list(given.values())

    def sample_of(place: int) -> list[str]:
        return [str(cell) for cell in cells[place][:200] if not lacks(cell)]

    if set(names) <= {*_TERMS, "expiry"}:  # the documented keys need no guessing
        places_by_field = {name: place for place, name in enumerate(names)}
    else:
        places_by_field = find_fields(POSITIONS, names, list(map(sample_of, range(len(names)))))
    places_by_field |= {name: names.index(name) for name in _TERMS if name in names}
    columns = {name: cells[places_by_field[name]] for name in _TERMS if name in places_by_field}
    used = set(columns)
    for name in {"volatility", "coupon"} & places_by_field.keys():
        if unit_of(names[places_by_field[name]]).share == "percent":
            columns[name] = [x / 100 if _is_real(x) else x for x in columns[name]]
    if general := next((name for name in ("kind", "type") if name in places_by_field), None):
        columns["kind"] = [
            kind_of(x) if isinstance(x, str) else x for x in cells[places_by_field[general]]
        ]
        used.add(general)
    if "side" in places_by_field and all(map(_is_real, columns.get("quantity", [None]))):
        columns["quantity"] = with_sides(columns["quantity"], cells[places_by_field["side"]], place)
        used.add("side")
    kinds = columns.get("kind", [None] * len(cells[0]))
    if field := next((name for name in ("expiry", *PER_YEAR) if name in places_by_field), None):
        columns["expiry"] = _expiries(
            names[places_by_field[field]], cells[places_by_field[field]], field, kinds, place
        )
        used |= {"expiry", *PER_YEAR}
    _tidy(columns, kinds, place)
    if _drop_spare_prices(columns, kinds):
        used.remove("price")
    read = {
        places_by_field[name] for name in {*used, "symbol", "description"} & set(places_by_field)
    }
    unused = [
        name
        for k, name in enumerate(names)
        if k not in read and not is_called(_REMARKS, name) and not is_idle(name, sample_of(k))
    ]
    warn_of_data(unused_warning(unused, "positions"))
    return columns


def _is_real(value: Any) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def _expiries(
    name: str, cells: list[Any], field: str, kinds: Sequence[Any], place: Callable[[int], str]
) -> list[Any]:
    expiries: list[Any] = [cell if type(cell) is float else as_date(cell) or cell for cell in cells]
    rows = [
        row
        for row, cell in enumerate(expiries)
        if kinds[row] not in ("stock", "cash")
        and not (kinds[row] == "bond" and _is_real(cell) and field == "expiry")
        and not isinstance(cell, Years)
        and (isinstance(cell, str) or (_is_real(cell) and 0 <= cell < math.inf))
    ]
    unit = field if field in PER_YEAR else None
    row_expiries = [expiries[row] for row in rows]
    settled = expiries_of(
        name, row_expiries, [row + 2 for row in rows], lambda k: place(rows[k]), unit, None
    )
    for row, expiry in zip(rows, settled, strict=True):
        expiries[row] = expiry
    return expiries


def _tidy(columns: dict[str, list[Any]], kinds: Sequence[Any], place: Callable[[int], str]) -> None:
    options = [row for row, kind in enumerate(kinds) if kind in OPTIONS]
    if "multiplier" in columns:
        rows = zip(columns["multiplier"], kinds, strict=True)
        columns["multiplier"] = [
            1.0 if lacks(x) and kind not in (*OPTIONS, "future") else x for x, kind in rows
        ]
    if styles := columns.get("exercise"):
        columns["exercise"] = known = [None if lacks(x) else style_of(x) for x in styles]
        for row in (row for row in options if not (known[row] or lacks(styles[row]))):
            raise InputError(
                f"positions has exercise styles that are not modelled: {place(row)} "
                f"({show(styles[row])}); give european or american."
            )
    given = columns.get("volatility", ())
    stated = (row for row in options if given and _is_real(given[row]) and given[row] > 0)
    row = next(stated, -1)
    if row >= 0 and all(given[k] > _HIGHEST_VOLATILITY for k in chain([row], stated)):
        warn_of_data(
            [
                f"{place(row)} has a volatility of {given[row]:g}, which means {given[row]:.0%}. "
                "If it is in percent, write fractions such as 0.3."
            ]
        )


def _drop_spare_prices(columns: dict[str, list[Any]], kinds: Sequence[Any]) -> bool:
    """An option's volatility counts before its price. Returns whether any price was dropped."""
    if not ("price" in columns and "volatility" in columns):
        return False
    rows = zip(columns["price"], columns["volatility"], kinds, strict=True)
    both = [kind in OPTIONS and not lacks(a) and not lacks(b) for a, b, kind in rows]
    columns["price"] = [
        None if has_both else x for has_both, x in zip(both, columns["price"], strict=True)
    ]
    return any(both)
