from ._base import Method as Method
from ._bisection import Bisection as Bisection
from ._black_box import SurrogateTilt as SurrogateTilt
from ._conditional import AsmussenKroese as AsmussenKroese
from ._drifts import (
    ConstantElasticity as ConstantElasticity,
    GridElasticity as GridElasticity,
    LognormalElasticity as LognormalElasticity,
    QuadratureElasticity as QuadratureElasticity,
)
from ._mixtures import ConditionalMixture as ConditionalMixture, ScalingMixture as ScalingMixture
from ._resampling import ParametricBootstrap as ParametricBootstrap
from ._tilts import (
    ExponentialTilt as ExponentialTilt,
    LaplaceTilt as LaplaceTilt,
    OptimalTilt as OptimalTilt,
    Tilt as Tilt,
)
