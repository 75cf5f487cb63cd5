"""Immutable, validated descriptions of a loss."""

from quantail.engine import Model
from quantail.families.black_box import BlackBox
from quantail.families.credit import CreditPortfolio, DefaultFit, MigrationPortfolio
from quantail.families.diffusions import GBM, Diffusion, Heston
from quantail.families.insurance import AggregateLoss, EventLosses, Layer, Total, YearLosses
from quantail.families.portfolios import DeltaGamma, Greeks, LinearPortfolio, OptionBook
from quantail.families.samples import Discrete, Empirical, ParetoTail, WeightedSample, fit_tail

__all__ = [
    "GBM",
    "AggregateLoss",
    "BlackBox",
    "CreditPortfolio",
    "DefaultFit",
    "DeltaGamma",
    "Diffusion",
    "Discrete",
    "Empirical",
    "EventLosses",
    "Greeks",
    "Heston",
    "Layer",
    "LinearPortfolio",
    "MigrationPortfolio",
    "Model",
    "OptionBook",
    "ParetoTail",
    "Total",
    "WeightedSample",
    "YearLosses",
    "fit_tail",
]
