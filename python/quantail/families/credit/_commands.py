"""`quantail credit`, and this family's tables for `quantail inspect`."""

from dataclasses import dataclass
from typing import Any

from quantail.cases import Case, FileCommand, Inputs, RiskCommand, TableKind, option, reading


@dataclass(kw_only=True)
class Credit(FileCommand, RiskCommand):
    """Economic capital of a loan tape, the bridge to it from IRB capital, and who contributes.

    FILE has a row for each loan or pool: its exposure, its PD or rating, and if known its LGD
    or recovery, sector, obligor and asset correlation. The level is 0.999 by default.
    """

    name = "credit"
    usual_level = 0.999
    ratings: str | None = option("The pd of each rating.", metavar="FILE")
    percent: list[str] | None = option("The same as --unit FIELD=percent.", metavar="pd|lgd|...")
    lgd: float | None = option("The loss given default of every loan.")
    lgd_sd: float | None = option("Its standard deviation, for a beta distribution.")
    lgd_correlation: float | None = option("Makes LGDs rise as the obligor's factor falls.")
    obligor_lgd: str | None = option(
        "How one obligor's random LGDs move; by default apart.", choices=("independent", "together")
    )
    asset_correlation: float | str | None = option(
        "By default the tape's, or else Basel's.", metavar="NUMBER|basel"
    )
    sector: str | None = option(
        "The column of sectors, if it has an unusual name.", metavar="COLUMN"
    )
    sector_correlation: float | str | None = option(
        "By default, all sectors share one factor.", metavar="NUMBER|FILE"
    )
    factor_correlation: str | None = option(
        "A matrix, whose labels name the tape's columns of weights.", metavar="FILE"
    )
    df: float | None = option("Degrees of freedom of a t copula; by default it is Gaussian.")
    transitions: str | None = option("A transition matrix, for rating migration.", metavar="FILE")
    curves: str | None = option("Each rating's zero rates in one year, by tenor.", metavar="FILE")
    risk_free: float | None = option(
        "The rate that those are over, if they are spreads.", metavar="RATE"
    )
    default_history: str | None = option(
        "Each year's obligors and defaults, to fit the pds and the correlation.", metavar="FILE"
    )
    replicates: int = option("The size of that fit's estimation error; 0 for none.", 200)
    stress: dict[str, float] = option(
        "Puts a sector in its worst years, such as the worst 1%.", {}, metavar="Property=0.01"
    )
    floors: bool = option("Applies Basel III's floors on pds and LGDs to the IRB figure.", False)
    fx: dict[str, float] = option("A currency's price in the base.", {}, metavar="EUR=1.08")
    base: str | None = option("By default the currency that has no rate.", metavar="USD")
    date: str | None = option("Today, for maturities that are dates.", metavar="YYYY-MM-DD")
    shorts: bool = option("Confirms that negative exposures are short positions.", False)
    samples: int | None = option("Scenarios; by default 5,000 to 100,000, by the tape's size.")
    read_ratings: dict[str, Any] = reading("the ratings", "--ratings-option")
    read_sectors: dict[str, Any] = reading("the sectors' matrix", "--sector-correlation-option")
    read_factors: dict[str, Any] = reading("the factors' matrix", "--factor-correlation-option")
    read_transitions: dict[str, Any] = reading("the transitions", "--transitions-option")
    read_curves: dict[str, Any] = reading("the curves", "--curves-option")
    read_history: dict[str, Any] = reading("the history", "--default-history-option")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.curves:
            self.refuse(["risk_free"], "goes with --curves")
        if not self.default_history:
            self.refuse(["replicates"], "goes with --default-history")

    def case(self, inputs: Inputs) -> Case:
        from quantail.families.credit.capital._case import credit_case

        return credit_case(self, inputs)


COMMANDS = [Credit]


def table_kinds(_: Any) -> dict[str, TableKind]:
    from quantail.families.credit.tapes._inspect import inspect_tape
    from quantail.families.credit.tapes._ratings import ratings_of
    from quantail.families.credit.tapes._tape_schema import BARE_TAPE, RATINGS, TAPE

    return {
        "loans": TableKind([TAPE], [BARE_TAPE], inspect_tape),
        "ratings": TableKind([], [RATINGS], ratings_of),
    }
