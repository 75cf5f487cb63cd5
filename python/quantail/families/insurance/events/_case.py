"""From an event or year loss table to the case of `quantail catastrophe`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from quantail.cases import (
    Case,
    Chart,
    Exhibit,
    Grouping,
    Headline,
    Inputs,
    Line,
    Note,
    Outcome,
    Subject,
    Table,
    error_of,
    notes_of,
)
from quantail.engine import Contributions, capabilities
from quantail.families.insurance.events._events import EventLosses
from quantail.families.insurance.events._loss_tables import LossTable, loss_table_with_source
from quantail.families.insurance.events._year_table import warn_of_totals
from quantail.families.insurance.events._years import YearLosses
from quantail.families.insurance.quantiles._line import quantiles_of
from quantail.io import Format
from quantail.measures import ES, VaR

_TITLES = {"AEP": "Year's total (AEP)", "OEP": "Largest event (OEP)"}
_CAPITAL_LEVEL = 0.995  # Solvency II's
_LEAST_YEARS_BEYOND = 5  # a default return period needs this many years of a table beyond it
_OF_YEARS = (
    " Of n years, that is the least loss that only n / T exceed. Oasis gives the next one up."
)
_POINTS = 80  # on a curve


def catastrophe_case(command: Any, inputs: Inputs) -> Case:
    choices = {name: getattr(command, name) for name in ("years", "sample", "summary")}
    reader = partial(loss_table_with_source, **choices)
    table = inputs.read_file(reader, command.file, Format(**command.read))
    if table.only_totals:
        warn_of_totals(command.file_name)
    levels = [
        level
        for level in command.levels
        if not command.usual_levels or table.years * (1 - level) > _LEAST_YEARS_BEYOND - 1e-6
    ] or command.levels[:1]
    main = _CAPITAL_LEVEL if _CAPITAL_LEVEL in levels else max(levels)
    by_event = [Grouping("event", "event", "")] * bool(capabilities(table.model).splitter)
    largest = table.model.with_basis("occurrence")
    observed = (table.model, largest) if isinstance(table.model, YearLosses) else (None, None)
    case: Case = command.new_case(
        f"Catastrophe risk of {command.file_name}",
        measures=[kind(level) for level in levels for kind in (VaR, ES)],
        subjects=[
            Subject(
                "AEP",
                _TITLES["AEP"],
                table.model,
                groupings=by_event,
                only_split=ES(main),
                observed=observed[0],
            ),
            Subject("OEP", _TITLES["OEP"], largest, apart=True, observed=observed[1]),
        ],
        notes=[
            Note("description", f"{command.file_name}: {table.description}."),
            *notes_of("assumption", table.notes),
        ],
        unit=table.unit or "the table's own units",
        horizon="one year",
        exhibits=partial(_exhibits, table, levels, main),
    )
    return case


def _period(level: float) -> str:
    return f"{1 / (1 - level):,.7g}"


def _exhibits(
    table: LossTable, levels: list[float], main: float, outcomes: Mapping[str, Outcome]
) -> Iterator[Exhibit]:
    mean, error, rare = (
        table.model.average_annual_loss,
        table.average_error(),
        f"1-in-{_period(main)}",
    )
    yield Headline.of(f"{rare} year's total loss (AEP)", "AEP", VaR(main))
    yield Headline.of(f"Mean total beyond the {rare} (TVaR)", "AEP", ES(main))
    yield Headline.of(f"{rare} largest event (OEP)", "OEP", VaR(main))
    yield Headline("Average annual loss", value=mean, stderr=error or 0.0)
    average = {"average annual loss": [mean]} | (
        {} if error is None else {"standard error": [error]}
    )
    yield Table("average_annual_loss", "Average annual loss", average, headings={})
    columns: dict[str, Any] = {"return period": list(map(_period, levels))}
    errors = {}
    for name, (run, _) in outcomes.items():
        for key, kind in (name, VaR), (f"{name} TVaR", ES):
            estimates = [run[kind(level)] for level in levels]
            errors[key] = f"{key} standard error"
            columns[key] = [estimate.value for estimate in estimates]
            columns[errors[key]] = list(map(error_of, estimates))
    note = (
        "AEP is the year's total loss, and OEP its largest event. The loss of a return period T is "
        "the VaR at 1 - 1/T, and its TVaR is the ES, or the mean beyond it."
    ) + _OF_YEARS * isinstance(table.model, YearLosses)
    yield Table(
        "return_periods",
        "Losses by return period, in years",
        columns,
        errors=errors,
        note=note,
        lead=True,
    )
    for parts in outcomes["AEP"].parts.get("event", ()):
        yield _driving_events(table.model, parts, _period(main))
    tails = np.geomspace(
        0.5, min(max((1 - max(*levels, 0.99)) / 30, 1 / table.years), 0.4), _POINTS
    )
    curves = {
        k: quantiles_of(run.model).at_hazards(-np.log(tails)) for k, (run, _) in outcomes.items()
    }
    lines = [
        Line(name=_TITLES[k], x=(1 / tails).tolist(), y=y.tolist(), style="line")
        for k, y in curves.items()
    ]
    yield Chart(
        "exceedance_curves", "Exceedance curves", "Return period, years", "Loss", lines, True
    )


def _driving_events(model: EventLosses | YearLosses, parts: Contributions, period: str) -> Table:
    if isinstance(model, EventLosses):
        facts: dict[str, Any] = {"rate": model.rates, "mean loss": model.means}
    else:
        _, places, losses, _ = model._tail_events(parts.total)
        times = np.bincount(places)
        facts = {"times in the tail": times, "mean loss there": np.bincount(places, losses) / times}
    columns = {
        "event": np.array(list(map(str, parts.names)), object),
        **facts,
        "contribution": parts.values,
        "% of TVaR": 100 * parts.values / (parts.total.value or np.inf),
        "standard error": parts.stderr,
    }
    order = np.argsort(-parts.values, kind="stable")
    order = order[parts.values[order] > 1e-12 * parts.total.value]  # the rest is rounding at a tie
    return Table(
        "events",
        f"Events that drive the TVaR of the {period}-year total",
        {key: column[order] for key, column in columns.items()},
        errors={"contribution": "standard error"},
        total={
            "contribution": parts.total.value,
            "% of TVaR": 100.0,
            "standard error": parts.total.stderr,
        },
        lead=True,
    )
