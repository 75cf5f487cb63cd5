from ._bisection import Bisection as Bisection
from ._book import OptionBook as OptionBook
from ._book_checks import checked_book as checked_book
from ._greeks import Greeks as Greeks
from ._instruments import OPTIONS as OPTIONS, lacks as lacks
from ._linear import (
    LinearPortfolio as LinearPortfolio,
    location_and_scale as location_and_scale,
    split_linear as split_linear,
)
from ._position_files import (
    POSITION_SCHEMAS as POSITION_SCHEMAS,
    positions_of as positions_of,
    read_positions as read_positions,
)
from ._positions import Positions as Positions
from ._quadratic import DeltaGamma as DeltaGamma, diagonal_form as diagonal_form
from ._resampling import ParametricBootstrap as ParametricBootstrap
from ._sensitivities import (
    read_sensitivities as read_sensitivities,
    sensitivities_with_source as sensitivities_with_source,
)
from ._sensitivity_table import SENSITIVITIES as SENSITIVITIES, sensitivities_of as sensitivities_of
from ._symbols import listed_option as listed_option
from ._tilts import (
    ExponentialTilt as ExponentialTilt,
    LaplaceTilt as LaplaceTilt,
    OptimalTilt as OptimalTilt,
    Tilt as Tilt,
)
