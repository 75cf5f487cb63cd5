"""Bootstrap samples: resampled blocks of rows, draws from a fit, and refits to them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._core import RandomStream
from quantail.factors import Normal, StudentT, fit
from quantail.factors.internal import climb, one_step, root_of

# The first step of a t fit leaves 2 / (df + factors + 2) of the way, which is then under 8%.
_MANY_FACTORS = 20


def drawn_from(fitted: Normal | StudentT, size: int, count: int, seed: int) -> Iterator[Floats]:
    """Samples of `size` observations, in whitened coordinates."""
    normals, gammas = RandomStream(seed, 0), RandomStream(seed, 1)
    white, precision = np.empty((root_of(fitted).shape[1], size)), np.empty(size)
    for replicate in range(count):
        normals.normal(replicate * white.size, white)
        if isinstance(fitted, StudentT):
            gammas.gamma(fitted.df / 2, replicate * size, precision)
            white *= np.sqrt(fitted.df / 2 / precision)
        yield white.T


class WhiteFit(NamedTuple):
    """A normal or t distribution in those coordinates. Its shape is `rows.T @ rows`."""

    df: float
    mean: Floats
    rows: Floats

    def root(self) -> Floats:
        """Returns a root of the shape that is near the identity if the shape is."""
        shape = self.rows.T @ self.rows
        try:
            return np.asarray(np.linalg.cholesky(shape))
        except np.linalg.LinAlgError:  # from fewer distinct rows than factors
            values, vectors = np.linalg.eigh(shape)
            return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


class Whitening:
    """The coordinates in which a fitted distribution is a standard one, within its span."""

    def __init__(self, fitted: Normal | StudentT) -> None:
        self.fitted, self.root = fitted, root_of(fitted)
        unit = np.sqrt(fitted.shape.diagonal())
        unit[unit == 0] = 1  # without a common unit, the inverse would drop a small factor
        self._inverse = np.linalg.pinv(self.root / unit[:, None]).T / unit[:, None]

    def of_rows(self, rows: Floats) -> Floats:
        return np.asarray((rows - self.fitted.mean) @ self._inverse)

    def of_fit(self, other: Normal | StudentT) -> WhiteFit:
        return WhiteFit(other.df, self.of_rows(other.mean), root_of(other).T @ self._inverse)

    def factors_of(self, white: WhiteFit) -> Normal | StudentT:
        mean, root = self.fitted.mean + self.root @ white.mean, self.root @ white.root()
        if math.isinf(white.df):
            return Normal(mean=mean, cov=root @ root.T)
        return StudentT(df=white.df, mean=mean, shape=root @ root.T)

    def refit(self, white: Floats, fixed_df: float | None, method: str) -> WhiteFit:
        """Fits the same family to a sample in these coordinates."""
        size, rank = white.shape
        if isinstance(self.fitted, Normal):
            mean = white.mean(axis=0)
            return WhiteFit(
                math.inf, mean, (white - mean) / math.sqrt(size - (method == "moments"))
            )
        if method != "likelihood" or size <= rank + 2:
            rows = self.fitted.mean + white @ self.root.T
            return self.of_fit(fit(rows, "t", df=fixed_df, method=method))
        # The fit commutes with linear maps, so it can start near its end and needs few steps.
        start, fixed, tolerance = self.fitted.df, fixed_df is not None, 0.1 / math.sqrt(size)
        if rank >= _MANY_FACTORS:
            return WhiteFit(*one_step(white, start, fixed=fixed, tolerance=tolerance))
        df, mean, shape = climb(
            np.ascontiguousarray(white.T), start, fixed=fixed, tolerance=tolerance
        )
        return WhiteFit(df, mean, np.asarray(np.linalg.cholesky(shape).T, np.float64))
