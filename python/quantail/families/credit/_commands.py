"""`quantail credit`, and this family's tables for `quantail inspect`."""

from dataclasses import dataclass
from typing import Any

from quantail.cases import Case, FileCommand, Inputs, RiskCommand, TableKind, option, reading


@dataclass(kw_only=True)
class Credit(FileCommand, RiskCommand):
    """Expected loss, VaR, ES and economic capital of a loan tape, and who contributes to them.

    FILE has a row for each loan: its exposure, its PD or rating, and if known its LGD or recovery,
    sector, obligor and asset correlation. The level is 0.999 by default.
    """

    name = "credit"
    usual_level = 0.999
    ratings: str | None = option("The pd of each rating.", metavar="FILE")
    percent: list[str] | None = option("The same as --unit FIELD=percent.", metavar="pd|lgd|...")
    lgd: float | None = option("The loss given default of every loan.")
    lgd_sd: float | None = option("Its standard deviation, for a beta distribution.")
    asset_correlation: float | str | None = option(
        "By default the tape's, or else Basel's.", metavar="NUMBER|basel"
    )
    sector: str | None = option(
        "The column of sectors, if it has an unusual name.", metavar="COLUMN"
    )
    sector_correlation: float | str | None = option(
        "By default, all sectors share one factor.", metavar="NUMBER|FILE"
    )
    df: float | None = option("Degrees of freedom of a t copula; by default it is Gaussian.")
    samples: int | None = option("Scenarios; by default 5,000 to 100,000, by the tape's size.")
    read_ratings: dict[str, Any] = reading("the ratings", "--ratings-option")
    read_sectors: dict[str, Any] = reading("the sectors' matrix", "--sector-correlation-option")

    def case(self, inputs: Inputs) -> Case:
        from quantail.families.credit._case import credit_case

        return credit_case(self, inputs)


COMMANDS = [Credit]


def table_kinds(_: Any) -> dict[str, TableKind]:
    from quantail.families.credit._case import inspect_tape
    from quantail.families.credit._ratings import ratings_of
    from quantail.families.credit._tape_schema import BARE_TAPE, RATINGS, TAPE

    return {
        "loans": TableKind([TAPE], [BARE_TAPE], inspect_tape),
        "ratings": TableKind([], [RATINGS], ratings_of),
    }
