"""Aggregate losses whose payments are all multiples of one amount, for which a grid is exact."""

import math
from fractions import Fraction

import numpy as np

from quantail import _core
from quantail.engine import OutOfReachError
from quantail.families.insurance._fft_grid import FEWEST_CELLS, ROUNDING, Grid, Total, Window

_DIGITS = 1e-14  # a payment is a multiple if it is this near to one, as a share of the claim
_FINEST = 1e-9  # of the unit, as a share of the largest payment that counts
_WRAPPED = 2e-7  # the share of a tail that may have wrapped around the grid


def unit_of(total: Total, window: Window) -> float | None:
    """The greatest common divisor of the payments that the window can hold, if they have one."""
    model, atoms = total.model, total.model._severity.atoms
    if total.native.payment_quantile(1) == model.limit:
        return model.limit
    if atoms is None:
        return None
    payments = np.clip(atoms.values - model.deductible, 0, model.limit) - total.least_payment
    if atoms.rest and payments[-1] < min(window.span, total.limit):
        return None
    payments = payments[(payments > 0) & (payments <= 4 * window.span)]
    if not payments.size:
        return None
    slack = _DIGITS * (payments + model.deductible + total.least_payment)
    unit, parts = float(payments[0]), 1
    while unit > _FINEST * payments[-1]:
        multiples = np.round(payments / unit)
        misses = np.abs(payments - multiples * unit) > slack + slack[0] * multiples / parts
        if not misses.any():
            return float(payments[-1] / multiples[-1])
        ratio = float(payments[misses.argmax()] / unit)
        finer = Fraction(ratio).limit_denominator(10**6).denominator
        if finer == 1:
            break
        unit, parts = unit / finer, parts * finer
    return None


class Lattice:
    """A grid whose step is the unit, so that it holds P(total > x) at each node."""

    def __init__(self, total: Total, window: Window, unit: float, cells: int) -> None:
        self._grid = Grid.of(total, window.start, unit, cells)

    @staticmethod
    def cells_for(window: Window, unit: float) -> int:
        return max(FEWEST_CELLS, 2 ** math.ceil(math.log2(window.span / unit + 8)))

    def probability(self, x: float) -> float:
        # A threshold such as 0.3 is meant to be the node 3 * 0.1.
        node = math.floor(self._grid.place(x + 1e-12 * (x + self._grid.total.base)))
        return min(float(self._grid.survivals[node]), 1.0) if node >= 0 else 1.0

    def _var_node(self, tail: float) -> int:
        survivals = self._grid.survivals
        node = int(np.argmax(survivals <= tail * (1 + _WRAPPED) + ROUNDING))
        if survivals[node] > tail * (1 + _WRAPPED) + ROUNDING:
            raise OutOfReachError("no grid holds the quantile")
        # A probability that equals the tail to rounding is a tie, unless rounding is that coarse.
        if abs(survivals[node] - tail) < ROUNDING > 1e-6 * tail:
            raise OutOfReachError("rounding cannot tell the level from a step of the distribution")
        return node

    def var(self, tail: float) -> float:
        return (self._grid.first + self._var_node(tail)) * self._grid.step

    def es(self, tail: float) -> float:
        return self.var(tail) + max(self._grid.mean_beyond(self._var_node(tail)), 0) / tail

    def distorted(self, g: _core.Distortion, deepest: float, index: float) -> tuple[float, float]:
        """The sum of g(P(total > x)) over the nodes, and a bound on that under `deepest`."""
        grid = self._grid
        end = int(np.argmax(np.append(grid.survivals, 0) <= deepest))
        # A tie with a jump of g is taken from below, as for VaR.
        heights = g(np.clip(grid.survivals[:end] * (1 - _DIGITS) - ROUNDING, 0, 1))
        value = grid.step * (grid.first + float(heights.sum()))
        left = float(grid.survivals[min(end, len(grid.survivals) - 1)])
        if left < 10 * ROUNDING and (grid.first + end) * grid.step >= grid.total.greatest * (
            1 - 1e-9
        ):
            return value, 0.0
        # The tail is taken to fall no more slowly than its power, or than x^-20 if it has none.
        power = min(g.exponent * min(index, 20), 20)
        beyond = float(g(np.array([max(left, ROUNDING)]))[0]) * (grid.first + end + 1) * grid.step
        return value, beyond / max(power - 1, 1e-9) + beyond / (grid.first + end + 1)
