"""`quantail report`."""

from pathlib import Path
from typing import Any

import click

from quantail.cli import _options
from quantail.cli._catastrophe import catastrophe
from quantail.cli._output import output_options, present
from quantail.cli._series import Input, series_options
from quantail.engine import checked_seed
from quantail.errors import InputError
from quantail.io import PeriodLossError, is_stream
from quantail.jobs import Analysis, ReportSettings


@click.command()
@series_options
@click.option("--horizon", type=int, default=1, metavar="DAYS", help="Simulate this many days.")
@click.option(
    "--threshold", type=float, help="Where the gpd tail starts. By default, 5% of losses lie above."
)
@click.option(
    "--annual", is_flag=True, help="Add a year's total of dated losses, at 0.995 by default."
)
@_options.moments(default=4)
@_options.samples(help="Scenarios for each model: 1,000,000, or 200,000 over a horizon.")
@_options.replicates()
@_options.threads()
@click.option(
    "--mean-excess", type=_options.PATH, metavar="FILE.png", help="Draw the mean-excess plot."
)
@output_options
def report(
    *,
    file: Path,
    level: tuple[float, ...],
    seed: int | None,
    samples: int | None,
    threads: int | None,
    mean_excess: Path | None,
    json: bool,
    html: Path | None,
    csv: Path | None,
    **options: Any,
) -> None:
    """VaR and ES of a file's series, with their three errors.

    FILE is text, a workbook or Parquet, zipped or not, or - for standard input. The models are the
    historical, normal, t and gpd ones.
    """
    if mean_excess and mean_excess.suffix.lower() != ".png" and not is_stream(mean_excess):
        raise InputError(f"--mean-excess is {mean_excess}; name a .png file.")
    given = Input(file, options, {"--html": html, "--csv": csv, "--mean-excess": mean_excess})
    settings = ReportSettings(
        levels=list(dict.fromkeys(level or [0.99, 0.995][: 1 + options["annual"]])),
        seed=checked_seed(seed),
        samples=samples or (1_000_000 if options["horizon"] == 1 else 200_000),
        read=given.read,
        **options,
    )
    try:
        series, sources = given.series()
    except PeriodLossError:
        # A table of simulated years gets the report of its own command, unless an option is lost.
        names = {one.name for one in click.get_current_context().command.params if one.name}
        shared = {one.name for one in catastrophe.params} | {"kind"}
        if (
            _options.given_options(*names - shared)
            or given.read.get("kind") not in (None, "losses")
            or "unit" in given.read
            or is_stream(file)
        ):
            raise
        from quantail.jobs import CatastropheSettings, run_catastrophe

        form = {name: value for name, value in given.read.items() if name != "kind"}
        years = CatastropheSettings(
            file=str(file),
            levels=settings.levels,
            seed=settings.seed,
            moments=settings.moments,
            read=form,
            years=None,
        )
        present(run_catastrophe(years, threads, {}), json=json, html=html, csv=csv)
        return
    analysis = Analysis(series, settings, threads)
    more = {mean_excess: _mean_excess(analysis)} if mean_excess else None
    present(analysis.result(sources), json=json, html=html, csv=csv, more=more)


def _mean_excess(analysis: Analysis) -> bytes:
    from quantail.report import figure, to_png

    if analysis.tail is None:
        raise InputError("--mean-excess needs a fitted tail, and the losses are too few for one.")
    return to_png(figure("Mean excess", analysis.tail.plot_mean_excess))
