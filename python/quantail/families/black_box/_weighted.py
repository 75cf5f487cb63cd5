"""What a weighted sample of the loss says of its distribution and of a measure's variance."""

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

    def tails(self) -> Floats:
        """For each point, the probability of its loss or a larger one."""
        tails = np.empty(len(self.losses))
        tails[self._order] = self._reached
        return tails

    def tail_at(self, loss: float) -> float:
        return float(self.weights[self.losses > loss].sum())

    def quantile(self, tail: float) -> float:
        rank = min(int(np.searchsorted(self._reached, tail, side="right")), len(self.losses) - 1)
        return float(self.losses[self._order[rank]])

    def effective_size_above(self, loss: float) -> float:
        return effective_size(self.weights[self.losses > loss])

    def influence(self, measure: Measure) -> Floats:
        """Values whose mean has the measure's sampling error. They are 0 outside its reach."""
        if isinstance(measure, TailProbability):
            return np.asarray(self.losses > measure.threshold, dtype=float)
        losses, weights = self.losses[self._order], self.weights[self._order]
        # g's slope is read over a tenth each way, or to the next points, so that jumps have one.
        reached = np.minimum(self._reached[:-1], 1)
        low = np.maximum(np.minimum(reached / 1.1, reached - weights[:-1] / 2), 0)
        high = np.minimum(np.maximum(reached * 1.1, reached + weights[1:] / 2), 1)
        slope = (distort(measure, high) - distort(measure, low)) / np.maximum(high - low, 1e-300)
        rises = np.append(-np.diff(losses) * slope, 0)
        influence = np.empty(len(losses))
        influence[self._order] = np.cumsum(rises[::-1])[::-1]
        return influence - float(rises[:-1][reached > 0.5].sum())

    def plain_deviation(self, measure: Measure) -> float:
        """The standard error of plain Monte Carlo, times the root of its size."""
        influence = self.influence(measure)
        unit = np.abs(influence).max() or 1.0
        terms = self.weights * (influence / unit)
        return float(unit * np.sqrt(max((terms * (influence / unit)).sum() - terms.sum() ** 2, 0)))


def distort(measure: Measure, u: Floats) -> Floats:
    """g(u) of any measure but a probability."""
    assert not isinstance(measure, TailProbability)
    if isinstance(measure, VaR):
        return np.asarray(u > 1 - measure.level, dtype=float)
    if isinstance(measure, ES):
        return np.minimum(u / (1 - measure.level), 1)
    return distortion_of(measure)(u)
