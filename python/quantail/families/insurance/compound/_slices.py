"""What layers leave of a claim, as a sum of slices of it."""

import math
from typing import TypeAlias

import numpy as np

from quantail._checks import Floats

# The two ends of each, rising. One from minus infinity is min(claim, its end).
Slices: TypeAlias = list[tuple[float, float]]
WHOLE: Slices = [(-math.inf, math.inf)]


def _origin(start: float) -> float:
    return 0.0 if math.isinf(start) else start


def kept(slices: Slices, claims: Floats) -> Floats:
    retained = np.zeros(len(claims))
    for start, end in slices:
        retained += np.clip(claims, start, end) - _origin(start)
    return retained


def within(slices: Slices, windows: Slices) -> Slices:
    """The slices of a claim that make up these windows of what `slices` keep of it."""
    found, below = [], 0.0
    for start, end in slices:
        shift = _origin(start) - below
        found += [(max(start, low + shift), min(end, high + shift)) for low, high in windows]
        below = end - shift
    return [(start, end) for start, end in found if start < end]


def without(windows: Slices, low: float, high: float) -> Slices:
    cut = [
        part for start, end in windows for part in ((start, min(end, low)), (max(start, high), end))
    ]
    return [(start, end) for start, end in cut if start < end]
