"""The whole distribution of a sum, from grids of growing span."""

import math
from typing import NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail.engine import ROUNDING, Knots, OutOfReachError
from quantail.families.insurance.fft._grid import Grid, Window, grid_of, window_for_tail
from quantail.families.insurance.fft._lattice import Lattice, unit_of
from quantail.families.insurance.fft._sum import Sum

DEEPEST = 1e-9  # the tail down to which grids are read
MANY_CLAIMS = 2000  # from this mean count on, narrowing the window saves more than it costs
_FEWEST_CELLS, _MOST_CELLS = 1 << 11, 1 << 18  # of each grid of a table
_MOST_LATTICE_CELLS = 1 << 21
_TOLERANCE = 2e-5  # of a quantile, as a share of itself plus a usual one
_BEYOND = np.arange(0.25, 100, 0.25)  # hazards past the last grid
_CONTINUED_ERROR = 0.05  # of the rise past it


class Piece(NamedTuple):
    """The middles of the cells that one grid adds, and P(total > x) there."""

    grid: Grid
    losses: Floats
    survivals: Floats


def windows_from(total: Sum, reach: float) -> list[Window]:
    """Each is accurate for a range of the tail, from `reach` down."""
    narrowed, deepest = total.mean_count > MANY_CLAIMS, max(DEEPEST, total.least_tail)
    first = window_for_tail(total, min(reach, total.chance / 2), narrowed=narrowed)
    last = window_for_tail(total, min(deepest, total.chance / 4), narrowed=narrowed)
    total.require_whole_counts(last.span)
    windows = [first]
    while 4 * windows[-1].span < last.span:
        windows.append(Window(min(first.start, last.start), 4 * windows[-1].span))
    least = max(part.least_span for part in total.parts)
    return [*(window for window in windows if window.span >= least), last]


def joined(total: Sum, windows: list[Window], cells: int, thinned: bool) -> list[Piece]:
    pieces, end, deepest = [], windows[0].start, max(DEEPEST, total.least_tail)
    for window in windows:
        grid = grid_of(total, window, cells, thinned)
        middles = (grid.first + np.arange(len(grid.survivals)) + 0.5) * grid.step
        deep = np.minimum.accumulate(grid.survivals) <= deepest
        if (new := (middles > end) & (np.cumsum(deep) - deep == 0)).any():
            pieces.append(Piece(grid, middles[new], np.maximum(grid.survivals[new], deepest / 100)))
            end = pieces[-1].losses[-1]
    return pieces


def knots_of(total: Sum) -> Knots:
    """The grids are refined until the quantiles settle, or for as long as that is cheap."""
    if total.chance == 0:
        return Knots(np.zeros(1), np.full(1, total.base), np.zeros(1))
    if total.chance < 1e3 * max(DEEPEST, total.least_tail):
        raise OutOfReachError(f"the chance of any loss is only {total.chance:.3g}")
    windows = windows_from(total, 0.5)
    unit = unit_of(total.parts, windows[-1].span) if total.lumpy else None
    if unit and (cells := Lattice.cells_for(windows[-1], unit)) <= _MOST_LATTICE_CELLS:
        grid = Lattice(total, Window(0, windows[-1].span), unit, cells).grid
        knots = _of_steps(grid.step * np.arange(len(grid.survivals), dtype=float), grid.survivals)
    elif totals := total.totals:
        knots = _of_steps(totals.losses, totals.sf(totals.losses))
    else:
        knots = _refined(total, windows)
    hazards, losses, errors = _continued(total, knots)
    return Knots(hazards, total.base + losses, errors)


def _hazards(survivals: Floats) -> Floats:
    return np.maximum.accumulate(-np.log(np.clip(survivals, ROUNDING, 1)))


def _of_steps(losses: Floats, survivals: Floats) -> Knots:
    end = int(np.argmax(np.append(survivals, 0) <= DEEPEST)) + 1
    hazards = np.repeat(np.append(0, _hazards(survivals[:end])), 2)[1:-1]
    return Knots(hazards, np.repeat(losses[:end], 2), 0 * hazards)


def _curve(total: Sum, windows: list[Window], cells: int) -> tuple[Floats, Floats]:
    """Hazards and losses. The point masses at the multiples of a limit are kept whole."""
    losses, survivals = [np.full(2, windows[0].start)], [np.array([1, total.chance])]
    for grid, own, chances in joined(total, windows, cells, False):
        multiples = np.floor(own / total.limit)
        after = np.flatnonzero(np.diff(multiples)) + 1 if grid.steps_in_limit > 1 else np.arange(0)
        places, atoms = np.repeat(after, 2), np.repeat(multiples[after] * total.limit, 2)
        losses.append(np.insert(own, places, atoms))
        survivals.append(np.insert(chances, places, chances[np.ravel([after - 1, after], "F")]))
    return _hazards(np.concatenate(survivals)), np.concatenate(losses)


def _refined(total: Sum, windows: list[Window]) -> Knots:
    cells = max(_FEWEST_CELLS, windows[0].cells)
    before, knots = _curve(total, windows, cells // 2), None
    while cells <= _MOST_CELLS or knots is None:
        try:
            hazards, losses = _curve(total, windows, cells)
        except OutOfReachError:
            if knots is None:
                raise
            break
        # Lévy's distance to the coarser curve, so that a gap a hair deeper is no large error.
        slack = _TOLERANCE * np.maximum(hazards, 0.1) + 10 * ROUNDING * np.exp(hazards)
        least, most = (np.interp(hazards + side * slack, *before) for side in (-1, 1))
        errors = np.maximum(np.maximum(least - losses, losses - most), 0)
        errors[hazards > min(before[0][-1], hazards[-1]) - 0.5] = 0
        knots = Knots(hazards, losses, errors / 2)
        usual = np.interp(3 - math.log(total.chance), hazards, losses)
        if (errors <= _TOLERANCE * (losses + usual)).all():
            break
        before, cells = (hazards, losses), 2 * cells
    return knots


def _continued(total: Sum, knots: Knots) -> Knots:
    """Past the grids, the loss rises as its largest claim does, or else at its last slope."""
    hazards, losses, errors = knots
    slope = (losses[-1] - np.interp(hazards[-1] - 4, hazards, losses)) / 4
    rises = [slope * _BEYOND]
    for part in total.parts:
        tails = np.exp(-hazards[-1] - np.append(0, _BEYOND)) / part.native.mean_count
        claims = np.array([part.payment_quantile(min(tail, 1)) for tail in tails])
        rises.append(claims[1:] - claims[0])
    further = np.minimum(losses[-1] + np.max(rises, axis=0), min(total.greatest, 1e200))
    further = np.maximum(further, losses[-1])
    return Knots(
        np.append(hazards, hazards[-1] + _BEYOND),
        np.append(losses, further),
        np.append(errors, _CONTINUED_ERROR * (further - losses[-1])),
    )
