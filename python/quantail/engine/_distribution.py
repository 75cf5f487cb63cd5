"""Distributions of a loss that are known exactly."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from quantail import _core
from quantail._checks import Floats


class Knots(NamedTuple):
    """Quantiles at rising hazards, which are minus the logarithms of their tail probabilities."""

    hazards: Floats
    losses: Floats
    errors: Floats


class LossDistribution(ABC):
    """A continuous loss distribution. Its bulk is within a few `scale` of `location`."""

    location: float
    scale: float
    tail_index = math.inf  # P(L > x) falls as x ** -tail_index; infinite for a lighter tail
    accuracy = 1e-10  # the relative noise in `survival`

    @abstractmethod
    def survival(self, x: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, level: float) -> float: ...

    def es(self, level: float, var: float) -> float | None:
        """ES, for a tail index above 1, or None if it must be found by quadrature."""
        return None

    def second_survival(self, x: float) -> float:
        """By another route than `quantile` takes, and than `survival` if that is numerical."""
        return float(self.survival(np.array(x)))

    def second_es(self, level: float, var: float) -> float | None:
        """By another route, if `es` is numerical."""
        return None


class Student(LossDistribution):
    """A normal distribution if the tail index, which is the degrees of freedom, is infinite."""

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

    def es(self, level: float, var: float) -> float:
        df, x = self.tail_index, self._standard_quantile(level)
        if df > 1e8:
            moment = math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
        else:
            logarithm = _core.log_gamma_ratio((df + 1) / 2, df / 2) + (1 - df) / 2 * math.log1p(
                x * x / df
            )
            moment = math.exp(logarithm) * math.sqrt(df / math.pi) / (df - 1)
        return self.location + self.scale * moment / (1 - level)


STANDARD_NORMAL = Student(0.0, 1.0, math.inf)
