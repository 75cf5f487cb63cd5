"""Measures of a law that is known in closed form."""

import math

import numpy as np

from quantail._result import Estimate
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.methods._base import Budget, Method
from quantail.methods._laws import Law, StandardNormal, StandardT
from quantail.methods._native import divergence
from quantail.methods._quadrature import distorted_mean
from quantail.models import LinearPortfolio, Model


class Exact(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        assert isinstance(model, LinearPortfolio)
        df = model.factors.df
        law = StandardNormal() if math.isinf(df) else StandardT(df)
        return [_result(m, _value(law, model._location, model._scale, m)) for m in measures]


def _value(law: Law, location: float, scale: float, measure: Measure) -> float:
    """The measure of the loss location + scale * X, with X drawn from `law`."""
    if isinstance(measure, TailProbability):
        if scale == 0:
            return float(location > measure.threshold)
        return float(law.survival(np.array((measure.threshold - location) / scale)))
    if scale == 0:
        return location
    if isinstance(measure, VaR):
        standard = law.quantile(measure.level)
    elif isinstance(measure, ES):
        standard = law.shortfall(measure.level) if law.tail_index > 1 else math.inf
    else:
        standard = distorted_mean(law, measure._native())
    return location + scale * standard


def _result(measure: Measure, value: float) -> Estimate:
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
