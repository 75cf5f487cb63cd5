"""Published algorithms with their settings, to pass to `estimate` as its `method`."""

from quantail.engine import Method
from quantail.families.black_box import SurrogateTilt
from quantail.families.credit import TwoStep
from quantail.families.diffusions import (
    ConstantElasticity,
    GridElasticity,
    LognormalElasticity,
    QuadratureElasticity,
)
from quantail.families.insurance import AsmussenKroese, ConditionalMixture, ScalingMixture
from quantail.families.portfolios import (
    Bisection,
    ExponentialTilt,
    LaplaceTilt,
    OptimalTilt,
    ParametricBootstrap,
    Tilt,
)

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
    "TwoStep",
]
