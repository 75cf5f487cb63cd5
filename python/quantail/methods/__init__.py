"""Published algorithms with their settings, to pass to `estimate` as its `method`."""

from quantail.methods._base import Method
from quantail.methods._bisection import Bisection
from quantail.methods._resampling import ParametricBootstrap
from quantail.methods._tilts import ExponentialTilt, LaplaceTilt, OptimalTilt, Tilt

__all__ = [
    "Bisection",
    "ExponentialTilt",
    "LaplaceTilt",
    "Method",
    "OptimalTilt",
    "ParametricBootstrap",
    "Tilt",
]
