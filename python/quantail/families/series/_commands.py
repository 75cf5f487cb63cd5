"""`quantail report`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from quantail import _checks
from quantail.cases import MOST_DAYS, Case, Inputs, RiskCommand, SeriesCommand, option
from quantail.errors import InputError
from quantail.io import PeriodLossError, is_stream

_MOST_PATHS = 20_000_000  # each takes a few doubles, so about 1 GB in all
_OF_ANY_TABLE = {
    "file",
    "read",
    "levels",
    "moments",
    "seed",
    "doubt",
    "chi_square",
    "tail_index",
    "capital",
}


@dataclass(kw_only=True)
class Report(SeriesCommand, RiskCommand):
    """VaR and ES of a file's series, with their three errors.

    FILE is text, a workbook or Parquet, zipped or not, or - for standard input. The models are the
    historical, normal, t and gpd ones. The level is 0.99 by default.
    """

    name = "report"
    outputs: ClassVar = {"--mean-excess": ("FILE.png", "Draw the mean-excess plot.")}
    horizon: int = option("Simulate this many days.", 1, metavar="DAYS")
    threshold: float | None = option(
        "Where the gpd tail starts. By default, 5% of losses lie above."
    )
    annual: bool = option("Add a year's total of dated losses, at 0.995 by default.", False)
    samples: int | None = option("Scenarios for each model: 1,000,000, or 200,000 over a horizon.")
    replicates: int = option("Bootstrap samples for the estimation error; 0 for none.", 200)

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.whole("--horizon", self.horizon, 1, MOST_DAYS)
        usual, most = (200_000, _MOST_PATHS) if self.horizon > 1 else (1_000_000, 10**13)
        self.samples = _checks.whole(
            "--samples", usual if self.samples is None else self.samples, 100, most
        )
        if self.annual and self.read.get("kind") != "losses":
            raise InputError("--annual sums single losses; give such a file, with --kind losses.")
        if self.annual:
            self.refuse(
                ["horizon", "volatility"],
                "is for days, and --annual sums single losses; leave it out",
            )

    def _usual_levels(self) -> list[float]:
        return [0.99, 0.995][: 1 + self.annual]

    def case(self, inputs: Inputs) -> Case:
        from quantail.families.series._case import series_case

        try:
            series = self.series(inputs)
        except PeriodLossError:
            # A table of simulated years gets the case of its own command, unless an option is lost.
            from quantail.families.insurance import Catastrophe
            from quantail.io import OPTIONS

            read = {key: x for key, x in self.read.items() if (key, x) != ("kind", "losses")}
            if (
                self.given.keys() - _OF_ANY_TABLE
                or read.keys() - OPTIONS
                or is_stream(inputs.path(self.file))
            ):
                raise
            shared: Any = {name: getattr(self, name) for name in _OF_ANY_TABLE}
            return Catastrophe(**shared | {"read": read}).case(inputs)
        return series_case(self, series)


COMMANDS = [Report]
