from ._api import run_file as run_file, run_job as run_job
from ._backtest import run_backtest as run_backtest
from ._series_report import Analysis as Analysis
from ._settings import BacktestSettings as BacktestSettings, ReportSettings as ReportSettings
