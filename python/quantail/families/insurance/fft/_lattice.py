"""Aggregate losses whose payments are all multiples of one amount, for which a grid is exact."""

import math
from collections.abc import Sequence

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import ROUNDING, LatticeCurve, common_unit
from quantail.families.insurance.fft._grid import FEWEST_CELLS, Grid, Window
from quantail.families.insurance.fft._sum import Part, Sum

_DIGITS = 1e-14  # a payment is a multiple if it is this near to one, as a share of the claim


def _payments(part: Part, span: float) -> tuple[Floats, Floats] | None:
    """Returns the payments within this span and their rounding, if all are point masses."""
    model, atoms = part.model, part.atoms
    capped = part.limit < math.inf and part.native.payment_survival(model.limit * (1 - 1e-15))
    if capped == part.paying:
        payments = np.array([part.limit])
    elif atoms is None:
        return None
    else:
        payments = np.clip(atoms.values - model.deductible, 0, model.limit) - part.least_payment
        if atoms.rest and payments[-1] < min(span, part.limit):
            return None
    payments = payments[(payments > 0) & (payments <= 4 * span)]
    return payments, _DIGITS * (payments + model.deductible + part.least_payment)


def unit_of(parts: Sequence[Part], span: float) -> float | None:
    """The greatest common divisor of the payments that the span can hold, if they have one."""
    lattices = list(filter(None, (_payments(part, span) for part in parts)))
    if len(lattices) < len(parts):
        return None
    payments, slack = np.concatenate(lattices, axis=1)
    return common_unit(payments, slack) if payments.size else None


class Lattice(LatticeCurve):
    grid: Grid
    tie = 2e-7  # the share of a tail that may have wrapped around the grid

    def __init__(self, total: Sum, window: Window, unit: float, cells: int) -> None:
        super().__init__(Grid.of(total, window.start, unit, cells), total.base)

    @staticmethod
    def cells_for(window: Window, unit: float) -> int:
        return max(FEWEST_CELLS, 2 ** math.ceil(math.log2(window.span / unit + 8)))

    def mean_between(self, low: float, high: float) -> float:
        """As for a `Grid`."""
        grid = self.grid
        if math.isinf(high):
            return max(grid.total.mean - self.mean_between(0, low), 0)
        nodes = grid.step * np.arange(len(grid.survivals) + 1)
        return max(float((np.diff(np.clip(nodes, low, high)) * grid.survivals).sum()), 0)

    def distorted(
        self, g: _core.Distortion, deepest: float, index: float, cover: tuple[float, float] | None
    ) -> tuple[float, float]:
        """The sum of g(P(total > x)) over the nodes, and a bound on that under `deepest`."""
        grid = self.grid
        end = int(np.argmax(np.append(grid.survivals, 0) <= deepest))
        # A tie with a jump of g is taken from below, as for VaR.
        heights = g(np.clip(grid.survivals[:end] * (1 - _DIGITS) - ROUNDING, 0, 1))
        value = grid.step * (grid.first + float(heights.sum()))
        if cover:
            nodes = np.append(min(cover[0], 0), grid.step * (grid.first + np.arange(end + 1)))
            value = float((np.diff(np.clip(nodes, *cover)) * np.append(1, heights)).sum())
            if nodes[-1] >= cover[1]:
                return value, 0.0
        left = float(grid.survivals[min(end, len(grid.survivals) - 1)])
        if left < 10 * ROUNDING and (grid.first + end) * grid.step >= grid.total.greatest * (
            1 - 1e-9
        ):
            return value, 0.0
        # The tail is taken to fall no more slowly than its power, or than x^-20 if it has none.
        power = min(g.exponent * min(index, 20), 20)
        beyond = float(g(np.array([max(left, ROUNDING)]))[0]) * (grid.first + end + 1) * grid.step
        count = grid.first + end + 1
        falling = 1 / max(power - 1, 1e-9) + 1 / count
        return value, beyond * max(falling, _longest_level(grid.survivals[:end]) / count)


def _longest_level(survivals: Floats) -> int:
    """In nodes. After a step of the tail, it may again stay as long within a factor of 2."""
    halvings = np.floor(np.log2(np.maximum(survivals, ROUNDING)))
    return int(np.diff(np.flatnonzero(np.diff(halvings)), prepend=-1).max(initial=1))
