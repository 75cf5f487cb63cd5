"""Reading a catastrophe table of either kind."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quantail.families.insurance.events._event_table import events_of
from quantail.families.insurance.events._events import EventLosses
from quantail.families.insurance.events._loss_columns import EVENTS, EVENTS_WITHOUT_RATES, YEARS
from quantail.families.insurance.events._year_table import has_only_totals, years_of
from quantail.families.insurance.events._years import YearLosses
from quantail.io import Format, Records, Schema, Source, read_table

LOSS_SCHEMAS = EVENTS, YEARS, EVENTS_WITHOUT_RATES


class LossTable(NamedTuple):
    model: EventLosses | YearLosses
    notes: list[str]  # how it was read
    only_totals: bool  # its rows may be whole years, so that it has no OEP
    unit: str

    @property
    def years(self) -> float:
        """The size of its sample, which is infinite for an event loss table."""
        return len(self.model.losses) if isinstance(self.model, YearLosses) else math.inf

    @property
    def description(self) -> str:
        if isinstance(model := self.model, EventLosses):
            return (
                f"an event loss table of {len(model.rates):,} independent Poisson events, "
                f"{model.rates.sum():.6g} a year"
            )
        return (
            f"a year loss table of {len(model.losses):,} years, {np.count_nonzero(model.losses):,} "
            "of them with a loss"
        )

    def average_error(self) -> float | None:
        """The standard error of the average annual loss, if the table is a sample."""
        if isinstance(self.model, EventLosses):
            return None
        years = self.model.with_basis("aggregate")
        shares = np.ones(len(years.losses)) if years.weights is None else years.weights
        return math.sqrt(
            (((years.losses - years.average_annual_loss) * shares / shares.sum()) ** 2).sum()
        )


def loss_table_of(
    records: Records,
    basis: str = "aggregate",
    summary: Any = None,
    sample: Any = None,
    years: int | None = None,
) -> LossTable:
    """One with rates is an event loss table, and one with years a year loss table."""
    read = years_of if records.schema is YEARS else events_of
    model = read(records, basis, summary, sample, years)
    return LossTable(model, records.notes, has_only_totals(records), records.money)


def loss_table_with_source(
    file: Any, form: Format, *, schemas: Sequence[Schema] = LOSS_SCHEMAS, **choices: Any
) -> tuple[LossTable, Source]:
    """`choices` are those of `loss_table_of`."""
    return read_table(file, form, schemas, partial(loss_table_of, **choices))
