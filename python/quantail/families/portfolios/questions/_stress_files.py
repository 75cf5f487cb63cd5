"""A file of stress scenarios: shocks by factor, or ranges of past dates."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.families.portfolios.market._history import PriceHistory
from quantail.io import (
    SHARES,
    SYNONYMS,
    Field,
    Format,
    Option,
    Records,
    Row,
    Schema,
    Source,
    UnclearError,
    filled,
    is_called,
    is_missing,
    key,
    parse_dates,
    read_table,
    warn_of_data,
)

_MOST_SCENARIOS = 100_000
_POINTS = "pts?|points?"
_WITH_UNIT = re.compile(r"([-+]?\d+(?:[.,]\d{1,2})?) ?(bps?|pts?|points?)", re.IGNORECASE)
_NAME = Field("scenario", ["(stress|scenario|stressscenario|event)(name|label|id)?", "name|label"])
_SHOCK = Field("shock", ["shock|shift|move|change|bump|size|value"], "number")
_LINE = Field("line", ["lineinthefile"], "number")


def _numbered(head: list[Row], rows: Iterator[Row], _: object) -> Iterator[Row] | None:
    """Gives each record a number, since a row of dates or of "+50bp" would pass for a heading."""
    names = "|".join(_NAME.names)
    header = next((row for row in head if any(is_called(names, x) for x in row[1])), None)
    if header is None:
        if any(is_called("(risk)?factors?", cell) for _, cells in head for cell in cells[:1]):
            raise InputError(
                "the stresses have a row for each factor, and no column called Scenario; "
                "transpose the table, so that each scenario is a row."
            )
        return None
    first, width = header[0], len(header[1])

    def numbered(line: int, cells: list[str]) -> list[str]:
        """The number comes after the header's columns, whose formats are known by their places."""
        if line < first or (line > first and len(filled(cells)) < 2):
            return cells
        number = "Line in the file" if line == first else str(line)
        return [*(cells + [""] * width)[:width], number, *filled(cells[width:])]

    return ((line, numbered(line, cells)) for line, cells in rows)


_LONG = Schema(
    noun="a list of shocks",
    rows="shocks",
    fields=[
        _LINE,
        _NAME,
        Field("factor", ["(risk)?factor|underlying|symbol|ticker|series|asset"]),
        _SHOCK,
    ],
    needed=[["scenario"], ["factor"], ["shock"]],
    arrange=_numbered,
    most_rows=100 * _MOST_SCENARIOS,
)


class Stresses(NamedTuple):
    names: list[str]
    changes: Floats  # a row of relative changes for each, with NaN for a factor that it leaves out


def read_stresses(history: PriceHistory, path: Path, form: Format) -> tuple[Stresses, Source]:
    factors = [_column_of(name, form) for name in history.names]
    dates = [Field("from", ["(from|start|begin)(date)?"]), Field("to", ["(to|end|until)(date)?"])]
    wide = Schema(
        noun="a table of stress scenarios",
        rows="scenarios",
        fields=[
            _LINE,
            _NAME,
            *dates,
            *factors,
            _SHOCK,
        ],  # the last lets one --unit serve every column
        needed=[["scenario"]],
        ragged=True,
        arrange=_numbered,
        most_rows=_MOST_SCENARIOS,
    )
    return read_table(path, form, [_LONG, wide], partial(_stresses, history))


def _column_of(factor: str, form: Format) -> Field:
    names = [factor, *(alias for alias, own in form.aliases.items() if own == factor)]
    patterns = [f"{re.escape(key(name))}(in)?({_POINTS})?" for name in names]
    return Field(_field_of(factor), patterns, "number", words=("points",))


def _field_of(factor: str) -> str:
    return f"shock to {factor}"


def _stresses(history: PriceHistory, records: Records) -> Stresses:
    stresses = (_of_list if records.schema is _LONG else _of_table)(history, records)
    for column in (own for own in records.unread if own.sample and own not in records.uses):
        if not is_called(f"{SYNONYMS['remark']}|description|narrative", column.name):
            raise UnclearError(
                f"column {column.name!r} of {records.name} ({listing(column.sample, 4)}) is not "
                "read, and may change what the shocks mean. Write each with its sign and unit, as "
                "-20% or +30pt, and then leave that column out.",
                [Option("ignore", column.name)],
            )
    if np.isnan(stresses.changes).all():
        raise InputError(
            f"{records.name} shocks none of the book's factors, which are "
            f"{listing(history.names, 20)}; name them so, or give columns From and To."
        )
    floors = np.where(history.is_volatility, np.nextafter(-1, 0), -1)
    for row, place in np.argwhere(stresses.changes < floors)[:1]:
        raise InputError(
            f"in {records.name}, {stresses.names[row]!r} moves {history.names[place]} by "
            f"{stresses.changes[row, place]:.0%}; a price can fall by 100% at most, and a "
            "volatility by less."
        )
    return stresses


def _warn_of_unheld(records: Records, names: list[str]) -> None:
    if names:
        warn_of_data(
            [
                f"{records.name} shocks {listing(names)}, which the book does not depend on, so "
                "those shocks are left out. If a name is another for one of its factors, change it."
            ]
        )


def _of_table(history: PriceHistory, records: Records) -> Stresses:
    names = records.labels("scenario")
    records.aliased([column.name for column in records.fields.values()])
    first_rows = {name: row for row, name in reversed(list(enumerate(names)))}
    repeated = [row for row, name in enumerate(names) if first_rows[name] < row]
    records.refuse(repeated, names.__getitem__, "repeated scenarios", "give each its own name")
    changes = np.full((len(names), len(history.names)), np.nan)
    for row, past in _past_changes(history, records):
        changes[row] = past
    for place, factor in enumerate(history.names):
        if _field_of(factor) in records:
            shocks = _shocks(records, _field_of(factor), np.full(len(names), history.levels[place]))
            changes[:, place] = np.where(np.isnan(shocks), changes[:, place], shocks)
    unheld = [c for c in records.unread if any(re.match(r"\W{0,2}\d", x) for x in c.sample)]
    records.uses |= dict.fromkeys(unheld, "is no factor of the book, so it gets a warning")
    _warn_of_unheld(records, [column.name for column in unheld])
    return Stresses(names, changes)


def _of_list(history: PriceHistory, records: Records) -> Stresses:
    # A name that is written once, or in a merged cell, holds for the rows below it.
    scenarios = [*records.texts("scenario")]
    for k in range(1, len(scenarios)):
        scenarios[k] = scenarios[k] or scenarios[k - 1]
    records.require("scenario", list(map(bool, scenarios)), "name it")
    factors = records.aliased(records.labels("factor"))
    rows = {name: row for row, name in enumerate(dict.fromkeys(scenarios))}
    known = {key(name): place for place, name in enumerate(history.names)}
    places = np.array([known.get(key(name), -1) for name in factors])
    _warn_of_unheld(records, sorted({factors[k] for k in np.flatnonzero(places < 0)}))
    shocks = _shocks(records, "shock", np.where(places < 0, math.inf, history.levels[places]))
    records.require("shock", ~np.isnan(shocks), "give a shock")
    changes = np.full((len(rows), len(known)), np.nan)
    for k in np.flatnonzero(places >= 0).tolist():
        cell = rows[scenarios[k]], places[k]
        if not np.isnan(changes[cell]):
            records.refuse([k], factors.__getitem__, "a second shock to one factor", "give one")
        changes[cell] = shocks[k]
    return Stresses(list(rows), changes)


def _shocks(records: Records, field: str, levels: Floats) -> Floats:
    """Returns relative changes, or NaN for an empty cell. Points are of today's `levels`."""
    shocks = records.loose(field).copy()
    in_points = records.units.get(field) == "points" or bool(
        re.search(rf"\W({_POINTS})\W*$", records.header(field).casefold())
    )
    if in_points:
        shocks = np.where(records.marked(field), shocks, shocks / levels)
    stated = in_points or field in records.units or records.unit(field).share
    bare = np.isfinite(shocks) & (shocks != 0) & ~records.marked(field) & (not stated)
    if bare.any():
        if (unit := records.units.get("shock")) not in SHARES:
            likeliest = "percent" if np.abs(shocks[bare]).max() > 1 else "fraction"
            raise UnclearError(
                f"column {records.header(field)!r} of {records.name} has shocks with no unit, such "
                f"as {shocks[bare][0]:g}; write them as -30% or +50bp, or say what they are.",
                [Option("units", likeliest, "shock")],
            )
        shocks[bare] *= SHARES[unit]
    texts = records.texts(field)
    for row in np.flatnonzero(np.isnan(shocks)).tolist():
        if match := _WITH_UNIT.fullmatch(texts[row].replace("\N{MINUS SIGN}", "-")):
            size = float(match[1].replace(",", "."))
            shocks[row] = size / (1e4 if match[2].lower().startswith("b") else levels[row])
    empty = np.array([is_missing(text) and not text.startswith("#") for text in texts])
    records.require(field, np.isfinite(shocks) | empty, "give a shock such as -30%, +50bp or +20pt")
    return shocks


def _past_changes(history: PriceHistory, records: Records) -> Iterator[tuple[int, Floats]]:
    """Yields each factor's change from the close of a row's first date to that of its last."""
    pairs = list(zip(records.texts("from"), records.texts("to"), strict=True))
    if not (rows := [row for row, texts in enumerate(pairs) if not all(map(is_missing, texts))]):
        return
    cells, lines = [text for row in rows for text in pairs[row]], records.lines[rows].repeat(2)
    dates = parse_dates("From or To", cells, lines.tolist(), records.form.dates).local
    if dates is None:
        raise InputError(f"From and To in {records.name} are no whole dates; give 2008-09-12.")
    whole = history.whole()
    ends = whole.days(f"a range of dates in {records.name}")
    earliest = np.datetime64(whole.series.facts["first_date"][:10])
    for row, (first, last) in zip(rows, dates.astype("datetime64[D]").reshape(-1, 2), strict=True):
        start, stop = np.searchsorted(ends, [first, last], side="right")
        if first < earliest or last > ends[-1] or stop <= start:
            records.refuse(
                [row],
                lambda k: " to ".join(pairs[k]),
                "a range of dates that the prices do not span",
                f"give a later To than From, between {earliest} and {ends[-1]}",
            )
        yield row, np.expm1(whole.series.gains[start:stop].sum(axis=0))
