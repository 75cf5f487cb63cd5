"""The `quantail` command."""

import sys
from typing import Annotated

import typer

from quantail._core import __version__, instruction_set
from quantail.cli import _report, _study
from quantail.errors import InputError, SolverError
from quantail.report._console import printable

app = typer.Typer(
    help="VaR and expected shortfall far out in the tail, with errors and bounds.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(_report.report)
app.add_typer(_study.app, name="study")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"quantail {__version__} ({instruction_set()})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="quantail")
    except (InputError, SolverError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
