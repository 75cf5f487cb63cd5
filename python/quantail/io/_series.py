"""From a user's file to gains in date order."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail.errors import DataWarning, InputError
from quantail.io import _doubts, _tracks
from quantail.io._dates import Times
from quantail.io._select import Request, Selection, select
from quantail.io._tables import Format

if TYPE_CHECKING:
    import pandas as pd

KINDS = ("prices", "returns", "pnl", "losses")
RETURNS = ("simple", "log", "absolute")


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """What `read_series` found.

    Attributes
    ----------
    gains
        Shape (observations, series), oldest first: returns as fractions, or amounts.
    weights
        For each series, under its name in the file.
    dates
        At the end of each observation, as written in the file; None if it has none.
    facts
        What was read, as in the `input` of a report's JSON.
    warnings
        Those that were issued.
    """

    gains: Floats
    weights: dict[str, float]
    dates: Times | None
    facts: Mapping[str, Any]
    warnings: tuple[DataWarning, ...]

    @property
    def losses(self) -> Floats:
        """Of the weighted sum of the series."""
        return np.asarray(0.0 - np.dot(self.gains, np.array(list(self.weights.values()))))

    def to_frame(self) -> "pd.DataFrame":
        """The gains, with a column for each series."""
        import pandas as pd

        return pd.DataFrame(self.gains, self.dates, list(self.weights))

    def __repr__(self) -> str:
        return " ".join(describe(self.facts))


def describe(facts: Mapping[str, Any]) -> list[str]:
    """What was read, in sentences."""
    weights = facts["weights"]
    held = ", ".join(
        f"{weight:g} {name}" for name, weight in list(weights.items())[:12]
    ) + ", ..." * (len(weights) > 12)
    if list(weights.values()) == [1]:
        held = (
            f"column {facts['column']!r}" if not facts["field"] else f"series {facts['column']!r}"
        )
    held += f" from column {facts['field']!r}" * bool(facts["field"])
    kind = facts["kind"] + f" in {facts['unit']}s".replace("percents", "percent") * bool(
        facts["unit"]
    )
    name = "standard input" if facts["file"] == "-" else re.split(r"[/\\]", facts["file"])[-1]
    read = f"{facts['observations']:,} losses"
    if facts["returns"]:
        read += (
            " from price changes"
            if facts["returns"] == "absolute"
            else f" from {facts['returns']} returns"
        )
    if facts["first_date"]:
        read += f", {facts['first_date']} to {facts['last_date']}"
    elif not facts["date_column"]:
        read += ", with no dates, so the first row is taken as the oldest"
    read += f"; rows dropped for a missing value: {facts['dropped']:,}"
    return [f"{name}, {held} ({kind}).", f"{read}.", f"Read as {'; '.join(facts['notes'])}."]


def read_series(
    file: Any,
    column: str | None = None,
    *,
    kind: str | None = None,
    returns: str = "simple",
    unit: str | None = None,
    series: str | None = None,
    weights: Mapping[str, float] | Sequence[str] | None = None,
    duplicates: str | None = None,
    table: int | str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    date_column: str | None = None,
    missing: Sequence[str] = (),
) -> Series:
    """Reads prices, returns, P&L or losses from CSV, TSV, xlsx or Parquet, zipped or not.

    The arguments are the options of `quantail report`, which docs/files.md describes. `file` is a
    path, an open file, or "-" for standard input. `weights` maps names to weights; a list of names
    gives each the weight 1. A row with a missing value is dropped and counted, and never filled.
    What is ambiguous raises an `InputError` that names the option that settles it.
    """
    form = Format(
        table=table,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        dates=dates,
        date_column=date_column,
        missing=missing,
    )
    what = _checks.one_of("--kind", kind or "prices", *KINDS)
    _check_options(what, returns, unit, duplicates)
    if weights is not None and series is not None:
        raise InputError("--weights names its own series; leave --series out.")
    single = series or column
    names, amounts = ([single] if single else [], [1.0]) if weights is None else _holdings(weights)
    request = Request(
        names, column if weights is not None or series else None, repeats=what == "losses"
    )
    found = select(file, form, request)
    doubts: list[str] = []
    units = {_tracks.to_fractions(track, found, kind, unit, doubts) for track in found.tracks}
    repeated = sum(
        _tracks.settle_repeats(track, what, duplicates, doubts) for track in found.tracks
    )
    rows = _tracks.align(found.tracks) - repeated // len(found.tracks)
    first = found.tracks[0]
    needed = 2 if what == "prices" else 1
    if len(first.values) < needed:
        listed = _labels.listing(track.name for track in found.tracks)
        raise InputError(
            f"{len(first.values)} rows have numbers for {listed}; {what} need {needed} or more."
        )
    gains = np.column_stack([_tracks.gains(track, what, returns, doubts) for track in found.tracks])
    doubts += _doubts.gaps(first.times) if what != "losses" else []
    times = first.times
    facts: dict[str, Any] = {
        "file": found.source.name,
        "sha256": found.source.sha256,
        "column": first.name if len(found.tracks) == 1 else None,
        "field": first.header if first.header != first.name else None,
        "weights": dict(zip((track.name for track in found.tracks), amounts, strict=True)),
        "kind": what,
        "returns": returns if what == "prices" else None,
        "unit": " and ".join(sorted(filter(None, units))) or None,
        "observations": len(gains),
        "dropped": max(rows - len(first.values), 0),
        "date_column": found.date_column,
        "first_date": None if times is None else _doubts.day(times[0]),
        "last_date": None if times is None else _doubts.day(times[-1]),
        "notes": _notes(found),
    }
    notes = tuple(map(DataWarning, dict.fromkeys(doubts)))
    for note in notes:
        _warnings.warn(note)
    return Series(
        gains=gains,
        weights=facts["weights"],
        dates=None if times is None else times[needed - 1 :],
        facts=facts,
        warnings=notes,
    )


def _check_options(kind: str, returns: str, unit: str | None, duplicates: str | None) -> None:
    if _checks.one_of("--returns", returns, *RETURNS) != "simple" and kind != "prices":
        raise InputError(
            f"--returns {returns} applies to prices, and the file holds {kind}; leave it out."
        )
    if (
        unit is not None
        and _checks.one_of("--unit", unit, "percent", "fraction")
        and kind != "returns"
    ):
        raise InputError(f"--unit applies to returns, and not to {kind}; add --kind returns.")
    if duplicates is not None:
        _checks.one_of("--duplicates", duplicates, "first", "last")


def _holdings(weights: Any) -> tuple[list[str], list[float]]:
    if not hasattr(weights, "items"):
        if isinstance(weights, str) or not all(isinstance(name, str) for name in weights):
            raise InputError(f"weights is {_checks.show(weights)}; give names with their weights.")
        weights = dict.fromkeys(weights, 1.0)
    values, names = _labels.vector("weights", weights)
    return [str(name) for name in names or ()], values.tolist()


def _notes(found: Selection) -> list[str]:
    table, notes = found.table, [found.table.grid.form]
    notes += [f"from {table.grid.label!r}"] * bool(table.grid.label)
    notes += ["with decimal commas"] * any(track.numbers.decimal == "," for track in found.tracks)
    notes += [f"dates in column {found.date_column!r}"] * bool(found.date_column)
    if table.skipped:
        lines = [f"{line}: {_checks.show(text)}" for line, text in table.skipped[:3]]
        notes.append(f"lines that are no data left out ({_doubts.some(lines, len(table.skipped))})")
    return notes + found.notes
