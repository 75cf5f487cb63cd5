"""All the pilot calls of a run, as one weighted sample to plan with."""

import math

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.black_box._mixture import Stage, log_sum
from quantail.families.black_box._weighted import WeightedLosses


class Pilots:
    """Each point is weighted as a draw from the mixture of all the stages.

    Later stages depend on earlier points, so these weights are slightly biased. No estimate uses
    them.
    """

    def __init__(self, size: int) -> None:
        self.points = np.empty((0, size))
        self.sample = WeightedLosses(np.empty(0), np.empty(0))
        self.log_weights = np.empty(0)
        self.widened = np.empty(
            0, dtype=bool
        )  # the points of the first stage, once there are others
        self._strata = np.empty(0)  # the logarithm of what uneven strata add to each weight
        self._stages: list[Stage] = []

    def add(self, stage: Stage, losses: Floats) -> None:
        self._stages.append(stage)
        points, log_ratios = stage.draw(0, stage.size)
        self.points = np.vstack([self.points, points])
        self._strata = np.append(self._strata, log_ratios + stage.mixture.log_ratio(points))
        ratios = np.column_stack([s.mixture.log_ratio(self.points) for s in self._stages])
        self.log_weights = self._strata - log_sum(
            ratios, np.array([float(s.size) for s in self._stages])
        )
        self.sample = WeightedLosses(
            np.append(self.sample.losses, losses), np.exp(self.log_weights)
        )
        self.widened = (np.arange(len(self.points)) < self._stages[0].size) & (
            len(self._stages) > 1
        )

    def relevance(self, depths: list[float], ranking: Floats | None) -> Floats:
        """Weights for a fit: full near and beyond the depths, by the loss or by `ranking`."""
        from scipy import special

        tails = self.sample.tails()
        if ranking is not None:
            tails = np.minimum(tails, WeightedLosses(ranking, self.sample.weights).tails())
        depth = -special.ndtri(np.clip(tails, 1e-300, 1 - 1e-9))
        start = min(min(depths) - 0.7, float(np.quantile(depth, 0.75)))
        weights = np.exp(-(np.maximum(start - depth, 0) ** 2) / 0.7) + 0.01
        return np.asarray(weights * np.where(self.widened | (depth > max(depths) + 3), 0.1, 1))

    def depth_of(self, threshold: float) -> float | None:
        """In normal deviations, if enough points pass the threshold to tell."""
        if self.sample.effective_size_above(threshold) < 4:
            return None
        return depth_of(self.sample.tail_at(threshold))


def depth_of(tail: float) -> float:
    return _core.student_quantile(min(max(tail, 1e-300), 0.5), math.inf)


def tail_of(depth: float) -> float:
    return math.erfc(depth / math.sqrt(2)) / 2
