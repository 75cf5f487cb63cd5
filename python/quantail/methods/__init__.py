"""Published algorithms with their settings, to pass to `estimate` as its `method`."""

from quantail.methods._base import Method
from quantail.methods._bisection import Bisection
from quantail.methods._black_box import SurrogateTilt
from quantail.methods._conditional import AsmussenKroese
from quantail.methods._drifts import (
    ConstantElasticity,
    GridElasticity,
    LognormalElasticity,
    QuadratureElasticity,
)
from quantail.methods._mixtures import ConditionalMixture, ScalingMixture
from quantail.methods._resampling import ParametricBootstrap
from quantail.methods._tilts import ExponentialTilt, LaplaceTilt, OptimalTilt, Tilt

__all__ = [
    "AsmussenKroese",
    "Bisection",
    "ConditionalMixture",
    "ConstantElasticity",
    "ExponentialTilt",
    "GridElasticity",
    "LaplaceTilt",
    "LognormalElasticity",
    "Method",
    "OptimalTilt",
    "ParametricBootstrap",
    "QuadratureElasticity",
    "ScalingMixture",
    "SurrogateTilt",
    "Tilt",
]
