"""A distortion measure of a distribution that is known by a table of its survival function."""

from collections.abc import Callable

import numpy as np

from quantail import _core
from quantail._checks import Floats

QUADRATURE_ERROR = 2e-6  # relative, of the midpoint rule on its cells


class TabulatedDistortion:
    """Integrates quantiles against g, on cells of the tail probability that suit g."""

    def __init__(self, g: _core.Distortion) -> None:
        top = -np.log(g.reach)
        depths = top + np.concatenate(
            [
                np.geomspace(1e-9, 0.05, 400),
                np.arange(0.052, 30, 0.002),
                np.arange(30, 690 - top, 0.05),
            ]
        )
        depths = np.append(top, depths)
        for _ in range(30):  # closes in on jumps
            rises = -np.diff(g(np.exp(-depths)))
            steep = (rises > 2e-3) & (rises > 20 * np.diff(depths))
            if not steep.any():
                break
            depths = np.union1d(depths, (depths[:-1] + depths[1:])[steep] / 2)
        rises = -np.diff(g(np.exp(-depths)))
        self._g, self._edges = g, depths[: np.flatnonzero(rises > 0)[-1] + 2]

    def _cells(self, depths: Floats) -> tuple[Floats, Floats]:
        """The middle of each and g's rise on it. They are cut at the table's depths too, where a
        point mass makes the quantile jump."""
        edges = np.union1d(
            self._edges, depths[(depths > self._edges[0]) & (depths < self._edges[-1])]
        )
        rises = -np.diff(self._g(np.exp(-edges)))
        return ((edges[:-1] + edges[1:]) / 2)[rises > 0], rises[rises > 0] / rises[rises > 0].sum()

    def of_quantiles(self, at_hazards: Callable[[Floats], Floats], jumps: Floats) -> float:
        """The measure, from a quantile function and the hazards at which it may jump."""
        middles, rises = self._cells(jumps)
        return float((rises * at_hazards(middles)).sum())

    def __call__(self, losses: Floats, survivals: Floats, tail_index: float) -> tuple[float, float]:
        """The measure, from rising losses and their survivals, and the part of it past the table.

        Past the table, a power tail keeps its index, and a lighter one its last slope.
        """
        from scipy.interpolate import PchipInterpolator

        with np.errstate(divide="ignore"):
            depths = np.maximum.accumulate(-np.log(np.clip(survivals, 1e-300, None)))
        # A stretch with no probability has two ends at one depth, which a hair must part.
        flat = np.diff(depths) < 1e-13
        kept = ~(np.append(flat, False) & np.append(False, flat))
        losses, depths = losses[kept], depths[kept] + 1e-12 * np.arange(kept.sum())
        unit = np.abs(losses[depths < depths[0] + 1]).max() or 1.0
        heights = np.arcsinh(losses / unit)
        middles, rises = self._cells(depths)
        inside = np.clip(middles, depths[0], depths[-1])
        quantiles = unit * np.sinh(PchipInterpolator(depths, heights)(inside))
        beyond = np.maximum(middles - depths[-1], 0)
        if np.isfinite(tail_index):
            extra = losses[-1] * np.expm1(np.minimum(beyond / tail_index, 400))
        else:
            # The longer stretch is for a tail in steps, whose last one may be flat.
            earlier = np.minimum(
                np.searchsorted(depths, depths[-1] - np.array([2, 10])), len(depths) - 2
            )
            slopes = (losses[-1] - losses[earlier]) / np.maximum(depths[-1] - depths[earlier], 1e-3)
            extra = beyond * slopes[0 if 2 * slopes[0] > slopes[1] else 1]
        # The last bits of a BLAS product would depend on its number of threads.
        return float((rises * (quantiles + extra)).sum()), float((rises * extra).sum())
