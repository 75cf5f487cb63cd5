"""`quantail backtest`: each model's rolling forecasts, and their tests."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from quantail.analysis._backtest import Backtest, backtest
from quantail.errors import InputError
from quantail.io._series import Series
from quantail.io._source import Source
from quantail.report._document import Result, collected, head, percent
from quantail.report._settings import BacktestSettings

SIGNIFICANCE = 0.05


def run_backtest(
    series: Series, settings: BacktestSettings, sources: Mapping[str, Source]
) -> Result:
    series._require_equal_rows("a backtest")
    losses, notes, runs = settings.losses(series), [str(w) for w in series.warnings], []
    options = {
        key: getattr(settings, key) for key in ("window", "refit", "volatility", "decay", "seed")
    }
    with collected(notes):
        for model in settings.models:
            try:
                runs += [backtest(losses, level, model, **options) for level in settings.levels]
            except InputError as error:
                if model == settings.models[0]:
                    raise
                notes.append(f"The {model} model is left out: {error}")
    dates = (
        None
        if series.dates is None
        else np.datetime_as_string(series.dates[settings.window :], "auto")
    )
    forecasts = [
        {"model": run.model, "level": run.level, "VaR": run.var, "ES": run.es} for run in runs
    ]
    return Result(
        head("backtest", sources)
        | {
            "input": series.facts,
            "settings": asdict(settings),
            "results": [
                {"model": run.model, "level": run.level}
                | asdict(run.coverage)
                | {"shortfall": asdict(run.shortfall)}
                for run in runs
            ],
            "findings": [_verdict(run, settings) for run in runs],
            "warnings": notes,
            "days": {"dates": dates, "losses": runs[0].losses, "forecasts": forecasts},
        }
    )


def _verdict(run: Backtest, settings: Any) -> str:
    tests, faults = run.coverage, []
    if tests.kupiec.p_value < SIGNIFICANCE:
        faults.append(
            f"its VaR is exceeded too {'often' if tests.exceedances > tests.expected else 'seldom'}"
        )
    if tests.independence.p_value < SIGNIFICANCE:
        faults.append(
            "its exceedances come in clusters"
            + " (try --volatility ewma)" * (not settings.volatility)
        )
    if run.shortfall.p_value < SIGNIFICANCE:
        faults.append("its ES is too low")
    name = f"The {run.model} model at {percent(run.level)}"
    return f"{name} fails: {'; '.join(faults)}." if faults else f"{name} passes all three tests."
