"""A book's positions, from a DataFrame or a list of dicts to one checked table."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sized
from typing import Any

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats, show
from quantail._labels import Names
from quantail.errors import InputError

# A table's columns are: underlying (its place), kind (its place here), quantity and these terms.
KINDS = ("call", "put", "stock")
MOST_POSITIONS = 2_000_000
_TERMS = ("strike", "expiry", "volatility")


def read_positions(positions: Any, underlyings: Names) -> tuple[Floats, Names]:
    """The table, and the positions' names: a DataFrame's index, or else 0, 1, 2 and so on."""
    names = None
    if isinstance(positions, Sized) and len(positions):
        _checks.whole("the number of positions", len(positions), 1, MOST_POSITIONS)
    if hasattr(positions, "columns") and hasattr(positions, "index"):
        _labels.distinct("the columns of positions", positions.columns)
        names = tuple(positions.index) if positions.index.is_unique else None
        positions = positions.to_dict("records")
    if isinstance(positions, str | Mapping) or not isinstance(positions, Iterable):
        raise InputError(f"positions is {show(positions)}; give a DataFrame or a list of dicts.")
    records = list(positions)
    if not records:
        raise InputError("positions is empty; give at least one.")
    names = names or tuple(range(len(records)))
    places = {name: place for place, name in enumerate(underlyings)}
    rows = [_row(f"positions[{show(n)}]", r, places) for n, r in zip(names, records, strict=True)]
    return _checks.read_only(np.array(rows, dtype=float)), names


def _row(name: str, record: Any, places: dict[Hashable, int]) -> list[float]:
    if not isinstance(record, Mapping):
        raise InputError(
            f"{name} is {show(record)}; give a dict with underlying, kind and quantity."
        )

    def field(key: str) -> Any:
        if key not in record:
            raise InputError(f"{name} has no {key}; its keys are {_labels.listing(record)}.")
        return record[key]

    underlying = field("underlying")
    if not isinstance(underlying, Hashable) or underlying not in places:
        raise InputError(
            f"{name} has the underlying {show(underlying)}, which is not among the factors; give "
            f"one of {_labels.listing(places)}."
        )
    kind = field("kind")
    kind = _checks.one_of(
        f"the kind of {name}", kind.lower() if isinstance(kind, str) else kind, *KINDS
    )
    row = [
        places[underlying],
        KINDS.index(kind),
        _checks.number(f"the quantity of {name}", field("quantity")),
    ]
    if kind == "stock":
        return row + [math.nan] * len(_TERMS)
    checks = (_checks.positive, _checks.not_negative, _checks.not_negative)
    return row + [
        check(f"the {key} of {name}", field(key)) for key, check in zip(_TERMS, checks, strict=True)
    ]
