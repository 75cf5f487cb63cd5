"""Repeated returns, as filled holidays and stale prices leave them.

The t likelihood rewards a spike at a repeated value, and pays for it with a far heavier tail.
"""

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats

_FEWEST_REPEATS = 5  # fewer equal rows may be chance, in rounded prices
# Prices in ticks repeat many returns, so a value is stale only if it is this much commoner than
# the next.
_LEAST_LEAD = 4
# A share s of stale rows among d factors adds about s d or more to 1 / df, whose standard error is
# about 0.02 for ten years of days.
_LEAST_EFFECT = 0.02
_MOST_STILL = 0.2  # of one factor's days; among five factors, that takes about 4% off df


def _commonest(values: Floats) -> NDArray[np.bool_]:
    """Marks the commonest value, if it stands out."""
    distinct, counts = np.unique(values, return_counts=True)
    order = np.argsort(counts)
    if len(counts) < 2 or counts[order[-1]] < max(_FEWEST_REPEATS, _LEAST_LEAD * counts[order[-2]]):
        return np.zeros(len(values), dtype=bool)
    return np.asarray(values == distinct[order[-1]])


def _stale_zeros(data: Floats) -> NDArray[np.bool_]:
    """Marks the zeros of each factor whose commonest value they are."""
    zeros = data == 0
    for k in np.flatnonzero(zeros.any(axis=0)):
        zeros[:, k] &= zeros[:, k].sum() >= _FEWEST_REPEATS and _commonest(data[:, k])
    return np.asarray(zeros)


def stale_rows(data: Floats) -> NDArray[np.bool_]:
    """Marks the copies of one row, and the rows in which most factors stood still.

    None is marked unless they are enough to bend a t fit, and leave enough for one.
    """
    ranges = np.ptp(data, axis=0)
    data = data[:, ranges > 0]
    # Rows are told apart by a sum with irrational weights, which is far quicker than sorting them.
    keys = (data / ranges[ranges > 0] * np.sqrt(np.arange(data.shape[1]) + np.pi)).sum(axis=1)
    stale = _commonest(keys) | (2 * _stale_zeros(data).sum(axis=1) > data.shape[1])
    matters = stale.mean() * data.shape[1] >= _LEAST_EFFECT and stale.mean() < 0.5
    return np.asarray(stale & matters)


def stale_columns(data: Floats) -> dict[int, int]:
    """The factors that stood still on so many days as to bend a fit alone, and on how many."""
    counts = _stale_zeros(data).sum(axis=0)
    return {int(k): int(counts[k]) for k in np.flatnonzero(counts >= _MOST_STILL * len(data))}
