"""Bootstrap samples: resampled blocks of rows, draws from a fit, and refits to them."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail._core import RandomStream
from quantail.factors import Normal, StudentT, fit
from quantail.factors.internal import climb, root_of


def block_rows(
    size: int, block: int, count: int, seed: int, length: int
) -> Iterator[NDArray[np.int64]]:
    """The circular block bootstrap: `length` of `size` rows, in stretches from random starts."""
    stream, starts = RandomStream(seed), np.empty(math.ceil(length / block))
    circle = np.arange(size + block - 1) % size
    stretches = np.lib.stride_tricks.sliding_window_view(circle, block)
    for replicate in range(count):
        stream.uniform(replicate * len(starts), starts)
        yield stretches[(starts * size).astype(np.int64)].ravel()[:length]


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


def whitened(fitted: Normal | StudentT, rows: Floats) -> Floats:
    """Rows within the law's span, in those coordinates."""
    unit = np.sqrt(fitted.shape.diagonal())
    unit[unit == 0] = 1  # without a common unit, the inverse would drop a small factor
    return np.asarray(
        (rows - fitted.mean) / unit @ np.linalg.pinv(root_of(fitted) / unit[:, None]).T
    )


def refit_factors(
    fitted: Normal | StudentT, white: Floats, fixed_df: float | None, method: str
) -> Normal | StudentT:
    """The fit to a sample in those coordinates."""
    root, (size, rank) = root_of(fitted), white.shape
    if isinstance(fitted, Normal):
        return fit(fitted.mean + np.dot(white, root.T), "normal", method=method)
    if method != "likelihood" or size <= rank + 2:
        return fit(fitted.mean + np.dot(white, root.T), "t", df=fixed_df, method=method)
    # The fit commutes with linear maps, so it can start near its end and needs few steps.
    df, mean, shape = climb(
        np.ascontiguousarray(white.T),
        fitted.df,
        fixed=fixed_df is not None,
        tolerance=0.1 / math.sqrt(size),
    )
    return StudentT(df=df, mean=fitted.mean + root @ mean, shape=root @ shape @ root.T)
