"""The closed forms of a geometric Brownian motion."""

import math

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import STANDARD_NORMAL, LossDistribution, MomentSet
from quantail.errors import InputError
from quantail.families.diffusions._base import PriceModel


class Lognormal(LossDistribution):
    """x0 - X, for the final value X of a geometric Brownian motion."""

    accuracy = 1e-12

    def __init__(self, model: PriceModel, volatility: float) -> None:
        self._x0, self._growth = model.x0, model.drift * model.horizon
        self._deviation = volatility * math.sqrt(model.horizon)
        self._log_median = self._growth - self._deviation * self._deviation / 2
        if not math.log(model.x0) + self._growth < 650 or not self._deviation < 25:
            raise InputError(
                f"the value of {model} leaves the range of a double. Check the units: a drift of "
                "5% a year is 0.05."
            )
        self.location = self.quantile(0.5)
        self.scale = model.x0 * self._deviation * math.exp(self._growth)

    def survival(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum(-x / self._x0, -1))
        return np.asarray(_core.student_tail((self._log_median - logs) / self._deviation, math.inf))

    def quantile(self, level: float) -> float:
        depth = STANDARD_NORMAL.quantile(level)
        return 0.0 - self._x0 * math.expm1(self._log_median - self._deviation * depth)

    def es(self, level: float, var: float) -> float:
        depth, width = STANDARD_NORMAL.quantile(level), self._deviation
        if width > 1e-3:
            beyond = float(STANDARD_NORMAL.survival(np.array(depth + width)))
            return self._x0 * (1 - math.exp(self._growth) * beyond / (1 - level))
        # That difference would cancel, so the probability between the two depths is integrated.
        nodes, weights = np.polynomial.legendre.leggauss(3)
        densities = np.exp(-((depth + width * (nodes + 1) / 2) ** 2) / 2) / math.sqrt(2 * math.pi)
        between = float(densities @ weights) * width / 2
        return -self._x0 * math.expm1(self._growth + math.log1p(-between / (1 - level)))


def lognormal_moments(model: PriceModel, volatility: float, order: int) -> MomentSet:
    """By the trapezoidal rule, which for a normal weight converges faster than any power."""
    deviation = volatility * math.sqrt(model.horizon)
    # Higher ones lie beyond the normal density's range in doubles.
    order = min(order, int(25 / deviation)) if deviation else order
    draws = np.arange(-12, 12 + order * deviation, 0.05)
    logs = model.drift * model.horizon + deviation * (draws - deviation / 2)
    return MomentSet.of_points(-model.x0 * np.expm1(logs), np.exp(-draws * draws / 2), order)
