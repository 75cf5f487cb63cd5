"""Measures of an aggregate loss by the FFT, on grids refined until their error is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import (
    MOST_CELLS,
    ROUNDING,
    TABLE_ERROR,
    Budget,
    Estimate,
    ExactMethod,
    Figure,
    OutOfReachError,
    Reading,
    exact_result,
    refine,
    result_of,
)
from quantail.families.insurance.compound._distortions import QUADRATURE_ERROR, TabulatedDistortion
from quantail.families.insurance.fft._grid import Grid, grid_of, window_for_loss, window_for_tail
from quantail.families.insurance.fft._lattice import Lattice, unit_of
from quantail.families.insurance.fft._lumps import Lumps
from quantail.families.insurance.fft._sum import Sum
from quantail.families.insurance.fft._table import DEEPEST, MANY_CLAIMS, Piece, joined, windows_from
from quantail.families.samples import Discrete, summed
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of, exponent_of

# Point masses with no common spacing make steps in a probability that no grid resolves.
_TOLERANCE_OF_STEPS = 1e-3
_MOST_CELLS_OF_MANY = 1 << 20  # of each grid of a distortion, which needs up to a few dozen
_NEGLIGIBLE_WEIGHT = 1e-6  # of a distortion, on one grid
_LATTICE_ERROR = 1e-8  # relative, of an ES: the rounding of a million cells, which adds up
_QUICK_LATTICE = 1 << 17  # cells; a longer one is slower than listing the totals, if they are few
_MANY_LUMPY_CLAIMS = 50  # narrowing the window pays sooner, as lumps need finer steps


@dataclass(frozen=True)
class Fourier(ExactMethod):
    sum_of: Callable[[Any], Sum]  # a model

    def _reader(self, model: Any, budget: Budget) -> Callable[[Measure], Estimate]:
        return partial(estimate_sum, self.sum_of(model), rtol=budget.rtol or 1)


def estimate_sum(total: Sum, measure: Measure, rtol: float) -> Estimate:
    if (known := _without_a_grid(total, measure)) is not None:
        return exact_result(measure, known)
    if isinstance(measure, VaR | ES | TailProbability):
        return result_of(measure, _at_one_loss(total, measure, rtol), total.base)
    return result_of(measure, distorted(total, distortion_of(measure), rtol), total.base)


def _at_one_loss(total: Sum, measure: VaR | ES | TailProbability, rtol: float) -> Figure:
    lumpy, tolerance = total.lumpy, min(rtol, total.tolerance)
    narrowed = total.mean_count > (_MANY_LUMPY_CLAIMS if lumpy else MANY_CLAIMS)
    if isinstance(measure, TailProbability):
        window = window_for_loss(total, measure.threshold - total.base, narrowed=narrowed)
    elif 1 - measure.level < total.least_tail:
        raise OutOfReachError(f"the tail is under {total.least_tail:g}")
    else:
        window = window_for_tail(total, 1 - measure.level, narrowed=narrowed)
    total.require_whole_counts(window.span)
    unit = unit_of(total.parts, window.span) if lumpy else None
    cells = Lattice.cells_for(window, unit) if unit else 2 * MOST_CELLS
    if cells > _QUICK_LATTICE and (totals := total.totals):
        return _of_totals(totals, total, measure)
    if unit and cells <= MOST_CELLS:
        return _on_lattice(partial(Lattice, total, window, unit), cells, total, measure, tolerance)
    if isinstance(measure, TailProbability) and total.has_atoms:
        tolerance = min(rtol, _TOLERANCE_OF_STEPS)
    elif total.base < 0 and not isinstance(measure, TailProbability):  # the value is that much less
        tolerance *= max(1 + 2.5 * total.base / (window.span + 2.5 * window.start), 0.02)

    def read(cells: int, thinned: bool) -> Reading:
        grid = grid_of(total, window, cells, thinned)
        value = _read(grid, total, measure)
        error = partial(_error_of_lumps, grid, measure, value, lumpy=lumpy)
        return Reading(value, partial(error, proved=False), partial(error, proved=True))

    return refine(read, tolerance, window.cells, MOST_CELLS, lumpy=lumpy, atoms=total.has_atoms)


def _of_totals(totals: Discrete, total: Sum, measure: VaR | ES | TailProbability) -> Figure:
    if isinstance(measure, TailProbability):
        # A threshold such as 0.3 is meant to be 3 * 0.1.
        value = float(totals.sf(measure.threshold + 1e-15 * abs(measure.threshold) - total.base))
        if value < total.least_tail:
            raise OutOfReachError(f"the probability is under {total.least_tail:g}")
    else:
        value = summed(totals, measure).value
    error = 0.0 if isinstance(measure, VaR) else _LATTICE_ERROR * value
    return Figure(value, error, len(totals.losses))


def _read(grid: Grid | Lattice, total: Sum, measure: VaR | ES | TailProbability) -> float:
    if not isinstance(measure, TailProbability):
        return (grid.var if isinstance(measure, VaR) else grid.es)(1 - measure.level)
    figure = grid.probability(measure.threshold - total.base)
    if figure < total.least_tail:
        raise OutOfReachError(f"the probability is under {total.least_tail:g}")
    return figure


def _error_of_lumps(
    grid: Grid, measure: VaR | ES | TailProbability, value: float, *, lumpy: bool, proved: bool
) -> float:
    if isinstance(measure, TailProbability):
        x = measure.threshold - grid.total.base
        return Lumps(grid, x, value, lumpy=lumpy).probability_error(proved=proved)
    tail = 1 - measure.level
    lumps = Lumps(grid, grid.var(tail), tail, lumpy=lumpy)
    if isinstance(measure, VaR):
        return lumps.var_error(proved=proved)
    return lumps.es_error(proved=proved) + cancellation(
        sum(part_payments.mean for part_payments in grid.payments), tail
    )


def cancellation(mean: float, tail: float) -> float:
    """The rounding in an ES, which is read from a difference with the whole mean."""
    return 8 * math.ulp(mean) / tail


def _on_lattice(
    lattice: Callable[[int], Lattice],
    cells: int,
    total: Sum,
    measure: VaR | ES | TailProbability,
    tolerance: float,
) -> Figure:
    """Only rounding and wrapping are left, which a longer grid does differently."""
    value, second = (_read(lattice(size), total, measure) for size in (cells, cells // 4 * 5))
    error = 0.0 if isinstance(measure, VaR) and value == second else 4 * abs(second - value)
    if isinstance(measure, TailProbability):
        error += ROUNDING + 1e-9 * value
    elif isinstance(measure, ES):
        error += cancellation(total.mean, 1 - measure.level) + _LATTICE_ERROR * value
    if error > tolerance * value:
        raise OutOfReachError(f"rounding leaves an error above {tolerance:g} of the value")
    return Figure(value, error, cells)


def distorted(
    total: Sum, g: _core.Distortion, rtol: float, cover: tuple[float, float] | None = None
) -> Figure:
    """Returns the measure of the total, or of its part between the two ends of a cover."""
    integral, tolerance = TabulatedDistortion(g), min(rtol, total.tolerance)
    index = math.inf if cover and cover[1] < math.inf else total.tail_index
    lumpy, windows = total.lumpy, windows_from(total, g.reach)
    last, deepest = windows[-1], max(DEEPEST, total.least_tail)

    def integrate(losses: Floats, survivals: Floats) -> tuple[float, float]:
        """The measure, and the error that comes of continuing the tail past the table."""
        losses = np.clip(losses, *cover) - cover[0] if cover else losses
        value, continued = integral(losses, survivals, index)
        # A known power continues far better than a last slope does.
        error = continued * (0.02 if math.isfinite(index) else 0.5)
        if not cover and total.limit <= losses[-1]:
            # One more claim at its limit may lie past the table, which no slope foretells.
            rest = float(g(np.maximum(survivals[-1:], 0))[0])
            error = max(error, rest * min(total.limit, total.greatest - losses[-1]) / 2)
        if error > tolerance * value:
            raise OutOfReachError(f"the measure weighs tails under {deepest:g}")
        return value, error

    unit = unit_of(total.parts, last.span) if lumpy else None
    if unit and (cells := Lattice.cells_for(last, unit)) <= MOST_CELLS:
        lattices = (Lattice(total, last, unit, size) for size in (cells, cells // 4 * 5))
        (value, error), (second, _) = (
            lattice.distorted(g, DEEPEST, index, cover) for lattice in lattices
        )
        error += 4 * abs(second - value) + TABLE_ERROR * value
        if error > tolerance * value:
            raise OutOfReachError(f"the measure weighs tails under {deepest:g}")
        return Figure(value, error, cells)

    def read(cells: int, thinned: bool) -> Reading:
        pieces = joined(total, windows, cells, thinned)
        value, error = integrate(
            np.concatenate([[windows[0].start], *(piece.losses for piece in pieces)]),
            np.concatenate([[total.chance], *(piece.survivals for piece in pieces)]),
        )
        error += QUADRATURE_ERROR * value
        return Reading(value, lambda: error + sum(_distorted_lumps(g, p) for p in pieces if lumpy))

    return refine(read, tolerance, windows[0].cells, _MOST_CELLS_OF_MANY, lumpy=lumpy)


def _distorted_lumps(g: _core.Distortion, piece: Piece) -> float:
    """Among lumps, each quantile between the two tails may be a step off, or as far as one is."""
    grid, tails = piece.grid, np.minimum(piece.survivals[[0, -1]], 1)
    weight = float(np.ptp(g(tails)))
    if weight < _NEGLIGIBLE_WEIGHT:
        return 0.0
    tail = max(min(tails[0], g.reach, grid.total.chance) / 2, tails[1])
    error = Lumps(grid, grid.var(tail), tail, lumpy=True).var_error(proved=False)
    return weight * max(error, grid.step)


def _without_a_grid(total: Sum, measure: Measure) -> float | None:
    """The value, where it is certain, infinite or set by the chance of no loss."""
    chance = total.chance
    if isinstance(measure, TailProbability):
        # A threshold such as 0.3 is meant to be 3 * 0.1.
        threshold = measure.threshold + 1e-15 * abs(measure.threshold)
        if measure.threshold <= total.base:
            return chance if threshold >= total.base else 1.0
        return 0.0 if chance == 0 or threshold >= total.base + total.greatest else None
    if chance == 0:
        return total.base
    if isinstance(measure, VaR):
        return total.base if chance <= (1 - measure.level) * (1 + 1e-12) else None
    exponent = exponent_of(measure)
    if exponent * total.tail_index <= 1:
        return math.inf
    if isinstance(measure, ES) and chance <= (1 - measure.level) * (1 + 1e-12):
        return total.base + total.mean / (1 - measure.level)
    return None
