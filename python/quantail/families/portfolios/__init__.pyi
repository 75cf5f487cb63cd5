from ._bisection import Bisection as Bisection
from ._book import OptionBook as OptionBook
from ._greeks import Greeks as Greeks
from ._linear import (
    LinearPortfolio as LinearPortfolio,
    location_and_scale as location_and_scale,
    split_linear as split_linear,
)
from ._quadratic import DeltaGamma as DeltaGamma, diagonal_form as diagonal_form
from ._resampling import ParametricBootstrap as ParametricBootstrap
from ._tilts import (
    ExponentialTilt as ExponentialTilt,
    LaplaceTilt as LaplaceTilt,
    OptimalTilt as OptimalTilt,
    Tilt as Tilt,
)
