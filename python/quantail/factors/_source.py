"""The observations that a model was fitted to, from which other samples can be drawn."""

import math
import zlib
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats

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


def in_order_of_size(values: Floats) -> bool:
    """True for values that were sorted, as a whole or in groups, with or without their signs."""
    steps: list[Any] = [np.sign(np.diff(x)) for x in (values, np.abs(values))]
    return any(abs(s.sum()) > (2 * _ORDERED - 1) * np.count_nonzero(s) for s in steps)
