"""What a figure is made of, how far its data can be trusted, and how it did in the past."""

from quantail.analysis._backtest import Backtest, backtest
from quantail.analysis._bootstrap import bootstrap
from quantail.analysis._contributions import contributions
from quantail.analysis._exceedances import Coverage, Statistic, coverage
from quantail.analysis._results import Contributions, Scenarios

__all__ = [
    "Backtest",
    "Contributions",
    "Coverage",
    "Scenarios",
    "Statistic",
    "backtest",
    "bootstrap",
    "contributions",
    "coverage",
]
