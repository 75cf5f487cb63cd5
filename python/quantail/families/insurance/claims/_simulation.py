"""What the simulations of an aggregate loss share."""

import math
from abc import abstractmethod
from dataclasses import replace

from quantail.engine import Budget, Estimate, Method, exact_result
from quantail.errors import ErrorBarWarning
from quantail.families.insurance.compound._compound import Compound
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures.internal import exponent_of, reach_of

_SUM_ROUNDING = 1e-12  # relative; above the rounding in a sum of payments


class ClaimSimulation(Method):
    _takes = Compound

    @abstractmethod
    def _simulate(
        self, model: Compound, measures: list[Measure], budget: Budget
    ) -> list[Estimate]: ...

    def _run(self, model: Compound, measures: list[Measure], budget: Budget) -> list[Estimate]:
        smooth = model._severity.named and math.isinf(model.limit)
        estimates = self._simulate(
            model, [m if smooth else clear_of_ties(m) for m in measures], budget
        )
        return [
            with_whole_count(model, as_asked(result, measure))
            for result, measure in zip(estimates, measures, strict=True)
        ]


def clear_of_ties(measure: Measure) -> Measure:
    """Three payments of 0.1 do not exceed 0.3, though their sum in doubles does."""
    if not isinstance(measure, TailProbability):
        return measure
    return TailProbability(
        measure.threshold * (1 + math.copysign(_SUM_ROUNDING, measure.threshold))
    )


def as_asked(result: Estimate, measure: Measure) -> Estimate:
    if result.measure is measure:
        return result
    notes = (type(w)(str(w).replace(str(result.measure), str(measure))) for w in result.warnings)
    return replace(result, measure=measure, warnings=tuple(notes))


def with_whole_count(model: Compound, result: Estimate) -> Estimate:
    """The samplers cut off a count's power tail. This warns if what they leave out matters."""
    count, measure = model._count, result.measure
    if not count.rest or math.isinf(result.value):
        return result
    if isinstance(measure, VaR | TailProbability):
        tail = result.value if isinstance(measure, TailProbability) else 1 - measure.level
        matters = count.rest > 1e-3 * tail
    else:
        exponent = exponent_of(measure)
        if exponent * count.tail_index <= 1:
            return replace(exact_result(measure, math.inf), method=result.method, seed=result.seed)
        last = count.greatest * model._native.payment_excess(0)
        weight = (count.rest / reach_of(measure)) ** exponent
        matters = weight * last / (exponent * count.tail_index - 1) > result.stderr / 3
    if not matters:
        return result
    text = (
        f"{measure} is too low, since the simulation cuts the count's power tail off at "
        f"{count.greatest:,} claims; give 'exact'."
    )
    return replace(result, warnings=(*result.warnings, ErrorBarWarning(text)))
