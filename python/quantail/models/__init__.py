"""Immutable, validated descriptions of a loss."""

from quantail.models._base import Model
from quantail.models._linear import LinearPortfolio
from quantail.models._samples import Empirical, WeightedSample

__all__ = ["Empirical", "LinearPortfolio", "Model", "WeightedSample"]
