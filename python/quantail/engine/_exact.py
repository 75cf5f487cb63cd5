"""Measures of a distribution that is known exactly, each confirmed by a second route."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quantail import _core
from quantail.engine._budget import Budget
from quantail.engine._caveats import divergence
from quantail.engine._distribution import LossDistribution
from quantail.engine._progress import run_progress
from quantail.engine._protocol import Method, Model, capabilities
from quantail.engine._quadrature import distorted_mean
from quantail.engine._result import Estimate
from quantail.errors import InputError
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of

# Two routes must agree to this share. Each is good to about 1e-10 where it works at all.
_AGREEMENT = 1e-7
_AGREEMENT_OF_QUADRATURES = 1e-6  # they add up the noise of many points


class OutOfReachError(InputError):
    """An exact method cannot reach its accuracy, or its figure failed its check."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"method 'exact' cannot reach its accuracy: {reason}; give 'simulate'.")
        self.reason = reason

    def __reduce__(self) -> tuple[type["OutOfReachError"], tuple[str]]:
        return type(self), (self.reason,)


class ExactMethod(Method):
    @abstractmethod
    def _reader(self, model: Any, budget: Budget) -> Callable[[Measure], Estimate]:
        """Either of the two may raise `OutOfReachError`."""

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        progress = run_progress()
        progress.restart(len(measures), "measures", alike=False)
        return list(map(self._kept_reader(model, budget), progress.each(measures)))

    def _kept_reader(self, model: Model, budget: Budget) -> Callable[[Measure], Estimate]:
        read = self._reader(model, budget)
        if budget.kept:
            budget.kept.read = read
        return read


class Exact(ExactMethod):
    """For a model that offers its distribution."""

    def _reader(self, model: Model, budget: Budget) -> Callable[[Measure], Estimate]:
        make = capabilities(model).distribution
        assert make is not None
        known = make()
        return lambda measure: exact_result(measure, value_of(known, measure))


@dataclass(frozen=True)
class ExactOrSimulate(Method):
    """Simulates the measures that the exact method cannot give, and notes why."""

    exact: ExactMethod
    simulation: Method

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        progress = run_progress()
        progress.restart(len(measures), "measures", alike=False)
        estimates: dict[int, Estimate] = {}
        reasons: dict[int, str] = {}
        read = None
        for k, measure in enumerate(progress.each(measures)):
            try:
                read = read or self.exact._kept_reader(model, budget)
                estimates[k] = read(measure)
            except OutOfReachError as error:
                reasons[k] = error.reason
        if reasons:
            note = f"simulating, since the exact method fails: {next(iter(reasons.values()))}."
            progress.restart(budget.n, "scenarios", capped=bool(budget.rtol), note=note)
            simulated = self.simulation._run(model, [measures[k] for k in reasons], budget)
            for (k, reason), result in zip(reasons.items(), simulated, strict=True):
                estimates[k] = replace(
                    result, diagnostics={**result.diagnostics, "not_exact": reason}
                )
        return [estimates[k] for k in range(len(measures))]


def named_methods(exact: ExactMethod | None, plain: Method, best: Method) -> dict[str, Method]:
    """The methods by name of a model that can be simulated."""
    if exact is None:
        return {"auto": best, "plain": plain, "simulate": best}
    return {"auto": ExactOrSimulate(exact, best), "exact": exact, "plain": plain, "simulate": best}


def value_of(known: LossDistribution, measure: Measure) -> float:
    if isinstance(measure, TailProbability):
        if known.scale == 0:
            return float(known.location > measure.threshold)
        return _probability(known, measure.threshold)
    if known.scale == 0:
        return known.location
    if isinstance(measure, VaR):
        return _var(known, measure.level)
    if isinstance(measure, ES):
        return _es(known, measure.level)
    return _distorted(known, distortion_of(measure))


def _require_agreement(what: str, value: float, second: float, allowed: float) -> None:
    if not (value == second or abs(value - second) <= allowed):
        raise OutOfReachError(f"two routes give {what} as {value:.9g} and {second:.9g}")


def _probability(known: LossDistribution, x: float) -> float:
    value = float(known.survival(np.array(x)))
    allowed = _AGREEMENT * value + 1e-300
    _require_agreement("the probability", value, known.second_survival(x), allowed)
    return value


def _var(known: LossDistribution, level: float) -> float:
    value, tail = known.quantile(level), 1 - level
    slack = _AGREEMENT * min(tail, level) + 4 * math.ulp(tail)
    if abs((second_survival := known.second_survival(value)) - tail) <= slack:
        return value
    # At a point mass, or where the last digits of the loss matter, the tail must lie in between.
    hair = 1e-12 * (abs(value) + abs(known.location)) + 1e-14 * known.scale
    below, above = (known.second_survival(value + side * hair) for side in (-1, 1))
    if not below + slack >= tail >= above - slack:
        raise OutOfReachError(
            f"the VaR found, {value:.9g}, has a tail probability of {second_survival:.9g} and not "
            f"{tail:.9g}"
        )
    return value


def _es(known: LossDistribution, level: float) -> float:
    if known.tail_index <= 1:
        return math.inf
    var = _var(known, level)
    if (value := known.es(level, var)) is None:
        return _distorted(known, _core.Distortion.power_tail(level, 1))
    second = known.second_es(level, var)
    allowed = _AGREEMENT * (abs(value) + abs(var) + abs(known.location)) + 1e-12 * known.scale
    _require_agreement("ES", value, max(value if second is None else second, var), allowed)
    return max(value, var)


def _distorted(known: LossDistribution, g: _core.Distortion) -> float:
    middle = _var(known, 1 - min(g.reach, 0.5))
    value, second = (distorted_mean(known, g, middle, second=flag) for flag in (False, True))
    allowed = _AGREEMENT_OF_QUADRATURES * (abs(value) + abs(middle) + known.scale)
    _require_agreement("the distorted mean", value, second, allowed)
    return value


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
