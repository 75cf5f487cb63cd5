"""The `quantail` command.

It is built on Click itself. Typer's layer above it would add about 0.3 s to every start.
"""

import gc
import io
import sys

import click

from quantail._core import __version__, instruction_set
from quantail.cli._backtest import backtest
from quantail.cli._book import book
from quantail.cli._catastrophe import catastrophe
from quantail.cli._credit import credit
from quantail.cli._report import report
from quantail.cli._run import run
from quantail.cli._study import study
from quantail.errors import InputError, SolverError
from quantail.report import printable


@click.group(
    commands=[report, book, credit, catastrophe, backtest, run, study],
    context_settings={"show_default": True},
)
@click.version_option(__version__, message=f"quantail %(version)s ({instruction_set()})")
def _command() -> None:
    """VaR and expected shortfall far out in the tail, with errors and bounds."""


def main(arguments: list[str] | None = None) -> None:
    gc.freeze()  # the modules stay until the end, so no collection need visit them
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _command(arguments, prog_name="quantail")
    except (InputError, SolverError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
