"""`quantail report`."""

from pathlib import Path
from typing import Annotated

import typer

from quantail import _checks
from quantail._core import MAX_MOMENTS
from quantail.cli._options import Column, Samples, Seed, Threads
from quantail.errors import InputError
from quantail.io._series import Kind, Returns, read_losses
from quantail.io._weights import read_weights
from quantail.io._write import write_atomically
from quantail.methods._base import checked_seed
from quantail.report._analysis import Report, Settings, analyse
from quantail.report._console import plain_console
from quantail.report._json import to_json
from quantail.report._terminal import print_report


def report(
    file: Annotated[Path, typer.Argument(help="A CSV file with a header row.")],
    level: Annotated[
        list[float] | None,
        typer.Option(help="A confidence level; repeat it for several.  [default: 0.99]"),
    ] = None,
    column: Column = None,
    weights: Annotated[
        str | None,
        typer.Option(metavar="A=0.6,B=0.4|FILE", help="Report on a portfolio of these columns."),
    ] = None,
    kind: Annotated[Kind, typer.Option(help="What the series holds.")] = Kind.PRICES,
    returns: Annotated[Returns, typer.Option(help="How prices become returns.")] = Returns.SIMPLE,
    value: Annotated[
        float | None, typer.Option(help="The position's value, to give losses in money.")
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(help="Where the gpd tail starts. By default, 5% of losses lie above."),
    ] = None,
    annual: Annotated[
        bool,
        typer.Option("--annual", help="Add a year's total of dated losses, at 0.995 by default."),
    ] = False,
    mean_excess: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the mean-excess plot.")
    ] = None,
    moments: Annotated[
        int, typer.Option(min=1, max=MAX_MOMENTS, help="Sample moments behind the bounds.")
    ] = 4,
    seed: Seed = None,
    samples: Samples = 1_000_000,
    replicates: Annotated[
        int, typer.Option(min=0, help="Bootstrap samples for the estimation error; 0 for none.")
    ] = 200,
    threads: Threads = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """VaR and ES of a series under the historical, normal, t and gpd models, and their bounds."""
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
