"""The distribution of Vasicek (2002): the default rate, as a function of one normal factor."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from quantail._checks import Floats
from quantail.engine import LossDistribution


class DefaultRate(LossDistribution):
    def __init__(self, pd: float, correlation: float) -> None:
        self._start = ndtri(pd) / math.sqrt(1 - correlation)
        self._slope = math.sqrt(correlation / (1 - correlation))
        self.location = self.scale = pd

    def given(self, factor: Any) -> Floats:
        return np.asarray(ndtr(self._start + self._slope * factor))

    def factor_at(self, rate: Any) -> Floats:
        return np.asarray((ndtri(np.clip(rate, 0, 1)) - self._start) / self._slope)

    def survival(self, x: Floats) -> Floats:
        return ndtr(-self.factor_at(x))

    def quantile(self, level: float) -> float:
        return float(self.given(ndtri(level)))
