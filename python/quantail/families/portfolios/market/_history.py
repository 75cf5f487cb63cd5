"""The market of `quantail book`: today's spots, and the history of the factors' moves."""

import copy
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail.errors import InputError, SplitWarning
from quantail.factors.internal import fit_volatility
from quantail.families.portfolios.market._price_file import PriceFile
from quantail.families.portfolios.positions._table import Positions
from quantail.io import FREQUENCIES, Records, period_of, warn_of_data

_Value = TypeVar("_Value")
CLOSED_DAYS = 5  # days for which a market may be closed, with a weekend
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
        self.levels = last.copy()  # of every factor, today
        self.levels[: len(self.underlyings)] = [self.spots[name] for name in self.underlyings]
        self.is_volatility = np.arange(len(self.names)) >= len(self.underlyings)
        self._whole = self.series
        self._keep(self._first_of_window(settings.window), len(self.series.gains))

    def _first_of_window(self, window: int | None) -> int:
        size = len(self._whole.gains)
        if window is None:
            return 0
        if window < 2 * self.steps:
            raise InputError(f"--window is {window}; give {2 * self.steps} moves or more.")
        if window > size:
            warn_of_data([f"--window is {window:,}, but the prices have only {size:,} moves."])
        return max(size - window, 0)

    def _keep(self, start: int, stop: int) -> None:
        """Keeps these of all the moves between two rows."""
        whole, facts = self._whole, dict(self._whole.facts)
        dates = None if whole.dates is None else whole.dates[start:stop]
        for name, end in ("first_date", start), ("last_date", stop):
            if whole.dates is not None and 0 < end < len(whole.dates):
                facts[name] = str(whole.dates[end - 1])[: len(facts[name])]
        self.series = replace(whole, gains=whole.gains[start:stop], dates=dates, facts=facts)
        self.moves = self.over_horizon(self.series.gains)

    def between(self, start: int, stop: int) -> Self:
        """Returns today's market with another part of the whole history."""
        other = copy.copy(self)
        other._keep(start, stop)
        return other

    def whole(self) -> Self:
        return self.between(0, len(self._whole.gains))

    def days(self, wanted_for: str) -> Any:
        """Returns the day on which each move between two rows ends."""
        if self.series.dates is None:
            raise InputError(f"{wanted_for} needs prices with dates; give them a column of those.")
        return self.series.dates.astype("datetime64[D]")

    @property
    def steps_in_a_year(self) -> int:
        return round(TRADING_DAYS / self.step_days)

    @property
    def period(self) -> str:
        """Its dates, in words that follow a count of moves."""
        first, last = self.series.facts["first_date"], self.series.facts["last_date"]
        return f" from {first} to {last}" * bool(first)

    def _of_held(self, given: dict[str, _Value]) -> dict[str, _Value]:
        return {name: value for name, value in given.items() if name in self.underlyings}

    def _settle_horizon(self, frequency: str | None) -> None:
        """A move spans a whole number of `steps` between rows, which may be longer than a day."""
        asked, days = self._settings.horizon, FREQUENCIES[frequency or "daily"][2]
        times = self.series.dates
        self.step_days: float = days or 1
        if days is None and times is not None:
            span = float(np.diff(times).sum() / np.timedelta64(1, "D"))
            self.step_days = TRADING_DAYS / 365.25 * span / (len(times) - 1)
        self.steps = max(round(asked / self.step_days), 1)
        self.years = self.steps * self.step_days / TRADING_DAYS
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
        if age > CLOSED_DAYS + 1.5 * self.step_days:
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
        recent = self.series.gains[-max(self.steps_in_a_year, 20) :]
        yearly = recent.std(axis=0) * np.sqrt(TRADING_DAYS / self.step_days)
        return dict(zip(self.underlyings, yearly.tolist(), strict=False))

    def over_horizon(self, logs: Floats) -> Floats:
        return self.over(logs, self.steps)

    def over(self, logs: Floats, steps: int) -> Floats:
        """Returns the move over each stretch of so many rows, overlapping."""
        days = np.lib.stride_tricks.sliding_window_view(logs, steps, axis=0)
        return self.as_moves(days.sum(axis=-1))

    def as_moves(self, logs: Floats) -> Floats:
        held = len(self.underlyings)
        return np.hstack([np.expm1(logs[:, :held]), logs[:, held:]])

    def moves_of_changes(self, changes: Floats) -> Floats:
        """Returns the factors' moves for relative changes of their series."""
        held = len(self.underlyings)
        return np.hstack([changes[:, :held], np.log1p(changes[:, held:])])

    def changes_of_moves(self, moves: Floats) -> Floats:
        held = len(self.underlyings)
        with np.errstate(over="ignore"):
            return np.hstack([moves[:, :held], np.expm1(moves[:, held:])])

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
