"""The options that all readers share, as they apply to a series."""

from dataclasses import replace
from typing import Any, NamedTuple

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io.cells._synonyms import key
from quantail.io.tables._format import Format, factor_of

# The names that `columns` and `units` may give the series itself.
_VALUE = (
    "value",
    "values",
    "price",
    "prices",
    "close",
    "return",
    "returns",
    "pnl",
    "loss",
    "losses",
)
_ARGUMENTS = dict.fromkeys(_VALUE, "column") | {
    "date": "date_column",
    "time": "time_column",
    "probability": "probabilities",
    "weight": "sample_weights",
}


class Shared(NamedTuple):
    form: Format
    arguments: dict[str, Any]  # those of `read_series` that the options stand for
    factor: float  # multiplies the values


def translated(form: Format, kind: str, given: dict[str, Any]) -> Shared:
    """`given` has the arguments that say the same as an entry of `columns` or `units`."""
    arguments, factor = dict(given), 1.0
    if form.defaults:
        raise InputError("a series is never filled in, so it has no --default; leave that out.")
    for name, column in form.columns.items():
        if key(name) not in _ARGUMENTS:
            fields = listing(["value", *list(_ARGUMENTS)[len(_VALUE) :]])
            raise InputError(f"--map names {name!r}; the fields of a series are {fields}.")
        _set_once(arguments, _ARGUMENTS[key(name)], column)
    for name, unit in form.units.items():
        if key(name) not in _VALUE:
            raise InputError(f"--unit names {name!r}; for a series, give it as value={unit}.")
        if kind == "returns":
            _set_once(arguments, "unit", "percent" if unit == "percent" else "fraction")
        factor = 1.0 if kind == "returns" and unit == "percent" else factor_of(name, unit)
    dating = {name: arguments[name] for name in ("date_column", "time_column")}
    return Shared(replace(form, **dating), arguments, factor)


def _set_once(arguments: dict[str, Any], name: str, value: str) -> None:
    if arguments[name] not in (None, value):
        raise InputError(
            f"--{name.replace('_', '-')} is given twice, as {arguments[name]!r} and as {value!r}; "
            "give it once."
        )
    arguments[name] = value
