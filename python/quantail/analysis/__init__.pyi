from ._backtest import Backtest as Backtest, backtest as backtest
from ._bootstrap import bootstrap as bootstrap
from ._contributions import (
    Contributions as Contributions,
    Scenarios as Scenarios,
    contributions as contributions,
)
from ._exceedances import Coverage as Coverage, Statistic as Statistic, coverage as coverage
