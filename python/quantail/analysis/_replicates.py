"""What other data from the same source might have given: resampled rows, and refitted laws."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from quantail._core import RandomStream
from quantail.errors import InputError
from quantail.factors import Normal, StudentT, fit
from quantail.factors._student_fit import climb

_Fit = TypeVar("_Fit")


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


def attempt(fitter: Callable[..., _Fit], *arguments: Any, **settings: Any) -> _Fit | None:
    """Nothing if these observations have no fit."""
    try:
        return fitter(*arguments, **settings)
    except InputError:
        return None


def parametric_fits(
    law: Normal | StudentT, size: int, count: int, seed: int, fixed_df: float | None, method: str
) -> Iterator[Normal | StudentT | None]:
    """Fits to samples of `size` observations drawn from the law."""
    root = law._root
    rank = root.shape[1]
    normals, gammas = RandomStream(seed, 0), RandomStream(seed, 1)
    white, precision = np.empty((rank, size)), np.empty(size)
    for replicate in range(count):
        normals.normal(replicate * white.size, white)
        if isinstance(law, Normal):
            yield attempt(fit, law.mean + np.dot(white.T, root.T), "normal", method=method)
            continue
        gammas.gamma(law.df / 2, replicate * size, precision)
        white *= np.sqrt(law.df / 2 / precision)
        if method != "likelihood" or size <= rank + 2:
            yield attempt(fit, law.mean + np.dot(white.T, root.T), "t", df=fixed_df, method=method)
            continue
        # The fit commutes with linear maps, so it can start at the truth and needs few steps.
        try:
            df, mean, shape = climb(
                white, law.df, fixed=fixed_df is not None, tolerance=0.1 / math.sqrt(size)
            )
            yield StudentT(df=df, mean=law.mean + root @ mean, shape=root @ shape @ root.T)
        except InputError:
            yield None
