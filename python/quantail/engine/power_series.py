"""Power series, as arrays of their first coefficients, for moment and cumulant functions."""

import math

import numpy as np

from quantail._checks import Floats


def factorials(order: int) -> Floats:
    return np.array([float(math.factorial(k)) for k in range(order + 1)])


def compose(outer: Floats, inner: Floats) -> Floats:
    """By Horner's rule. `inner` must have no constant term."""
    total = np.zeros(len(inner))
    for coefficient in outer[::-1]:
        total = np.convolve(total, inner)[: len(inner)]
        total[0] += coefficient
    return total


def exp(series: Floats) -> Floats:
    """Returns the exponential of a series with no constant term."""
    return compose(1 / factorials(len(series) - 1), series)


def log(series: Floats) -> Floats:
    """Returns the logarithm of a series whose constant term is 1."""
    orders = np.arange(1, len(series))
    return compose(np.append(0, -((-1.0) ** orders) / orders), np.append(0, series[1:]))


def exp_of_two(series: Floats) -> Floats:
    """The same as `exp`, for a matrix of the coefficients of s^i t^j."""
    total = np.zeros(series.shape)
    total[0] = exp(series[0])
    for i in range(1, len(series)):  # from d/ds exp(f) = exp(f) df/ds
        for k in range(1, i + 1):
            total[i] += k / i * np.convolve(series[k], total[i - k])[: series.shape[1]]
    return total
