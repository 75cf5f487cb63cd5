"""The market of `quantail book`: today's spots, and the history of the factors' moves."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail.errors import InputError, SplitWarning
from quantail.factors.internal import fit_volatility
from quantail.families.portfolios._positions import Positions
from quantail.families.portfolios._price_file import PriceFile
from quantail.io import FREQUENCIES, Records, period_of, warn_of_data

_Value = TypeVar("_Value")
_CLOSED = 5  # days for which a market may be closed, with a weekend
TRADING_DAYS = 252  # in a year, for the horizon


class PriceHistory:
    """Underlyings move by simple returns, and volatility factors by log changes."""

    def __init__(
        self,
        file: PriceFile,
        settings: Any,
        records: Records,
        positions: Positions,
        skipped: Collection[str],
    ) -> None:
        """The options may name underlyings whose rows have been `skipped`."""
        self._settings, self.file = settings, file
        self.underlyings = list(dict.fromkeys(str(one["underlying"]) for one in positions))
        given: dict[str, Iterable[str]] = {
            "--volatility-factor": settings.volatility_factors,
            "--dividend": settings.dividends,
            "--spot": settings.spots,
        }
        for option, names in given.items():
            if unknown := [name for name in names if name not in (*self.underlyings, *skipped)]:
                raise InputError(
                    f"{option} names {_labels.listing(unknown)}, which the book does not hold; it "
                    f"holds {_labels.listing(self.underlyings)}."
                )
        self.dividends, spots = self._of_held(settings.dividends), self._of_held(settings.spots)
        self.volatility_factors = self._of_held(settings.volatility_factors)
        moving = list(self.volatility_factors.values())
        if both := [name for name in moving if name in self.underlyings]:
            raise InputError(
                f"{_labels.listing(both)} is both held and a volatility factor; copy its column in "
                "the prices under another name, and use that as the factor."
            )
        self.names = list(dict.fromkeys([*self.underlyings, *moving]))
        with _warnings.captured() as caught:
            self.series = file.series(self.names, records, positions)
        for warning in caught:  # a volatility may well double in a day
            if not (isinstance(warning, SplitWarning) and warning.series in moving):
                _warnings.warn(warning)
        facts, last = self.series.facts, self.series.last_prices
        assert last is not None
        self.spots = dict(zip(self.underlyings, last.tolist(), strict=False)) | spots
        self.today = settings.date or (facts["last_date"] and facts["last_date"][:10])
        self._settle_horizon(facts["frequency"])
        self._warn_of_old_spots(facts["last_date"], spots)
        if settings.date and "spot" not in records and not spots:
            self._warn_of_later_quotes(positions)
        if len(self.series.gains) < 2 * self.steps:
            raise InputError(
                f"{settings.prices} has {len(self.series.gains):,} moves, too few for a horizon of "
                f"{self.span}."
            )
        self.moves = self.over_horizon(self.series.gains)

    def _of_held(self, given: dict[str, _Value]) -> dict[str, _Value]:
        return {name: value for name, value in given.items() if name in self.underlyings}

    def _settle_horizon(self, frequency: str | None) -> None:
        """A move spans a whole number of `steps` between rows, which may be longer than a day."""
        asked, days = self._settings.horizon, FREQUENCIES[frequency or "daily"][2]
        times = self.series.dates
        self._step_days: float = days or 1
        if days is None and times is not None:
            span = float(np.diff(times).sum() / np.timedelta64(1, "D"))
            self._step_days = TRADING_DAYS / 365.25 * span / (len(times) - 1)
        self.steps = max(round(asked / self._step_days), 1)
        self.years = self.steps * self._step_days / TRADING_DAYS
        self.span = period_of(frequency, self.steps)
        if days == 1:
            self.span = self.span.replace("day", "trading day")
        elif days is None or self.steps * days != asked:
            warn_of_data(
                [
                    f"The prices in {Path(self._settings.prices).name} are {frequency}, so every "
                    f"figure is over {self.span}, and not over the --horizon that was asked for. "
                    "Give daily prices for that."
                ]
            )

    def _warn_of_old_spots(self, last_date: str | None, given: Collection[str]) -> None:
        if not (self._settings.date and last_date) or len(given) == len(self.underlyings):
            return
        age = (_checks.day("--date", self._settings.date) - _checks.day("date", last_date)).days
        if age > _CLOSED + 1.5 * self._step_days:
            warn_of_data(
                [
                    f"The last prices up to {self.today} are of {last_date}, so the spots are "
                    f"{age:,} days old. Give later prices, or --spot."
                ]
            )

    def _warn_of_later_quotes(self, positions: Positions) -> None:
        """A share's quote shows whether the positions are of the --date. An option's cannot."""
        account = self.series.account
        cut = account and any(str(self.today) in entry["reason"] for entry in account["left_out"])
        quoted = {one["kind"] for one in positions if (one.get("price") or 0) > 0}
        if cut and "stock" not in quoted and quoted & {"call", "put"}:
            warn_of_data(
                [
                    f"The options' prices are taken to be those of {self.today}, and give their "
                    "volatilities at that day's spots. If they are later, give the volatilities."
                ]
            )

    @property
    def volatilities(self) -> dict[str, float]:
        """Each underlying's yearly one, over about the last year."""
        recent = self.series.gains[-max(round(TRADING_DAYS / self._step_days), 20) :]
        yearly = recent.std(axis=0) * np.sqrt(TRADING_DAYS / self._step_days)
        return dict(zip(self.underlyings, yearly.tolist(), strict=False))

    def over_horizon(self, logs: Floats) -> Floats:
        """Returns the move over each stretch of days, overlapping."""
        days = np.lib.stride_tricks.sliding_window_view(logs, self.steps, axis=0)
        return self.as_moves(days.sum(axis=-1))

    def as_moves(self, logs: Floats) -> Floats:
        held = len(self.underlyings)
        return np.hstack([np.expm1(logs[:, :held]), logs[:, held:]])

    def filtered(self) -> Floats:
        """Returns each factor's daily log changes, scaled to tomorrow's volatility."""
        columns = []
        for logs in self.series.gains.T:
            deviations = fit_volatility(
                logs, self._settings.volatility, self._settings.decay
            ).deviations(logs)
            columns.append(logs * deviations[-1] / deviations[:-1])
        return np.column_stack(columns)

    def day_of(self, row: int) -> str:
        """On which a move ended."""
        row += self.steps - 1
        return f"move {row + 1}" if self.series.dates is None else str(self.series.dates[row])[:10]
