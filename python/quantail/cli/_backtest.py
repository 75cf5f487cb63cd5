"""`quantail backtest`."""

from pathlib import Path
from typing import Any

import click

from quantail.analysis.internal import FAMILIES
from quantail.cli import _options
from quantail.cli._output import output_options, present
from quantail.cli._reading import choice
from quantail.cli._series import Input, series_options
from quantail.engine import checked_seed
from quantail.errors import InputError
from quantail.jobs import BacktestSettings, ForecastSettings, run_backtest, run_forecasts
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
@click.option("--var", metavar="COLUMN", help="Test the file's own VaR forecasts against its P&L.")
@click.option("--es", metavar="COLUMN", help="With --var, its ES forecasts at the same level.")
@click.option(
    "--lag",
    type=click.IntRange(0),
    default=0,
    metavar="ROWS",
    help="With --var, 1 if each forecast is for the next row.",
)
@output_options
def backtest(
    *,
    file: Path,
    level: tuple[float, ...],
    model: tuple[str, ...],
    seed: int | None,
    forecasts: Path | None,
    var: str | None,
    es: str | None,
    lag: int,
    json: bool,
    html: Path | None,
    csv: Path | None,
    **options: Any,
) -> None:
    """Test each model's daily VaR and ES on a file's own past.

    FILE is as for report. Each forecast uses only the days before it. With --var, the file holds
    its own forecasts beside its P&L, and those are tested.
    """
    given = Input(file, options, {"--html": html, "--csv": csv, "--forecasts": forecasts})
    if var:
        if spare := _options.given_options(
            "model",
            "window",
            "refit",
            "value",
            "volatility",
            "decay",
            "weights",
            "returns",
            "units",
        ):
            raise InputError(
                f"{spare[0]} is for forecasts that are made here; leave it or --var out."
            )
        own = ForecastSettings(
            var=var, es=es, levels=list(level), lag=lag, seed=checked_seed(seed), read=given.read
        )
        result = run_forecasts(file, str(file), own)
    elif spare := _options.given_options("es", "lag"):
        raise InputError(f"{spare[0]} needs --var.")
    else:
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
