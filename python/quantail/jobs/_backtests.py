"""The case of `quantail backtest`: each model's rolling forecasts, and their tests."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from quantail.analysis import Backtest, backtest
from quantail.cases import Case, Inputs, Note, leaving_out, notes_of, percent
from quantail.io import period_of, require_equal_rows
from quantail.report import forecast_rows
from quantail.results import BacktestRow, rejects, verdicts

_FEW_EXCEEDANCES = 10  # with fewer expected, the tests have little power


def rolling_case(command: Any, inputs: Inputs) -> Case:
    series, description, unit = command.described_series(inputs)
    require_equal_rows(series, "a backtest")
    losses, runs = series.losses * (command.value or 1.0), list[Backtest]()
    options = {
        key: getattr(command, key) for key in ("window", "refit", "volatility", "decay", "seed")
    }
    for model in command.models:
        with leaving_out(f"The {model} model", allowed=model != command.models[0]):
            runs += [backtest(losses, level, model, **options) for level in command.levels]
    frequency, filtered = series.facts["frequency"], f", filtered by {command.volatility}"
    texts = [
        f"Losses are in {unit}.",
        f"Each forecast is for {period_of(frequency)}, from the "
        f"{period_of(frequency, command.window)} before it{filtered * bool(command.volatility)}.",
        *["The gpd model has a generalised Pareto tail."] * ("gpd" in command.models),
    ]
    return backtest_case(command, series.facts, runs, series.dates, [*description, *texts])


def backtest_case(
    command: Any, facts: Mapping[str, Any], runs: list[Backtest], dates: Any, description: list[str]
) -> Case:
    dated = None if dates is None else dates[-len(runs[0].losses) :]
    days = {
        "dates": None if dated is None else np.datetime_as_string(dated, "auto").tolist(),
        "losses": runs[0].losses.tolist(),
        "forecasts": [
            {"model": run.model, "level": run.level, "VaR": run.var.tolist(), "ES": run.es.tolist()}
            for run in runs
        ],
    }
    rows: list[Any] = [
        {
            "model": run.model,
            "level": run.level,
            **asdict(run.coverage),
            "shortfall": asdict(run.shortfall),
        }
        for run in runs
    ]
    case: Case = command.new_case(
        f"Backtest of {facts['column'] or 'a portfolio'} in {command.file_name}",
        notes=[*notes_of("description", description), *_findings(command, rows)],
        keys={"input": dict(facts), "results": rows, "days": days},
        outputs={"--forecasts": forecast_rows(days)},
    )
    return case


def _findings(command: Any, rows: list[BacktestRow]) -> Iterator[Note]:
    for row in rows:
        name, faults = (
            f"The {row['model']} model at {percent(row['level'])}",
            "; ".join(verdicts(row)),
        )
        if rejects(row["independence"]) and not (command.volatility or command.var):
            faults = faults.replace("clusters", "clusters (try --volatility ewma)")
        yield Note(
            "finding", f"{name} fails: {faults}." if faults else f"{name} passes every test."
        )
    if (expected := min(row["expected"] for row in rows)) < _FEW_EXCEEDANCES:
        yield Note(
            "caution",
            f"Only {expected:.1f} exceedances are expected, so poor models pass too, and the "
            "p-values are rough. Use a longer history or a lower level.",
        )
