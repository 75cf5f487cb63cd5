"""VaR, expected shortfall and distortion risk measures far out in the tail."""

import importlib
from typing import TYPE_CHECKING

from quantail import analysis, bounds, errors, measures, methods
from quantail._checkpoint import load_checkpoint
from quantail._core import __version__, instruction_set
from quantail._estimate import estimate
from quantail._result import Estimate
from quantail.analysis import backtest, bootstrap, contributions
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

if TYPE_CHECKING:
    from quantail import plots
    from quantail.io._holdings import read_positions, read_weights
    from quantail.io._series import read_series
    from quantail.jobs import run_job
    from quantail.report._document import load_result
else:
    # These are loaded on first use, which keeps `import quantail` quick.
    _LAZY = {
        "load_result": "report._document",
        "read_positions": "io._holdings",
        "read_series": "io._series",
        "read_weights": "io._holdings",
        "run_job": "jobs",
    }

    def __getattr__(name: str) -> object:
        if name == "plots":
            return importlib.import_module("quantail.plots")
        if name in _LAZY:
            return getattr(importlib.import_module(f"quantail.{_LAZY[name]}"), name)
        raise AttributeError(f"module 'quantail' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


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
    "backtest",
    "bootstrap",
    "bounds",
    "contributions",
    "errors",
    "estimate",
    "fit",
    "fit_tail",
    "instruction_set",
    "load_checkpoint",
    "load_result",
    "measures",
    "methods",
    "moment_bounds",
    "plots",
    "read_positions",
    "read_series",
    "read_weights",
    "run_job",
]
