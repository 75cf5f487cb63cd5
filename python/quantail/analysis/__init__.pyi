from ._backtest import Backtest as Backtest, backtest as backtest
from ._bootstrap import bootstrap as bootstrap
from ._contributions import (
    Contributions as Contributions,
    Scenarios as Scenarios,
    contributions as contributions,
)
from ._estimation_error import estimation_error as estimation_error
from ._exceedances import Coverage as Coverage, Statistic as Statistic, coverage as coverage
from .model_error._api import doubt_factor as doubt_factor, model_bounds as model_bounds
from .model_error._rivals import rivals as rivals
from .model_error._tail import tail_bounds as tail_bounds
