"""A portfolio whose value is linear in the factors."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.engine import (
    Capabilities,
    Contributions,
    Estimate,
    MomentSet,
    Parts,
    Scenarios,
    Splitter,
    Student,
)
from quantail.errors import InputError
from quantail.factors import Normal, StudentT
from quantail.factors.internal import by_factor, root_of
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._moments import quadratic_moments
from quantail.families.portfolios._tilts import WITH_EXACT


class LinearPortfolio(Portfolio[Normal | StudentT]):
    """The loss of a portfolio that is linear in its risk factors.

    It is -weights'x, with x drawn from `factors`.

    Parameters
    ----------
    weights
        One exposure for each factor, in any units: 1,000,000 on a return gives a loss in money.
        A dict or a Series is matched to the factors by name. Weights are never rescaled.
    factors
        A `Normal` or a `StudentT`.

    Notes
    -----
    This is the variance-covariance, or delta-normal, model. Every measure is exact.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.estimate(qt.LinearPortfolio([1e6], qt.Normal(cov=0.01**2)), qt.VaR(0.99))
    VaR(level=0.99) = 23263.48 (exact)
    """

    weights: Floats

    def __init__(self, weights: Any, factors: Normal | StudentT) -> None:
        super().__init__(factors)
        self._set(weights=_checks.read_only(by_factor(factors, "weights", weights)))
        with np.errstate(over="ignore", invalid="ignore"):
            if not math.isfinite(self._location + self._scale):
                raise InputError("weights are so large that the loss overflows; use larger units.")

    # The loss is _location + _scale * X, with X standard normal or standard t.
    @cached_property
    def _location(self) -> float:
        return 0.0 - float(self.weights @ self.factors.mean)

    @cached_property
    def _scale(self) -> float:
        root = root_of(self.factors)
        scale = math.hypot(*(self.weights @ root))
        hedged = scale < 1e-13 * math.hypot(*(np.abs(self.weights) @ np.abs(root)))
        return 0.0 if hedged else scale

    @property
    def _linear(self) -> _core.LinearLoss:
        return _core.LinearLoss(self._location, self._scale, self.factors.df)

    @property
    def _certain(self) -> bool:
        return self._scale == 0

    def _capabilities(self) -> Capabilities:
        return self._offered(WITH_EXACT, self._distribution, self._moments, linear=True)

    def _distribution(self) -> Student:
        return Student(self._location, self._scale, self.factors.df)

    def _moments(self, order: int) -> MomentSet | None:
        slope = np.array([self._scale])
        return quadratic_moments(self._location, slope, np.zeros(1), self.factors.df, order)

    def _splitter(self, groupings: Sequence[Any]) -> Splitter:
        parts = list(map(self._split, groupings))
        return lambda _, totals, keep: [
            [_split_linear(self, grouped_parts, total, keep) for total in totals]
            for grouped_parts in parts
        ]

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


def _split_linear(
    model: LinearPortfolio, parts: Parts, total: Estimate, keep: int
) -> Contributions:
    """Given the loss, the mean of elliptical factors is linear in it."""
    factors = model.factors
    slope = factors.shape @ model.weights / -(model._scale**2 or np.inf)
    typical = factors.mean + slope * (total.value - model._location)
    shares = np.abs(parts.grouped(parts.losses(slope)))
    return Contributions(
        total=total,
        names=parts.names,
        values=parts.grouped(parts.losses(typical)),
        stderr=np.multiply(shares, total.stderr, out=np.zeros_like(shares), where=shares > 0),
        typical=typical,
        scenarios=Scenarios(
            typical[None][:keep], np.array([total.value])[:keep], np.ones(1)[:keep]
        ),
    )


def location_and_scale(model: LinearPortfolio) -> tuple[float, float]:
    return model._location, model._scale
