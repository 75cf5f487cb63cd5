"""The exact moments of a loss that is quadratic in normal or t factors."""

import math

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import MomentSet, existing_order, power_series


def quadratic_moments(
    constant: float, slopes: Floats, squares: Floats, df: float, order: int
) -> MomentSet | None:
    """The loss is constant + A / sqrt(V) + B / V, with A linear and B quadratic in normal draws."""
    if not (scale := math.hypot(*slopes, *squares)):
        return None
    order = existing_order(order, df / 2 if squares.any() else df)
    slopes, squares = slopes / scale, squares / scale
    # The series in s and t of log E exp(s A + t B).
    logs = np.zeros((order + 3, order + 1))
    for j in range(order + 1):
        logs[2, j] = (slopes**2 * (2 * squares) ** j).sum() / 2
        logs[0, j] = ((2 * squares) ** j).sum() / (2 * j) if j else 0
    if math.isinf(df) and order:  # without the mean, the moments keep more digits
        constant, logs[0, 1] = constant + scale * logs[0, 1], 0
    joint = power_series.exp_of_two(logs)

    def precision(power: float) -> float:
        """E V^-power."""
        if math.isinf(df) or 2 * power >= df:  # the second has a coefficient of 0
            return 1.0
        return float((df / 2) ** power * math.exp(_core.log_gamma_ratio(df / 2 - power, df / 2)))

    values = [
        math.factorial(k) * sum(joint[i, k - i] * precision(k - i / 2) for i in range(k + 1))
        for k in range(1, order + 1)
    ]
    return MomentSet(constant, scale, list(map(float, values)))
