"""`quantail inspect`."""

import json as json_module
from pathlib import Path
from typing import Any

import click

from quantail import _warnings
from quantail.cli import _options
from quantail.cli._catastrophe import table_options
from quantail.cli._reading import READING, choice, reading_options, taken
from quantail.errors import InputError
from quantail.io import account_of, weights_of_option
from quantail.report import plain_console, print_account
from quantail.results import to_plain

# As in jobs, which would be slow to load for every command.
_KINDS = "positions sensitivities loans ratings events years weights matrix series"


@click.command()
@click.argument("file", type=_options.PATH)
@click.option("--holds", type=choice(*_KINDS.split()), help="By default, its columns show that.")
@_options.column()
@reading_options(*READING)
@table_options
@click.option("--json", is_flag=True, help="Print one JSON object.")
def inspect(*, file: Path, holds: str | None, json: bool, **options: Any) -> None:
    """Show how a file is read: each row and column, its totals, and what is assumed.

    It computes no risk. The options that settle a file here do so for its own command too.
    """
    from quantail.jobs import inspection

    given = taken(options, "column", *READING) | {k: x for k, x in options.items() if x is not None}
    name = "standard input" if str(file) == "-" else file.name
    try:
        with _warnings.captured() as caught:
            if "weights" in given:
                given["weights"] = weights_of_option(given["weights"], given.get("decimal"))[0]
            source, notes = inspection(file, holds, given)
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
