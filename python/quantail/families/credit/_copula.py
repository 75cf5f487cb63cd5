"""The copula's thresholds and its shock, and a rule for integrating over its variables."""

import math
from typing import Any

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, stdtrit

from quantail._checks import Floats


def thresholds_of(pd: Floats, df: float) -> Floats:
    """Returns the quantiles of the asset value, which are infinite for 0 and 1."""
    if math.isinf(df):
        return np.asarray(ndtri(pd))
    return np.where((pd > 0) & (pd < 1), stdtrit(df, pd), ndtri(pd))


def shocks_at(df: float, normals: Floats) -> Floats:
    """Returns the t copula's shock at the same quantile as each standard normal value."""
    values, places = np.unique(normals, return_inverse=True)
    gammas = np.where(
        values < 0, gammaincinv(df / 2, ndtr(values)), gammainccinv(df / 2, ndtr(-values))
    )
    return np.asarray(np.sqrt(gammas / (df / 2))[places].reshape(normals.shape))


def spacing_for(correlation: float) -> float:
    """Returns a spacing of the nodes that is fine enough for a single loan."""
    return 0.4 * min(1.0, math.sqrt((1 - correlation) / (correlation or 0.5)))


def normal_rule(variables: int, spacing: float, reach: float) -> tuple[Any, Floats]:
    """Returns the trapezoidal rule's nodes within a ball, in steps, and their normal densities."""
    half = int(reach / spacing)
    steps = (
        np.indices([2 * half + 1] * variables).reshape(variables, (2 * half + 1) ** variables).T
        - half
    )
    squares = (steps**2).sum(axis=1)
    return steps[squares <= half**2], np.exp(-squares[squares <= half**2] * spacing**2 / 2)
