"""What a weighted sample of the loss says of its distribution, for the published algorithm."""

from functools import cached_property

import numpy as np

from quantail._checks import Floats
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of


def effective_size(weights: Floats) -> float:
    """The effective number of points."""
    if not (largest := np.abs(weights).max(initial=0)):
        return 0.0
    return float(np.abs(weights / largest).sum() ** 2 / np.square(weights / largest).sum())


class WeightedLosses:
    """Each weight is the probability that its point stands for."""

    def __init__(self, losses: Floats, weights: Floats) -> None:
        self.losses, self.weights = losses, weights
        self._order = np.argsort(-losses, kind="stable")

    @cached_property
    def _reached(self) -> Floats:
        return np.cumsum(self.weights[self._order])

    def tail_at(self, loss: float) -> float:
        return float(self.weights[self.losses > loss].sum())

    def quantile(self, tail: float) -> float:
        rank = min(int(np.searchsorted(self._reached, tail, side="right")), len(self.losses) - 1)
        return float(self.losses[self._order[rank]])


def distort(measure: Measure, u: Floats) -> Floats:
    """g(u) of any measure but a probability."""
    assert not isinstance(measure, TailProbability)
    if isinstance(measure, VaR):
        return np.asarray(u > 1 - measure.level, dtype=float)
    if isinstance(measure, ES):
        return np.minimum(u / (1 - measure.level), 1)
    return distortion_of(measure)(u)
