"""The inner parts of the risk factors' distributions, for the packages that draw from them."""

from collections.abc import Callable
from typing import Any, TypeAlias

from quantail import _core, _labels
from quantail._checks import Floats
from quantail.factors._copula_fit import StudentMarginals
from quantail.factors._elliptical import Elliptical, Normal, StudentT
from quantail.factors._marginals import Marginals
from quantail.factors._source import Source

Factors: TypeAlias = Normal | StudentT | Marginals


def joint_of(factors: Factors) -> Normal | StudentT:
    """Returns what a sampler draws: the factors themselves, or their copula's variables."""
    return factors._joint if isinstance(factors, Marginals) else factors


def of_joint(factors: Factors, loss: _core.Revaluation) -> _core.Revaluation:
    """Returns a loss of the factors as one of those variables."""
    if isinstance(factors, Marginals):
        return _core.ThroughMarginals(loss, factors._map, factors._tail_index)
    return loss


def from_joint(factors: Factors, rows: Floats) -> Floats:
    return factors._map.apply(rows) if isinstance(factors, Marginals) else rows


def to_joint(factors: Factors, rows: Floats) -> Floats:
    """The reverse, for factors that are elliptical or that `fit` has given."""
    return factors._to_copula(rows) if isinstance(factors, StudentMarginals) else rows


def refit_copula(factors: StudentMarginals, rows: Floats) -> StudentMarginals:
    return factors._refit(rows)


def is_discrete(factors: Factors) -> bool:
    return factors._discrete


def tail_index_of(factors: Factors) -> float:
    return factors._tail_index if isinstance(factors, Marginals) else factors.df


def root_of(factors: Elliptical) -> Floats:
    """C with C C' = shape, and as many columns as the shape has rank."""
    return factors._root


class GaussianMap:
    """The factors as a function of independent standard normal coordinates."""

    def __init__(self, factors: Elliptical | Marginals) -> None:
        self.coordinates, self.discrete = factors._coordinates, factors._discrete
        self.has_shock = factors._has_shock
        self.to_factors, self.parameters = factors._from_gaussian, factors._parameters


def by_factor(factors: Factors, name: str, values: Any) -> Floats:
    """One number for each factor, in the factors' order."""
    array, labels = _labels.vector(name, values)
    return _labels.align(name, array, labels, factors.names, factors.dimension, "factors")


def source_of(factors: Elliptical | Marginals) -> Source | None:
    """The observations that the factors were fitted to, if they were."""
    return factors._source


def log_density_of(factors: Elliptical) -> Callable[[Floats], Floats]:
    return factors._log_density
