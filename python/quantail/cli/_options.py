"""Options that several commands share. Each takes its default."""

from functools import partial
from pathlib import Path

import click

from quantail._core import MAX_MOMENTS

PATH = click.Path(path_type=Path, readable=False)  # the readers and writers name what is wrong

moments = partial(
    click.option,
    "--moments",
    type=click.IntRange(1, MAX_MOMENTS),
    help="Sample moments behind the bounds.",
)
seed = partial(
    click.option, "--seed", type=click.IntRange(0), help="Repeats a run. By default one is drawn."
)
samples = partial(
    click.option, "--samples", type=click.IntRange(100), help="Scenarios in each simulation."
)
threads = partial(
    click.option, "--threads", type=click.IntRange(1, 1024), help="By default, all that are free."
)
replications = partial(
    click.option, "--replications", type=click.IntRange(2, 1_000_000), help="Runs of each case."
)
out = partial(
    click.option, "--out", type=PATH, metavar="FOLDER", help="Where the CSV files and figures go."
)
