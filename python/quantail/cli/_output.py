"""Showing a result, and writing the files that were asked for."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from quantail.cli import _options
from quantail.io import descriptor_of, is_stream, write_output
from quantail.report import Result, document_of, flat_rows, plain_console, print_result, to_csv

_Command = TypeVar("_Command", bound=Callable[..., None])


def output_options(command: _Command) -> _Command:
    command = click.option("--json", is_flag=True, help="Print one JSON object.")(command)
    command = click.option(
        "--csv", type=_options.PATH, metavar="FILE", help="Write the table; - is standard output."
    )(command)
    return click.option(
        "--html", type=_options.PATH, metavar="FILE", help="Write one page to hand on."
    )(command)


def present(
    result: Result,
    *,
    json: bool,
    html: Path | None,
    csv: Path | None,
    more: dict[Path, bytes] | None = None,
) -> None:
    """Every file is made before any is written."""
    files = list((more or {}).items())
    if html:
        files.append((html, result.to_html().encode(errors="backslashreplace")))
    if csv:
        files.append((csv, to_csv(flat_rows(document_of(result)), marked=not is_stream(csv))))
    for path, content in files:
        write_output(path, content)
    if json:
        print(result.to_json())
    else:
        # A file on standard output is for a program, so the text for people goes to the other.
        piped = any(descriptor_of(path) == 1 and str(path) != os.devnull for path, _ in files)
        print_result(document_of(result), plain_console(stderr=piped))
