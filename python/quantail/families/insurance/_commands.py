"""`quantail catastrophe`, and this family's tables for `quantail inspect`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from quantail.cases import Case, FileCommand, Inputs, RiskCommand, TableKind, option
from quantail.errors import InputError

_USUAL_PERIODS = 10, 50, 100, 200, 250, 500, 1000


@dataclass(kw_only=True)
class TableChoices:
    years: int | None = option("How many were simulated, those without a loss too.")
    sample: int | str | None = option(
        "Oasis's SampleId, by default -1 for the mean; or its SampleType, by default 1.",
        metavar="ID|all",
    )
    summary: str | None = option("Oasis's SummaryId, if there are several.", metavar="ID")


@dataclass(kw_only=True)
class Catastrophe(TableChoices, FileCommand, RiskCommand):
    """Average annual loss, AEP, OEP and TVaR of a catastrophe table, and the events behind them.

    FILE is an event loss table, with a rate and a mean loss for each event; or a year or period
    loss table, with a row for each loss. A level of 0.995 is a return period of 200 years.
    """

    name = "catastrophe"
    return_periods: list[float] = option(
        "By default 10 to 1,000, as far as a table of years reaches; repeat it for several.",
        [],
        flag="--return-period",
        metavar="YEARS",
    )
    usual_levels: bool = False  # nobody asked for them, so those beyond a table are left out

    def __post_init__(self) -> None:
        for years in (years for years in self.return_periods if not 1 < years <= 1e12):
            raise InputError(f"--return-period is {years:g}; give more than 1 year, up to 1e12.")
        self.usual_levels |= not (self.return_periods or self.levels)
        periods = self.return_periods or _USUAL_PERIODS * (not self.levels)
        self.levels = [*((years - 1) / years for years in periods), *self.levels]
        super().__post_init__()

    def case(self, inputs: Inputs) -> Case:
        from quantail.families.insurance.events._case import catastrophe_case

        return catastrophe_case(self, inputs)


COMMANDS = [Catastrophe]
INSPECT_OPTIONS = [TableChoices]


def table_kinds(choices: Mapping[str, Any]) -> dict[str, TableKind]:
    from quantail.families.insurance.events._loss_tables import LOSS_SCHEMAS, loss_table_of

    (events, years, unrated), build = LOSS_SCHEMAS, partial(loss_table_of, **choices)
    return {
        "events": TableKind([events], [unrated], build, takes_choices=True),
        "years": TableKind([years], [], build, takes_choices=True),
    }
