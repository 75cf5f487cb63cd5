"""Sharp bounds on a risk measure over every distribution with given moments."""

from quantail.bounds._api import highest_feasible_order, moment_bounds, moment_envelopes
from quantail.bounds._results import Bounds, DiscreteLaw, Envelopes

__all__ = [
    "Bounds",
    "DiscreteLaw",
    "Envelopes",
    "highest_feasible_order",
    "moment_bounds",
    "moment_envelopes",
]
