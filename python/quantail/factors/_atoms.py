"""A distribution on finitely many values."""

from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._value import Value

# A sum of probabilities that is within this share of a level is taken to be at it.
_ROUNDING = 1e-12


class Atoms(Value):
    """`losses` rise, and `probabilities` are positive and sum to 1. The methods are SciPy's."""

    losses: Floats
    probabilities: Floats
    _above: Floats  # P(L > x) under the least loss, and then at each
    _below: Floats  # the same for P(L <= x). Each is summed from its own end, to keep its digits.

    def __init__(self, losses: Floats, weights: Floats) -> None:
        values, masses = losses[weights > 0], weights[weights > 0] / weights.max()
        if (np.diff(values) <= 0).any():
            values, places = np.unique(values, return_inverse=True)
            masses = np.bincount(places, masses)
        above, below = np.cumsum(masses[::-1])[::-1], np.cumsum(masses)
        self._set(
            losses=_checks.read_only(values),
            probabilities=_checks.read_only(masses / masses.sum()),
            _above=np.append(above / above[0], 0),
            _below=np.append(0, below / below[-1]),
        )

    def sf(self, x: Any) -> Floats:
        """P(L > x)."""
        return np.asarray(self._above[np.searchsorted(self.losses, x, side="right")])

    def cdf(self, x: Any) -> Floats:
        """P(L <= x)."""
        return np.asarray(self._below[np.searchsorted(self.losses, x, side="right")])

    def pmf(self, x: Any) -> Floats:
        """P(L = x)."""
        places = np.searchsorted(self.losses[:-1], x)
        return np.asarray(self.probabilities[places] * (self.losses[places] == x))

    def isf(self, tail: Any) -> Floats:
        """The least x with P(L > x) <= tail."""
        allowed = np.asarray(tail) * (1 + _ROUNDING)
        return np.asarray(self.losses[np.searchsorted(-self._above[1:-1], -allowed)])

    def ppf(self, level: Any) -> Floats:
        """The least x with P(L <= x) >= level."""
        needed = np.asarray(level) * (1 - _ROUNDING)
        return np.asarray(self.losses[np.searchsorted(self._below[1:-1], needed)])

    def mean(self) -> float:
        return float((self.losses * self.probabilities).sum())

    def support(self) -> tuple[float, float]:
        return float(self.losses[0]), float(self.losses[-1])
