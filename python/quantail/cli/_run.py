"""`quantail run`, `ask` and `tell`. Job files load pydantic, so they are imported only here."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from quantail import _warnings, report
from quantail.cli import _options
from quantail.cli._output import Outputs, output_options


@click.command()
@click.argument("job", type=_options.PATH)
@_options.seed(help="Replaces the file's.")
@_options.threads()
@output_options
def run(*, job: Path, seed: int | None, threads: int | None, **options: Any) -> None:
    """Run a JOB.toml, or repeat a stored RESULT.json.

    A black box's module:function is imported and run, and so is its command. Nothing else in either
    file runs code.
    """
    from quantail.jobs import run_file

    (outputs := Outputs.taken_from(options)).check([job])
    # What a user's function prints must not mix with the result.
    with redirect_stdout(sys.stderr):
        result = run_file(job, seed, threads, outputs.guard)
    outputs.present(result)


@click.command()
@click.argument("job", type=_options.PATH)
@click.argument("scenarios", type=_options.PATH)
@_options.seed(help="Replaces the file's.")
@_options.threads()
@output_options
def ask(
    *, job: Path, scenarios: Path, seed: int | None, threads: int | None, **options: Any
) -> None:
    """Write the next round of SCENARIOS for your own engine.

    The file has id, and a column for each factor. With no round left, it writes no file and prints
    the JOB's result.
    """
    from quantail.jobs import ask_file

    (outputs := Outputs.taken_from(options)).check([job])
    with _warnings.captured() as warnings:
        outcome = ask_file(job, scenarios, seed, threads, outputs.guard)
    if isinstance(outcome, str):
        _show_step(outcome, warnings)
    else:
        outputs.present(outcome)


@click.command()
@click.argument("job", type=_options.PATH)
@click.argument("losses", type=_options.PATH)
def tell(*, job: Path, losses: Path) -> None:
    """Store your engine's LOSSES for the round that ask wrote.

    The file has id, and loss (a loss is positive) or pnl (a loss is negative). Rows of one id add
    up, and a column trade gives their contributions.
    """
    from quantail.jobs import tell_file

    with _warnings.captured() as warnings:
        step = tell_file(job, losses)
    _show_step(step, warnings)


def _show_step(step: str, warnings: Sequence[Warning]) -> None:
    """Standard output is kept for the result, and for scenarios that are piped."""
    for line in step, *(f"Warning: {warning}" for warning in warnings):
        print(report.printable(line), file=sys.stderr)
