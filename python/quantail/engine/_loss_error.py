"""Adds to an estimate's error that of the tables which its losses are read from."""

import math
from collections.abc import Callable
from dataclasses import replace

from quantail.engine._result import Estimate
from quantail.engine._stopping import unmet_tolerance
from quantail.errors import ToleranceWarning
from quantail.measures import Measure, TailProbability

_NORMAL_95 = 1.96


def with_loss_errors(
    run: Callable[[list[Measure]], list[Estimate]],
    measures: list[Measure],
    errors: list[float],
    rtol: float,
) -> list[Estimate]:
    """`errors` are standard errors of the loss, one for each measure.

    What one does to a probability is read at two more thresholds, in the same run.
    """
    sides = [
        TailProbability(measure.threshold + side * error)
        for measure, error in zip(measures, errors, strict=True)
        if error and isinstance(measure, TailProbability)
        for side in (-1, 1)
    ]
    estimates = run([*measures, *sides])
    beside, results = iter(estimates[len(measures) :]), []
    for result, error in zip(estimates, errors, strict=False):
        if error and isinstance(result.measure, TailProbability):
            error = (next(beside).value - next(beside).value) / 2
        results.append(widened(result, error, rtol))
    return results


def with_rounding(point: Estimate, rounding: float, rtol: float) -> Estimate:
    """Adds the rounding in the losses, where the simulation error is so small that it counts."""
    counts = point.stderr < 10 * rounding and not isinstance(point.measure, TailProbability)
    return widened(point, rounding, rtol) if counts and point.method != "exact" else point


def widened(point: Estimate, error: float, rtol: float) -> Estimate:
    if not (error > 0 and math.isfinite(value := point.value)):
        return point
    if point.method == "exact":  # its error is a bound, to which this one adds
        facts = {
            **point.diagnostics,
            "error_bound": point.diagnostics.get("error_bound", 0) + error,
        }
        return replace(point, ci=(point.ci[0] - error, point.ci[1] + error), diagnostics=facts)
    below, above = (math.hypot(end - value, _NORMAL_95 * error) for end in point.ci)
    ci = value - below, value + above
    if isinstance(point.measure, TailProbability):
        ci = max(ci[0], 0.0), min(ci[1], 1.0)
    facts = {**point.diagnostics, "table_error": error}
    wider = replace(point, stderr=math.hypot(point.stderr, error), ci=ci, diagnostics=facts)
    # The run stopped just within `rtol`, which a small addition may overstep harmlessly.
    unmet = unmet_tolerance(wider, 1.1 * rtol, count_tail=False)
    if unmet and error > point.stderr:
        unmet = [
            ToleranceWarning(
                f"{point.measure} did not reach rtol. Most of its error is that of a part's own "
                "table, which no larger run lessens; raise rtol."
            )
        ]
    return replace(wider, warnings=point.warnings or tuple(unmet))
