"""Turns the core's estimates into results, and their caveats into warnings."""

import math
from collections.abc import Mapping
from typing import Any

from quantail import _core, errors
from quantail._core import Caveat
from quantail.engine._result import Estimate
from quantail.engine._stopping import tolerance_warning
from quantail.measures import Measure

UNFINISHED_SEARCH = (
    "may be too low: the search ran out of budget while it was still finding new ways to a large "
    "loss. Raise n."
)
CROSS_CHECK = "draw more scenarios, and compare another method, such as 'plain'."


def to_results(
    raw_estimates: list[_core.Estimate],
    measures: list[Measure],
    method: str,
    seed: int | None,
    facts: Mapping[str, Any] | None = None,
) -> list[Estimate]:
    results = []
    for raw, measure in zip(raw_estimates, measures, strict=True):
        diagnostics: dict[str, Any] = raw.diagnostics
        if seed is not None:
            diagnostics |= pareto_shape(raw)
        if facts:
            diagnostics |= facts
        notes = [_warning(caveat, raw, measure, seed is not None) for caveat in raw.caveats]
        results.append(
            Estimate(
                measure=measure,
                value=raw.value,
                stderr=raw.standard_error,
                ci=(raw.lower, raw.upper),
                n=raw.n,
                method=method,
                seed=seed,
                diagnostics=diagnostics,
                warnings=tuple(notes),
            )
        )
    return results


def pareto_shape(raw: _core.Estimate) -> dict[str, float | None]:
    return {"pareto_k": None if math.isnan(shape := raw.pareto_k) else shape}


def divergence(measure: Measure) -> errors.DivergenceWarning:
    return errors.DivergenceWarning(
        f"{measure} is infinite, because the loss's tail is too heavy; VaR is still finite."
    )


def _warning(
    caveat: Caveat, raw: _core.Estimate, measure: Measure, simulated: bool
) -> errors.QuantailWarning:
    better = "use method='simulate'"
    if caveat == Caveat.diverges:
        return divergence(measure)
    if caveat == Caveat.tolerance_not_met:
        return tolerance_warning(measure, raw.n, (raw.lower, raw.upper))
    if caveat == Caveat.beyond_sample:
        need = "more"
        if (level := getattr(measure, "level", None)) is not None:
            need = f"at least {math.ceil((1 - 1e-9) / (1 - level))} equally weighted"
        points = "scenarios" if simulated else "observations"
        return errors.BeyondSampleWarning(
            f"{measure} lies beyond the largest of {raw.n} {points}, so the result may be far too "
            f"low; it needs {need} {points}. Otherwise {better if simulated else 'fit a model'}."
        )
    count, ess = raw.diagnostics["tail_count"], raw.diagnostics["tail_ess"]
    kind, text = {
        Caveat.too_little_weight: (
            errors.DegenerateWeightsWarning,
            "is not reached: all the weights together fall short of its tail probability. "
            "Check the likelihood ratios, or aim the sampler at smaller losses.",
        ),
        Caveat.degenerate_weights: (
            errors.DegenerateWeightsWarning,
            f"rests on a few large weights ({count} points count as {ess:.3g}), so its "
            "standard error may be too small; aim the sampler nearer, or draw more.",
        ),
        Caveat.few_tail_points: (
            errors.ErrorBarWarning,
            f"rests on {count} scenarios in the tail, too few for its standard error to hold; "
            f"draw more scenarios, or {better}.",
        ),
        Caveat.infinite_variance: (
            errors.ErrorBarWarning,
            "has an estimator of infinite variance here, so no standard error holds; "
            f"{better} or 'exact'.",
        ),
        Caveat.heavy_tailed_error: (
            errors.ErrorBarWarning,
            "has an estimator with no third moment here, so its confidence interval covers too "
            f"seldom; {better} or 'exact'.",
        ),
        Caveat.unfinished_search: (errors.ErrorBarWarning, UNFINISHED_SEARCH),
        Caveat.heavy_summands: (
            errors.DegenerateWeightsWarning,
            f"adds up terms with a Pareto tail of shape {raw.pareto_k:.2f}. They have no variance, "
            f"so it may be too low and its standard error too small; {CROSS_CHECK}",
        ),
        Caveat.stray_scenarios: (
            errors.DegenerateWeightsWarning,
            "has large losses where the sampler did not aim, which it meets too seldom for its "
            f"standard error to hold; {CROSS_CHECK}",
        ),
        Caveat.pilot_disagrees: (
            errors.ErrorBarWarning,
            "may be too low: its pilot met far more large losses than the run allows for; "
            f"{CROSS_CHECK}",
        ),
        Caveat.flat_tail: (
            errors.ErrorBarWarning,
            "has the same loss in all of its tail's scenarios, although others are possible, so "
            "its standard error of 0 does not hold; draw more scenarios, or give 'exact'.",
        ),
        Caveat.too_much_weight: (
            errors.DegenerateWeightsWarning,
            "is cut off at 1, since the weights add up to much more. Check the likelihood ratios.",
        ),
    }[caveat]
    return kind(f"{measure} {text}")
