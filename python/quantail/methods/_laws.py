"""Laws of a loss that are known in closed form."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from quantail._checks import Floats


class Law(Protocol):
    """What a measure needs of a continuous law, in standard units."""

    @property
    def tail_index(self) -> float:
        """The tails fall as |x| ** -tail_index; infinite for lighter ones."""

    def survival(self, x: Floats) -> Floats: ...

    def quantile(self, level: float) -> float: ...

    def shortfall(self, level: float) -> float:
        """ES, for a tail index above 1."""


class StandardNormal:
    tail_index = math.inf

    def survival(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr(-x)

    def quantile(self, level: float) -> float:
        from scipy.special import ndtri

        return float(ndtri(level))

    def shortfall(self, level: float) -> float:
        return math.exp(-(self.quantile(level) ** 2) / 2) / math.sqrt(2 * math.pi) / (1 - level)


@dataclass(frozen=True)
class StandardT:
    tail_index: float

    def survival(self, x: Floats) -> Floats:
        from scipy.special import stdtr

        return stdtr(self.tail_index, -x)

    def quantile(self, level: float) -> float:
        """From the beta law of df / (df + x^2) or of its complement, whichever is the smaller."""
        from scipy.special import betainccinv, betaincinv

        df, both_tails = self.tail_index, 2 * min(level, 1 - level)
        near = betaincinv(df / 2, 0.5, both_tails)
        far = 1 - near if near < 0.5 else betainccinv(0.5, df / 2, both_tails)
        with np.errstate(divide="ignore"):
            return math.copysign(np.sqrt(df * far / near), level - 0.5)

    def shortfall(self, level: float) -> float:
        from scipy.special import poch

        df, x = self.tail_index, self.quantile(level)
        peak = float(poch(df / 2, 0.5)) / math.sqrt(math.pi * df)
        return peak * df / (df - 1) * math.exp((1 - df) / 2 * math.log1p(x * x / df)) / (1 - level)
