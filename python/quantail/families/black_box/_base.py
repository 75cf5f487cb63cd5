"""A black box, as its methods see it."""

from collections.abc import Callable
from typing import Any

from quantail.engine import Model
from quantail.factors import Marginals, Normal, StudentT
from quantail.factors.internal import GaussianMap


class LossFunction(Model):
    loss: Callable[[Any], Any]
    factors: Normal | StudentT | Marginals
    vectorised: bool
    batch_size: int

    @property
    def _gaussian(self) -> GaussianMap:
        return GaussianMap(self.factors)
