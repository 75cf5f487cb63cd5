"""`quantail backtest`."""

from pathlib import Path
from typing import Any

import click

from quantail.analysis.internal import FAMILIES
from quantail.cli import _options
from quantail.cli._output import output_options, present
from quantail.cli._series import Input, choice, series_options
from quantail.engine import checked_seed
from quantail.jobs import BacktestSettings, run_backtest
from quantail.report import forecast_rows, to_csv


@click.command()
@series_options
@click.option(
    "--model", type=choice(*FAMILIES), multiple=True, help="All by default; repeat it for several."
)
@click.option(
    "--window", type=int, default=250, metavar="DAYS", help="The history behind each forecast."
)
@click.option(
    "--refit", type=int, default=20, metavar="DAYS", help="Between fits of t, gpd and GARCH."
)
@click.option(
    "--forecasts",
    type=_options.PATH,
    metavar="FILE",
    help="Write each day's loss and forecasts as CSV.",
)
@output_options
def backtest(
    *,
    file: Path,
    level: tuple[float, ...],
    model: tuple[str, ...],
    seed: int | None,
    forecasts: Path | None,
    json: bool,
    html: Path | None,
    csv: Path | None,
    **options: Any,
) -> None:
    """Test each model's daily VaR and ES on a file's own past.

    FILE is as for report. Each forecast uses only the days before it.
    """
    given = Input(file, options, {"--html": html, "--csv": csv, "--forecasts": forecasts})
    settings = BacktestSettings(
        levels=list(dict.fromkeys(level or [0.99])),
        models=list(dict.fromkeys(model or FAMILIES)),
        seed=checked_seed(seed),
        read=given.read,
        **options,
    )
    series, sources = given.series()
    result = run_backtest(series, settings, sources)
    more = {forecasts: to_csv(forecast_rows(result))} if forecasts else None
    present(result, json=json, html=html, csv=csv, more=more)
