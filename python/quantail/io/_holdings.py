"""Weights and option positions from a user's file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats, show
from quantail._labels import distinct, listing
from quantail.errors import DataWarning, InputError
from quantail.io._cells import is_missing, is_number, is_summary, key, words
from quantail.io._columns import Columns
from quantail.io._layout import Table
from quantail.io._numbers import Numbers, Spelling, parse_numbers
from quantail.io._source import Source
from quantail.io._tables import Format, read_table

_WEIGHT = re.compile(
    r"(portfolio|target)?(weights?|weighting|allocation|gewicht(ung)?|anteil|poids|peso)"
    r"(pct|percent|inpercent)?"
)
_NAME = re.compile(r"(stock)?(ticker|symbol)")
_FIELDS = {
    "underlying": "underlying|underlier|ticker|symbol",
    "kind": "kind|type|optiontype|callput|putcall|right",
    "quantity": "quantity|qty|units",
    "strike": "strike|strikeprice",
    "expiry": "(expiry|maturity)(years|inyears)?",
    "volatility": "(implied)?(volatility|vol)(percent|inpercent)?|iv",
}
_KINDS = {"c": "call", "p": "put", "share": "stock", "shares": "stock", "equity": "stock"}


def _read(file: Any, form: Format, wanted: Callable[[Table], list[int]]) -> tuple[Source, Table]:
    """A line that is left out might be a holding, so each but a total is named."""
    source, table, _ = read_table(file, form, wanted, short=True)
    for line, text in table.skipped:
        if not is_summary(text.split()[0]):
            _warnings.warn(
                DataWarning(
                    f"line {line} of {source.name}, {show(text)}, is no holding and is left out."
                )
            )
    return source, table


def _in_percent(found: Numbers, name: str, table: Table) -> Floats:
    named = bool(re.search(r"%|percent", name, re.IGNORECASE))
    if named and not found.percent and table.grid.separator is None:
        raise InputError(
            f"column {name!r} may hold percent or fractions; write fractions, under a "
            "name without '%'."
        )
    return found.values / 100 if found.percent or named else found.values


def _weight_columns(table: Table) -> list[int]:
    """Those of the names and of the weights; or all, if the names run across the top."""
    columns = Columns(table)
    names, series = columns.names, columns.series
    texts = [k for k in range(len(names)) if k not in series or _NAME.fullmatch(key(names[k]))]
    weights = [k for k in series if _WEIGHT.fullmatch(key(names[k]))] or [
        k for k in series if k not in texts
    ]
    if (
        len(table.sample) == 1
        and table.header
        and not any(_WEIGHT.fullmatch(key(n)) for n in names)
        and (len(series) > 1 or not texts)
    ):
        return series
    if not texts and len(names) == 2:  # the names are numbers
        return [0, 1]
    if len(weights) != 1 or not texts:
        raise InputError(
            "a file of weights needs a column of names and one called 'weight'; its "
            f"columns are {listing(names)}."
        )
    return [
        next(
            (k for k in texts if _NAME.fullmatch(key(names[k]))),
            next((k for k in texts if names[k]), texts[0]),
        ),
        weights[0],
    ]


def _refuse_hidden_holding(table: Table, place: int) -> None:
    """A first holding with no number for its weight looks like a row of the header."""
    if not table.header:
        return
    name = [*table.header[-1], *[""] * (place + 1)][place]
    odd = len(table.header) > 1 or is_missing(name) or re.search(r"\d|^\W*inf", name.casefold())
    if odd and not any(map(_WEIGHT.fullmatch, words(name).split())):
        raise InputError(
            f"the row above line {table.line}, {show(' '.join(table.header[-1]))}, has no weight; "
            "give it one, or call the column 'weight' if that row is the header."
        )


def weights_with_source(file: Any, form: Format) -> tuple[dict[str, float], Source]:
    source, table = _read(file, form, _weight_columns)
    names, places = Columns(table).names, _weight_columns(table)
    across = (
        len(table.lines) == 1
        and all(is_number(table.cells[k][0]) for k in places)
        and not _WEIGHT.fullmatch(key(names[places[-1]]))
    )
    if across:
        labels, cells, lines = (
            [names[k] for k in places],
            [table.cells[k][0] for k in places],
            table.lines * len(places),
        )
    else:
        labels, cells, lines = table.cells[places[0]], table.cells[places[1]], table.lines
        _refuse_hidden_holding(table, places[1])
    header = "weight" if across else names[places[1]]
    values = _in_percent(form.numbers(table, header, cells, lines), header, table)
    for label, value, line in zip(labels, values, lines, strict=True):
        if not label or np.isnan(value):
            raise InputError(f"line {line} of {source.name} lacks a name or a weight; give both.")
    return dict(zip(map(str, distinct(source.name, labels)), values.tolist(), strict=True)), source


def read_weights(file: Any, **options: Any) -> dict[str, float]:
    """Reads a name and a weight from each row, or a row of each. Weights are never rescaled.

    `options` are `table`, `encoding`, `separator` and `decimal`, as for `read_series`.
    """
    return weights_with_source(file, Format(**options))[0]


def weights_of_option(text: str, decimal: str | None) -> tuple[dict[str, float], Source | None]:
    """The value of `--weights`: NAME=WEIGHT pairs, or a file."""
    if "=" not in text or (len(text) < 255 and Path(text).is_file()):
        return weights_with_source(text, Format(decimal=decimal))
    # A separator is what follows a whole weight, so a weight may have a decimal comma.
    pairs = [
        item.rsplit("=", 1)
        for item in re.split(r"[,;](?!\d+\s*%?\s*(?:[,;]|$))", text)
        if item.strip()
    ]
    weights = []
    for pair in pairs:
        if len(pair) < 2 or not pair[0].strip() or not is_number(pair[1]):
            raise InputError(
                f"--weights has {show('='.join(pair))}; give a name and a number for each "
                "holding, as in SPY=0.6,IEF=0.4."
            )
        found = parse_numbers("--weights", [pair[1].strip()], [1], Spelling())
        weights.append(float(found.values[0]) / (100 if found.percent else 1))
    return dict(
        zip(
            map(str, distinct("--weights", (pair[0].strip() for pair in pairs))),
            weights,
            strict=True,
        )
    ), None


def _position_columns(table: Table) -> dict[str, int]:
    names, places = Columns(table).names, dict[str, int]()
    names = [parts[-1] if parts else name for name, parts in zip(names, table.parts, strict=True)]
    for field, spellings in _FIELDS.items():
        found = [k for k, name in enumerate(names) if key(name) == field]
        found = found or [k for k, name in enumerate(names) if re.fullmatch(spellings, key(name))]
        if len(found) > 1 or (not found and field in ("underlying", "kind", "quantity")):
            raise InputError(
                f"a file of positions needs one column called {field!r}; its columns are "
                f"{listing(names)}."
            )
        places |= dict(zip([field], found, strict=False))
    return places


def positions_with_source(file: Any, form: Format) -> tuple[list[dict[str, Any]], Source]:
    source, table = _read(file, form, lambda table: list(_position_columns(table).values()))
    names, columns = Columns(table).names, dict[str, list[Any]]()
    for field, place in _position_columns(table).items():
        cells = table.cells[place]
        if field in ("underlying", "kind"):
            columns[field] = (
                cells
                if field == "underlying"
                else [_KINDS.get(c.casefold(), c.casefold()) for c in cells]
            )
            continue
        for line, cell in zip(table.lines, cells, strict=True) if field == "expiry" else ():
            if not is_number(cell) and not is_missing(cell):
                raise InputError(
                    f"line {line}: the expiry is {show(cell)}; give it in years from today, "
                    "such as 0.25."
                )
        values = _in_percent(
            form.numbers(table, names[place], cells, table.lines), names[place], table
        )
        if field == "volatility" and (values > 5).any():
            row = int((values > 5).argmax())
            raise InputError(
                f"line {table.lines[row]}: a volatility of {_checks.show(cells[row])} "
                f"means {values[row]:.0%}; "
                "write fractions such as 0.3, or add '%' to the numbers or the column's name."
            )
        columns[field] = values.tolist()
    for line, name, kind in zip(table.lines, columns["underlying"], columns["kind"], strict=True):
        if not name or not kind:
            raise InputError(
                f"line {line} of {source.name} lacks an underlying or a kind; give both."
            )
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ], source


def read_positions(file: Any, **options: Any) -> list[dict[str, Any]]:
    """Reads the `positions` of an `OptionBook`. `options` are as for `read_weights`."""
    return positions_with_source(file, Format(**options))[0]
