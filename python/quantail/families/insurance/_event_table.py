"""Reading an event loss table."""

from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import Names, listing
from quantail.errors import InputError
from quantail.families.insurance._events import EventLosses
from quantail.families.insurance._loss_columns import (
    EVENTS,
    label_of,
    rows_of_summary,
    rows_of_type,
)
from quantail.io import Fields, Format, warn_of_data

_DEVIATIONS = "independent sd", "correlated sd"


def read_events(
    file: Any,
    *,
    basis: str = "aggregate",
    summary: Any = None,
    sample: int | None = None,
    **options: Any,
) -> EventLosses:
    """Reads an event loss table (ELT), with a row for each event.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame, with a rate and a mean loss. With a standard deviation
        and an exposure, each loss has a beta distribution. An independent and a correlated
        deviation add. Any other column that may matter is named in a warning.
    basis
        As for `EventLosses`.
    summary, sample
        For Oasis's tables: the SummaryId if there are several, and the SampleType, by default 1.
    **options
        `table`, `encoding`, `separator`, `decimal`, `missing` and `ignore`, as for `read_series`.

    Returns
    -------
    EventLosses

    Examples
    --------
    >>> import quantail as qt
    >>> qt.read_events("examples/storm_events.csv")
    EventLosses(150 events, 1.2 a year, aggregate)
    """
    return events_of(Fields(file, Format(**options), EVENTS), [], basis, summary, sample)


def events_of(
    fields: Fields, notes: list[str], basis: str, summary: Any, sample: Any
) -> EventLosses:
    """Adds to `notes` how the table was read."""
    rows = rows_of_type(fields, rows_of_summary(fields, summary), sample, notes)
    terms = {"rates": _amounts(fields, "rate"), "means": _amounts(fields, "mean")}
    parts = [name for name in _DEVIATIONS if name in fields]
    if parts and "sd" in fields:
        warn_of_data([f"Column {fields.names['sd']!r} is not used, since its parts are given."])
    if parts := parts or ["sd"] * ("sd" in fields):
        terms["sd"] = np.sum([_amounts(fields, name) for name in parts], axis=0)
        if "exposure" not in fields and terms["sd"].any():
            raise InputError(
                f"{fields.source.name} has {listing(fields.names[name] for name in parts)} but no "
                "exposure, which a beta distribution needs; add it, or drop the secondary "
                "uncertainty with --ignore."
            )
        added = " plus ".join(repr(fields.names[name]) for name in parts)
        notes.append(f"Each loss has a beta distribution, with the standard deviation {added}.")
    else:
        notes.append("Each event pays its mean, since the table has no standard deviations.")
    if "exposure" in fields:
        terms["exposure"] = _amounts(fields, "exposure")
        fields.require(
            "mean",
            (terms["means"] <= terms["exposure"]) | ~rows,
            f"a mean cannot exceed its exposure in {fields.names['exposure']!r}",
        )
    kept = {name: values[rows] for name, values in terms.items()}
    return EventLosses._of_terms(kept, _names(fields, rows), basis)


def _amounts(fields: Fields, name: str) -> Floats:
    values = fields.numbers(name)
    fields.require(name, values >= 0, "it cannot be negative")
    return values


def _names(fields: Fields, rows: Any) -> Names:
    if "event" not in fields:
        return tuple(f"on line {line}" for line in np.asarray(fields.lines)[rows].tolist())
    ids = fields.codes("event")[rows]
    known, counts = np.unique(ids, return_counts=True)
    if (repeated := known[counts > 1]).size:
        warn_of_data(
            [
                f"{fields.source.name} has several rows for {repeated.size:,} of its events, such "
                f"as {label_of(repeated[0])!r}. Each row counts as an independent event, which "
                "understates the tail if they are parts of one: add those up first."
            ]
        )
    return tuple(map(label_of, ids.tolist()))
