"""The moment constraints of a grid, in a basis where a linear program can hold them.

Raw powers of small losses differ by so many orders of magnitude that a solver ignores the high
ones. The rows here are the products p[k] p[k] and p[k] p[k + 1] of the polynomials that are
orthonormal for the moments. A point's variable is its probability times the sum of p[k]^2 there,
which is at most 1 (Christoffel's bound), so entries, variables and targets are all near 1.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats

_Exact: TypeAlias = NDArray[Any]  # of fractions


@dataclass(frozen=True)
class Constraints:
    """rows @ y + slack @ s = target, for y >= 0 and |s| <= 1. The probabilities are y * mass."""

    rows: Floats
    slack: Floats
    target: Floats
    mass: Floats


def constraints(low: Floats, high: Floats, points: Floats) -> Constraints:
    order = len(low)
    middle = [(Fraction(a) + Fraction(b)) / 2 for a, b in zip(low, high, strict=True)]
    moments = np.array([Fraction(1), *middle])
    coefficients, values = _orthonormal(moments, points, (order + 1) // 2)
    mass = 1 / sum(value**2 for value in values[: order // 2 + 1])
    pairs = [(r // 2, (r + 1) // 2) for r in range(order + 1)]
    in_powers = np.zeros((order + 1, order + 1), dtype=object)
    for r, (i, j) in enumerate(pairs):
        in_powers[r, : r + 1] = np.convolve(coefficients[i], coefficients[j])
    slack = -in_powers[:, 1:].astype(float) * (high - low) / 2
    return Constraints(
        rows=np.array([values[i] * values[j] * mass for i, j in pairs]),
        slack=slack[:, low < high],
        target=(in_powers @ moments).astype(float),
        mass=np.asarray(mass),
    )


def _orthonormal(moments: _Exact, points: Floats, degree: int) -> tuple[list[_Exact], list[Floats]]:
    """Exact coefficients, and values at the points, by Stieltjes' procedure.

    Any basis states the same constraints. So where the moments run out or admit no further
    polynomial, the recurrence simply repeats its last step.
    """

    def expect(polynomial: _Exact) -> float:
        return float(polynomial @ moments[: len(polynomial)])

    coefficients = [np.array([Fraction(0)]), np.array([Fraction(1)])]
    values = [np.zeros_like(points), np.ones_like(points)]
    # The quartiles give the grid's scale, which its ends do not where its steps grow.
    centre, root = 0.0, float(np.ptp(np.quantile(points, [0.25, 0.75]))) / 2
    definite = True
    for k in range(degree):
        before, last = coefficients[-2:]
        if definite:
            centre = expect(np.append(0, np.convolve(last, last)))
        following = np.append(0, last) - Fraction(centre) * np.append(last, 0)
        following[: len(before)] -= Fraction(root) * before
        following_values = (points - centre) * values[-1] - root * values[-2]
        definite = definite and 2 * k + 2 < len(moments)
        norm = expect(np.convolve(following, following)) if definite else 0.0
        definite = norm > 1e-10 * root**2
        if definite:
            root = math.sqrt(norm)
        coefficients.append(following * Fraction(1 / root))
        values.append(following_values * (1 / root))
    return coefficients[1:], values[1:]
