"""VaR, expected shortfall and distortion risk measures far out in the tail."""

from quantail import bounds, errors, measures, methods
from quantail._core import __version__, instruction_set
from quantail._estimate import estimate
from quantail._result import Estimate
from quantail.bounds import Bounds, moment_bounds
from quantail.errors import InputError, QuantailWarning
from quantail.factors import Normal, StudentT, fit
from quantail.measures import ES, Distortion, PowerTail, TailProbability, VaR
from quantail.models import Empirical, LinearPortfolio, WeightedSample

__all__ = [
    "ES",
    "Bounds",
    "Distortion",
    "Empirical",
    "Estimate",
    "InputError",
    "LinearPortfolio",
    "Normal",
    "PowerTail",
    "QuantailWarning",
    "StudentT",
    "TailProbability",
    "VaR",
    "WeightedSample",
    "__version__",
    "bounds",
    "errors",
    "estimate",
    "fit",
    "instruction_set",
    "measures",
    "methods",
    "moment_bounds",
]
