"""From a user's file to gains in date order."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail.errors import DataWarning, InputError
from quantail.io._account import Account
from quantail.io.bytes._source import Source
from quantail.io.cells._dates import Times
from quantail.io.series import _gains, _suspicions
from quantail.io.series._accounting import series_account
from quantail.io.series._description import describe
from quantail.io.series._options import translated
from quantail.io.series._plan import Request
from quantail.io.series._row_weights import row_weights
from quantail.io.series._select import Selection, select
from quantail.io.series._spacing import frequency_of, uneven_ends
from quantail.io.series._summaries import check_summaries
from quantail.io.tables._format import Format, scaled
from quantail.io.tables._weights import percent_weights

if TYPE_CHECKING:
    import pandas as pd

KINDS = ("prices", "returns", "pnl", "losses")
RETURNS = ("simple", "log", "absolute")
_LARGEST_GAIN = 1e75  # its fourth power is still a number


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
    probabilities, sample_weights
        One for each observation, if the file has such a column; otherwise None. They go with the
        losses into `Discrete(losses, probabilities)` or `Empirical(losses, sample_weights)`.
    last_prices
        For prices, each series' own on the last date; otherwise None.
    facts
        What was read, as in the `input` of a report's JSON.
    warnings
        Those that were issued.
    account
        What became of each row and column of the file, as from `inspect_file`.
    """

    gains: Floats
    weights: dict[str, float]
    dates: Times | None
    facts: Mapping[str, Any]
    warnings: tuple[DataWarning, ...]
    probabilities: Floats | None = None
    sample_weights: Floats | None = None
    last_prices: Floats | None = None
    account: Account | None = None

    @property
    def source(self) -> Source:
        """The file's name, hash and account, as a result keeps them."""
        return Source(self.facts["file"], self.facts["sha256"], self.account)

    @property
    def losses(self) -> Floats:
        """The losses of the weighted sum of the series."""
        return np.asarray(0.0 - np.dot(self.gains, np.array(list(self.weights.values()))))

    def to_frame(self) -> "pd.DataFrame":
        """The gains, with a column for each series."""
        import pandas as pd

        return pd.DataFrame(self.gains, self.dates, list(self.weights))

    def __repr__(self) -> str:
        return " ".join(describe(self.facts))


def weighing_column(series: Series) -> str | None:
    """The column of the rows' probabilities or weights, if there is one."""
    return series.facts.get("probabilities") or series.facts.get("sample_weights")


def require_equal_rows(series: Series, purpose: str) -> None:
    if column := weighing_column(series):
        raise InputError(
            f"column {column!r} weighs the rows, and {purpose} needs rows that count equally. "
            "If that column means something else, leave it out with --ignore."
        )


def read_series(
    file: Any,
    column: str | None = None,
    *,
    kind: str | None = None,
    returns: str = "simple",
    unit: str | None = None,
    series: str | Sequence[str] | Mapping[str, str] | None = None,
    weights: Mapping[str, float] | Sequence[str] | None = None,
    duplicates: str | None = None,
    table: int | str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    date_column: str | None = None,
    missing: Sequence[str] = (),
    time_column: str | None = None,
    probabilities: str | None = None,
    sample_weights: str | None = None,
    ignore: str | Sequence[str] = (),
    until: str | date | None = None,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Mapping[str, Any] | None = None,
    keep: int | Sequence[int] = (),
    units: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    aliases: Mapping[str, Any] | None = None,
    skip_unmodelled: bool = False,
) -> Series:
    r"""Reads prices, returns, P&L or losses from text, a workbook, Parquet or a DataFrame.

    Parameters
    ----------
    file
        A path, an open file, a DataFrame, or "-" for standard input.
    column
        The series. By default the adjusted close, the close, the price or the only one.
    kind
        "prices" (the default), "returns", "pnl" or "losses".
    returns
        How prices become gains: "simple", "log" or "absolute".
    unit
        "percent" or "fraction", for returns that do not say.
    series
        In a stacked table, the ticker, or a dict from key columns to their labels.
    weights
        A portfolio: a dict from names to weights, or a list of names that each weigh 1.
    duplicates
        "first" or "last": which row of a repeated date to keep.
    table
        The table, sheet or member of an archive, by number or name.
    encoding, separator, decimal, dates
        Such as "cp1250", ";", "comma" and "day-first". By default they are detected.
    date_column, time_column, probabilities, sample_weights
        The names of these columns, where the file leaves them unclear.
    missing, ignore
        Further marks of a missing value, and columns that cannot change the answer.
    until
        The last day to read, such as "2026-06-30".
    columns, where, exclude, keep, units, defaults, aliases, skip_unmodelled
        As for `inspect_file`. The fields are value, date, time, probability and weight. An alias
        gives the file's name for one of the `weights`, and a holding that the file lacks may be
        skipped. A series has no defaults, since it is never filled in.

    Returns
    -------
    Series
        With `losses`, `gains`, `dates`, `probabilities`, `sample_weights`, `facts`, `warnings` and
        `to_frame()`.

    Notes
    -----
    A row with a missing value is dropped and counted, and never filled. A column that may matter
    and is not used gets a warning. What is ambiguous raises an `InputError` that names the option
    that settles it.

    Examples
    --------
    >>> import quantail as qt
    >>> import io
    >>> text = io.StringIO("Date,Close\n2026-01-05,100\n2026-01-06,99\n")
    >>> qt.read_series(text).losses.round(6).tolist()
    [0.01]
    """
    form = Format(
        table=table,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        dates=dates,
        missing=missing,
        ignore=ignore,
        columns=columns or {},
        where=where or {},
        exclude=exclude or {},
        keep=keep,  # type: ignore[arg-type]
        units=units or {},
        defaults=defaults or {},
        aliases=aliases or {},
        skip_unmodelled=skip_unmodelled,
    )
    what = _checks.one_of("--kind", kind or "prices", *KINDS)
    named = {"column": column, "date_column": date_column, "time_column": time_column}
    named |= {"probabilities": probabilities, "sample_weights": sample_weights, "unit": unit}
    form, named, factor = translated(form, what, named)
    _check_options(what, returns, named["unit"], duplicates)
    names, amounts = (None, [1.0]) if weights is None else _holdings(weights)
    names = names and [form.aliases.get(name, name) for name in names]
    weighing = _weighing(what, named["probabilities"], named["sample_weights"])
    found = select(file, form, Request(what, named["column"], names, _selectors(series), weighing))
    check_summaries(found, form)
    if last_day := until and str(_checks.day("until", until)):
        _gains.cut_after(found, last_day)
    warnings = found.warnings + percent_weights(amounts if hasattr(weights, "items") else [])
    if absent := found.plan.absent:
        held = dict(zip(names or (), amounts, strict=True))
        amounts = [amount for name, amount in held.items() if name not in absent]
        warnings.append(
            f"{found.source.name} has no series for {_labels.listing(absent)}, with a weight of "
            f"{sum(held[name] for name in absent):.6g}. It is left out, and so is its risk."
        )
    stated = {
        _gains.to_fractions(raw, found, kind, named["unit"], warnings) for raw in found.series
    }
    for raw in found.series if factor != 1 else ():
        raw.values = scaled(raw.values, factor)
    warnings += uneven_ends(found, last_day or None) if what != "losses" else []
    gains, dropped = _joined_gains(found, what, returns, duplicates, warnings)
    first, weighed = found.series[0], found.plan.weights
    times, by_role = first.times, {}
    if weighed:
        rows = [raw.rows for raw in found.series]
        by_role[weighed.role] = row_weights(found.plan.columns, form, weighed, rows)
    roles = {weighed.role: found.plan.columns.label(weighed.place)} if weighed else {}
    facts: dict[str, Any] = {
        "file": found.source.name,
        "sha256": found.source.sha256,
        "column": first.name if len(found.series) == 1 else None,
        "field": first.header if first.header != first.name else None,
        "keys": found.keys,
        "weights": dict(zip((raw.name for raw in found.series), amounts, strict=True)),
        "probabilities": roles.get("probability"),
        "sample_weights": roles.get("sample weight"),
        "kind": what,
        "returns": returns if what == "prices" else None,
        "unit": " and ".join(sorted(filter(None, stated))) or None,
        "observations": len(gains),
        "dropped": dropped,
        "date_column": next(iter(found.date_columns), None),
        "first_date": None if times is None else _suspicions.day(times[0]),
        "last_date": None if times is None else _suspicions.day(times[-1]),
        "frequency": frequency_of(times),
        "unused": found.unused,
        "notes": _notes(found),
    }
    result = Series(
        gains=gains,
        weights=facts["weights"],
        dates=None if times is None else times[len(times) - len(gains) :],
        facts=facts,
        warnings=tuple(
            DataWarning(w) if isinstance(w, str) else w for w in dict.fromkeys(warnings)
        ),
        probabilities=by_role.get("probability"),
        sample_weights=by_role.get("sample weight"),
        last_prices=np.array([raw.values[-1] for raw in found.series])
        if what == "prices"
        else None,
        account=series_account(found, what),
    )
    for note in (*result.warnings, *([] if weighing else _reminder(result))):
        _warnings.warn(note)
    return result


def _joined_gains(
    selection: Selection, kind: str, returns: str, duplicates: str | None, warnings: list[str]
) -> tuple[Floats, int]:
    """With the number of rows that were dropped for a missing value."""
    series, first = selection.series, selection.series[0]
    # Scenarios may share their date, as claims do.
    repeating = "losses" if selection.plan.weights else kind
    repeated = sum(_gains.settle_repeats(raw, repeating, duplicates, warnings) for raw in series)
    rows = _gains.align(series, by_date=selection.by_date) - repeated // len(series)
    needed = 2 if kind == "prices" else 1
    if len(first.values) < needed:
        listed = _labels.listing(raw.name for raw in series)
        counted = "dates" if selection.by_date and len(series) > 1 else "rows"
        raise _gains.EmptySeriesError(
            f"{len(first.values)} {counted} have numbers for {listed}; "
            f"{kind} need {needed} or more."
        )
    with np.errstate(over="ignore", divide="ignore"):
        gains = np.column_stack([_gains.gains(raw, kind, returns, warnings) for raw in series])
    if (beyond := np.flatnonzero(~(np.abs(gains) < _LARGEST_GAIN).all(axis=1))).size:
        raise InputError(
            f"line {first.lines[beyond[0] + needed - 1]} gives a gain or loss beyond "
            f"{_LARGEST_GAIN:g}, which is the limit; correct it, or name it with --missing."
        )
    warnings += _suspicions.gaps(first.times) if repeating != "losses" else []
    in_time = first.dates and (first.dates.order[1:] > first.dates.order[:-1]).all()
    # A run of codes for no value is correlated too, and has its own warning.
    telling = kind != "prices" and in_time and not selection.plan.weights and not first.coded
    if selection.overlapping or telling:
        warnings += _suspicions.overlap(first.name, gains[:, 0], seen=selection.overlapping)
    return gains, max(rows - len(first.values), 0)


def _reminder(series: Series) -> list[DataWarning]:
    """For a caller who has not named the column, and so may take the losses without it."""
    if not (column := weighing_column(series)):
        return []
    exact = series.probabilities is not None
    model, name = ("Discrete", "probabilities") if exact else ("Empirical", "sample_weights")
    return [
        DataWarning(
            f"Column {column!r} weighs the rows, so the losses alone would mislead: use "
            f"{model}(series.losses, series.{name}). With {name}={column!r}, this warning is not "
            "given."
        )
    ]


def _weighing(kind: str, probabilities: str | None, sample_weights: str | None) -> dict[str, str]:
    given = {"probability": probabilities, "sample weight": sample_weights}
    named = {role: column for role, column in given.items() if column is not None}
    if len(named) > 1:
        raise InputError("give either --probabilities or --sample-weights, and not both.")
    if named and kind == "prices":
        raise InputError(
            "prices have no probabilities or weights; give --kind losses, pnl or returns."
        )
    return named


def _selectors(series: Any) -> list[str]:
    if isinstance(series, Mapping):
        return [f"{name}={label}" for name, label in series.items()]
    items = [] if not series else series if isinstance(series, list | tuple) else [series]
    return list(map(str, items))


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


def _notes(selection: Selection) -> list[str]:
    table, notes = selection.table, [selection.table.grid.form]
    notes += [f"from {table.grid.label!r}"] * bool(table.grid.label)
    notes += ["with decimal commas"] * any(raw.numbers.decimal == "," for raw in selection.series)
    if len(dates := selection.date_columns) > 1:
        notes.append(f"blocks joined by their dates, in columns {_labels.listing(dates, 5)}")
    elif calendar := selection.plan.calendar_of(selection.plan.places[0]):
        dating = [*calendar.days.values(), *calendar.clocks.values()]
        listed = selection.plan.columns.listing(dating)
        nameless = re.fullmatch(r"'column (\d+)'", listed)
        notes.append(
            f"dates in column{'s' * (len(dating) > 1)} {nameless[1] if nameless else listed}"
        )
    if table.skipped:
        lines = [f"{line}: {_checks.show(text)}" for line, text in table.skipped[:3]]
        notes.append(
            f"lines that are no data left out ({_suspicions.some(lines, len(table.skipped))})"
        )
    return notes + selection.notes
