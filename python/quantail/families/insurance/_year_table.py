"""Reading a year or period loss table."""

import math
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.families.insurance._loss_columns import YEARS, label_of, rows_of_summary, rows_of_type
from quantail.families.insurance._years import YearEvents, YearLosses
from quantail.io import SYNONYMS, Fields, Format, key, warn_of_data

MOST_YEARS = 20_000_000  # with their samples; 160 MB for each array of them
_MEAN = -1  # Oasis's SampleId of the analytical mean. Lower ones are other statistics.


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
        The SummaryId, if there are several.
    **options
        `table`, `encoding`, `separator`, `decimal`, `missing` and `ignore`, as for `read_series`.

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
    return years_of(Fields(file, Format(**options), YEARS), [], basis, summary, sample, years)


def years_of(
    fields: Fields, notes: list[str], basis: str, summary: Any, sample: Any, years: Any
) -> YearLosses:
    """Adds to `notes` how the table was read."""
    if "quantile" in fields:
        raise InputError(
            f"{fields.source.name} holds quantiles of each event's loss, which do not add up to a "
            "year's; give the table of samples (SPLT) or of means (MPLT)."
        )
    given = None if years is None else _checks.whole("--years", years, 1, MOST_YEARS)
    rows = rows_of_summary(fields, summary)
    places = fields.numbers("year")
    fields.require("year", (places % 1 == 0) & (np.abs(places) < 1e15), "give a whole number")
    first, last = places.min(), places.max()
    # Periods count from 1, and calendar years from the first that is seen.
    origin = 1 if first >= 1 and (given is None or last <= given) else first
    count, weights = _count_of(fields, given, places, notes)
    origin = origin if last - origin < count else first
    if last - origin >= count:
        places = _ranked(fields, places, count)
        origin = 0
    places = (places - origin).astype(np.int64)
    if weights is not None:
        weights = _year_weights(fields, places, weights, count)
    if "sample" in fields:
        rows, copies, which = _samples(fields, rows, sample, notes)
        _checks.whole("the years times the samples", count * copies, 1, MOST_YEARS)
        places += count * which
        count, weights = count * copies, None if weights is None else np.tile(weights, copies)
    else:
        rows = rows_of_type(fields, rows, sample, notes)
    losses = fields.numbers("loss")
    fields.require("loss", (losses >= 0) | ~rows, "a loss cannot be negative")
    order = np.flatnonzero(rows)
    order = order[np.argsort(places[order], kind="stable")]
    places, losses = places[order], losses[order]
    ids = fields.codes("event")[order] if "event" in fields else None
    _warn_of_repeats(fields, places, ids)
    return YearLosses(YearEvents(losses, np.bincount(places, minlength=count), weights, ids), basis)


def _ranked(fields: Fields, places: Floats, count: int) -> Any:
    """Years that are numbered with gaps."""
    known, ranks = np.unique(places, return_inverse=True)
    span = f"{fields.names['year']!r} runs from {known[0]:.0f} to {known[-1]:.0f}"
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


def _count_of(
    fields: Fields, given: int | None, places: Floats, notes: list[str]
) -> tuple[int, Floats | None]:
    """The number of years, and each row's weight if those differ."""
    name = fields.source.name
    if "weight" not in fields:
        if given is None:
            raise InputError(
                f"{name} does not say how many years were simulated, and those without a loss have "
                "no rows; give their number with --years."
            )
        return given, None
    weights, column = fields.numbers("weight"), fields.names["weight"]
    fields.require("weight", (weights >= 0) & (weights <= 1), "give a year's probability, 0 to 1")
    if np.ptp(weights) > 0:
        if given is None:
            raise InputError(
                f"the years of {name} differ in {column!r}; give their number with --years."
            )
        return given, weights
    weight, text = float(weights[0]), fields.cell("weight", 0)
    fields.require("weight", weights > 0, "give a year's probability, above 0")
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
    notes.append(f"{column!r} gives {count:,} years; those without a row have no loss.")
    return count, None


def _year_weights(fields: Fields, places: Any, own: Floats, count: int) -> Floats:
    """The years without a row share what the others leave."""
    weights = np.full(count, np.nan)
    weights[places] = own
    fields.require("weight", weights[places] == own, "give all the rows of a year one weight")
    empty = np.isnan(weights)
    total = math.fsum(weights[~empty])
    slack = min(count * _half_digit(fields.cell("weight", int(own.argmin()))), 0.01) + 1e-6
    if total > 1 + slack or (total < 1 - slack and not empty.any()):
        raise InputError(
            f"the weights of the years in {fields.source.name} sum to {total:.6g}; with those of "
            "the years that have no row, they must sum to 1."
        )
    return np.where(empty, max(1 - total, 0) / max(empty.sum(), 1), weights)


def _samples(fields: Fields, rows: Any, sample: Any, notes: list[str]) -> tuple[Any, int, Any]:
    """The rows to read, the number of samples that they hold, and each one's from 0."""
    ids, name = fields.numbers("sample"), fields.source.name
    fields.require("sample", (ids % 1 == 0) & (np.abs(ids) <= MOST_YEARS), "give a whole number")
    known = np.unique(ids).astype(int).tolist()
    drawn, usable = [k for k in known if k > 0], [k for k in known if k >= _MEAN]
    if sample == "all" and drawn:
        if drawn[-1] > 1:
            warn_of_data(
                [
                    f"Each of the {drawn[-1]:,} samples of a year counts as a year. They share its "
                    "events, so the standard errors are too small."
                ]
            )
        return rows & (ids > 0), drawn[-1], (ids - 1).clip(0).astype(np.int64)
    chosen = usable[0] if sample is None and (_MEAN in usable or len(usable) == 1) else sample
    if chosen not in usable:
        raise InputError(
            f"{name} has the samples {listing(usable) or 'of no loss'}; choose one with --sample, "
            "or give it 'all'."
        )
    which = "the mean loss of each event" if chosen == _MEAN else "one sample"
    notes.append(f"Only SampleId {chosen} is read, which is {which}.")
    if sample is None and chosen == _MEAN and drawn:
        warn_of_data(
            [
                f"{name} holds means and samples. The means (SampleId -1) are read, which leave "
                "out the uncertainty of each event's loss; choose with --sample -1, 1 or all."
            ]
        )
    return rows & (ids == chosen), 1, 0


def _warn_of_repeats(fields: Fields, places: Any, ids: Any) -> None:
    """With dates, an event may well strike twice in a year."""
    dated = any(re.fullmatch(SYNONYMS["occurrence time"], key(name)) for name in fields.unused)
    if ids is None or dated:
        return
    order = np.lexsort((ids, places))
    same = (np.diff(places[order]) == 0) & (ids[order[1:]] == ids[order[:-1]])
    if same.any():
        warn_of_data(
            [
                f"{fields.source.name} repeats an event within a year {same.sum():,} times, such "
                f"as {label_of(ids[order[same.argmax()]])!r}. Each row counts as an occurrence; if "
                "they are parts of one, add them up for the OEP and for layers."
            ]
        )
