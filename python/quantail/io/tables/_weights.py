"""A portfolio's weights from a user's file."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from quantail._checks import show
from quantail._labels import distinct
from quantail.errors import InputError
from quantail.io._account import HEADER
from quantail.io._remedies import Option, UnclearError
from quantail.io.bytes._source import Source
from quantail.io.cells._kinds import filled, is_missing, is_number
from quantail.io.cells._numbers import Spelling, parse_numbers
from quantail.io.cells._synonyms import SYNONYMS
from quantail.io.tables._format import Format
from quantail.io.tables._reader import read_table
from quantail.io.tables._records import Records, warn_of_data
from quantail.io.tables._schema import Field, Key, Row, Schema, SetAside, rank
from quantail.io.tables._sides import SIDE_FIELD, with_sides

_WEIGHT = Field(
    "weight",
    [
        "(portfolio|target)?(weights?|weighting|allocation|gewicht(ung)?|anteil|poids|peso)"
        "|вес|доля|权重|比率|ウェイト"
    ],
    "number",
    hint="weight|alloc|share",
)


def _turned(head: list[Row], rows: Iterator[Row], set_aside: SetAside) -> Iterator[Row] | None:
    """Turns a row of names over a row of weights into a row for each name."""
    body = [row for row in head if filled(row[1])]
    numeric = [row for row in body if any(map(is_number, row[1]))]
    if len(numeric) != 1 or body.index(numeric[0]) == 0 or len(head) > 50:
        return None
    (line, weights), names = numeric[0], body[body.index(numeric[0]) - 1]
    pairs = [
        [a, b] for a, b in zip(names[1], weights, strict=False) if is_number(b) or (a and not b)
    ]
    labelled = len(pairs) == 1 and len(filled(weights)) > 1
    if labelled or len(names[1]) < len(filled(weights)) or any(rank(_WEIGHT, x) for x in names[1]):
        return None
    for row in body:
        if row not in (names, numeric[0]):
            set_aside(row, "a title or a note")
    return iter([(names[0], ["name", "weight"]), *((line, [a, b or "n/a"]) for a, b in pairs)])


WEIGHTS = Schema(
    noun="a file of weights",
    rows="holdings",
    fields=[
        Field("name", [SYNONYMS["ticker"], f"name|{SYNONYMS['security']}|holding"]),
        _WEIGHT,
        SIDE_FIELD,
    ],
    needed=[["weight"], ["name"]],
    sums=["weight"],
    complete=["name"],
    keys=[Key(("name",), unique=True)],
    context=f"(market|mkt|notional)?(value|val)|shares|quantity|qty|units|{SYNONYMS['price']}"
    f"|{SYNONYMS['close']}",
    checked_names=True,
    shares=True,
    guessed=True,
    arrange=_turned,
)


def weights_of(records: Records) -> dict[str, float]:
    _refuse_lost_holdings(records)
    names = records.aliased(records.labels("name"))
    weights = records.numbers("weight").tolist()
    unit, column = records.unit("weight").share, records.fields["weight"]
    if unit == "percent" and "weight" not in records.units and not records.marked("weight").any():
        total = math.fsum(records.written("weight"))
        unseen = records.sheet.stored and column.shown_in_percent is None
        if abs(total - 1) < 0.02 or (unseen and abs(total - 100) > 2):
            raise UnclearError(
                f"column {column.name!r} of {records.name} says percent, but it sums to "
                f"{total:.4g}; say what it holds with --unit.",
                [Option("units", "fraction" if abs(total) < 10 else "percent", "weight")],
            )
    elif not unit and (marked := records.marked("weight")).any():
        zero = records.written("weight") == 0
        records.require("weight", marked | zero, "it has no percent sign, and others have")
    if "side" in records:
        weights = with_sides(weights, records.texts("side"), records.place)
    return dict(zip(map(str, distinct(records.name, names)), weights, strict=True))


def _refuse_lost_holdings(records: Records) -> None:
    """A holding with no number for its weight looks like a heading, or like the header."""
    header, doubtful = records.header("weight"), list(records.sheet.doubtful)
    odd = is_missing(header) or re.search(r"\d|^\W*inf", header.casefold())
    if odd and not rank(_WEIGHT, header) and not header.startswith("column "):
        lines = [own["lines"] for own in records.sheet.left_out if own["reason"] == HEADER]
        doubtful.extend(int(own.partition("-")[0].partition(",")[0]) for own in lines)
    for line in doubtful[:1]:
        raise InputError(
            f"line {line} of {records.name} lacks a weight; give it one, or call the column "
            "'weight' if that row is the header."
        )


def weights_with_source(file: Any, form: Format) -> tuple[dict[str, float], Source]:
    return read_table(file, form, [WEIGHTS], weights_of)


def percent_weights(weights: Sequence[float]) -> list[str]:
    """A fund's holdings may leave out its cash, or be levered a little."""
    if not 90 <= (total := math.fsum(weights)) <= 110:
        return []
    return [
        f"The weights sum to {total:.6g}, as percentages would. They are taken as they stand, so "
        "the losses are 100 times those of fractions; if they are percent, add % signs."
    ]


def read_weights(file: Any, **options: Any) -> dict[str, float]:
    r"""Reads a name and a weight from each row, or a row of each. Weights are never rescaled.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame.
    options
        Those of every reader: `columns`, `where`, `exclude`, `keep`, `units`, `defaults`,
        `aliases` and `skip_unmodelled`, as for `inspect_file`; and `table`, `encoding`,
        `separator`, `decimal`, `missing` and `ignore`, as for `read_series`.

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
    weights = weights_with_source(file, Format.of(options))[0]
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
        numbers = parse_numbers("--weights", [pair[1].strip()], [1], Spelling())
        weights.append(float(numbers.values[0]) / (100 if numbers.percent else 1))
    return dict(
        zip(
            map(str, distinct("--weights", (pair[0].strip() for pair in pairs))),
            weights,
            strict=True,
        )
    ), None
