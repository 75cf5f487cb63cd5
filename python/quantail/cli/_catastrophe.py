"""`quantail catastrophe`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from quantail.cli import _options
from quantail.cli._output import output_options, present
from quantail.cli._reading import FORMAT, reading_options, taken
from quantail.engine import checked_seed
from quantail.io import check_outputs

_Command = TypeVar("_Command", bound=Callable[..., None])
_USUAL_PERIODS = 10, 50, 100, 200, 250, 500, 1000


def _sample(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    try:
        return text if text in (None, "all") else int(str(text))
    except ValueError:
        raise click.BadParameter("give a whole number, or all.") from None


def table_options(command: _Command) -> _Command:
    options = [
        click.option(
            "--years",
            type=click.IntRange(1),
            help="How many were simulated, those without a loss too.",
        ),
        click.option(
            "--sample",
            metavar="ID|all",
            callback=_sample,
            help="Oasis's SampleId, by default -1 for the mean; or its SampleType, by default 1.",
        ),
        click.option("--summary", metavar="ID", help="Oasis's SummaryId, if there are several."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.argument("file", type=_options.PATH)
@click.option(
    "--return-period",
    type=click.FloatRange(1, 1e12, min_open=True),
    multiple=True,
    metavar="YEARS",
    help="By default 10 to 1,000, as far as a table of years reaches; repeat it for several.",
)
@_options.level(help="The same as a confidence level: 0.995 for 200 years.")
@table_options
@_options.moments(default=4)
@_options.seed()
@_options.threads()
@reading_options(*FORMAT)
@output_options
def catastrophe(
    *,
    file: Path,
    return_period: tuple[float, ...],
    level: tuple[float, ...],
    seed: int | None,
    threads: int | None,
    json: bool,
    html: Path | None,
    csv: Path | None,
    **options: Any,
) -> None:
    """Average annual loss, AEP, OEP and TVaR of a catastrophe table, and the events behind them.

    FILE is an event loss table, with a rate and a mean loss for each event; or a year or period
    loss table, with a row for each loss.
    """
    from quantail.jobs import CatastropheSettings, run_catastrophe

    check_outputs({"--html": html, "--csv": csv}, [file])
    usual = not (return_period or level)
    periods = _USUAL_PERIODS if usual else return_period
    settings = CatastropheSettings(
        file=str(file),
        levels=list(dict.fromkeys([*((years - 1) / years for years in periods), *level])),
        usual_levels=usual,
        seed=checked_seed(seed),
        read=taken(options, *FORMAT),
        **{name: value for name, value in options.items() if name not in FORMAT},
    )
    present(run_catastrophe(settings, threads, {}), json=json, html=html, csv=csv)
