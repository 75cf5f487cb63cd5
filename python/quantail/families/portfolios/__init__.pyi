from ._bisection import Bisection as Bisection
from ._book import OptionBook as OptionBook
from ._greeks import Greeks as Greeks
from ._linear import (
    LinearPortfolio as LinearPortfolio,
    location_and_scale as location_and_scale,
)
from ._position_files import (
    read_positions as read_positions,
)
from ._positions import Positions as Positions
from ._quadratic import DeltaGamma as DeltaGamma, diagonal_form as diagonal_form
from ._resampling import ParametricBootstrap as ParametricBootstrap
from ._sensitivities import (
    read_sensitivities as read_sensitivities,
)
from ._symbols import listed_option as listed_option
from ._tilts import (
    ExponentialTilt as ExponentialTilt,
    LaplaceTilt as LaplaceTilt,
    OptimalTilt as OptimalTilt,
    Tilt as Tilt,
)
