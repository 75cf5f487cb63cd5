"""`quantail backtest`: each model's rolling forecasts, and their tests."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import cast

import numpy as np

from quantail.analysis import Backtest, backtest
from quantail.errors import InputError
from quantail.io import Series, Source, require_equal_rows
from quantail.jobs._settings import BacktestSettings
from quantail.report import Result
from quantail.results import (
    BacktestDocument,
    BacktestRow,
    Days,
    Forecasts,
    collected,
    head,
    percent,
    verdicts,
)


def run_backtest(
    series: Series, settings: BacktestSettings, sources: Mapping[str, Source]
) -> Result:
    require_equal_rows(series, "a backtest")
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
    dated = None if series.dates is None else series.dates[settings.window :]
    days: Days = {
        "dates": None if dated is None else np.datetime_as_string(dated, "auto").tolist(),
        "losses": runs[0].losses.tolist(),
        "forecasts": [
            Forecasts(model=run.model, level=run.level, VaR=run.var.tolist(), ES=run.es.tolist())
            for run in runs
        ],
    }
    rows = list(map(_row, runs))
    findings = [_finding(row, filtered=bool(settings.volatility)) for row in rows]
    document: BacktestDocument = {
        **head(sources, asdict(settings), findings, notes),
        "command": "backtest",
        "input": dict(series.facts),
        "results": rows,
        "days": days,
    }
    return Result(document)


def _row(run: Backtest) -> BacktestRow:
    tests = asdict(run.coverage) | {"shortfall": asdict(run.shortfall)}
    return cast("BacktestRow", {"model": run.model, "level": run.level} | tests)


def _finding(row: BacktestRow, *, filtered: bool) -> str:
    name, faults = f"The {row['model']} model at {percent(row['level'])}", "; ".join(verdicts(row))
    if not filtered:
        faults = faults.replace("clusters", "clusters (try --volatility ewma)")
    return f"{name} fails: {faults}." if faults else f"{name} passes all three tests."
