"""The observations that a model was fitted to, from which other samples can be drawn."""

import math
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail._core import RandomStream

_ORDERED = 0.9  # the share of steps one way; independent values take half each way


class Source(NamedTuple):
    """The rows of returns that `fit` was given, and its settings."""

    rows: Floats
    family: str
    df: float | None
    method: str


def random_for(seed: int, data: Floats) -> np.random.Generator:
    """Two parts of a model that rest on the same data get the same replicate of them."""
    return np.random.default_rng([seed, zlib.crc32(np.ascontiguousarray(data).data)])


def usual_block(size: int) -> int:
    return max(1, round(math.cbrt(size)))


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


def in_order_of_size(values: Floats) -> bool:
    """True for values that were sorted, as a whole or in groups, with or without their signs."""
    steps: list[Any] = [np.sign(np.diff(x)) for x in (values, np.abs(values))]
    return any(abs(s.sum()) > (2 * _ORDERED - 1) * np.count_nonzero(s) for s in steps)
