"""A portfolio whose value is linear in the factors."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.factors import Normal, StudentT
from quantail.models._base import Portfolio


class LinearPortfolio(Portfolio):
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

    def __init__(self, weights: Any, factors: Normal | StudentT) -> None:
        super().__init__(factors)
        self._set(weights=_checks.read_only(factors._vector("weights", weights)))
        with np.errstate(over="ignore", invalid="ignore"):
            if not math.isfinite(self._location + self._scale):
                raise InputError("weights are so large that the loss overflows; use larger units.")

    # The loss is _location + _scale * X, with X standard normal or standard t.
    @cached_property
    def _location(self) -> float:
        return 0.0 - float(self.weights @ self.factors.mean)

    @cached_property
    def _scale(self) -> float:
        root = self.factors._root
        scale = math.hypot(*(self.weights @ root))
        hedged = scale < 1e-13 * math.hypot(*(np.abs(self.weights) @ np.abs(root)))
        return 0.0 if hedged else scale

    def _loss(self, rows: Floats) -> Floats:
        losses: Floats = 0.0 - np.dot(rows, self.weights)
        return losses

    def _parts(self, rows: Floats, by: str) -> Floats:
        return 0.0 - rows * self.weights

    def _guided(self, *, published: bool) -> _core.GuidedModel:
        form = _core.QuadraticForm(
            self._location, np.array([self._scale]), np.zeros(1), self.factors.df
        )
        return _core.GuidedModel(form, np.empty(0), np.empty(0), None)

    def __repr__(self) -> str:
        return f"LinearPortfolio({_checks.show(self.weights.tolist())}, {self.factors})"
