"""Measures of an aggregate loss by the FFT, on grids refined until their error is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Budget, Estimate, ExactMethod, OutOfReachError, exact_result
from quantail.families.insurance._compound import Compound
from quantail.families.insurance._fft_grid import (
    ROUNDING,
    Grid,
    Total,
    Window,
    step_of,
    window_for_loss,
    window_for_tail,
)
from quantail.families.insurance._fft_lattice import Lattice, unit_of
from quantail.families.insurance._fft_lumps import Lumps, may_be_lumpy
from quantail.families.insurance._tabulated import QUADRATURE_ERROR, TabulatedDistortion
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of, exponent_of

_TOLERANCE = 5e-5  # relative: four digits, with room for rounding
# Point masses with no common spacing make steps in a probability that no grid resolves.
_TOLERANCE_OF_STEPS = 1e-3
_MOST_CELLS = 1 << 22  # about a second and 300 MB
_MOST_CELLS_OF_MANY = 1 << 20  # of each grid of a distortion, which needs up to a few dozen
_FINE_CELLS = 1 << 15  # a smooth distribution seldom needs more
_LEAST_TAIL = 1e-10  # deeper, the FFT's rounding exceeds the tolerance
_DEEPEST_DISTORTED = 1e-9  # the tail down to which a distortion is read from grids
_TABLE_ERROR = 2e-6  # relative, of the core's table of the severity, and of what wraps around
_NEGLIGIBLE_WEIGHT = 1e-6  # of a distortion, on one grid
# From these mean counts on, narrowing the window saves more than it costs.
_MANY_CLAIMS = 2000
_MANY_LUMPY_CLAIMS = 50  # sooner, as lumps need finer steps


@dataclass(frozen=True)
class _Figure:
    value: float
    error: float
    cells: int


@dataclass(frozen=True)
class _Reading:
    """A measure on one grid, and what that grid may have blurred, which is dear to work out."""

    value: float
    blur: Callable[[], float]
    proved_error: Callable[[], float] = lambda: math.inf


# Given the cells, and whether to take only three for each four, on the same span.
_Reader = Callable[[int, bool], _Reading]


class Fourier(ExactMethod):
    def _reader(self, model: Compound, budget: Budget) -> Callable[[Measure], Estimate]:
        return partial(_estimate, Total(model), rtol=budget.rtol or 1)


def _estimate(total: Total, measure: Measure, rtol: float) -> Estimate:
    if (known := _without_a_grid(total, measure)) is not None:
        return exact_result(measure, known)
    if isinstance(measure, VaR | ES | TailProbability):
        found = _at_one_loss(total, measure, rtol)
    else:
        found = _distorted(total, distortion_of(measure), min(rtol, _TOLERANCE))
    value, error = found.value, found.error
    if isinstance(measure, TailProbability):
        value = min(value, 1.0)
        ci = max(value - error, 0.0), min(value + error, 1.0)
    else:
        value = total.base + value
        value = value if error else float(f"{value:.15g}")  # a multiple of a unit such as 0.1
        error += 4 * math.ulp(value) * bool(error)
        ci = value - error, value + error
    facts = {"error_bound": error, "cells": found.cells}
    return replace(exact_result(measure, value), ci=ci, diagnostics=facts)


def _at_one_loss(total: Total, measure: VaR | ES | TailProbability, rtol: float) -> _Figure:
    lumpy, tolerance = may_be_lumpy(total), min(rtol, _TOLERANCE)
    narrowed = total.native.mean_count > (_MANY_LUMPY_CLAIMS if lumpy else _MANY_CLAIMS)
    if isinstance(measure, TailProbability):
        window = window_for_loss(total, measure.threshold - total.base, narrowed=narrowed)
    elif 1 - measure.level < _LEAST_TAIL:
        raise OutOfReachError(f"the tail is under {_LEAST_TAIL:g}")
    else:
        window = window_for_tail(total, 1 - measure.level, narrowed=narrowed)
    _require_whole_count(total, window)
    unit = unit_of(total, window) if lumpy else None
    if unit and (cells := Lattice.cells_for(window, unit)) <= _MOST_CELLS:
        return _on_lattice(partial(Lattice, total, window, unit), cells, total, measure, tolerance)
    if isinstance(measure, TailProbability) and total.model._severity.atoms:
        tolerance = min(rtol, _TOLERANCE_OF_STEPS)

    def read(cells: int, thinned: bool) -> _Reading:
        grid = _grid(total, window, cells, thinned)
        value = _read(grid, total, measure)
        error = partial(_error_of_lumps, grid, measure, value, lumpy=lumpy)
        return _Reading(value, partial(error, proved=False), partial(error, proved=True))

    return _refine(read, tolerance, window.cells, _MOST_CELLS, lumpy=lumpy)


def _grid(total: Total, window: Window, cells: int, thinned: bool) -> Grid:
    step = step_of(total, window, cells)
    if thinned:
        return Grid.of(total, window.start, step * 4 / 3, cells // 4 * 3)
    return Grid.of(total, window.start, step, cells)


def _read(grid: Grid | Lattice, total: Total, measure: VaR | ES | TailProbability) -> float:
    if not isinstance(measure, TailProbability):
        return (grid.var if isinstance(measure, VaR) else grid.es)(1 - measure.level)
    found = grid.probability(measure.threshold - total.base)
    if found < _LEAST_TAIL:
        raise OutOfReachError(f"the probability is under {_LEAST_TAIL:g}")
    return found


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
    return lumps.es_error(proved=proved) + _cancellation(grid.total, tail)


def _cancellation(total: Total, tail: float) -> float:
    """The rounding in an ES, which is read from a difference with the whole mean."""
    return 8 * math.ulp(total.mean) / tail


def _require_whole_count(total: Total, window: Window) -> None:
    """A count's power tail is cut off, which is harmless while that many claims pass the grid."""
    if total.count.rest:
        surely = total.count.greatest * total.paying / 4 * total.payment_quantile(total.paying / 2)
        if surely < window.span / 2:
            raise OutOfReachError(f"it depends on counts above {total.count.greatest:,}")


def _on_lattice(
    lattice: Callable[[int], Lattice],
    cells: int,
    total: Total,
    measure: VaR | ES | TailProbability,
    tolerance: float,
) -> _Figure:
    """Only rounding and wrapping are left, which a longer grid does differently."""
    value, second = (_read(lattice(size), total, measure) for size in (cells, cells // 4 * 5))
    error = 0.0 if isinstance(measure, VaR) and value == second else 4 * abs(second - value)
    if isinstance(measure, TailProbability):
        error += ROUNDING + 1e-9 * value
    elif isinstance(measure, ES):
        error += _cancellation(total, 1 - measure.level) + 1e-9 * value
    if error > tolerance * value:
        raise OutOfReachError(f"rounding leaves an error above {tolerance:g} of the value")
    return _Figure(value, error, cells)


def _refine(read: _Reader, tolerance: float, cells: int, most: int, *, lumpy: bool) -> _Figure:
    """Halves the step until the error is proved or inferred to be within the tolerance."""
    values: list[float] = []
    while cells <= most:
        reading = read(cells, False)
        values.append(value := reading.value)
        allowed, table_error = (
            tolerance * abs(value),
            min(_TABLE_ERROR, tolerance / 10) * abs(value),
        )
        proved = math.inf
        if cells >= _FINE_CELLS and math.isfinite(value):
            proved = reading.proved_error() + table_error
        if proved <= allowed < math.inf:
            return _Figure(value, proved, cells)
        # Where a few more halvings will prove the error, that is cheaper than inferring it.
        soon_proved = proved <= allowed * min(8, most // cells) / 1.5
        if not soon_proved and len(values) >= 3 and all(map(math.isfinite, values[-3:])):
            # Among lumps the changes are erratic, and may be small by chance.
            room = (allowed - table_error) / (3 if lumpy else 1)
            if found := _inferred(values, reading, partial(read, cells, True), room):
                return _Figure(found[0], allowed if lumpy else found[1] + table_error, cells)
        cells *= 2
    raise OutOfReachError(f"{most:,} cells leave an error above {tolerance:g} of the value")


def _inferred(
    values: list[float], last: _Reading, other_nodes: Callable[[], _Reading], allowed: float
) -> tuple[float, float] | None:
    """Richardson's extrapolation of the values, and its error, if that is allowed."""
    before, change = values[-2] - values[-3], values[-1] - values[-2]
    ratio = before / change if change else 4.0
    # The error falls fourfold for a smooth distribution, and more slowly while the step is coarse.
    error = max(abs(change) / (min(max(ratio, 1.25), 3) - 1), abs(before) / 8)
    if error > allowed or (error := error + last.blur()) > allowed:
        return None
    # A step of 4/3 should undo from 0.26 to 0.33 of the last change, by the order of convergence.
    error = max(error, 3 * abs(other_nodes().value - (last.value - 0.28 * change)))
    rest = change / (min(ratio, 4) - 1) if 2.2 < ratio < 5 else 0
    return (last.value + rest, error) if error <= allowed else None


def _distorted(total: Total, g: _core.Distortion, tolerance: float) -> _Figure:
    """Joins grids of growing span, each of which is accurate for a range of the tail."""
    integral, index = TabulatedDistortion(g), total.model._tail_index
    lumpy, narrowed = may_be_lumpy(total), total.native.mean_count > _MANY_CLAIMS
    first = window_for_tail(total, min(g.reach, total.chance / 2), narrowed=narrowed)
    last = window_for_tail(total, min(_DEEPEST_DISTORTED, total.chance / 4), narrowed=narrowed)
    _require_whole_count(total, last)
    windows = [first]
    while 4 * windows[-1].span < last.span:
        windows.append(Window(min(first.start, last.start), 4 * windows[-1].span))
    windows.append(last)

    def integrate(losses: Floats, survivals: Floats) -> tuple[float, float]:
        """The measure, and the error that comes of continuing the tail past the table."""
        value, continued = integral(losses, survivals, index)
        # A known power continues far better than a last slope does.
        error = continued * (0.02 if math.isfinite(index) else 0.5)
        if error > tolerance * value:
            raise OutOfReachError(f"the measure weighs tails under {_DEEPEST_DISTORTED:g}")
        return value, error

    unit = unit_of(total, last) if lumpy else None
    if unit and (cells := Lattice.cells_for(last, unit)) <= _MOST_CELLS:
        lattices = (Lattice(total, last, unit, size) for size in (cells, cells // 4 * 5))
        (value, error), (second, _) = (
            lattice.distorted(g, _DEEPEST_DISTORTED, index) for lattice in lattices
        )
        error += 4 * abs(second - value) + _TABLE_ERROR * value
        if error > tolerance * value:
            raise OutOfReachError(f"the measure weighs tails under {_DEEPEST_DISTORTED:g}")
        return _Figure(value, error, cells)

    def read(cells: int, thinned: bool) -> _Reading:
        losses, survivals = [np.array([first.start])], [np.array([total.chance])]
        parts: list[tuple[Grid, Floats]] = []
        for window in windows:
            grid = _grid(total, window, cells, thinned)
            middles = (grid.first + np.arange(len(grid.survivals)) + 0.5) * grid.step
            deep = np.minimum.accumulate(grid.survivals) <= _DEEPEST_DISTORTED
            new = (middles > losses[-1][-1]) & (np.cumsum(deep) - deep == 0)
            if new.any():
                losses.append(middles[new])
                survivals.append(np.maximum(grid.survivals[new], _DEEPEST_DISTORTED / 100))
                parts += [(grid, np.minimum(survivals[-1][[0, -1]], 1))] if lumpy else []
        value, error = integrate(np.concatenate(losses), np.concatenate(survivals))
        error += QUADRATURE_ERROR * value
        return _Reading(value, lambda: error + sum(_distorted_lumps(g, *part) for part in parts))

    return _refine(read, tolerance, first.cells, _MOST_CELLS_OF_MANY, lumpy=lumpy)


def _distorted_lumps(g: _core.Distortion, grid: Grid, tails: Floats) -> float:
    """Among lumps, each quantile between the two tails may be a step off, or as far as one is."""
    weight = float(np.ptp(g(tails)))
    if weight < _NEGLIGIBLE_WEIGHT:
        return 0.0
    tail = max(min(tails[0], g.reach, grid.total.chance) / 2, tails[1])
    error = Lumps(grid, grid.var(tail), tail, lumpy=True).var_error(proved=False)
    return weight * max(error, grid.step)


def _without_a_grid(total: Total, measure: Measure) -> float | None:
    """The value, where it is certain, infinite or set by the chance of no loss."""
    chance = total.chance
    if isinstance(measure, TailProbability):
        # A threshold such as 0.3 is meant to be 3 * 0.1.
        threshold = measure.threshold * (1 + 1e-15)
        if measure.threshold <= total.base:
            return chance if threshold >= total.base else 1.0
        return 0.0 if chance == 0 or threshold >= total.base + total.greatest else None
    if chance == 0:
        return total.base
    if isinstance(measure, VaR):
        return total.base if chance <= (1 - measure.level) * (1 + 1e-12) else None
    exponent = exponent_of(measure)
    if exponent * total.model._tail_index <= 1:
        return math.inf
    if isinstance(measure, ES) and chance <= (1 - measure.level) * (1 + 1e-12):
        return total.base + total.mean / (1 - measure.level)
    return None
