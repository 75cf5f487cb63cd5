"""The options and steps that `report` and `backtest` share."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from quantail.analysis.internal import VOLATILITY_FILTERS
from quantail.cli import _options
from quantail.cli._reading import READING, choice, reading_options, taken
from quantail.errors import DataWarning
from quantail.io import Series, Source, check_outputs, read_series, weights_of_option
from quantail.results import collected

_Command = TypeVar("_Command", bound=Callable[..., None])


def series_options(command: _Command) -> _Command:
    options: list[Callable[[_Command], _Command]] = [
        click.argument("file", type=_options.PATH),
        _options.level(),
        _options.column(),
        reading_options(*READING),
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
        self.read = taken(options, "column", *READING)
        if len(self.read.get("series", ())) == 1:
            self.read["series"] = self.read["series"][0]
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
        return series, {str(self._file): series.source} | self._sources
