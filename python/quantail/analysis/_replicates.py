"""What other data from the same source might have given: resampled rows, and refitted laws."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail._core import RandomStream
from quantail.factors import Normal, StudentT, fit
from quantail.factors._student_fit import climb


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


def usual_block(size: int) -> int:
    return max(1, round(math.cbrt(size)))


def drawn_from(law: Normal | StudentT, size: int, count: int, seed: int) -> Iterator[Floats]:
    """Samples of `size` observations, in the coordinates in which the law is a standard one."""
    normals, gammas = RandomStream(seed, 0), RandomStream(seed, 1)
    white, precision = np.empty((law._root.shape[1], size)), np.empty(size)
    for replicate in range(count):
        normals.normal(replicate * white.size, white)
        if isinstance(law, StudentT):
            gammas.gamma(law.df / 2, replicate * size, precision)
            white *= np.sqrt(law.df / 2 / precision)
        yield white.T


def whitened(law: Normal | StudentT, rows: Floats) -> Floats:
    """Rows within the law's span, in those coordinates."""
    unit = np.sqrt(law.shape.diagonal())
    unit[unit == 0] = 1  # without a common unit, the inverse would drop a small factor
    return np.asarray((rows - law.mean) / unit @ np.linalg.pinv(law._root / unit[:, None]).T)


def refit_law(
    law: Normal | StudentT, white: Floats, fixed_df: float | None, method: str
) -> Normal | StudentT:
    """The fit to a sample in those coordinates."""
    root, (size, rank) = law._root, white.shape
    if isinstance(law, Normal):
        return fit(law.mean + np.dot(white, root.T), "normal", method=method)
    if method != "likelihood" or size <= rank + 2:
        return fit(law.mean + np.dot(white, root.T), "t", df=fixed_df, method=method)
    # The fit commutes with linear maps, so it can start near its end and needs few steps.
    df, mean, shape = climb(
        np.ascontiguousarray(white.T),
        law.df,
        fixed=fixed_df is not None,
        tolerance=0.1 / math.sqrt(size),
    )
    return StudentT(df=df, mean=law.mean + root @ mean, shape=root @ shape @ root.T)
