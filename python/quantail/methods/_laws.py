"""Laws of a loss that are known exactly."""

import math
from abc import ABC, abstractmethod

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.models import GBM, ParetoTail


class Law(ABC):
    """What a measure needs of a continuous law. Its bulk is within a few `scale` of `location`."""

    location: float
    scale: float
    tail_index: float  # P(L > x) falls as x ** -tail_index; infinite for a lighter tail
    accuracy: float  # the relative noise in `survival`

    @abstractmethod
    def survival(self, x: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, level: float) -> float: ...

    @abstractmethod
    def shortfall(self, level: float, var: float) -> float | None:
        """ES, for a tail index above 1, or None if it must be found by quadrature."""

    def second_survival(self, x: float) -> float:
        """By another route than `quantile` takes, and than `survival` if that is numerical."""
        return float(self.survival(np.array(x)))

    def second_shortfall(self, level: float, var: float) -> float | None:
        """By another route, if `shortfall` is numerical."""
        return None


class Student(Law):
    """A normal law if the tail index, which is the degrees of freedom, is infinite."""

    def __init__(self, location: float, scale: float, df: float) -> None:
        self.location, self.scale, self.tail_index = location, scale, df
        self.accuracy = 1e-14 if math.isinf(df) else 1e-14 * max(1, df / 10)

    def survival(self, x: Floats) -> Floats:
        return np.asarray(_core.student_tail((x - self.location) / self.scale, self.tail_index))

    def _standard_quantile(self, level: float) -> float:
        size = _core.student_quantile(min(level, 1 - level), self.tail_index)
        return math.copysign(size, level - 0.5)

    def quantile(self, level: float) -> float:
        return self.location + self.scale * self._standard_quantile(level)

    def shortfall(self, level: float, var: float) -> float:
        df, x = self.tail_index, self._standard_quantile(level)
        if df > 1e8:
            moment = math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
        else:
            logarithm = _core.log_gamma_ratio((df + 1) / 2, df / 2) + (1 - df) / 2 * math.log1p(
                x * x / df
            )
            moment = math.exp(logarithm) * math.sqrt(df / math.pi) / (df - 1)
        return self.location + self.scale * moment / (1 - level)


class Lognormal(Law):
    """x0 - X, for the final value X of a geometric Brownian motion."""

    tail_index = math.inf
    accuracy = 1e-12

    def __init__(self, model: GBM) -> None:
        self._x0, self._growth = model.x0, model.drift * model.horizon
        self._deviation = model.volatility * math.sqrt(model.horizon)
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
        depth = _NORMAL.quantile(level)
        return 0.0 - self._x0 * math.expm1(self._log_median - self._deviation * depth)

    def shortfall(self, level: float, var: float) -> float:
        depth, width = _NORMAL.quantile(level), self._deviation
        if width > 1e-3:
            beyond = float(_NORMAL.survival(np.array(depth + width)))
            return self._x0 * (1 - math.exp(self._growth) * beyond / (1 - level))
        # That difference would cancel, so the probability between the two depths is integrated.
        nodes, weights = np.polynomial.legendre.leggauss(3)
        densities = np.exp(-((depth + width * (nodes + 1) / 2) ** 2) / 2) / math.sqrt(2 * math.pi)
        between = float(densities @ weights) * width / 2
        return -self._x0 * math.expm1(self._growth + math.log1p(-between / (1 - level)))


_NORMAL = Student(0.0, 1.0, math.inf)


class Quadratic(Law):
    accuracy = 1e-10

    def __init__(self, form: _core.QuadraticForm) -> None:
        self._form = form
        self.location, self.scale, self.tail_index = form.constant, form.scale, form.tail_index

    def quantile(self, level: float) -> float:
        return self._form.quantile(level)

    def survival(self, x: Floats) -> Floats:
        return self._form.survival(x)

    def shortfall(self, level: float, var: float) -> float | None:
        if self._form.df < 2.01:
            return None
        return var + self._form.expected_excess(var) / (1 - level)

    def second_survival(self, x: float) -> float:
        return self._form.second_survival(x)

    def second_shortfall(self, level: float, var: float) -> float:
        return var + self._form.second_expected_excess(var) / (1 - level)


class Spliced(Law):
    accuracy = 1e-10

    def __init__(self, tail: ParetoTail) -> None:
        self._tail = tail
        self.location, self.scale = tail.threshold, tail.scale
        self.tail_index = tail._tail_index

    def survival(self, x: Floats) -> Floats:
        return self._tail.sf(x)

    def quantile(self, level: float) -> float:
        return float(self._tail.isf(1 - level))

    def shortfall(self, level: float, var: float) -> float:
        return var + self._tail._excess(var) / (1 - level)
