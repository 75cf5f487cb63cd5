from ._bisection import Bisection as Bisection
from ._book import OptionBook as OptionBook
from ._linear import (
    LinearPortfolio as LinearPortfolio,
    location_and_scale as location_and_scale,
)
from ._quadratic import DeltaGamma as DeltaGamma, diagonal_form as diagonal_form
from ._resampling import ParametricBootstrap as ParametricBootstrap
from ._tilts import (
    ExponentialTilt as ExponentialTilt,
    LaplaceTilt as LaplaceTilt,
    OptimalTilt as OptimalTilt,
    Tilt as Tilt,
)
from .instruments._greeks import Greeks as Greeks
from .positions._files import (
    read_positions as read_positions,
)
from .positions._symbols import listed_option as listed_option
from .positions._table import Positions as Positions
from .sensitivities._model import (
    read_sensitivities as read_sensitivities,
)
