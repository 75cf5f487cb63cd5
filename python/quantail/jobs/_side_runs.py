"""What a result shows of any model beside its measures: its parts, its tail and its bounds."""

import math
from dataclasses import replace
from typing import Any

from quantail._checks import Floats
from quantail.analysis import contributions
from quantail.engine import Budget, Contributions, Estimate, Method, Model, Progress, capabilities
from quantail.job_schema import Built
from quantail.jobs._lines import dependence_rows
from quantail.jobs._tails import Moments, curve_tails, model_curve, sample_curve
from quantail.measures import ES, TailProbability, VaR
from quantail.measures.internal import reach_of
from quantail.results import Curve, Tails, collected

_SIDE_RUN = 50_000  # the most scenarios for the tail's curve
_ROUNDING = 1e-9  # of a bound. Bounds that coincide differ by no more.
_NOISY_BOUNDS = 0.02  # a standard error, as a share of the bounds' width
REPLICATE_RUN = 10_000  # scenarios; with common random numbers, their noise all but cancels
_FEWEST_FOR_PARTS, _MOST_FOR_PARTS = 20_000, 200_000  # scenarios: two digits, within seconds
_FOR_EXACT_TOTALS = 100_000  # scenarios for their parts, as `contributions` takes by default


def parts_of_job(
    built: Built, found: list[Estimate], method: str | Method, shared: dict[str, Any]
) -> list[Contributions | None]:
    """From the job's own scenarios, if the model can draw them again and they are not too many."""
    split = capabilities(built.model).split_results
    if split is None or built.split_by is None:
        return [scaled_parts(built.model, built.split_by, total, shared) for total in found]
    size = min(max(total.n for total in found) or _FOR_EXACT_TOTALS, _MOST_FOR_PARTS)
    budget = Budget.of(n=size, rtol=None, **shared)
    return [next(iter(parts), None) for parts in split(found, [built.split_by], method, budget)]


def scaled_parts(
    model: Model, by: Any, total: Estimate, shared: dict[str, Any]
) -> Contributions | None:
    """From a run for this measure alone, scaled so that they add up to the job's own total."""
    if not (by is not None and isinstance(total.measure, VaR | ES) and math.isfinite(total.value)):
        return None
    size = min(max(total.n, _FEWEST_FOR_PARTS), _MOST_FOR_PARTS)
    with collected([]):
        parts = contributions(model, total.measure, by, n=size, keep=0, **shared)
    sizes = abs(parts.values)
    return replace(
        parts, values=parts.values + (total.value - parts.total.value) * sizes / (sizes.sum() or 1)
    )


def model_tails(
    built: Built,
    order: int,
    found: list[Estimate],
    shared: dict[str, Any],
    notes: list[str],
    n: int = _SIDE_RUN,
) -> Tails:
    model, offered, curves = built.model, capabilities(built.model), {}
    tails = curve_tails(
        min(
            e.value or 1 if isinstance(e.measure, TailProbability) else reach_of(e.measure)
            for e in found
        ),
        16,
    )
    observed = None
    if built.history:
        rows, refit = built.history.returns, offered.refit
        observed = refit.losses(refit.rows("returns", rows)) if refit else -rows.ravel()
        curves["observed"] = sample_curve(observed, tails)
    if offered.curve_method is None:  # only the measures' own points can be drawn
        points = [(e.value, 1 - e.measure.level) for e in found if isinstance(e.measure, VaR)]
        points += [
            (e.measure.threshold, e.value)
            for e in found
            if isinstance(e.measure, TailProbability) and e.value > 0
        ]
        curves["estimated"] = Curve(
            losses=[x for x, _ in points], probabilities=[p for _, p in points]
        )
    elif not (built.history and built.history.family == "historical"):
        curves[type(model).__name__] = model_curve(
            model, tails, method=offered.curve_method, n=min(n, _SIDE_RUN), **shared
        )
    curves = {name: curve for name, curve in curves.items() if len(curve["losses"])}
    moments = moments_of(model, observed, order, shared, notes) if curves else None
    if moments is None:
        bounds = dependence_rows(offered, found, notes)
        return {"bounds": bounds, "bracket": [], "tail": {"curves": curves, "envelope": None}}
    sections = moments.sections([e.measure for e in found], curves)
    notes += [
        f"The bounds on {row['label']} come from simulated moments, and are uncertain by "
        f"{error:.2g}. Use fewer moments, which vary less."
        for row in sections["bounds"]
        if (error := max(row.get("lower_stderr") or 0, row.get("upper_stderr") or 0))
        > _NOISY_BOUNDS * ((row["upper"] or 0) - (row["lower"] or 0))
        and error > _ROUNDING * abs(row["upper"] or 0)
    ]
    return sections


def moments_of(
    model: Model,
    observed: Floats | None,
    order: int,
    shared: dict[str, Any],
    notes: list[str],
) -> Moments | None:
    """Those of the data that the model was fitted to, or else its own."""
    if order < 2:
        return None
    if observed is not None:
        return Moments.of_sample(observed, order)
    offered = capabilities(model)
    with Progress(1, "sets of moments"):
        own = offered.moments(order, shared["seed"], shared["threads"]) if offered.moments else None
    if own is None or (moments := Moments(own, order)).order < 2:
        return None
    if moments.order < order:
        notes.append(f"The bounds use {moments.order} moments, since the model has no higher ones.")
    return moments
