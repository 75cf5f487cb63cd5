"""VaR, expected shortfall and distortion risk measures far out in the tail."""

from quantail import analysis, bounds, errors, measures, methods
from quantail._checkpoint import load_checkpoint
from quantail._core import __version__, instruction_set
from quantail._estimate import estimate
from quantail._result import Estimate
from quantail.analysis import bootstrap, contributions
from quantail.bounds import Bounds, moment_bounds
from quantail.errors import InputError, QuantailWarning
from quantail.factors import Marginals, Normal, StudentT, fit
from quantail.measures import ES, Distortion, PowerTail, TailProbability, VaR
from quantail.models import (
    GBM,
    AggregateLoss,
    BlackBox,
    DeltaGamma,
    Diffusion,
    Empirical,
    Heston,
    LinearPortfolio,
    OptionBook,
    WeightedSample,
    fit_tail,
)

__all__ = [
    "ES",
    "GBM",
    "AggregateLoss",
    "BlackBox",
    "Bounds",
    "DeltaGamma",
    "Diffusion",
    "Distortion",
    "Empirical",
    "Estimate",
    "Heston",
    "InputError",
    "LinearPortfolio",
    "Marginals",
    "Normal",
    "OptionBook",
    "PowerTail",
    "QuantailWarning",
    "StudentT",
    "TailProbability",
    "VaR",
    "WeightedSample",
    "__version__",
    "analysis",
    "bootstrap",
    "bounds",
    "contributions",
    "errors",
    "estimate",
    "fit",
    "fit_tail",
    "instruction_set",
    "load_checkpoint",
    "measures",
    "methods",
    "moment_bounds",
]
