"""A black box's results, with what its calls have cost and saved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from quantail import _core
from quantail.engine import Estimate, Kept, to_results
from quantail.families.black_box._calls import Calls
from quantail.measures import Measure
from quantail.measures.internal import to_natives


def results_of(
    raw: Sequence[_core.BlackBoxEstimate],
    measures: list[Measure],
    counted: _core.CountedCalls,
    calls: Calls,
    name: str,
    facts: Mapping[str, Any],
) -> list[Estimate]:
    counts = {"calls": calls.count, "pilot": calls.count - len(counted.losses)}
    counts |= {"rounds": calls.rounds}
    each_call = calls.loss_seconds / calls.made if calls.made else math.nan
    results = to_results(list(raw), measures, name, calls.budget.seed, {**counts, **facts})
    overhead = calls.overhead_seconds
    return [
        replace(
            result,
            diagnostics={
                **result.diagnostics,
                "variance_ratio": None if math.isnan(ratio) else ratio,
            },
            warnings=(*result.warnings, *calls.notes),
            timing={
                "loss": calls.loss_seconds,
                "overhead": overhead,
                "saved": (ratio - 1) * calls.count * each_call - overhead,
            },
        )
        for result, ratio in zip(results, (one.variance_ratio for one in raw), strict=True)
    ]


def results_from(
    counted: _core.CountedCalls,
    measures: list[Measure],
    calls: Calls,
    name: str,
    facts: Mapping[str, Any],
) -> list[Estimate]:
    raw = counted.results(to_natives(measures), calls.count, calls.budget.threads)
    return results_of(raw, measures, counted, calls, name, facts)


def keep(kept: Kept, counted: _core.CountedCalls, calls: Calls, name: str) -> None:
    """Lets a run answer further measures from these calls."""
    kept.answer = lambda measure: results_from(counted, [measure], calls, name, {})[0]
    kept.scenarios = counted.losses, counted.log_ratios
