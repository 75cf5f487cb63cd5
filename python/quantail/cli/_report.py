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
from quantail.methods._base import checked_seed
from quantail.report._analysis import Settings, analyse
from quantail.report._json import to_json
from quantail.report._terminal import plain_console, print_report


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
    """VaR and ES of a series under the historical, normal and t models, and their bounds."""
    if value is not None and kind in (Kind.PNL, Kind.LOSSES):
        raise InputError(f"--value scales returns, and {kind} are in money already; leave it out.")
    if weights is not None and column is not None:
        raise InputError("--weights names its own columns; leave --column out.")
    settings = Settings(
        levels=list(dict.fromkeys(level or [0.99])),
        value=None if value is None else _checks.positive("--value", value),
        moments=moments,
        seed=checked_seed(seed),
        samples=samples,
        replicates=replicates and _checks.whole("--replicates", replicates, 20, 10**6),
        threads=threads,
    )
    held = None if weights is None else read_weights(weights)
    result = analyse(read_losses(file, column, kind, returns, held), settings)
    if json:
        print(to_json(result))
    else:
        print_report(result, plain_console())
