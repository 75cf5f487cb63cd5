"""`quantail run`. Job files load pydantic, so they are imported only here."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from quantail.cli import _options
from quantail.cli._output import Outputs, output_options


@click.command()
@click.argument("job", type=_options.PATH)
@_options.seed(help="Replaces the file's.")
@_options.threads()
@output_options
def run(*, job: Path, seed: int | None, threads: int | None, **options: Any) -> None:
    """Run a JOB.toml, or repeat a stored RESULT.json.

    A black box's module:function is imported and run. Nothing else in either file runs code.
    """
    from quantail.jobs import run_file

    (outputs := Outputs.taken_from(options)).check([job])
    # What a user's function prints must not mix with the result.
    with redirect_stdout(sys.stderr):
        result = run_file(job, seed, threads, outputs.guard)
    outputs.present(result)
