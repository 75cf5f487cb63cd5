"""The parts of a result that describe the whole tail: its curves, and the moments' bounds."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from quantail.analysis.internal import SameMoments
from quantail.bounds import Bounds
from quantail.cases import Case, Outcome
from quantail.engine import Run
from quantail.measures import TailProbability, VaR
from quantail.measures.internal import reach_of
from quantail.results import Bound, Curve, Envelope, Tails, measure_keys

_SHALLOWEST = 0.2  # the tail probability at which a curve starts
_CURVE_POINTS = 24  # enough for a smooth line on a log scale


def tails_of(
    case: Case, outcomes: Mapping[str, Outcome], moments: SameMoments | None, bounds: list[Bounds]
) -> Tails:
    """`bounds` are the first model's, from its `moments` or over every dependence."""
    curves, envelope = _curves(case, outcomes), None
    if moments and curves:
        shown = np.hstack([curve["losses"] for curve in curves.values()])
        ends = moments.envelopes(losses := np.linspace(shown.min(), shown.max(), 60))
        least, most = (1 - ends.upper).tolist(), (1 - ends.lower).tolist()
        envelope = Envelope(losses=losses.tolist(), lower=least, upper=most)
    bracket = [
        _row(one)
        for order in range(2, moments.highest_order + 1 if moments else 0)
        for one in moments.at_order(case.measures, order)  # type: ignore[union-attr]
    ]
    tail = {"curves": curves, "envelope": envelope}
    return cast("Tails", {"bounds": list(map(_row, bounds)), "bracket": bracket, "tail": tail})


def _curves(case: Case, outcomes: Mapping[str, Outcome]) -> dict[str, Curve]:
    first, lead = case.subjects[0], outcomes[case.subjects[0].name].run
    runs = {s.curve or s.name: outcomes[s.name].run for s in case.subjects if s.curve is not None}
    if first.observed is not None and (first.observed is not first.model or first.curve is None):
        observed = Run(first.observed, [VaR(0.5)], "auto", lead.budget.for_another_run())
        runs = {"observed": observed} | runs
    deepest = min(
        e.value or 1 if isinstance(e.measure, TailProbability) else reach_of(e.measure)
        for e in lead.estimates
    )
    tails = np.geomspace(_SHALLOWEST, max(min(deepest, 0.01) / 30, 1e-15), _CURVE_POINTS)
    points = {name: run.curve(tails) for name, run in runs.items()}
    return {
        name: Curve(losses=losses.tolist(), probabilities=chances.tolist())
        for name, (losses, chances) in points.items()
        if len(losses)
    }


def _row(bounds: Bounds) -> Bound:
    ends = {"order": bounds.order, "lower": bounds.lower, "upper": bounds.upper}
    if bounds.lower_stderr or bounds.upper_stderr:
        ends |= {"lower_stderr": bounds.lower_stderr, "upper_stderr": bounds.upper_stderr}
    return cast("Bound", measure_keys(bounds.measure) | ends)
