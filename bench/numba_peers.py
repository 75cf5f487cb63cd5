"""The peers in Numba: fused loops with fast maths, and its quickest generators."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from quantail._checks import Floats

compiled: Callable[[Any], Any] = numba.njit(fastmath=True, error_model="numpy")


@compiled
def _from_generator(generator: np.random.Generator, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = generator.standard_normal()


@compiled
def _from_own_state(out: Floats) -> None:
    for i in range(len(out)):
        out[i] = np.random.standard_normal()  # noqa: NPY002


def normal_fillers(out: Floats) -> list[Callable[[], object]]:
    """Each way that Numba has to fill the array with normal draws."""
    default, quickest = np.random.default_rng(1), np.random.Generator(np.random.SFC64(1))
    return [
        lambda: _from_generator(default, out),
        lambda: _from_generator(quickest, out),
        lambda: _from_own_state(out),
    ]


@compiled
def book_values(generator: np.random.Generator, n: int, strike: float, deviation: float) -> Floats:
    """The reference book at the horizon. `strike` is discounted, and puts come by parity."""
    values = np.empty(n)
    scale, half = 1 / (deviation * math.sqrt(2)), deviation / (2 * math.sqrt(2))
    for s in range(n):
        total = 0.0
        for _ in range(10):
            price = max(100 + 6 * generator.standard_normal(), 1e-300)
            d = math.log(price / strike) * scale
            call = (price * math.erfc(-d - half) - strike * math.erfc(half - d)) / 2
            total += -15 * call - 5 * (strike - price)
        values[s] = total
    return values
