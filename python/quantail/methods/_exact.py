"""Measures of a law that is known exactly, each confirmed by a second route."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quantail import _core, _progress
from quantail._result import Estimate
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.methods._base import Budget, Method, OutOfReachError
from quantail.methods._laws import Law, Lognormal, Quadratic, Spliced, Student
from quantail.methods._native import divergence
from quantail.methods._quadrature import distorted_mean
from quantail.models import GBM, DeltaGamma, Discrete, LinearPortfolio, Model, ParetoTail

# Two routes must agree to this share. Each is good to about 1e-10 where it works at all.
_AGREEMENT = 1e-7
_AGREEMENT_OF_QUADRATURES = 1e-6


class ExactMethod(Method):
    @abstractmethod
    def _reader(self, model: Model, budget: Budget) -> Callable[[Measure], Estimate]:
        """Either of the two may raise `OutOfReachError`."""

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        progress = _progress.of_run()
        progress.restart(len(measures), "measures")
        return list(map(self._reader(model, budget), progress.each(measures)))


class Exact(ExactMethod):
    def _reader(self, model: Model, budget: Budget) -> Callable[[Measure], Estimate]:
        if isinstance(model, Discrete):
            return partial(_summed, model)
        law = law_of(model)
        return lambda measure: exact_result(measure, value_of(law, measure))


@dataclass(frozen=True)
class ExactOrSimulate(Method):
    """Simulates the measures that the exact method cannot give, and notes why."""

    exact: ExactMethod
    simulation: Method

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        progress = _progress.of_run()
        progress.restart(len(measures), "measures")
        found: dict[int, Estimate] = {}
        reasons: dict[int, str] = {}
        read = None
        for k, measure in enumerate(progress.each(measures)):
            try:
                read = read or self.exact._reader(model, budget)
                found[k] = read(measure)
            except OutOfReachError as error:
                reasons[k] = error.reason
        if reasons:
            note = f"simulating, since the exact method fails: {next(iter(reasons.values()))}."
            progress.restart(budget.n, "scenarios", capped=bool(budget.rtol), note=note)
            simulated = self.simulation._run(model, [measures[k] for k in reasons], budget)
            for (k, reason), result in zip(reasons.items(), simulated, strict=True):
                found[k] = replace(result, diagnostics={**result.diagnostics, "not_exact": reason})
        return [found[k] for k in range(len(measures))]


def law_of(model: Model) -> Law:
    if isinstance(model, DeltaGamma):
        return Quadratic(model._diagonal[0])
    if isinstance(model, ParetoTail):
        return Spliced(model)
    if isinstance(model, GBM):
        return Lognormal(model)
    assert isinstance(model, LinearPortfolio)
    return Student(model._location, model._scale, model.factors.df)


def value_of(law: Law, measure: Measure) -> float:
    if isinstance(measure, TailProbability):
        if law.scale == 0:
            return float(law.location > measure.threshold)
        return _probability(law, measure.threshold)
    if law.scale == 0:
        return law.location
    if isinstance(measure, VaR):
        return _var(law, measure.level)
    return (
        _es(law, measure.level)
        if isinstance(measure, ES)
        else _distorted(law, measure._distortion())
    )


def _require_agreement(what: str, value: float, second: float, allowed: float) -> None:
    if not (value == second or abs(value - second) <= allowed):
        raise OutOfReachError(f"two routes give {what} as {value:.9g} and {second:.9g}")


def _probability(law: Law, x: float) -> float:
    value = float(law.survival(np.array(x)))
    allowed = _AGREEMENT * value + 1e-300
    _require_agreement("the probability", value, law.second_survival(x), allowed)
    return value


def _var(law: Law, level: float) -> float:
    value, tail = law.quantile(level), 1 - level
    slack = _AGREEMENT * min(tail, level) + 4 * math.ulp(tail)
    if abs((found := law.second_survival(value)) - tail) <= slack:
        return value
    # At a point mass, or where the last digits of the loss matter, the tail must lie in between.
    hair = 1e-12 * (abs(value) + abs(law.location)) + 1e-14 * law.scale
    below, above = (law.second_survival(value + side * hair) for side in (-1, 1))
    if not below + slack >= tail >= above - slack:
        raise OutOfReachError(
            f"the VaR found, {value:.9g}, has a tail probability of {found:.9g} and not {tail:.9g}"
        )
    return value


def _es(law: Law, level: float) -> float:
    if law.tail_index <= 1:
        return math.inf
    var = _var(law, level)
    if (value := law.shortfall(level, var)) is None:
        return _distorted(law, _core.Distortion.power_tail(level, 1))
    second = law.second_shortfall(level, var)
    allowed = _AGREEMENT * (abs(value) + abs(var) + abs(law.location)) + 1e-12 * law.scale
    _require_agreement("ES", value, max(value if second is None else second, var), allowed)
    return max(value, var)


def _distorted(law: Law, g: _core.Distortion) -> float:
    middle = _var(law, 1 - min(g.reach, 0.5))
    value, second = (distorted_mean(law, g, middle, second=flag) for flag in (False, True))
    allowed = _AGREEMENT_OF_QUADRATURES * (abs(value) + abs(middle) + law.scale)
    _require_agreement("the distorted mean", value, second, allowed)
    return value


def _summed(model: Discrete, measure: Measure) -> Estimate:
    if isinstance(measure, TailProbability):
        value = float(model.sf(measure.threshold))
    else:
        sample = _core.Sample.empirical(model.losses, model.probabilities)
        value = sample.estimate([measure._native()], 1)[0].value
    return replace(exact_result(measure, value), warnings=model._notes)


def exact_result(measure: Measure, value: float) -> Estimate:
    return Estimate(
        measure=measure,
        value=value,
        stderr=0.0,
        ci=(value, value),
        n=0,
        method="exact",
        seed=None,
        warnings=(divergence(measure),) if math.isinf(value) else (),
    )
