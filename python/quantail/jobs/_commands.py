"""The commands that give a result, and what `quantail inspect` takes. This module loads quickly."""

from dataclasses import dataclass
from typing import ClassVar

from quantail.cases import (
    FITTED_FAMILIES,
    Case,
    Command,
    Inputs,
    SeriesCommand,
    checked_levels,
    option,
)
from quantail.errors import InputError
from quantail.families import declared

_FOR_MADE_FORECASTS = "models", "window", "refit", "value", "volatility", "decay"
# The families' own options for making a series of losses from a file.
_SERIES_SOURCES = [kind for kinds in declared("_commands", "SERIES_SOURCES") for kind in kinds]


@dataclass(kw_only=True)
class Backtest(*_SERIES_SOURCES, SeriesCommand):  # type: ignore[misc]
    """Test each model's daily VaR and ES on a file's own past.

    FILE is as for report. Each forecast uses only the days before it. With --var, the file holds
    its own forecasts beside its P&L, and those are tested. With --prices, it holds positions, whose
    loss under each past day's moves is tested. The level is 0.99 by default.
    """

    name = "backtest"
    outputs: ClassVar = {"--forecasts": ("FILE", "Write each day's loss and forecasts as CSV.")}
    levels: list[float] = option("A confidence level; repeat it for several.", [], flag="--level")
    models: list[str] = option(
        "All by default; repeat it for several.", [], flag="--model", choices=FITTED_FAMILIES
    )
    window: int = option("The history behind each forecast.", 250, metavar="DAYS")
    refit: int = option("Between fits of t, gpd and GARCH.", 20, metavar="DAYS")
    var: str | None = option("Test the file's own VaR forecasts against its P&L.", metavar="COLUMN")
    es: str | None = option("With --var, its ES forecasts at the same level.", metavar="COLUMN")
    lag: int = option("With --var, 1 if each forecast is for the next row.", 0, metavar="ROWS")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.var:
            self.do_without(["es", "lag"], "needs --var")
            self.levels = checked_levels(self.levels or [0.99])
            self.models = list(dict.fromkeys(self.models or FITTED_FAMILIES))
            return
        self.do_without(
            _FOR_MADE_FORECASTS,
            reason := "is for forecasts that are made here; leave it or --var out",
        )
        for name in sorted(self.read.keys() & {"weights", "returns", "unit", "units"}):
            raise InputError(f"--{name.replace('units', 'unit')} {reason}.")

    def case(self, inputs: Inputs) -> Case:
        from quantail.jobs._backtests import rolling_case
        from quantail.jobs._forecasts import forecasts_case

        return (forecasts_case if self.var else rolling_case)(self, inputs)


def commands() -> dict[str, type[Command]]:
    kinds = [kind for kinds in declared("_commands", "COMMANDS") for kind in kinds]
    return {kind.name: kind for kind in [*kinds, Backtest]}


def inspect_options() -> list[type]:
    """Returns the dataclasses of the families' own options for reading a table."""
    return [kind for kinds in declared("_commands", "INSPECT_OPTIONS") for kind in kinds]
