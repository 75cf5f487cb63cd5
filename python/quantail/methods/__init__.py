"""Published algorithms with their settings, to pass to `estimate` as its `method`."""

from quantail.methods._base import Method
from quantail.methods._tilts import Bisection, ExponentialTilt

__all__ = ["Bisection", "ExponentialTilt", "Method"]
