"""Reading probabilities, VaR and ES from a distribution on a grid."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from quantail._checks import Floats
from quantail.engine._exact import OutOfReachError

ROUNDING = 1e-13  # of a probability from a damped FFT
_FINEST = 1e-9  # of a lattice's unit, as a share of the largest amount


@dataclass(frozen=True)
class GridCurve:
    """The mean of P(L > x) over each step, from node number `first` on."""

    step: float
    first: int
    survivals: Floats
    rounding: ClassVar[float] = ROUNDING

    @property
    def limit(self) -> float:
        """An amount at whose multiples there may be point masses."""
        return math.inf

    @cached_property
    def steps_in_limit(self) -> int:
        """The number of steps in the limit, or 0 unless that is on a node."""
        steps = self.limit / self.step
        return round(steps) if steps < 1e15 and abs(steps - round(steps)) < 1e-9 else 0

    def mean_beyond(self, node: int) -> float:
        """Returns E max(L - x, 0) at a node."""
        return self.step * float(self.survivals[node:].sum())

    def place(self, x: float) -> float:
        """In steps from the grid's start."""
        return x / self.step - self.first

    def _atom_near(self, place: float, reach: float) -> int | None:
        """The node of the point mass at 0 or at a multiple of the limit, if one is in reach."""
        period = self.steps_in_limit
        node = (round((place + self.first) / period) * period if period else 0) - self.first
        return node if abs(place - node) <= reach else None

    def cells_around(self, x: float, count: int) -> int:
        """The first of `count` cells whose middles lie around x, but never across a point mass."""
        place = self.place(x)
        start = math.floor(place + 0.5 - count / 2)
        if (node := self._atom_near(place, count / 2)) is not None and not (
            0 < self.steps_in_limit < count
        ):
            start = node - count if place < node - 1e-9 else node
        return min(max(start, 0), len(self.survivals) - count)

    def probability(self, x: float) -> float:
        """Interpolates the logarithm between the middles of two cells."""
        if x < self.first * self.step:
            return 1.0
        k = self.cells_around(x, 2)
        low, high = (math.log(max(p, self.rounding)) for p in self.survivals[k : k + 2])
        return math.exp(min(low + (high - low) * (self.place(x) - 0.5 - k), 0))

    def var(self, tail: float) -> float:
        """Infinite if it lies past the half of the grid that is read."""
        k = int((self.survivals <= tail).argmax())
        if self.survivals[k] > tail:
            return math.inf
        if k == 0:
            return self.step * (self.first + 0.25)
        before, after = self.survivals[k - 1], max(self.survivals[k], 1e-300)
        if self._atom_near(k, 0) is not None:
            atom = (self.first + k) // self.steps_in_limit * self.limit
            if self.probability(atom) <= tail:
                return atom
        share = math.log(before / tail) / math.log(before / after)
        return self.step * (self.first + k - 0.5 + share)

    def es(self, tail: float) -> float:
        var = self.var(tail)
        if math.isinf(var):
            return var
        k = int((self.survivals <= tail).argmax())
        if k and self.survivals[k - 1] > 2 * self.survivals[k]:  # too steep to interpolate
            return (self.first + k) * self.step + max(self.mean_beyond(k), 0) / tail
        k = int(self.place(var))
        rest = var - (self.first + k) * self.step
        return var + max(self.mean_beyond(k) - rest * self.probability(var - rest / 2), 0) / tail


class LatticeCurve:
    """A grid whose step is the unit of all losses, so that it holds P(L > x) at each node."""

    tie = 1e-9  # a probability within this share of a tail is taken to equal it

    def __init__(self, grid: GridCurve, base: float = 0.0) -> None:
        self.grid, self._base = grid, base

    def probability(self, x: float) -> float:
        # A threshold such as 0.3 is meant to be the node 3 * 0.1.
        node = math.floor(self.grid.place(x + 1e-12 * (x + abs(self._base))))
        return min(float(self.grid.survivals[node]), 1.0) if node >= 0 else 1.0

    def _var_node(self, tail: float) -> int:
        survivals, rounding = self.grid.survivals, self.grid.rounding
        node = int(np.argmax(survivals <= tail * (1 + self.tie) + rounding))
        if survivals[node] > tail * (1 + self.tie) + rounding:
            raise OutOfReachError("no grid holds the quantile")
        # A probability that equals the tail to rounding is a tie, unless rounding is that coarse.
        if abs(survivals[node] - tail) < rounding > 1e-6 * tail:
            raise OutOfReachError("rounding cannot tell the level from a step of the distribution")
        return node

    def var(self, tail: float) -> float:
        return (self.grid.first + self._var_node(tail)) * self.grid.step

    def es(self, tail: float) -> float:
        return self.var(tail) + max(self.grid.mean_beyond(self._var_node(tail)), 0) / tail


def common_unit(amounts: Floats, slack: Floats) -> float | None:
    """Returns the greatest common divisor of positive amounts, each known to within its slack."""
    order = np.argsort(amounts, kind="stable")
    amounts, slack = amounts[order], slack[order]
    unit, pieces = float(amounts[0]), 1
    while unit > _FINEST * amounts[-1]:
        multiples = np.round(amounts / unit)
        misses = np.abs(amounts - multiples * unit) > slack + slack[0] * multiples / pieces
        if not misses.any():
            return float(amounts[-1] / multiples[-1])
        ratio = float(amounts[misses.argmax()] / unit)
        finer = Fraction(ratio).limit_denominator(10**6).denominator
        if finer == 1:
            break
        unit, pieces = unit / finer, pieces * finer
    return None
