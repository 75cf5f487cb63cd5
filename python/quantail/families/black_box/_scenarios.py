"""The calls that count towards a black box's estimates, and the results that follow from them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Estimate, Kept, to_results, unmet_tolerance
from quantail.errors import ErrorBarWarning, QuantailWarning
from quantail.families.black_box._calls import Calls
from quantail.families.black_box._mixture import Stage
from quantail.families.black_box._weighted import WeightedLosses
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures.internal import NativeMeasure, exponent_of, reach_of, to_natives

_DIAGNOSED = 2_000_000  # at most this many calls are sorted for the diagnostics


def _sections(size: int) -> NDArray[np.uint8]:
    sizes = np.diff(_core.block_starts(size))
    return np.repeat((np.arange(len(sizes)) % _core.SECTIONS).astype(np.uint8), sizes)


class Scenarios:
    """Stages whose scenarios all weigh the same. Each but the last fills its sections evenly."""

    def __init__(self, *, stratified: bool = True) -> None:
        self._stratified = stratified
        self.losses, self.log_ratios = np.empty(0), np.empty(0)
        self.pilot = np.empty(0), np.empty(0)  # the same of calls that serve only as a check
        self._sections = np.empty(0, dtype=np.uint8)
        self._stages: list[Stage] = []

    def add_stage(self, calls: Calls, stage: Stage) -> Floats:
        """Makes the stage's calls, and returns their losses."""
        self._stages.append(stage)
        self.add(*(made := calls.of(stage)))
        return made[0]

    def add(self, losses: Floats, log_ratios: Floats, sections: NDArray[Any] | None = None) -> None:
        self.losses = np.append(self.losses, losses)
        self.log_ratios = np.append(self.log_ratios, log_ratios)
        given = _sections(len(losses)) if sections is None else sections.astype(np.uint8)
        self._sections = np.append(self._sections, given)

    def estimate(
        self, measures: list[NativeMeasure], calls: Calls, log_ratios: Floats | None = None
    ) -> list[_core.Estimate]:
        size = len(self.losses)
        order = np.empty(size, dtype=np.intp)
        order[np.argsort(_sections(size), kind="stable")] = np.argsort(
            self._sections, kind="stable"
        )
        logs = self.log_ratios if log_ratios is None else log_ratios
        stored = _core.StoredSampler(self.losses[order], logs[order], self._stratified, self.pilot)
        return stored.simulate(measures, _core.Run(size, 0, 0), calls.budget.threads)

    def results(self, measures: list[Measure], calls: Calls, name: str) -> list[Estimate]:
        raw = self.estimate(to_natives(measures), calls)
        return [
            replace(e, n=calls.count) for e in to_results(raw, measures, name, calls.budget.seed)
        ]

    def finish(
        self,
        estimates: list[Estimate],
        calls: Calls,
        facts: dict[str, Any],
        notes: list[QuantailWarning],
        rtol: float | None = None,
    ) -> list[Estimate]:
        """Adds the comparison with plain Monte Carlo, and the warnings of the run as a whole."""
        if (kept := calls.budget.kept) and not kept.answer:
            self._keep(kept, calls, estimates[0].method)
        step = -(-len(self.losses) // _DIAGNOSED) | 1
        losses = self.losses[::step]
        sample = WeightedLosses(losses, np.exp(self.log_ratios[::step]) / len(losses))
        finished = []
        for result in estimates:
            plain = sample.plain_deviation(result.measure)
            ratio = (
                (plain / result.stderr) ** 2 / calls.count
                if 0 < result.stderr < math.inf
                else math.nan
            )
            spared = (
                (ratio - 1) * calls.count * calls.loss_seconds / calls.made
                if calls.made
                else math.nan
            )
            overhead = calls.overhead_seconds
            counts = {"calls": calls.count, "pilot": calls.count - len(self.losses)}
            # An infinite measure explains heavy terms, and its advice is the one that helps.
            result_warnings = _too_heavy(result.measure, sample) or result.warnings
            unmet = unmet_tolerance(
                result, calls.budget.rtol if rtol is None else rtol, count_tail=True
            )
            finished.append(
                replace(
                    result,
                    diagnostics={
                        **result.diagnostics,
                        **counts,
                        **facts,
                        "variance_ratio": None if math.isnan(ratio) else ratio,
                    },
                    warnings=(*result_warnings, *notes, *calls.notes, *unmet),
                    timing={
                        "loss": calls.loss_seconds,
                        "overhead": overhead,
                        "saved": spared - overhead,
                    },
                )
            )
        return finished

    def _keep(self, kept: Kept, calls: Calls, name: str) -> None:
        def factors() -> Floats:
            points = np.vstack([stage.draw(0, stage.size)[0] for stage in self._stages])
            return calls.model._gaussian.to_factors(points)

        def answer(measure: Measure) -> Estimate:
            return self.finish(self.results([measure], calls, name), calls, {}, [], rtol=0)[0]

        kept.answer, kept.scenarios = answer, (self.losses, self.log_ratios)
        kept.factors = factors if self._stages else None


def _too_heavy(measure: Measure, sample: WeightedLosses) -> list[QuantailWarning]:
    """No one states a black box's tail index, so it is read from the spacing of quantiles."""
    if isinstance(measure, VaR | TailProbability):
        return []
    exponent = exponent_of(measure)
    for step in 1e-2, 1e-1:
        quantiles = [
            sample.quantile(min(reach_of(measure), 0.01) * step ** (k / 2)) for k in range(5)
        ]
        low, middle, high = quantiles[::2]
        if sample.effective_size_above(high) >= 10 and high > middle > low:
            # Each spacing of a power tail is the last times sqrt(growth). A jump widens just one.
            growth, spacings = (high - middle) / (middle - low), np.diff(quantiles)
            if not (spacings[1:] > spacings[:-1] * max(growth, 1) ** (1 / 6)).all():
                break
            index = -math.log(step) / max(math.log(growth), 1e-9)
            if index * exponent < 1.1:
                text = (
                    f"{measure} may be infinite: the loss's tail falls about as x^-{index:.2g} as "
                    "far as it was sampled. Neither the value nor its standard error then "
                    "holds; use VaR."
                )
                return [ErrorBarWarning(text)]
            break
    return []
