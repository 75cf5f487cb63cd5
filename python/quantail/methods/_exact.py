"""Measures of a law that is known exactly."""

import math

import numpy as np

from quantail import _core
from quantail._result import Estimate
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.methods._base import Budget, Method
from quantail.methods._laws import Law, Lognormal, Quadratic, Spliced, Student
from quantail.methods._native import divergence
from quantail.methods._quadrature import distorted_mean
from quantail.models import GBM, DeltaGamma, LinearPortfolio, Model, ParetoTail


class Exact(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        law = law_of(model)
        return [exact_result(measure, value_of(law, measure)) for measure in measures]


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
        return float(law.survival(np.array(measure.threshold)))
    if law.scale == 0:
        return law.location
    if isinstance(measure, VaR):
        return law.quantile(measure.level)
    if not isinstance(measure, ES):
        return distorted_mean(law, measure._distortion())
    value = law.shortfall(measure.level) if law.tail_index > 1 else math.inf
    return (
        distorted_mean(law, _core.Distortion.power_tail(measure.level, 1))
        if value is None
        else value
    )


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
