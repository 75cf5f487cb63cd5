"""The inner parts of the risk factors' distributions, for the packages that draw from them."""

from collections.abc import Callable
from typing import Any

from quantail import _labels
from quantail._checks import Floats
from quantail.factors._elliptical import Elliptical
from quantail.factors._marginals import Marginals
from quantail.factors._source import Source


def root_of(factors: Elliptical) -> Floats:
    """C with C C' = shape, and as many columns as the shape has rank."""
    return factors._root


class GaussianMap:
    """The factors as a function of independent standard normal coordinates."""

    def __init__(self, factors: Elliptical | Marginals) -> None:
        self.coordinates, self.discrete = factors._coordinates, factors._discrete
        self.has_shock = factors._has_shock
        self.to_factors, self.parameters = factors._from_gaussian, factors._parameters


def by_factor(factors: Elliptical, name: str, values: Any) -> Floats:
    """One number for each factor, in the factors' order."""
    array, labels = _labels.vector(name, values)
    return _labels.align(name, array, labels, factors.names, factors.dimension, "factors")


def source_of(factors: Elliptical) -> Source | None:
    """The observations that the factors were fitted to, if they were."""
    return factors._source


def log_density_of(factors: Elliptical) -> Callable[[Floats], Floats]:
    return factors._log_density
