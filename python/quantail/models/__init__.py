"""Immutable, validated descriptions of a loss."""

from quantail.engine import Model
from quantail.families.black_box import BlackBox
from quantail.families.credit import CreditPortfolio
from quantail.families.diffusions import GBM, Diffusion, Heston
from quantail.families.insurance import AggregateLoss
from quantail.families.portfolios import DeltaGamma, Greeks, LinearPortfolio, OptionBook
from quantail.families.samples import Discrete, Empirical, ParetoTail, WeightedSample, fit_tail

__all__ = [
    "GBM",
    "AggregateLoss",
    "BlackBox",
    "CreditPortfolio",
    "DeltaGamma",
    "Diffusion",
    "Discrete",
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
