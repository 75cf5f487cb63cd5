"""The moments of a portfolio's loss: exact for a quadratic one, and else simulated."""

import math

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import MOMENT_SECTIONS, MomentSet, existing_order, power_series
from quantail.factors.internal import root_of
from quantail.families.portfolios._base import Portfolio

_SOBOL_POINTS = 1 << 13  # in each section; the bounds then move by about 1% of their width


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


def simulated_moments(
    book: Portfolio, tail_index: float, order: int, seed: int
) -> MomentSet | None:
    """By scrambled Sobol points. Under t factors, half of them draw the chi-square variable with
    so few degrees of freedom that the highest power's terms are bounded."""
    from scipy import special
    from scipy.stats import qmc

    factors, df = book.factors, book.factors.df
    order = existing_order(order, tail_index)
    rank = root_of(factors).shape[1]
    if order < 2 or rank == 0:
        return None
    size = _SOBOL_POINTS if rank <= 100 else _SOBOL_POINTS // 4
    losses, weights = np.empty((MOMENT_SECTIONS, size)), np.ones((MOMENT_SECTIONS, size))
    for k in range(MOMENT_SECTIONS):
        points = qmc.Sobol(rank + 1, seed=np.random.default_rng([seed, k])).random(size) + 2**-32
        moves = np.einsum("nk,dk->nd", special.ndtri(points[:, 1:]), root_of(factors))
        if math.isfinite(df):
            shapes = df / 2, max(df - order, min(df, 0.1)) / 2
            tails = np.abs(2 * points[:, 0] - 1)
            gammas = special.gammaincinv(np.where(points[:, 0] < 0.5, *shapes), tails) + 1e-25
            logs = (shapes[1] - shapes[0]) * np.log(gammas) + _core.log_gamma_ratio(*shapes)
            weights[k] = special.expit(-logs)
            moves *= np.sqrt(df / 2 / gammas)[:, None]
        losses[k] = book._loss(np.ascontiguousarray(moves + factors.mean))
    return MomentSet.of_points(losses, weights, order)
