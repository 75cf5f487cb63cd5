"""`quantail backtest`: each model's rolling forecasts, and their tests."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, cast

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
    Head,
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
    top = head(sources, asdict(settings), [], notes)
    return Result(
        backtest_document(
            top, dict(series.facts), runs, series.dates, advise_filter=not settings.volatility
        )
    )


def backtest_document(
    top: Head, facts: dict[str, Any], runs: list[Backtest], dates: Any, *, advise_filter: bool
) -> BacktestDocument:
    dated = None if dates is None else dates[-len(runs[0].losses) :]
    days: Days = {
        "dates": None if dated is None else np.datetime_as_string(dated, "auto").tolist(),
        "losses": runs[0].losses.tolist(),
        "forecasts": [
            Forecasts(model=run.model, level=run.level, VaR=run.var.tolist(), ES=run.es.tolist())
            for run in runs
        ],
    }
    rows = list(map(_row, runs))
    top["findings"] = [_finding(row, advise_filter=advise_filter) for row in rows]
    return cast(
        "BacktestDocument",
        top | {"command": "backtest", "input": facts, "results": rows, "days": days},
    )


def _row(run: Backtest) -> BacktestRow:
    tests = asdict(run.coverage) | {"shortfall": asdict(run.shortfall)}
    return cast("BacktestRow", {"model": run.model, "level": run.level} | tests)


def _finding(row: BacktestRow, *, advise_filter: bool) -> str:
    name, faults = f"The {row['model']} model at {percent(row['level'])}", "; ".join(verdicts(row))
    if advise_filter:
        faults = faults.replace("clusters", "clusters (try --volatility ewma)")
    return f"{name} fails: {faults}." if faults else f"{name} passes every test."
