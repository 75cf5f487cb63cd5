"""Tables from a copula's normal or t variable to a factor, which the core reads for each draw."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from quantail import _core, _warnings
from quantail._checks import Floats
from quantail.errors import PrecisionWarning

_DEEPEST = 1e-25  # a tail probability, five orders past the deepest level that is tested
_CELLS = 256  # on each side, which give a smooth quantile function to about 1e-6
_TOLERANCE = 1e-3  # of a factor's distance from its median, plus that between its quartiles


@lru_cache(64)
def _nodes(df: float) -> tuple[float, Floats, Floats]:
    """Returns a table's reach, its nodes, and the tail probability at each."""
    reach = _core.student_quantile(_DEEPEST, df)
    nodes = np.array(_core.QuantileTable.nodes(reach, _CELLS))
    return reach, nodes, _core.student_tail(nodes, df)


@lru_cache(1024)
def student_table(df: float, other_df: float) -> _core.QuantileTable:
    """Maps a standard t variable to the one with `other_df` that has the same probability."""
    from scipy import special

    reach, _, tails = _nodes(df)
    below = np.asarray(special.stdtrit(other_df, tails), np.float64)
    return _core.QuantileTable(reach, _CELLS, below, -below)


def quantile_table(
    name: str, quantiles: Callable[[Floats, Any], Floats], df: float
) -> _core.QuantileTable:
    """`quantiles` takes tail probabilities, and whether each is of the upper tail."""

    def both_sides(tails: Floats) -> Floats:
        return quantiles(np.tile(tails, 2), np.repeat([False, True], len(tails))).reshape(2, -1)

    reach, nodes, tails = _nodes(df)
    table = _core.QuantileTable(reach, _CELLS, *both_sides(tails))
    between = ((nodes[1:] + nodes[:-1]) / 2)[tails[1:] > _DEEPEST**0.5]
    exact = both_sides(_core.student_tail(between, df)).ravel()
    read = _core.MarginalMap([table], np.zeros(1), np.ones(1))
    errors = np.abs(read.apply(np.append(-between, between)[:, None])[:, 0] - exact)
    spread = np.ptp(both_sides(np.array([0.25])))
    if (errors > _TOLERANCE * (spread + np.abs(exact - exact[0]))).any():
        _warnings.warn(
            PrecisionWarning(
                f"The quantiles of {name} jump or bend too sharply for the table that a book reads "
                "them from, so its figures may be off. Smooth it, or use a BlackBox."
            )
        )
    return table
