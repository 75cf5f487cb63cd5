"""The options that say how a file is to be read."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from quantail.io import KINDS, ORDERS, RETURNS

_Command = TypeVar("_Command", bound=Callable[..., None])


def choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


READING: dict[str, dict[str, Any]] = {
    "series": {
        "metavar": "NAME|KEY=VALUE",
        "multiple": True,
        "help": "In a stacked table, the rows to read; repeat it for each key.",
    },
    "weights": {"metavar": "A=0.6,B=0.4|FILE", "help": "A portfolio of these columns or tickers."},
    "kind": {"type": choice(*KINDS), "help": "What the series holds; prices by default."},
    "returns": {"type": choice(*RETURNS), "help": "How prices become gains; simple by default."},
    "unit": {"type": choice("percent", "fraction"), "help": "Of returns with no percent sign."},
    "table": {"metavar": "NUMBER|NAME", "help": "The table, sheet or member of an archive."},
    "dates": {"type": choice(*ORDERS), "help": "How to read 01/02/03."},
    "date_column": {"metavar": "NAME", "help": "The column of dates."},
    "time_column": {"metavar": "NAME", "help": "The column of times of day."},
    "probabilities": {"metavar": "NAME", "help": "The column of each row's probability."},
    "sample_weights": {"metavar": "NAME", "help": "The column of each row's weight in a sample."},
    "ignore": {"metavar": "NAME", "multiple": True, "help": "A column that does not matter."},
    "duplicates": {
        "type": choice("first", "last"),
        "help": "Which row of a repeated date to keep.",
    },
    "decimal": {"type": choice("point", "comma"), "help": "How to read 1,234."},
    "separator": {"metavar": "MARK", "help": "Such as ';' or tab."},
    "encoding": {"metavar": "NAME", "help": "Such as cp1250."},
    "missing": {"metavar": "MARK", "multiple": True, "help": "A further mark of a missing value."},
}


FORMAT = ("table", "dates", "ignore", "decimal", "separator", "encoding")


def reading_options(*names: str) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for name in reversed(names):
            command = click.option(f"--{name.replace('_', '-')}", **READING[name])(command)
        return command

    return decorate


def taken(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Takes these options out of a command's, and returns those that were given."""
    given = {name: options.pop(name) for name in names}
    return {name: list(x) if isinstance(x, tuple) else x for name, x in given.items() if x}
