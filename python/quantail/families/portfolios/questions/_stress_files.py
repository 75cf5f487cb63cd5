"""A file of stress scenarios: shocks by factor, or ranges of past dates."""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.market._targets import Target, targets_of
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
    filled_rows,
    is_called,
    is_missing,
    key,
    loaded,
    parse_dates,
    read_table,
    warn_of_data,
)

_MOST_SCENARIOS = 100_000
_POINTS = "pts?|points?"
_UNIT_IN_NAME = re.compile(rf"(\W+(in )?({_POINTS}|bps?|percent|pct)|\W*%)\W*$", re.IGNORECASE)
_HEAD = 30  # rows, among which is the header
_LARGEST_IN_PERCENT = 0.05  # for a yield; a larger one is more likely meant as a relative change
_WITH_UNIT = re.compile(r"([-+]?\d+(?:[.,]\d{1,2}|\.\d{4,})?) ?(bps?|pts?|points?)", re.IGNORECASE)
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
    changes: Floats  # a row for each, as `moves_of_changes` takes it; NaN for a factor left out


class _Shock(NamedTuple):
    row: int  # of the file
    scenario: int
    name: str
    target: Target
    size: float


def read_stresses(history: PriceHistory, path: Path, form: Format) -> tuple[Stresses, Source]:
    file = loaded(path)
    headers = {
        cell
        for grid in form.grids(file)[1]
        for _, row in islice(filled_rows(grid), _HEAD)
        for cell in row
    }
    names = {
        cell: form.aliases.get(cell) or _UNIT_IN_NAME.sub("", cell) for cell in sorted(headers)
    }
    targets = targets_of(history, names.values())
    columns = {
        f"shock to {name}": (cell, targets[name]) for cell, name in names.items() if name in targets
    }
    factors = [
        Field(
            field,
            [re.escape(key(cell)), f"{re.escape(key(names[cell]))}"],
            "number",
            words=("points",),
        )
        for field, (cell, _) in columns.items()
    ]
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
    return read_table(
        file,
        form,
        [_LONG, wide],
        partial(_stresses, history, {field: x for field, (_, x) in columns.items()}),
    )


def _stresses(history: PriceHistory, columns: dict[str, Target], records: Records) -> Stresses:
    is_long = records.schema is _LONG
    stresses = _of_list(history, records) if is_long else _of_table(history, columns, records)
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


def _warn_of_unheld(history: PriceHistory, records: Records, names: list[str]) -> None:
    if names:
        warn_of_data(
            [
                f"{records.name} shocks {listing(names)}, which the book has no factor for, so "
                f"those shocks are left out. Its factors are {listing(history.names, 12)}; an "
                "exchange rate is named against the base."
            ]
        )


def _of_table(history: PriceHistory, columns: dict[str, Target], records: Records) -> Stresses:
    names = records.labels("scenario")
    records.aliased([column.name for column in records.fields.values()])
    first_rows = {name: row for row, name in reversed(list(enumerate(names)))}
    repeated = [row for row, name in enumerate(names) if first_rows[name] < row]
    records.refuse(repeated, names.__getitem__, "repeated scenarios", "give each its own name")
    changes = np.full((len(names), len(history.names)), np.nan)
    for row, past in _past_changes(history, records):
        changes[row] = past
    shocks: list[_Shock] = []
    for field in filter(records.__contains__, columns):
        sizes = _shocks(history, records, field, [columns[field]] * len(names))
        rows = np.flatnonzero(~np.isnan(sizes)).tolist()
        shocks += (_Shock(k, k, records.header(field), columns[field], sizes[k]) for k in rows)
    _apply(history, records, shocks, changes)
    unheld = [c for c in records.unread if any(re.match(r"\W{0,2}\d", x) for x in c.sample)]
    records.uses |= dict.fromkeys(unheld, "is no factor of the book, so it gets a warning")
    _warn_of_unheld(history, records, [column.name for column in unheld])
    return Stresses(names, changes)


def _of_list(history: PriceHistory, records: Records) -> Stresses:
    # A name that is written once, or in a merged cell, holds for the rows below it.
    scenarios = [*records.texts("scenario")]
    for k in range(1, len(scenarios)):
        scenarios[k] = scenarios[k] or scenarios[k - 1]
    records.require("scenario", list(map(bool, scenarios)), "name it")
    factors = records.aliased(records.labels("factor"))
    rows = {name: row for row, name in enumerate(dict.fromkeys(scenarios))}
    targets = targets_of(history, set(factors))
    _warn_of_unheld(history, records, sorted(set(factors) - targets.keys()))
    shocks = _shocks(history, records, "shock", [targets.get(name) for name in factors])
    records.require("shock", ~np.isnan(shocks), "give a shock")
    changes = np.full((len(rows), len(history.names)), np.nan)
    held = [(k, name) for k, name in enumerate(factors) if name in targets]
    given = [_Shock(k, rows[scenarios[k]], name, targets[name], shocks[k]) for k, name in held]
    _apply(history, records, given, changes)
    return Stresses(list(rows), changes)


def _apply(history: PriceHistory, records: Records, shocks: list[_Shock], changes: Floats) -> None:
    """A whole curve counts first. Between two tenors that a scenario names, its shock is linear."""
    seen, tenors = set(), dict[tuple[int, str], list[_Shock]]()
    for shock in sorted(shocks, key=lambda own: not own.target.is_whole_curve):
        if (entry := (shock.scenario, shock.target._replace(is_inverse=False))) in seen:
            shown = {shock.row: shock.name}
            records.refuse(
                [shock.row], shown.__getitem__, "a second shock to one factor", "give one"
            )
        seen.add(entry)
        changes[shock.scenario, list(shock.target.places)] = shock.size
        if shock.target.years is not None:
            tenors.setdefault((shock.scenario, shock.target.curve), []).append(shock)
    for (scenario, code), named in tenors.items():
        years, sizes = np.array(sorted((own.target.years, own.size) for own in named)).T
        for factor, tenor in history.factors.curves[code].items():
            if years[0] <= tenor <= years[-1]:
                changes[scenario, history.names.index(factor)] = np.interp(tenor, years, sizes)
    lone = {named[0].name for named in tenors.values() if not (named[1:] or named[0].target.places)}
    _warn_of_unheld(history, records, sorted(lone))


def _shocks(
    history: PriceHistory, records: Records, field: str, targets: list[Target | None]
) -> Floats:
    """Returns the changes of the rows' factors, or NaN for an empty cell."""
    places = np.array([own.places[0] if own and own.places else -1 for own in targets])
    inverse = np.array([bool(own and own.is_inverse) for own in targets])
    of_yield = (history.is_yield[places] & (places >= 0)) | [
        bool(own and own.curve) for own in targets
    ]
    levels = np.where(
        inverse, 1 / np.where(inverse, history.levels[places], 1), history.levels[places]
    )
    # A point of a yield is one of its percent.
    shocks = _as_written(
        records, field, np.where(of_yield, 100, np.where(places < 0, math.inf, levels))
    )
    in_percent = records.marked(field) | (records.unit(field).share == "percent")
    # A foreign currency's code in percent may well mean its exchange rate.
    foreign = [bool(x and x.is_whole_curve and x.curve in history.factors.rates) for x in targets]
    records.require(
        field,
        ~(
            of_yield
            & in_percent
            & (np.abs(shocks) >= np.where(foreign, 1e-12, _LARGEST_IN_PERCENT))
        ),
        "this moves a yield by the shock itself, so write it in bp. An exchange rate is named by "
        "both its currencies",
    )
    records.require(field, ~(inverse & (shocks <= -1)), "an exchange rate cannot fall that far")
    return np.where(inverse, 1 / np.where(inverse, 1 + shocks, 1) - 1, shocks)


def _as_written(records: Records, field: str, levels: Floats) -> Floats:
    """Returns fractions, or NaN for an empty cell. Points are of today's `levels`."""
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
        yield row, whole.changes_of_logs(whole.series.gains[start:stop].sum(axis=0))
