"""`quantail catastrophe TABLE`: from an event or year loss table to its exceedance curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from quantail.engine import Estimate, estimate
from quantail.families.insurance import (
    EventLosses,
    LossTable,
    YearLosses,
    driving_events,
    exceedance_curve,
    loss_table_with_source,
    warn_of_totals,
)
from quantail.jobs._portfolio import Draft, PortfolioSettings
from quantail.jobs._side_runs import moments_of
from quantail.jobs._tails import Moments, curve_tails
from quantail.measures import ES, VaR
from quantail.report import Result
from quantail.results import Curve, Line, Tails, collected, result_row

_CURVES = {"AEP": "aggregate", "OEP": "occurrence"}
_CAPITAL_LEVEL = 0.995  # Solvency II's
_LEAST_YEARS_BEYOND = 5  # a default return period needs this many years of a table beyond it
_POINTS = 80  # on a curve


@dataclass(frozen=True, kw_only=True)
class CatastropheSettings(PortfolioSettings):
    years: int | None
    sample: int | str | None = None
    summary: str | None = None
    usual_levels: bool = False  # nobody asked for them, so those beyond a table are left out


def run_catastrophe(
    settings: CatastropheSettings, threads: int | None, moved: Mapping[str, Path]
) -> Result:
    draft = Draft(settings, threads, moved)
    with collected(draft.warnings):
        table = draft.read(
            partial(
                loss_table_with_source,
                years=settings.years,
                sample=settings.sample,
                summary=settings.summary,
            )
        )
        if table.only_totals:
            warn_of_totals(draft.name)
        model, size = table.model, table.years
        levels = [
            level
            for level in settings.levels
            if not settings.usual_levels or size * (1 - level) > _LEAST_YEARS_BEYOND - 1e-6
        ] or settings.levels[:1]
        measures = [kind(level) for level in levels for kind in (VaR, ES)]
        models = {name: model.with_basis(basis) for name, basis in _CURVES.items()}
        found = {name: estimate(own, measures, **draft.shared) for name, own in models.items()}
        draft.rows += [result_row(name, e) for name, results in found.items() for e in results]
        _add_average(draft, table)
        _add_periods(draft, levels, found)
        _add_events(draft, model, levels, found["AEP"])
        tails = _tails(draft, models, found["AEP"], settings.moments, table)
    draft.description.append(f"{draft.name}: {table.description}.")
    draft.assumptions += [
        *table.notes,
        "AEP is the year's total, and OEP its largest loss. The loss of a return period T is the "
        "VaR at 1 - 1/T, and its TVaR is the ES.",
    ]
    return draft.result("catastrophe", f"Catastrophe risk of {draft.name}", tails)


def _add_average(draft: Draft, table: LossTable) -> None:
    row = {"average annual loss": table.model.average_annual_loss}
    if (error := table.average_error()) is not None:
        row["standard error"] = error
    draft.add_table("average_annual_loss", "Average annual loss", [row])


def _period(level: float) -> str:
    return f"{1 / (1 - level):,.7g}"


def _add_periods(draft: Draft, levels: list[float], found: Mapping[str, list[Estimate]]) -> None:
    rows = [
        {"return period": _period(level)}
        | {
            name + suffix: results[2 * k + side].value
            for name, results in found.items()
            for side, suffix in enumerate(("", " TVaR"))
        }
        for k, level in enumerate(levels)
    ]
    draft.add_table("return_periods", "Losses by return period, in years", rows)


def _add_events(
    draft: Draft, model: EventLosses | YearLosses, levels: list[float], found: list[Estimate]
) -> None:
    level = _CAPITAL_LEVEL if _CAPITAL_LEVEL in levels else max(levels)
    whole = found[2 * levels.index(level) + 1].value
    rows = [
        row | {"% of TVaR": 100 * row["contribution"] / whole}
        for row in driving_events(model, ES(level))
    ]
    draft.add_table("events", f"Events that drive the {_period(level)}-year AEP TVaR", rows)


def _tails(
    draft: Draft,
    models: Mapping[str, EventLosses | YearLosses],
    found: list[Estimate],
    order: int,
    table: LossTable,
) -> Tails:
    """The curves, and the bounds on the year's total from its moments."""
    deepest = min(1 - e.measure.level for e in found if isinstance(e.measure, VaR))
    tails = np.geomspace(0.5, min(max(curve_tails(deepest)[-1], 1 / table.years), 0.4), _POINTS)
    losses = {name: exceedance_curve(own, tails).tolist() for name, own in models.items()}
    draft.charts["exceedance_curves"] = {
        "title": "Exceedance curves",
        "x_label": "Return period, years",
        "y_label": "Loss",
        "log_x": True,
        "lines": [
            Line(name=k, x=(1 / tails).tolist(), y=own, style="line") for k, own in losses.items()
        ],
    }
    curves = {k: Curve(losses=own, probabilities=tails.tolist()) for k, own in losses.items()}
    if order < 2:
        moments = None
    elif (sample := table.sample()) is not None:
        moments = Moments.of_sample(sample[0], order, sample[1])
    else:
        moments = moments_of(models["AEP"], None, order, draft.shared, draft.warnings)
    if moments is None or moments.order < 2:
        return {"bounds": [], "bracket": [], "tail": {"curves": curves, "envelope": None}}
    return moments.sections([e.measure for e in found], curves)
