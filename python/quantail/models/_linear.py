"""A portfolio whose value is linear in the factors."""

import math
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.factors import Normal, StudentT
from quantail.models._base import Model, elliptical


class LinearPortfolio(Model):
    """The loss -weights'x, with x drawn from `factors`.

    Parameters
    ----------
    weights
        One exposure for each factor, in any units: 1,000,000 on a return gives a loss in money.
        A dict or a Series is matched to the factors by name. Weights are never rescaled.
    factors
        A `Normal` or a `StudentT`.
    """

    weights: Floats
    factors: Normal | StudentT
    # The loss is _location + _scale * X, with X standard normal or standard t.
    _location: float
    _scale: float

    def __init__(self, weights: Any, factors: Normal | StudentT) -> None:
        law = elliptical(factors)
        weights = law._vector("weights", weights)
        with np.errstate(over="ignore", invalid="ignore"):
            location = 0.0 - float(weights @ law.mean)
            variance = float(weights @ law.shape @ weights)
            gross = float(np.abs(weights) @ np.abs(law.shape) @ np.abs(weights))
        if not math.isfinite(location + gross):
            raise InputError("weights are so large that the loss overflows; use larger units.")
        hedged = variance <= 4 * np.finfo(float).eps * gross
        self._set(
            weights=_checks.read_only(weights),
            factors=factors,
            _location=location,
            _scale=0.0 if hedged else math.sqrt(variance),
        )

    def __repr__(self) -> str:
        return f"LinearPortfolio({_checks.show(self.weights.tolist())}, {self.factors})"
