"""A distortion measure of a known distribution, by quadrature of g(P(L > x))."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine._distribution import LossDistribution

_Function: TypeAlias = Callable[[Floats], Floats]

# Steps of 1/4 in asinh(x), out to about 1e43.
_EDGES = np.sinh(np.arange(401) / 4)
_MOST_PANELS = 1 << 16  # at one depth; beyond it, the integrand is noise


def distorted_mean(
    known: LossDistribution, g: _core.Distortion, middle: float, *, second: bool
) -> float:
    """The integral of g(S(x)) above `middle`, less that of 1 - g(S(x)) below it.

    g(S(x)) must be 1 at `middle`, or that the median. `second` takes other panels, as a check.
    """
    if g.exponent * known.tail_index <= 1:
        return math.inf
    top = float(g(np.ones(1))[0])
    unit = known.scale * (0.618 if second else 1)
    accuracy = max(known.accuracy, 1e-9) if second else known.accuracy

    def survival(x: Floats) -> Floats:
        return known.survival(middle + unit * x)

    # The upper tail is followed until S underflows, and the lower until 1 - S loses its digits.
    upper = _EDGES[: max(3, 1 + int((survival(_EDGES) > 1e-280).sum()))]
    value = _to_infinity(lambda x: g(survival(x)), upper, accuracy)
    if g.reach > 0.5:
        lower = _EDGES[: max(3, 1 + int((survival(-_EDGES) < 1 - 1e-11).sum()))]
        value -= _to_infinity(lambda x: top - g(survival(-x)), lower, accuracy)
    return middle + unit * value


def _to_infinity(f: _Function, edges: Floats, accuracy: float) -> float:
    """The integral of a falling function from 0, continued past the last edge as a power."""
    values = f(edges)
    # A difference from 1, such as 1 - (1 - u)^2, fades into whole multiples of the rounding unit.
    # Its power is read where it still has digits.
    faint = values[(values > 0) & (values < 1e-11)]
    if faint.size and not (faint * 2**53 % 1).any():
        edges = edges[: max(3, int((values >= 1e-11).sum()))] if len(faint) > 1 else edges
    near, far = values[len(edges) - 2 : len(edges)]
    rest = 0.0
    if 0 < far < near:
        power = math.log(near / far) / math.log(edges[-1] / edges[-2])
        rest = far * edges[-1] / (power - 1) if power > 1 + 1e-4 else math.inf
    return float(_simpson(f, edges[:-1], edges[1:], accuracy) + rest)


def _simpson(f: _Function, low: Floats, high: Floats, accuracy: float) -> float:
    """Adaptive Simpson's rule on many panels at once.

    Unlike a Gauss rule, it reads the ends of each panel, so it cannot miss a jump in a monotone f.
    """
    total = 0.0
    for depth in range(60, 0, -1):
        width = high - low
        points = low + width * np.linspace(0, 1, 5)[:, None]
        values = f(points.ravel()).reshape(points.shape)
        fine = width * (np.array([7, 32, 12, 32, 7]) @ values) / 90
        coarse = width * (values[0] + 4 * values[2] + values[4]) / 6
        # Equal jumps at symmetric places cancel in the first test, but not in the second.
        skew = width * np.abs(np.array([1, -2, 0, 2, -1]) @ values)
        error = np.maximum(np.abs(fine - coarse), 1e-4 * skew)
        split = error > accuracy * (total + fine.sum()) + 1e-15 * width * (values[0] > 1e-15)
        if depth == 1 or split.sum() > _MOST_PANELS:
            split[:] = False
        total += float(fine[~split].sum())
        if not split.any():
            break
        middle = points[2, split]
        low, high = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
    return total
