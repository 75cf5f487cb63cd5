"""A portfolio's weights from a user's file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quantail._checks import show
from quantail._labels import distinct
from quantail.errors import InputError
from quantail.io.bytes._source import Source
from quantail.io.cells._kinds import is_missing, is_number
from quantail.io.cells._numbers import Spelling, parse_numbers
from quantail.io.cells._synonyms import means, mentions
from quantail.io.series._columns import Columns
from quantail.io.series._layout import Table
from quantail.io.series._suspicions import percent_weights
from quantail.io.series._tables import Format
from quantail.io.series._unused import is_remark, says_nothing, unused_warning
from quantail.io.tables._holdings import (
    as_fractions,
    read_holdings,
    sign_of,
    warn_of_data,
    with_sides,
)


@dataclass(frozen=True)
class _Layout:
    columns: Columns
    weights: list[int]  # several if the names run across the top
    names: int | None = None
    side: int | None = None

    @property
    def rest(self) -> list[int]:
        """Those that are not used, and are not known to be harmless beside a weight."""
        columns = self.columns
        return [
            k
            for k in columns.places
            if k not in (*self.weights, self.names, self.side)
            and not (is_remark(columns.names[k]) or columns.counts_rows(k))
            and not columns.means(k, "trait", "worth", "price", "close", "quantity", "date")
        ]


def _layout(table: Table, form: Format) -> _Layout:
    columns = Columns(table, form.ignore)
    names, places = columns.names, columns.places
    series = columns.series(places)
    sides = [
        k
        for k in places
        if k not in series
        and table.header
        and (means(names[k], "side") or all(len(c) > 1 and sign_of(c) for c in columns.samples[k]))
    ] or [k for k in places if means(names[k], "side")]
    texts = [k for k in places if (k not in series or means(names[k], "ticker")) and k not in sides]
    called = [k for k in series if means(names[k], "weight")]
    weights = called or [k for k in series if k not in texts and k not in sides]
    one_row = len(table.sample) == 1 and table.header and not called
    if one_row and series and (len(series) > 1 or not texts):
        return _Layout(columns, series)
    if not texts and len(places) == 2:  # the names are numbers
        return _Layout(columns, places[1:], places[0])
    if len(weights) != 1 or not texts:
        raise InputError(
            "a file of weights needs a column of names and one called 'weight'; its "
            f"columns are {columns.listing(places)}."
        )
    words = [k for k in texts if columns.contents[k] != "dates"] or texts
    tickers = [k for k in texts if means(names[k], "ticker")]
    label = (tickers or [k for k in words if names[k]] or words)[0]
    return _Layout(columns, weights, label, sides[0] if sides else None)


def _refuse_hidden_holding(table: Table, place: int) -> None:
    """A first holding with no number for its weight looks like a row of the header."""
    if not table.header or table.grid.frame is not None:
        return
    row = [*table.header[-1], *[""] * (place + 1)]
    name = row[place]
    odd = len(table.header) > 1 or is_missing(name) or re.search(r"\d|^\W*inf", name.casefold())
    if odd and not mentions(name, "weight"):
        raise InputError(
            f"the row above line {table.line}, of {show(row[0])}, has no weight; "
            "give it one, or call the column 'weight' if that row is the header."
        )


def weights_with_source(file: Any, form: Format) -> tuple[dict[str, float], Source]:
    source, table = read_holdings(file, form, lambda table: _layout(table, form).columns.places)
    layout = _layout(table, form)
    names, header, lines = layout.columns.names, "weight", list(table.lines)
    if not lines:
        raise InputError(
            f"{source.name} has no row with a weight; give a name and a number in each."
        )
    if layout.names is None:
        labels = [names[k] for k in layout.weights]
        cells, lines = [table.cells[k][0] for k in layout.weights], [lines[0]] * len(labels)
        if len(table.lines) > 1:
            raise InputError(f"line {table.lines[1]} of {source.name} is a second row of weights.")
    else:
        place = layout.weights[0]
        labels, cells, header = table.cells[layout.names], table.cells[place], names[place]
        _refuse_hidden_holding(table, place)
    values = as_fractions(form.numbers(table, header, cells, lines), header, table.grid).tolist()
    for label, value, line in zip(labels, values, lines, strict=True):
        if not label or np.isnan(value):
            raise InputError(f"line {line} of {source.name} lacks a name or a weight; give both.")
    if layout.side is not None:
        values = with_sides(values, table.cells[layout.side], lambda row: f"line {lines[row]}")
    unused = [k for k in layout.rest if not says_nothing(names[k], table.cells[k])]
    warn_of_data(
        unused_warning([*map(layout.columns.label, unused), *table.grid.unread], source.name)
    )
    return dict(zip(map(str, distinct(source.name, labels)), values, strict=True)), source


def read_weights(file: Any, **options: Any) -> dict[str, float]:
    r"""Reads a name and a weight from each row, or a row of each. Weights are never rescaled.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame.
    options
        `table`, `encoding`, `separator`, `decimal` and `ignore`, as for `read_series`.

    Returns
    -------
    dict
        From names to weights.

    Examples
    --------
    >>> import quantail as qt
    >>> import io
    >>> qt.read_weights(io.StringIO("Ticker,Weight\nSPY,60%\nIEF,40%\n"))
    {'SPY': 0.6, 'IEF': 0.4}
    """
    weights = weights_with_source(file, Format(**options))[0]
    warn_of_data(percent_weights(list(weights.values())))
    return weights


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
