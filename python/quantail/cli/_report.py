"""`quantail report`."""

from pathlib import Path

import click

from quantail import _checks
from quantail.cli import _options
from quantail.errors import InputError
from quantail.io._series import Kind, Returns, read_losses
from quantail.io._weights import read_weights
from quantail.io._write import write_atomically
from quantail.methods._base import checked_seed
from quantail.report._analysis import Report, Settings, analyse
from quantail.report._console import plain_console
from quantail.report._json import to_json
from quantail.report._terminal import print_report


@click.command()
@click.argument("file", type=_options.PATH)
@click.option(
    "--level",
    type=float,
    multiple=True,
    help="A confidence level, 0.99 by default; repeat it for several.",
)
@_options.column()
@click.option(
    "--weights", metavar="A=0.6,B=0.4|FILE", help="Report on a portfolio of these columns."
)
@click.option(
    "--kind",
    type=click.Choice(Kind, case_sensitive=False),
    default="prices",
    help="What the series holds.",
)
@click.option(
    "--returns",
    type=click.Choice(Returns, case_sensitive=False),
    default="simple",
    help="How prices become returns.",
)
@click.option("--value", type=float, help="The position's value, to give losses in money.")
@click.option(
    "--threshold", type=float, help="Where the gpd tail starts. By default, 5% of losses lie above."
)
@click.option(
    "--annual", is_flag=True, help="Add a year's total of dated losses, at 0.995 by default."
)
@click.option(
    "--mean-excess", type=_options.PATH, metavar="FILE.png", help="Draw the mean-excess plot."
)
@_options.moments(default=4)
@_options.seed()
@_options.samples(default=1_000_000)
@click.option(
    "--replicates",
    type=click.IntRange(0),
    default=200,
    help="Bootstrap samples for the estimation error; 0 for none.",
)
@_options.threads()
@click.option("--json", is_flag=True, help="Print one JSON object.")
def report(
    *,
    file: Path,
    level: tuple[float, ...],
    column: str | None,
    weights: str | None,
    kind: Kind,
    returns: Returns,
    value: float | None,
    threshold: float | None,
    annual: bool,
    mean_excess: Path | None,
    moments: int,
    seed: int | None,
    samples: int,
    replicates: int,
    threads: int | None,
    json: bool,
) -> None:
    """VaR, ES and their bounds for a CSV file.

    FILE has a header row. The models are the historical, normal, t and gpd ones.
    """
    if value is not None and kind in (Kind.PNL, Kind.LOSSES):
        raise InputError(f"--value scales returns, and {kind} are in money already; leave it out.")
    if weights is not None and column is not None:
        raise InputError("--weights names its own columns; leave --column out.")
    if annual and kind != Kind.LOSSES:
        raise InputError(
            f"--annual sums single losses, not {kind}; give such a file, with --kind losses."
        )
    if mean_excess and (
        mean_excess.suffix.lower() != ".png" or mean_excess.resolve() == file.resolve()
    ):
        raise InputError(f"--mean-excess is {mean_excess}; name a .png file other than the input.")
    settings = Settings(
        levels=list(dict.fromkeys(level or [0.99, 0.995][: 1 + annual])),
        value=None if value is None else _checks.positive("--value", value),
        moments=moments,
        seed=checked_seed(seed),
        samples=samples,
        threshold=threshold,
        annual=annual,
        replicates=replicates and _checks.whole("--replicates", replicates, 20, 10**6),
        threads=threads,
    )
    held = None if weights is None else read_weights(weights)
    result = analyse(read_losses(file, column, kind, returns, held), settings)
    if mean_excess:
        _draw_mean_excess(result, mean_excess)
    if json:
        print(to_json(result))
    else:
        print_report(result, plain_console())


def _draw_mean_excess(result: Report, path: Path) -> None:
    from quantail.report._figures import figure, to_png

    if result.tail is None:
        raise InputError("--mean-excess needs a fitted tail, and the losses are too few for one.")
    write_atomically(path, to_png(figure("Mean excess", result.tail.plot_mean_excess)))
