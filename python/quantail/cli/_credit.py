"""`quantail credit`."""

from pathlib import Path
from typing import Any

import click

from quantail.cli import _options
from quantail.cli._output import output_options, present
from quantail.cli._reading import FORMAT, file_options, reading_options, taken
from quantail.engine import checked_seed
from quantail.io import check_outputs


def _number_or_text(_: click.Context, __: click.Parameter, text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


@click.command()
@click.argument("file", type=_options.PATH)
@click.option("--ratings", type=_options.PATH, metavar="FILE", help="The pd of each rating.")
@click.option(
    "--percent",
    multiple=True,
    metavar="pd|lgd|...",
    help="The same as --unit FIELD=percent.",
)
@click.option("--lgd", type=float, help="The loss given default of every loan.")
@click.option("--lgd-sd", type=float, help="Its standard deviation, for a beta distribution.")
@click.option(
    "--asset-correlation",
    metavar="NUMBER|basel",
    callback=_number_or_text,
    help="By default the tape's, or else Basel's.",
)
@click.option(
    "--sector", metavar="COLUMN", help="The column of sectors, if it has an unusual name."
)
@click.option(
    "--sector-correlation",
    metavar="NUMBER|FILE",
    callback=_number_or_text,
    help="By default, all sectors share one factor.",
)
@click.option(
    "--df", type=float, help="Degrees of freedom of a t copula; by default it is Gaussian."
)
@_options.samples(default=None)
@_options.level(help="A confidence level, 0.999 by default; repeat it for several.")
@_options.moments(default=4)
@_options.seed()
@_options.threads()
@reading_options(*FORMAT)
@file_options("--ratings-option", "read_ratings", "the ratings")
@file_options("--sector-correlation-option", "read_sectors", "the sectors' matrix")
@output_options
def credit(
    *,
    file: Path,
    ratings: Path | None,
    percent: tuple[str, ...],
    level: tuple[float, ...],
    seed: int | None,
    threads: int | None,
    json: bool,
    html: Path | None,
    csv: Path | None,
    **options: Any,
) -> None:
    """Expected loss, VaR, ES and economic capital of a loan tape, and who contributes to them.

    FILE has a row for each loan: its exposure, its PD or rating, and if known its LGD or recovery,
    sector, obligor and asset correlation.
    """
    from quantail.jobs import CreditSettings, run_credit

    matrix = options["sector_correlation"]
    others = [ratings, Path(matrix) if isinstance(matrix, str) else None]
    check_outputs({"--html": html, "--csv": csv}, [file, *filter(None, others)])
    read = taken(options, *FORMAT)
    settings = CreditSettings(
        file=str(file),
        levels=list(dict.fromkeys(level or [0.999])),
        seed=checked_seed(seed),
        read=read,
        ratings=str(ratings) if ratings else None,
        percent=list(percent) or None,
        **{name: value for name, value in options.items() if name not in FORMAT},
    )
    present(run_credit(settings, threads, {}), json=json, html=html, csv=csv)
