"""Measures of a survival function on a grid."""

from dataclasses import dataclass

import numpy as np

from quantail._checks import Floats
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of

ROUNDING = 3e-15  # of a probability from the FFT


@dataclass(frozen=True)
class Curve:
    """Reads measures from P(L > 0) as it truly is, followed by P(L > k step) on the grid."""

    step: float
    least: float  # the loss from which the grid's probabilities hold
    lattice: bool
    mean: float

    def read(self, measure: Measure, chances: Floats) -> float:
        survivals = np.clip(chances[1:], 0, 1)
        survivals[: int(self.least / self.step)] = 1
        if isinstance(measure, TailProbability):
            return (
                float(chances[0])
                if measure.threshold <= 0
                else self._above(measure.threshold, survivals)
            )
        if not isinstance(measure, VaR | ES):
            return self.step * float(distortion_of(measure)(survivals).sum())
        tail = 1 - measure.level
        reached = tail * (1 + 1e-9) + 2 * ROUNDING  # a pd of 0.01 is within the tail of 0.99
        if chances[0] <= reached:
            return 0.0 if isinstance(measure, VaR) else self.mean / tail
        if isinstance(measure, ES):
            return self.step * float(np.minimum(survivals / tail, 1).sum())
        k = int(np.count_nonzero(survivals > reached))
        if self.lattice or k in (0, len(survivals)):
            return self.step * k
        return self.step * float(
            k + 0.5 - (tail - survivals[k]) / (survivals[k - 1] - survivals[k])
        )

    def _above(self, loss: float, survivals: Floats) -> float:
        if self.lattice:
            return float(survivals[min(int(loss / self.step * (1 + 1e-11)), len(survivals) - 1)])
        return float(np.interp(loss / self.step - 0.5, np.arange(len(survivals)), survivals))

    def blur(self, measure: Measure, chances: Floats) -> float:
        """A grid spreads a point mass over the cells around it, however fine it is."""
        if isinstance(measure, TailProbability) and measure.threshold > 0:
            below, above = (
                self._above(measure.threshold + side * 2 * self.step, chances[1:])
                for side in (-1, 1)
            )
            return below - above
        no_loss = isinstance(measure, VaR | ES) and chances[0] <= 1 - measure.level
        return 0 if no_loss or isinstance(measure, TailProbability) else 3 * self.step
