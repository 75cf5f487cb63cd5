from ._api import run_file as run_file, run_job as run_job
from ._backtests import run_backtest as run_backtest
from ._book import run_book as run_book
from ._book_market import BookSettings as BookSettings
from ._catastrophe import (
    CatastropheSettings as CatastropheSettings,
    run_catastrophe as run_catastrophe,
)
from ._credit import CreditSettings as CreditSettings, run_credit as run_credit
from ._forecasts import ForecastSettings as ForecastSettings, run_forecasts as run_forecasts
from ._inspect import inspect_file as inspect_file, inspection as inspection
from ._sensitivities import (
    SensitivitySettings as SensitivitySettings,
    run_sensitivities as run_sensitivities,
)
from ._series_report import Analysis as Analysis
from ._settings import BacktestSettings as BacktestSettings, ReportSettings as ReportSettings
