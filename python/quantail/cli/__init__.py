"""The `quantail` command.

It is built on Click itself. Typer's layer above it would add about 0.3 s to every start.
"""

import errno
import gc
import io
import os
import sys
from contextlib import suppress

import click

from quantail._core import __version__, instruction_set
from quantail.cli._declared import command_of
from quantail.cli._inspect import inspect
from quantail.cli._run import ask, run, tell
from quantail.cli._study import study
from quantail.errors import InputError, SolverError
from quantail.io import UnclearError
from quantail.jobs import commands
from quantail.report import printable

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at Python's 700, they take a tenth of a short command


@click.group(
    commands=[*map(command_of, commands().values()), inspect, run, ask, tell, study],
    context_settings={"show_default": True},
)
@click.version_option(__version__, message=f"quantail %(version)s ({instruction_set()})")
def _command() -> None:
    """VaR and expected shortfall far out in the tail, with errors and bounds."""


def main(arguments: list[str] | None = None) -> None:
    gc.freeze()  # the modules stay until the end, so no collection need visit them
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            _command(arguments, prog_name="quantail")
        finally:
            _flush_output()
            gc.freeze()  # nor need the collection at the exit visit the run's objects
    except (InputError, SolverError) as error:
        text = error.for_command() if isinstance(error, UnclearError) else str(error)
        print("Error:", "\n".join(map(printable, getattr(error, "lines", [text]))), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _flush_output() -> None:
    """Turns a failure of standard output, such as a full disk, into a message."""
    failure = sys.exception()
    try:
        if isinstance(failure, OSError) and failure.filename is None and failure.errno in _NO_ROOM:
            raise failure
        if sys.stdout:
            sys.stdout.flush()
    except OSError as error:
        # What is still buffered would fail again when Python exits.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}.") from None
