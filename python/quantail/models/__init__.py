"""Immutable, validated descriptions of a loss."""

from quantail.models._aggregate import AggregateLoss
from quantail.models._base import Model
from quantail.models._black_box import BlackBox
from quantail.models._book import OptionBook
from quantail.models._diffusion import Diffusion
from quantail.models._greeks import Greeks
from quantail.models._linear import LinearPortfolio
from quantail.models._pareto_tail import ParetoTail, fit_tail
from quantail.models._paths import GBM, Heston
from quantail.models._quadratic import DeltaGamma
from quantail.models._samples import Empirical, WeightedSample

__all__ = [
    "GBM",
    "AggregateLoss",
    "BlackBox",
    "DeltaGamma",
    "Diffusion",
    "Empirical",
    "Greeks",
    "Heston",
    "LinearPortfolio",
    "Model",
    "OptionBook",
    "ParetoTail",
    "WeightedSample",
    "fit_tail",
]
