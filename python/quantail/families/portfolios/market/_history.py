"""The market of `quantail book`: today's spots, and the history of the factors' moves."""

import copy
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.factors.internal import fit_volatility
from quantail.families.portfolios.market._factors import Factors, MarketFiles
from quantail.families.portfolios.market._tracks import CLOSED_DAYS, joined
from quantail.families.portfolios.positions._pairs import pair_of
from quantail.families.portfolios.positions._table import Positions
from quantail.io import FREQUENCIES, Records, period_of, warn_of_data

_Value = TypeVar("_Value")
TRADING_DAYS = 252  # in a year, for the horizon


class PriceHistory:
    """Prices move by simple returns, volatilities by log changes, and yields by changes.

    The factors come in that order. The `series` has log changes for the prices too, which add up.
    """

    def __init__(
        self,
        files: MarketFiles,
        settings: Any,
        records: Records,
        positions: Positions,
        skipped: Collection[str],
    ) -> None:
        """The options may name underlyings whose rows have been `skipped`."""
        self._settings, self.files = settings, files
        self.underlyings = list(dict.fromkeys(str(one["underlying"]) for one in positions))
        self.factors = factors = Factors(files, settings, records, positions)
        self.names = [*factors.prices, *factors.volatilities, *factors.yields]
        places = np.arange(len(self.names))
        self.is_yield = places >= len(self.names) - len(factors.yields)
        self.is_volatility = (places >= len(factors.prices)) & ~self.is_yield
        self._require_held(skipped)
        self.dividends, self.today = self._of_held(settings.dividends), factors.today
        self.volatility_factors = self._of_held(settings.volatility_factors)
        read = [name for track in factors.tracks for name in track.names]
        order = [read.index(name) for name in self.names]
        series = joined(factors.tracks, factors.leading)
        self.series = self._whole = replace(series, gains=series.gains.take(order, axis=1))
        # Of every factor, today.
        self.levels = np.concatenate([track.last for track in factors.tracks])[order]
        given = self._take_spots(skipped)
        self.spots = dict(zip(factors.prices, self.levels.tolist(), strict=False))
        self._settle_horizon(series.facts["frequency"])
        self._warn_of_old_spots(series.facts["last_date"], given)
        if settings.date and "spot" not in records and not given:
            self._warn_of_later_quotes(positions)
        if len(series.gains) < 2 * self.steps:
            raise InputError(
                f"{self.sources} has {len(series.gains):,} moves, too few for a horizon of "
                f"{self.span}."
            )
        self._keep(self._first_of_window(settings.window), len(series.gains))

    def _require_held(self, skipped: Collection[str]) -> None:
        settings, held = self._settings, [*self.underlyings, *skipped]
        given: dict[str, tuple[Iterable[str], list[str]]] = {
            "--volatility-factor": (settings.volatility_factors, held),
            "--dividend": (settings.dividends, held),
            "--cash-dividend": (settings.cash_dividends_by_share, held),
            "--spread": (settings.spreads, [*held, *self.files.curves]),
            "--proxy": (settings.proxies, [*held, *self.names]),
        }
        for option, (names, known) in given.items():
            if unknown := [name for name in names if name not in known]:
                raise self._unheld(option, unknown)

    def _unheld(self, option: str, names: list[str]) -> InputError:
        return InputError(
            f"{option} names {_labels.listing(names)}, which the book does not hold; it holds "
            f"{_labels.listing(dict.fromkeys([*self.underlyings, *self.factors.prices]))}."
        )

    def place_of(self, name: str) -> tuple[int, bool] | None:
        """Returns a factor's place, and whether the name is that of the factor's inverse."""
        if name in self.names:
            return self.names.index(name), False
        pair, base, rates = pair_of(name), self.factors.base, self.factors.rates
        if pair and base in pair and (code := pair[pair[0] == base]) in rates:
            return self.names.index(rates[code]), pair[0] == base
        return None

    def _take_spots(self, skipped: Collection[str]) -> list[int]:
        """Returns the places of the levels that --spot gives."""
        given = []
        for name, spot in self._settings.spots.items():
            place, inverted = self.place_of(name) or (len(self.names), False)
            if place < len(self.factors.prices):
                self.levels[place] = _checks.positive(f"--spot {name}", spot) ** (
                    -1 if inverted else 1
                )
                given.append(place)
            elif name in self.factors.priced:
                raise InputError(
                    f"--spot names {name}, which follows from the two currencies' prices in "
                    f"{self.factors.base}; give those."
                )
            elif name not in skipped or name in self.underlyings:
                raise self._unheld("--spot", [name])
        return given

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

    @property
    def sources(self) -> str:
        """The names of the files that the series come from."""
        paths = (Path(track.series.facts["file"]) for track in self.factors.tracks)
        return ", ".join(dict.fromkeys(path.name for path in paths))

    @property
    def exchange_rates(self) -> dict[str, float]:
        return {code: self.spots[name] for code, name in self.factors.rates.items()}

    def _of_held(self, given: dict[str, _Value]) -> dict[str, _Value]:
        return {name: value for name, value in given.items() if name in self.factors.priced}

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
                    f"The prices in {self.sources} are {frequency}, so every "
                    f"figure is over {self.span}, and not over the --horizon that was asked for. "
                    "Give daily prices for that."
                ]
            )

    def _warn_of_old_spots(self, last_date: str | None, given: Collection[int]) -> None:
        if not (self._settings.date and last_date) or len(given) == len(self.spots):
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
        return dict(zip(self.spots, yearly.tolist(), strict=False))

    def over_horizon(self, logs: Floats) -> Floats:
        return self.over(logs, self.steps)

    def over(self, logs: Floats, steps: int) -> Floats:
        """Returns the move over each stretch of so many rows, overlapping."""
        days = np.lib.stride_tricks.sliding_window_view(logs, steps, axis=0)
        return self.as_moves(days.sum(axis=-1))

    def as_moves(self, logs: Floats) -> Floats:
        held = len(self.spots)
        return np.hstack([np.expm1(logs[:, :held]), logs[:, held:]])

    def moves_of_changes(self, changes: Floats) -> Floats:
        """Returns the factors' moves for changes that are relative, but for those of yields."""
        return np.asarray(np.log1p(changes, out=changes.copy(), where=self.is_volatility))

    def changes_of_moves(self, moves: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.expm1(moves, out=moves.copy(), where=self.is_volatility))

    def logs_of_changes(self, changes: Floats) -> Floats:
        return np.asarray(np.log1p(changes, out=changes.copy(), where=~self.is_yield))

    def changes_of_logs(self, logs: Floats) -> Floats:
        return np.asarray(np.expm1(logs, out=logs.copy(), where=~self.is_yield))

    @property
    def shown(self) -> tuple[list[str], Floats]:
        """Each factor's name in a table of changes in percent, and what multiplies its change."""
        names = [f"{x}, bp" if own else x for x, own in zip(self.names, self.is_yield, strict=True)]
        return names, np.where(self.is_yield, 1e4, 100.0)

    def filtered(self) -> Floats:
        """Returns each factor's daily log changes, scaled to tomorrow's volatility."""
        columns = []
        for logs in self.series.gains.T:
            if not np.ptp(logs):  # as under a peg
                columns.append(logs)
                continue
            deviations = fit_volatility(
                logs, self._settings.volatility, self._settings.decay
            ).deviations(logs)
            columns.append(logs * deviations[-1] / deviations[:-1])
        return np.column_stack(columns)

    def day_of(self, row: int) -> str:
        """On which a move ended."""
        row += self.steps - 1
        return f"move {row + 1}" if self.series.dates is None else str(self.series.dates[row])[:10]
