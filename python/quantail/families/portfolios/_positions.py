"""A book's positions, from a DataFrame or a list of dicts to one checked table."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats, show
from quantail._labels import Names
from quantail.errors import InputError
from quantail.io import (
    DAYS_IN_A_YEAR,
    Cells,
    Spelling,
    as_date,
    parse_numbers,
    says_percent,
    to_records,
)

# A table's columns are: underlying (its place), kind (its place here), quantity and these terms.
KINDS = ("call", "put", "stock")
MOST_POSITIONS = 2_000_000  # each row is checked in Python, which then takes many seconds
_TERMS = ("strike", "expiry", "volatility")


def position_table(positions: Any, underlyings: Names, today: date | None) -> tuple[Floats, Names]:
    """The table, and the positions' names: a DataFrame's index, or else 0, 1, 2 and so on."""
    if isinstance(positions, Sized) and len(positions):
        _checks.whole("the number of positions", len(positions), 1, MOST_POSITIONS)
    framed = hasattr(positions, "columns") and hasattr(positions, "index")
    columns, names = _of_frame(positions) if framed else _of_dicts(positions)
    if not names:
        raise InputError("positions is empty; give at least one.")

    def place(row: int) -> str:
        return f"positions[{show(names[row])}]"

    keys, values = list(map(str, columns)), list(columns.values())
    lines = range(2, len(names) + 2)
    records = to_records(Cells("positions", keys, values, lines, place, _parse, typed=not framed))
    places = {name: k for k, name in enumerate(underlyings)}
    records = records or [{}] * len(names)
    rows = [_row(place(k), record, keys, places, today) for k, record in enumerate(records)]
    return _checks.read_only(np.array(rows, dtype=float)), names


def _of_frame(frame: Any) -> tuple[dict[Hashable, list[Any]], Names]:
    columns = {
        label: frame[label].astype(object).where(frame[label].notna(), None).tolist()
        for label in _labels.distinct("the columns of positions", frame.columns)
    }
    return columns, tuple(frame.index if frame.index.is_unique else range(len(frame)))


def _of_dicts(positions: Any) -> tuple[dict[Hashable, list[Any]], Names]:
    if isinstance(positions, str | Mapping) or not isinstance(positions, Iterable):
        raise InputError(f"positions is {show(positions)}; give a DataFrame or a list of dicts.")
    records = list(positions)
    for k, record in enumerate(records):
        if not isinstance(record, Mapping):
            raise InputError(
                f"positions[{k}] is {show(record)}; give a dict with underlying, kind and quantity."
            )
    keys = {key: None for record in records for key in record}
    columns = {
        key: [record.get(key, 1 if key == "multiplier" else None) for record in records]
        for key in keys
    }
    return columns, tuple(range(len(records)))


def _parse(name: str, cells: list[str], lines: Sequence[int]) -> Floats:
    found = parse_numbers(name, cells, lines, Spelling())
    return found.values / 100 if found.percent or says_percent(name) else found.values


def _row(
    name: str, record: Any, keys: list[str], places: dict[Hashable, int], today: date | None
) -> list[float]:
    def field(key: str) -> Any:
        if record.get(key) is None:
            raise InputError(f"{name} has no {key}; the keys are {_labels.listing(keys)}.")
        return _years(name, record[key], today) if key == "expiry" else record[key]

    underlying = field("underlying")
    if not isinstance(underlying, Hashable) or underlying not in places:
        raise InputError(
            f"{name} has the underlying {show(underlying)}, which is not among the factors; give "
            f"one of {_labels.listing(places)}."
        )
    kind = _checks.one_of(f"the kind of {name}", field("kind"), *KINDS)
    multiplier = _checks.positive(f"the multiplier of {name}", record.get("multiplier", 1))
    row = [
        places[underlying],
        KINDS.index(kind),
        _checks.number(f"the quantity of {name}", field("quantity")) * multiplier,
    ]
    if kind == "stock":
        return row + [math.nan] * len(_TERMS)
    checks = (_checks.positive, _checks.not_negative, _checks.not_negative)
    return row + [
        check(f"the {key} of {name}", field(key)) for key, check in zip(_TERMS, checks, strict=True)
    ]


def _years(name: str, expiry: Any, today: date | None) -> Any:
    if not isinstance(expiry, date):
        return expiry
    if today is None:
        raise InputError(
            f"the expiry of {name} is the date {expiry}; give the book's valuation_date, from "
            "which it is counted, or give the expiry in years."
        )
    if expiry < today:
        raise InputError(
            f"{name} expired on {expiry}, before the valuation_date {today}; remove it."
        )
    return (expiry - today).days / DAYS_IN_A_YEAR


def checked_date(name: str, value: Any) -> date | None:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if (day := as_date(value)) is None and value is not None:
        raise InputError(f"{name} is {show(value)}; give a date, such as '2027-03-22'.")
    return day
