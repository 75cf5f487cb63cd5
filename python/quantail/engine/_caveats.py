"""Turns the core's estimates into results, and their caveats into warnings."""

import math
from collections.abc import Mapping
from typing import Any

from quantail import _core, errors
from quantail._core import Caveat
from quantail.engine._result import Estimate
from quantail.engine._stopping import tolerance_warning
from quantail.measures import Measure

_CROSS_CHECK = "; draw more scenarios, and compare another method, such as 'plain'."
_OTHER_METHOD = "; use method='simulate' or 'exact'."
_WEIGHTS, _ERROR_BAR = errors.DegenerateWeightsWarning, errors.ErrorBarWarning
# The kind of each warning, and the remedy that follows the core's words for its cause.
_REMEDIES: dict[Caveat, tuple[type[errors.QuantailWarning], str]] = {
    Caveat.too_little_weight: (
        _WEIGHTS,
        ". Check the likelihood ratios, or aim the sampler at smaller losses.",
    ),
    Caveat.degenerate_weights: (_WEIGHTS, "; draw more scenarios."),
    Caveat.few_tail_points: (_ERROR_BAR, "; draw more scenarios, or use method='simulate'."),
    Caveat.infinite_variance: (_ERROR_BAR, _OTHER_METHOD),
    Caveat.heavy_tailed_error: (_ERROR_BAR, _OTHER_METHOD),
    Caveat.unfinished_search: (_ERROR_BAR, ". Raise n."),
    Caveat.heavy_summands: (_WEIGHTS, _CROSS_CHECK),
    Caveat.stray_scenarios: (_WEIGHTS, _CROSS_CHECK),
    Caveat.pilot_disagrees: (_ERROR_BAR, _CROSS_CHECK),
    Caveat.flat_tail: (_ERROR_BAR, "; draw more scenarios, or give 'exact'."),
    Caveat.too_much_weight: (_WEIGHTS, ". Check the likelihood ratios."),
    Caveat.may_diverge: (_ERROR_BAR, "; use VaR."),
    Caveat.no_guide: (errors.GuideWarning, ". Only more calls can narrow its error."),
    Caveat.no_room_to_learn: (errors.GuideWarning, ". Raise n."),
    Caveat.too_few_rounds: (_ERROR_BAR, ". Allow more rounds, or raise n."),
    Caveat.remote_scenarios: (_ERROR_BAR, ". Use VaR, or factors with lighter tails."),
    Caveat.narrow_band: (_ERROR_BAR, ". Compare a long run by method='plain'."),
}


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
    kind, remedy = _REMEDIES[caveat]
    return kind(f"{measure} {raw.describe(caveat)}{remedy}")
