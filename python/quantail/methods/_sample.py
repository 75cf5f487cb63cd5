"""Measures of a sample that the caller gave."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from quantail import _core
from quantail._result import Estimate
from quantail.errors import DegenerateWeightsWarning
from quantail.measures import Measure
from quantail.methods._base import Budget, Method
from quantail.methods._native import pareto_shape, results
from quantail.models import Model, WeightedSample
from quantail.models._samples import Sample

_MOST_CHECKED = 1 << 14  # scenarios, whose terms' tail stands for that of all


class ReadSample(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        assert isinstance(model, Sample)
        found = model._native.estimate([m._native() for m in measures], budget.threads)
        if not isinstance(model, WeightedSample):
            return results(found, measures, "empirical", None)
        return _with_pareto_check(model, results(found, measures, "weighted sample", None))


def _with_pareto_check(model: WeightedSample, found: list[Estimate]) -> list[Estimate]:
    """Checks the terms as a simulation of our own does, on scenarios from all over the arrays."""
    size = min(len(model.losses), _MOST_CHECKED)
    # Steps of the golden ratio leave no order or period of the arrays in a section.
    stride = next(k for k in count(round(0.618 * size)) if math.gcd(k, size) == 1)
    picked = np.arange(size) * stride % size * len(model.losses) // size
    losses, logs = model.losses[picked], model.log_likelihood_ratios[picked]
    if size < 4 * _core.SECTIONS or logs.max() == -np.inf:
        return found
    part = _core.StoredSampler(losses, logs, False, (np.empty(0), np.empty(0)))
    checks = part.simulate([e.measure._native() for e in found], _core.Run(size, 0, 0), 1)
    checked = []
    for result, check in zip(found, checks, strict=True):
        facts, notes = {**result.diagnostics, **pareto_shape(check)}, result.warnings
        # In the whole sample, the largest term must be worth half a standard error too.
        matters = facts["tail_max_weight"] ** 2 * facts["tail_ess"] > 0.25
        if _core.Caveat.heavy_summands in check.caveats and matters and not notes:
            text = (
                f"{result.measure} adds up terms with a Pareto tail of shape {check.pareto_k:.2f}. "
                "They have no variance, so it may be too low and its error bar too small; sample "
                "from a wider distribution."
            )
            notes = (DegenerateWeightsWarning(text),)
        checked.append(replace(result, diagnostics=facts, warnings=notes))
    return checked
