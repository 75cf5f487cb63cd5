"""The settings of `report` and `backtest`, as they are stored in a result."""

from dataclasses import dataclass, field
from typing import Any

from quantail import _checks
from quantail._core import MAX_MOMENTS
from quantail.analysis.internal import MOST_DAYS, MOST_PATHS, VOLATILITY_FILTERS
from quantail.errors import InputError
from quantail.io import Series

MOST_LEVELS = 50  # each adds rows to every table and replicate


@dataclass(frozen=True, kw_only=True)
class SeriesSettings:
    levels: list[float]
    seed: int
    value: float | None = None
    volatility: str | None = None
    decay: float = 0.94
    read: dict[str, Any] = field(default_factory=dict)  # the arguments of `read_series`

    def __post_init__(self) -> None:
        _checks.whole("the number of levels", len(self.levels), 1, MOST_LEVELS)
        if self.volatility is not None:
            _checks.one_of("--volatility", self.volatility, *VOLATILITY_FILTERS)
        if self.value is not None:
            _checks.positive("--value", self.value)
            if self.read.get("kind") in ("pnl", "losses") or self.read.get("returns") == "absolute":
                raise InputError(
                    "--value scales returns, and these are amounts already; leave it "
                    "out, or give --weights."
                )

    def losses(self, series: Series) -> Any:
        return series.losses * (self.value or 1.0)


@dataclass(frozen=True, kw_only=True)
class ReportSettings(SeriesSettings):
    moments: int
    samples: int
    replicates: int
    threshold: float | None = None
    annual: bool = False
    horizon: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.whole("--moments", self.moments, 1, MAX_MOMENTS)
        _checks.whole("--horizon", self.horizon, 1, MOST_DAYS)
        _checks.whole("--samples", self.samples, 100, MOST_PATHS if self.horizon > 1 else 10**13)
        if self.replicates:
            _checks.whole("--replicates", self.replicates, 20, 10**6)
        if self.annual and self.read.get("kind") != "losses":
            raise InputError("--annual sums single losses; give such a file, with --kind losses.")
        if self.annual and (self.horizon > 1 or self.volatility):
            raise InputError(
                "--annual sums single losses, and not days; leave --horizon and --volatility out."
            )

    def options_for_equal_rows(self) -> list[str]:
        """Those that are given, and cannot take rows with probabilities or weights."""
        given = {
            "--annual": self.annual,
            "--horizon": self.horizon > 1,
            "--threshold": self.threshold is not None,
            "--volatility": self.volatility,
        }
        return [option for option, value in given.items() if value]


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(SeriesSettings):
    models: list[str]
    window: int
    refit: int
