"""Euler contributions of independent lines, by the FFT."""

import numpy as np

from quantail._checks import Floats
from quantail.engine import OutOfReachError
from quantail.families.insurance.fft._grid import Grid, Window, factors, log_transforms, step_of
from quantail.families.insurance.fft._lattice import Lattice, unit_of
from quantail.families.insurance.fft._sum import Part, Sum
from quantail.measures import ES, VaR

_FEWEST_CELLS, _MOST_CELLS = 1 << 10, 1 << 20
_TOLERANCE = 2e-5  # of a contribution, as a share of the whole
_SPAN = 2.5  # of the grid, over the VaR, as for the measure itself


def euler_parts(parts: list[Part], measure: VaR | ES, var: float) -> tuple[Floats, Floats]:
    """Each part's contribution, and how far the last halving of the step moved it."""
    total, bases = Sum(parts), np.array([part.base for part in parts])
    varying, tail = [part in total.parts for part in parts], 1 - measure.level
    values, changes = np.zeros(len(parts)), np.zeros(len(parts))
    if total.chance <= tail * (1 + 1e-12):
        values[varying] = [
            part.mean / tail if isinstance(measure, ES) else 0 for part in total.parts
        ]
        return bases + values, changes
    window = Window(0, _SPAN * (var - total.base))
    unit = unit_of(total.parts, window.span) if total.lumpy else None
    if unit and (cells := Lattice.cells_for(window, unit)) <= _MOST_CELLS:
        grid = Lattice(total, window, unit, cells).grid
        values[varying] = _on_grid(grid, measure, round((var - total.base) / unit))
        return bases + values, changes
    parts_on_grids, cells = [], _FEWEST_CELLS
    while cells <= _MOST_CELLS:
        grid = Grid.of(total, 0, step_of(total, window, cells), cells)
        parts_on_grids.append(_on_grid(grid, measure, grid.place(var - total.base)))
        moves = np.abs(np.diff(parts_on_grids[-3:], axis=0))
        if (
            len(parts_on_grids) > 2
            and (moves / [[4], [1]]).max() <= _TOLERANCE * parts_on_grids[-1].sum()
        ):
            values[varying], changes[varying] = parts_on_grids[-1], moves[-1]
            return bases + values, changes
        cells *= 2
    raise OutOfReachError(f"the contributions do not settle on {_MOST_CELLS:,} cells")


def _on_grid(grid: Grid, measure: VaR | ES, place: float) -> Floats:
    """E (X; L = k) is the convolution of k P(X = k) with the distribution of the other parts."""
    cells, tail = 2 * len(grid.survivals), 1 - measure.level
    decay, nodes = factors(cells)[0], np.arange(cells)
    whole = sum(log_transforms(grid.total, grid.payments))
    node = min(int(np.argmax(grid.survivals <= tail * (1 + 1e-9))), cells // 2 - 2)
    at_var, at_node, beyond = np.empty((3, len(grid.payments)))
    for k, log_transform in enumerate(log_transforms(grid.total, grid.payments)):
        weighted = np.fft.rfft(nodes * np.fft.irfft(np.exp(log_transform)))
        means = np.fft.irfft(weighted * np.exp(whole - log_transform)) / decay
        at_var[k], at_node[k] = np.interp(place, nodes, means), means[node]
        beyond[k] = grid.payments[k].mean / grid.step - means[: node + 1].sum()
    if isinstance(measure, VaR):
        return np.asarray(grid.step * place * at_var / (at_var.sum() or 1))
    lacking = (tail - grid.survivals[node]) * node * at_node / (at_node.sum() or 1)
    return np.asarray(grid.step * (beyond + lacking) / tail)
