"""What the commands on a series of prices, returns or losses share."""

import math
from dataclasses import dataclass
from typing import Any

from quantail import _checks, _warnings
from quantail.cases._command import FileCommand, Inputs, option, reading
from quantail.errors import InputError
from quantail.factors.internal import VOLATILITY_FILTERS
from quantail.io import Series, describe, read_series, weights_of_option


@dataclass(kw_only=True)
class SeriesCommand(FileCommand):
    read: dict[str, Any] = reading(series=True)
    value: float | None = option("The position's value, to give losses in money.")
    volatility: str | None = option("Follow today's volatility.", choices=VOLATILITY_FILTERS)
    decay: float = option("Of the ewma volatility.", 0.94)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.read.get("series", ())) == 1 and isinstance(self.read["series"], list):
            self.read["series"] = self.read["series"][0]
        if self.volatility is not None:
            _checks.one_of("--volatility", self.volatility, *VOLATILITY_FILTERS)
        if self.value is not None:
            _checks.positive("--value", self.value)
            if self.read.get("kind") in ("pnl", "losses") or self.read.get("returns") == "absolute":
                raise InputError(
                    "--value scales returns, and these are amounts already; leave it "
                    "out, or give --weights."
                )

    def series(self, inputs: Inputs) -> Series:
        """Reads the file. Weights that are given as text or in a file become a setting."""
        if isinstance(held := self.read.get("weights"), str):
            self.read["weights"], source = weights_of_option(held, self.read.get("decimal"))
            inputs.sources |= {held: source} if source else {}
        with _warnings.captured():  # a result has those that the series keeps, and no reminder
            series = read_series(inputs.path(self.file), **self.read)
        for warning in series.warnings:
            _warnings.warn(warning)
        inputs.sources[self.file] = series.source
        return series

    def described_series(self, inputs: Inputs) -> tuple[Series, list[str], str]:
        """Returns the series, sentences on what was read, and the unit of its losses."""
        series = self.series(inputs)
        return series, describe(series.facts), self.unit_of(series)

    def unit_of(self, series: Series) -> str:
        if self.value:
            return "the currency of the position's value"
        if not (series.facts["returns"] in ("simple", "log") or series.facts["unit"]):
            return "the file's own units"
        whole = math.isclose(sum(series.weights.values()), 1)
        return "fractions of the position (0.01 is 1%)" if whole else "the units of the weights"

    def subject_of(self, series: Series) -> str:
        return f"{series.facts['column'] or 'a portfolio'} in {self.file_name}"
