"""Immutable, validated descriptions of a loss."""

from quantail.models._base import Model
from quantail.models._book import OptionBook
from quantail.models._greeks import Greeks
from quantail.models._linear import LinearPortfolio
from quantail.models._quadratic import DeltaGamma
from quantail.models._samples import Empirical, WeightedSample

__all__ = [
    "DeltaGamma",
    "Empirical",
    "Greeks",
    "LinearPortfolio",
    "Model",
    "OptionBook",
    "WeightedSample",
]
