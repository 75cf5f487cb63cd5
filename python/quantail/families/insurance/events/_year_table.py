"""Reading a year or period loss table."""

import math
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.families.insurance.events._loss_columns import (
    MOST_YEARS,
    YEARS,
    adding_advice,
    event_ids,
    event_set_advice,
    keep_sample_type,
    keep_samples,
    keep_summary,
    label_of,
    occurrences,
    stated_years,
)
from quantail.families.insurance.events._years import YearEvents, YearLosses
from quantail.io import (
    Format,
    Option,
    Records,
    UnclearError,
    count_distinct,
    joint_codes,
    key,
    read_table,
    settle_money,
    warn_of_data,
)

_UNLIKELY = 1e-4  # the chance that years with a loss lie so close together by accident
_FIRST_CALENDAR_YEAR = 1800  # later periods that lie close together are calendar years


def read_years(
    file: Any,
    *,
    years: int | None = None,
    sample: int | str | None = None,
    basis: str = "aggregate",
    summary: Any = None,
    **options: Any,
) -> YearLosses:
    """Reads a year or period loss table (YLT, YELT, PLT), such as those of Oasis's ORD.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame, with a year or period and a loss in each row. Any
        other column that may matter is named in a warning.
    years
        How many were simulated, those without a loss too. It is needed unless the table has a
        weight for each period.
    sample
        The SampleId to read: by default -1, the mean, or else the only one. "all" takes each
        sample of a year as a year. In a table of means it is the SampleType, by default 1.
    basis
        "aggregate" for each year's total (AEP), or "occurrence" for its largest loss (OEP).
    summary
        The SummaryId, if there are several; "all" adds them.
    **options
        As for `read_weights`.

    Returns
    -------
    YearLosses
        An `Empirical` with one loss for each year.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.read_years("examples/storm_years.csv", basis="occurrence")
    YearLosses(2,000 years, occurrence)
    """
    build = partial(years_of, basis=basis, summary=summary, sample=sample, years=years)
    model, source = read_table(file, Format.of(options), [YEARS], build)
    model._set(account=source.account)
    return model


def years_of(records: Records, basis: str, summary: Any, sample: Any, years: Any) -> YearLosses:
    if "quantile" in records:
        raise InputError(
            f"{records.name} holds quantiles of each event's loss, which do not add up to a "
            "year's; give the table of samples (SPLT) or of means (MPLT)."
        )
    given = None if years is None else _checks.whole("--years", years, 1, MOST_YEARS)
    _settle_trials(records)
    places, count, weights = _calendar(records, given)
    every = records.rows
    keep_summary(records, summary)
    copies = 0
    if "sample" in records:
        copies = keep_samples(records, sample)
        if copies > 1:
            warn_of_data(
                [
                    f"Each of the {copies:,} samples of a year counts as a year. They share its "
                    "events, so the standard errors are too small."
                ]
            )
    else:
        keep_sample_type(records, sample)
    places = places if len(records) == len(every) else places[np.searchsorted(every, records.rows)]
    if sample == "all" and copies:
        _checks.whole("the years times the samples", count * copies, 1, MOST_YEARS)
        places += count * (records.numbers("sample").astype(np.int64) - 1)
        count, weights = count * copies, None if weights is None else np.tile(weights, copies)
    records.note_money(settle_money(records, ["loss"]))
    losses = records.numbers("loss")
    records.require("loss", losses >= 0, "a loss cannot be negative")
    ids = None
    if "event" in records:
        places, losses, ids = _by_occurrence(records, places, losses)
    order = np.argsort(places, kind="stable")
    counts = np.bincount(places, minlength=count)
    if basis == "occurrence" and has_only_totals(records):
        warn_of_totals(records.name)
    return YearLosses(
        YearEvents(losses[order], counts, weights, None if ids is None else ids[order]), basis
    )


def has_only_totals(records: Records) -> bool:
    """True for a table of years that names no events, and never has two rows in a year."""
    if records.schema is not YEARS or "event" in records:
        return False
    keys = [records.codes(name) for name in ("year", "sample") if name in records]
    return count_distinct(joint_codes(keys)) == len(records)


def warn_of_totals(name: str) -> None:
    warn_of_data(
        [
            f"{name} names no events, and has one loss in each year, so its OEP equals its AEP. If "
            "those are the years' totals, the true OEP is lower, and needs a row for each event."
        ]
    )


def _settle_trials(records: Records) -> None:
    """Beside a column of trials, the year may be the calendar's, which is the same in each."""
    if "trial" not in records:
        return
    codes = {name: records.codes(name) for name in ("year", "trial")}
    counts = {name: count_distinct(trial_codes) for name, trial_codes in codes.items()}
    pairs = count_distinct(joint_codes(list(codes.values())))
    given = {key(name) for name in records.form.columns}
    calendar = counts["year"] == 1 and (counts["trial"] > 1 or records.written("year")[0] > 1900)
    if calendar and "year" not in given:
        records.uses[records.fields["year"]] = "the calendar year of every trial"
        records.fields["year"] = records.fields.pop("trial")
    elif pairs > counts["year"]:
        fewer = min(counts, key=counts.__getitem__)
        names = [records.header(name) for name in counts]
        raise UnclearError(
            f"{records.name} has several values of {names[1]!r} for one {names[0]!r}. Added, they "
            "would be one year; choose one of either with --where, and count the other with "
            "--years.",
            [Option("where", records.cell(fewer, 0), records.header(fewer))],
        )


def _calendar(records: Records, given: int | None) -> tuple[Any, int, Floats | None]:
    """Returns each row's year from 0, the number of years, and their weights if those differ."""
    places = records.numbers("year")
    records.require(
        "year", (places == places.round()) & (np.abs(places) < 1e15), "give a whole number"
    )
    first, last = places.min(), places.max()
    # Periods count from 1, and calendar years from the first that is seen.
    origin = 1 if first >= 1 and (given is None or last <= given) else first
    count, weights = _count_of(records, given, places)
    _warn_of_crowding(records, places, count)
    origin = origin if last - origin < count else first
    if last - origin >= count:
        places, origin = _ranked(records, places, count), 0
    places = (places - origin).astype(np.int64)
    return (
        places,
        count,
        None if weights is None else _year_weights(records, places, weights, count),
    )


def _warn_of_crowding(records: Records, places: Floats, count: int) -> None:
    """Years that start again in each simulation would add the events of many years up."""
    span, seen = np.ptp(places) + 1, count_distinct(places)
    if 2 * span <= count and seen * math.log(span / count) < math.log(_UNLIKELY):
        keys = [records.codes(name) for name in ("event", "year") if name in records]
        if len(keys) > 1 and count_distinct(joint_codes(keys)) > seen:
            year = records.header("year")
            warn_of_data(
                [
                    f"All the losses of {records.name} lie in {span:,.0f} of the {count:,} years. "
                    f"If {year!r} starts again in each simulation, the tail is overstated; "
                    f"{Option('ignore', year)} reads it as a table of events."
                ]
            )


def _likely_years(records: Records, places: Floats) -> list[Option]:
    """Returns what a title says, or else the round number of years that the periods nearly fill."""
    last = float(places.max() + (places.min() == 0))
    step = 10 ** math.floor(math.log10(max(last, 1)))
    rounded = math.ceil(last / step) * step
    gap = last / count_distinct(places)
    near = rounded - last <= 5 * gap and places.min() <= 10 * gap
    near &= rounded // step in (1, 2, 5, 10) or 50 * gap < step  # an odd number needs more rows
    if places.min() > _FIRST_CALENDAR_YEAR and np.ptp(places) < 200:  # a record of past losses
        rounded, near = int(np.ptp(places)) + 1, True
    return stated_years(records) or [Option("years", rounded)] * bool(near)


def _ranked(records: Records, places: Floats, count: int) -> Any:
    """Years that are numbered with gaps."""
    known, ranks = np.unique(places, return_inverse=True)
    span = f"{records.header('year')!r} runs from {known[0]:.0f} to {known[-1]:.0f}"
    if len(known) > count:
        raise InputError(
            f"{span}, with {len(known):,} years, so {count:,} is too few; check --years."
        )
    warn_of_data([f"{span}, which is more than the {count:,} years that are counted; check that."])
    return ranks


def _half_digit(text: str) -> float:
    """Half a unit of the last digit that is written."""
    try:
        exponent = Decimal(text.strip(" %").replace(",", ".")).as_tuple().exponent
    except InvalidOperation:
        return 0.0
    return 0.5 * 10.0 ** min(int(exponent), 0) / (100 if "%" in text else 1)


def _count_of(records: Records, given: int | None, places: Floats) -> tuple[int, Floats | None]:
    """The number of years, and each row's weight if those differ."""
    name = records.name
    if "weight" not in records:
        if given is None and event_set_advice(records) and "trial" not in records:
            raise UnclearError(
                f"the years of {name} start again in each event set, so read it as a table of "
                "events.",
                [Option("ignore", records.header("year"))],
            )
        if given is None:
            guesses = _likely_years(records, places)
            raise UnclearError(
                f"{name} does not say how many years were simulated, and those without a loss have "
                "no rows; give their number with --years."
                + " Check the guess here, which the rows alone cannot prove."
                * bool(guesses),
                guesses,
            )
        return given, None
    weights, column = records.numbers("weight"), records.header("weight")
    records.require("weight", (weights >= 0) & (weights <= 1), "give a year's probability, 0 to 1")
    if np.ptp(weights) > 0:
        if given is None:
            raise InputError(
                f"the years of {name} differ in {column!r}; give their number with --years."
            )
        return given, weights
    weight, text = float(weights[0]), records.cell("weight", 0)
    records.require("weight", weights > 0, "give a year's probability, above 0")
    slack = max(_half_digit(text), 1e-7 * weight)  # it may have been stored in single precision
    if given is not None:
        if abs(1 / given - weight) > 1.0001 * slack:
            raise InputError(
                f"--years is {given:,}, but {column!r} in {name} is {text}; leave one out."
            )
        return given, None
    count = _checks.whole(f"1 over {column!r}", round(min(1 / weight, 1e18)), 1, MOST_YEARS)
    # A weight such as 0.001 is taken as exact; 0.000033 may stand for 29,851 to 30,769 years.
    if abs(count * weight - 1) > 1e-9 and not abs(1 / count - weight) <= slack < weight / count / 2:
        raise InputError(
            f"{column!r} in {name} is {text}, which is too rounded to tell the number of years; "
            "give it with --years."
        )
    if slack > 0.02 * weight and len(text) > 7 and places.max() < 0.98 * count:
        warn_of_data(
            [
                f"{column!r} is {text}, taken as {count:,} years. It may be rounded; confirm with "
                "--years."
            ]
        )
    records.notes.append(f"{column!r} gives {count:,} years; those without a row have no loss.")
    return count, None


def _year_weights(records: Records, places: Any, year_places: Floats, count: int) -> Floats:
    """The years without a row share what the others leave."""
    weights = np.full(count, np.nan)
    weights[places] = year_places
    records.require(
        "weight", weights[places] == year_places, "give all the rows of a year one weight"
    )
    empty = np.isnan(weights)
    total = math.fsum(weights[~empty])
    slack = min(count * _half_digit(records.cell("weight", int(year_places.argmin()))), 0.01) + 1e-6
    if total > 1 + slack or (total < 1 - slack and not empty.any()):
        raise InputError(
            f"the weights of the years in {records.name} sum to {total:.6g}; with those of "
            "the years that have no row, they must sum to 1."
        )
    return np.where(empty, max(1 - total, 0) / max(empty.sum(), 1), weights)


def _by_occurrence(records: Records, places: Any, losses: Floats) -> tuple[Any, Any, Any]:
    """Adds up the parts of each occurrence. Returns the years, losses and events of those."""
    ids = event_ids(records)
    if not (repeats := occurrences(records, [records.codes("event"), places])):
        return places, losses, ids
    first, occurrence = np.unique(repeats[0], return_index=True, return_inverse=True)[1:]
    if parts := [column.name for column in repeats[1]]:
        records.notes.append(f"The rows of one event in a year, by {listing(parts)}, are added.")
        order = np.argsort(first)  # a treaty takes the events in the file's order
        return places[first[order]], np.bincount(occurrence, losses)[order], ids[first[order]]
    example = label_of(ids[(first[occurrence] != np.arange(len(occurrence))).argmax()])
    warn_of_data(
        [
            f"{records.name} repeats an event within a year {len(occurrence) - len(first):,} "
            f"times, such as {example!r}. Each row counts as an occurrence; if they are parts of "
            f"one, add them up for the OEP and for layers.{adding_advice(records, repeats[0])}"
        ]
    )
    return places, losses, ids
