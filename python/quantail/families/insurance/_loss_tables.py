"""Reading a catastrophe table of either kind."""

from typing import Any, NamedTuple

from quantail.errors import InputError
from quantail.families.insurance._event_table import events_of
from quantail.families.insurance._events import EventLosses
from quantail.families.insurance._loss_columns import EVENTS, YEARS
from quantail.families.insurance._year_table import years_of
from quantail.families.insurance._years import YearLosses
from quantail.io import Fields, Format, Layout, Source


class LossTable(NamedTuple):
    model: EventLosses | YearLosses
    notes: list[str]  # how it was read


def loss_table_with_source(
    file: Any,
    form: Format,
    *,
    layouts: tuple[Layout, ...] = (EVENTS, YEARS),
    basis: str = "aggregate",
    summary: Any = None,
    sample: Any = None,
    years: int | None = None,
) -> tuple[LossTable, Source]:
    """One with rates is an event loss table, and one with years a year loss table."""
    fields, notes = Fields(file, form, *layouts), list[str]()
    if fields.layout is YEARS:
        return LossTable(
            years_of(fields, notes, basis, summary, sample, years), notes
        ), fields.source
    if years is not None:
        raise InputError(f"--years is given, but {fields.source.name} has rates; leave it out.")
    return LossTable(events_of(fields, notes, basis, summary, sample), notes), fields.source
