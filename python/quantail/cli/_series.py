"""The options and steps that `report` and `backtest` share."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from quantail.analysis.internal import VOLATILITY_FILTERS
from quantail.cli import _options
from quantail.errors import DataWarning
from quantail.io import (
    KINDS,
    ORDERS,
    RETURNS,
    Series,
    Source,
    check_outputs,
    read_series,
    weights_of_option,
)
from quantail.results import collected

_Command = TypeVar("_Command", bound=Callable[..., None])


def choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


_READING: dict[str, dict[str, Any]] = {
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


def series_options(command: _Command) -> _Command:
    options = [
        click.argument("file", type=_options.PATH),
        click.option(
            "--level",
            type=float,
            multiple=True,
            help="A confidence level, 0.99 by default; repeat it for several.",
        ),
        _options.column(),
        *(
            click.option(f"--{name.replace('_', '-')}", **settings)
            for name, settings in _READING.items()
        ),
        click.option("--value", type=float, help="The position's value, to give losses in money."),
        click.option(
            "--volatility", type=choice(*VOLATILITY_FILTERS), help="Follow today's volatility."
        ),
        click.option("--decay", type=float, default=0.94, help="Of the ewma volatility."),
        _options.seed(),
    ]
    for option in reversed(options):
        command = option(command)
    return command


class Input:
    """Takes the reader's options out of a command's."""

    def __init__(
        self, file: Path, options: dict[str, Any], outputs: dict[str, Path | None]
    ) -> None:
        self._file, self._sources = file, dict[str, Source]()
        self._notes: list[str] = []
        given = {name: options.pop(name) for name in ("column", *_READING)}
        self.read: dict[str, Any] = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in given.items()
            if value
        }
        if len(given["series"]) == 1:
            self.read["series"] = given["series"][0]
        held = self.read.get("weights")
        check_outputs(outputs, [file, *([Path(held)] if held and len(held) < 4096 else [])])
        if held:
            with collected(self._notes):
                self.read["weights"], source = weights_of_option(held, self.read.get("decimal"))
            self._sources |= {held: source} if source else {}

    def series(self) -> tuple[Series, dict[str, Source]]:
        with collected([]):  # the series keeps its warnings
            series = read_series(self._file, **self.read)
        series = replace(series, warnings=(*map(DataWarning, self._notes), *series.warnings))
        return series, {
            str(self._file): Source(str(self._file), series.facts["sha256"])
        } | self._sources
