"""`quantail inspect`."""

import json as json_module
from pathlib import Path
from typing import Any

import click

from quantail import _warnings
from quantail.cli import _options
from quantail.cli._declared import options_of
from quantail.cli._reading import READING, reading_options, taken
from quantail.errors import InputError
from quantail.io import account_of, weights_of_option
from quantail.jobs import inspect_options
from quantail.report import plain_console, print_account
from quantail.results import to_plain


def _family_options(command: Any) -> Any:
    for kind in inspect_options():
        options_of(kind)(command)
    return command


@click.command()
@click.argument("file", type=_options.PATH)
@click.option(
    "--holds", metavar="KIND", help="Such as loans or series. By default, its columns show it."
)
@reading_options(*READING)
@_family_options
@click.option("--json", is_flag=True, help="Print one JSON object.")
def inspect(*, file: Path, holds: str | None, json: bool, **options: Any) -> None:
    """Show how a file is read: each row and column, its totals, and what is assumed.

    It computes no risk. The options that settle a file here do so for its own command too.
    """
    from quantail.jobs import inspection

    given = taken(options, *READING) | {k: x for k, x in options.items() if x is not None}
    name = "standard input" if str(file) == "-" else file.name
    try:
        with _warnings.captured() as caught:
            if "weights" in given:
                given["weights"] = weights_of_option(given["weights"], given.get("decimal"))[0]
            source, notes = inspection(file, holds and holds.casefold(), given)
    except InputError as error:
        if (account := account_of(error)) and not json:
            print_account(plain_console(), name, account, ["That is as far as it is read."], [])
        raise
    assert source.account is not None
    warnings = list(dict.fromkeys(map(str, caught)))
    if json:
        document = {"file": str(file), "sha256": source.sha256, "account": source.account}
        document |= {"assumptions": notes, "warnings": warnings}
        print(json_module.dumps(to_plain(document), indent=2))
    else:
        print_account(plain_console(), name, source.account, notes, warnings)
