"""Measures of a sample that the caller gave."""

import math
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.bounds.internal import ParetoTails
from quantail.engine import Budget, Capabilities, Estimate, Method, Model, pareto_shape, to_results
from quantail.errors import DegenerateWeightsWarning, InputError
from quantail.measures import ES, Measure
from quantail.measures.internal import to_native, to_natives

FEW_IN_THE_TAIL = 10  # losses; with fewer, the usual interval of an ES covers under 90%
_MOST_CHECKED = 1 << 14  # scenarios, whose terms' tail stands for that of all


class Sample(Model):
    losses: Floats
    _native: _core.Sample

    @property
    def _log_ratios(self) -> Floats | None:
        return None

    def _capabilities(self) -> Capabilities:
        return Capabilities(_METHODS, curve=self._curve, points=self._points)

    @abstractmethod
    def _points(self) -> tuple[Floats, Floats]:
        """Returns the losses and their chances."""

    def _curve(self, tails: Floats) -> tuple[Floats, Floats]:
        quantiles = self._native.estimate([_core.VaR(1 - tail) for tail in tails], 0)
        sound = np.isfinite([quantile.standard_error for quantile in quantiles])
        return np.array([quantile.value for quantile in quantiles])[sound], tails[sound]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.losses):,} losses)"


class ReadSample(Method):
    def _run(self, model: Sample, measures: list[Measure], budget: Budget) -> list[Estimate]:
        estimates = model._native.estimate(to_natives(measures), budget.threads)
        if (logs := model._log_ratios) is None:
            results = to_results(estimates, measures, "empirical", None)
            return results if budget.rough else [_beyond_the_largest(model, e) for e in results]
        results = to_results(estimates, measures, "weighted sample", None)
        return _with_pareto_check(model.losses, logs, results)


_METHODS = {"auto": ReadSample(), "exact": ReadSample()}


def _beyond_the_largest(model: Sample, result: Estimate) -> Estimate:
    """A few losses do not show how far a tail goes on, so the Pareto tails that fit set the top."""
    few = result.diagnostics["tail_count"] < FEW_IN_THE_TAIL
    if isinstance(result.measure, ES) and few and math.isfinite(result.stderr):
        with suppress(InputError):
            tails = ParetoTails(model.losses, getattr(model, "weights", None))
            upper = float(tails.bounds([result.measure])[0, 1])
            return replace(result, ci=(result.ci[0], max(result.ci[1], upper)))
    return result


def _with_pareto_check(losses: Floats, logs: Floats, estimates: list[Estimate]) -> list[Estimate]:
    """Checks the terms as a simulation of our own does, on scenarios from all over the arrays."""
    size = min(len(losses), _MOST_CHECKED)
    # Steps of the golden ratio leave no order or period of the arrays in a section.
    stride = next(k for k in count(round(0.618 * size)) if math.gcd(k, size) == 1)
    picked = np.arange(size) * stride % size * len(losses) // size
    losses, logs = losses[picked], logs[picked]
    if size < 4 * _core.SECTIONS or logs.max() == -np.inf:
        return estimates
    part = _core.StoredSampler(losses, logs, False, (np.empty(0), np.empty(0)))
    checks = part.simulate([to_native(e.measure) for e in estimates], _core.Run(size, 0, 0), 1)
    checked = []
    for result, check in zip(estimates, checks, strict=True):
        facts, notes = {**result.diagnostics, **pareto_shape(check)}, result.warnings
        # In the whole sample, the largest term must be worth half a standard error too.
        matters = facts["tail_max_weight"] ** 2 * facts["tail_ess"] > 0.25
        if _core.Caveat.heavy_summands in check.caveats and matters and not notes:
            text = (
                f"{result.measure} adds up terms with a Pareto tail of shape {check.pareto_k:.2f}. "
                "They have no variance, so it may be too low and its standard error too small; "
                "sample from a wider distribution."
            )
            notes = (DegenerateWeightsWarning(text),)
        checked.append(replace(result, diagnostics=facts, warnings=notes))
    return checked
