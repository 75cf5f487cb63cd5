"""The risk factors that a book's positions need, and their history from the market's files."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from quantail import _labels, _warnings
from quantail.errors import InputError, SplitWarning
from quantail.families.portfolios.market._curves import CurveFile, changes_of, in_fractions
from quantail.families.portfolios.market._price_file import PriceFiles
from quantail.families.portfolios.market._tracks import Track
from quantail.families.portfolios.positions._expiries import DAYS_IN_A_YEAR
from quantail.families.portfolios.positions._pairs import checked_currency, pair_of
from quantail.families.portfolios.positions._table import Positions
from quantail.io import Option, Records, key

UNPRICED = ("bond", "cash")


class MarketFiles(NamedTuple):
    prices: PriceFiles
    curves: Mapping[str, CurveFile]

    @property
    def notes(self) -> list[str]:
        notes = [*self.prices.notes, *(x for curve in self.curves.values() for x in curve.notes)]
        return list(dict.fromkeys(notes))


def _last_day(tracks: Iterable[Track]) -> str | None:
    days = (own.series.facts["last_date"] for own in tracks)
    return max((day[:10] for day in days if day), default=None)


class Factors:
    """Each currency that a book depends on is one factor: its price in the base."""

    def __init__(
        self, files: MarketFiles, settings: Any, records: Records, positions: Positions
    ) -> None:
        self._files, self._records, self._positions = files, records, positions
        self._proxies: Mapping[str, str] = settings.proxies
        self.base: str | None = settings.base or records.money or None
        by_currency = isinstance(settings.rate, Mapping)
        if not self.base and len(files.curves) > 1:
            raise InputError(
                f"{records.name} names no currency for --curve; give it a column of them."
            )
        if by_currency and not self.base:
            if len(settings.rate) > 1:
                raise InputError(f"{records.name} names no currency for --rate; give --base.")
            self.base = checked_currency("--rate", next(iter(settings.rate)))
        self.notes: list[str] = []
        self.is_converted = (
            bool(settings.base) or by_currency or any("currency" in x for x in positions)
        )
        priced = [str(one["underlying"]) for one in positions if one["kind"] not in UNPRICED]
        self.priced = list(dict.fromkeys(priced))
        moving = [x for name, x in settings.volatility_factors.items() if name in self.priced]
        self.volatilities = list(dict.fromkeys(moving))
        if both := [name for name in self.volatilities if name in self.priced]:
            raise InputError(
                f"{_labels.listing(both)} is both held and a volatility factor; copy its column in "
                "the prices under another name, and use that as the factor."
            )
        self.rates = self._exchange_rates()  # each foreign currency's factor
        direct = [name for name in self.priced if not self._is_crossed(name)]
        self.prices = list(dict.fromkeys([*direct, *self.rates.values()]))
        own = [name for name in direct if name not in self.rates.values()]
        tracks = list(self._price_tracks([*own, *self.volatilities]))
        self.today = settings.date or _last_day(
            x for x in tracks if not set(own).isdisjoint(x.names)
        )
        self.tracks = [track.until(self.today, in_logs=True) for track in tracks]
        self.leading = len(self.tracks)
        self.tracks += [
            self._with_proxy(files.prices.exchange_rate(name, code, str(self.base), self.today))
            for code, name in self.rates.items()
        ]
        curves = (x.track(x.tenors_around(np.array([5.0]))) for x in files.curves.values())
        self.today = self.today or _last_day(self.tracks or curves)
        self.curves: dict[str, dict[str, float]] = {}
        self.yields: list[str] = []
        self._add_yields(settings)

    def _is_crossed(self, name: str) -> bool:
        """Whether it is a pair that follows from the currencies' own factors."""
        pair = pair_of(name)
        return bool(
            pair and set(pair) <= {*self.rates, self.base} and name not in self.rates.values()
        )

    def _exchange_rates(self) -> dict[str, str]:
        if not self.is_converted:
            return {}
        base, prices, rows = str(self.base), self._files.prices, dict[str, list[int]]()
        for row, one in enumerate(self._positions):
            for code in {one.get("currency") or base} - {base}:
                rows.setdefault(code, []).append(row)
        for code, own in rows.items():
            self._records.refuse(
                [] if prices.route(code, base) else own,
                lambda row: self._positions[row]["underlying"],
                f"a second currency, {code}, with no exchange rate to {base}",
                f"add the series {code}{base} or {base}{code} to the prices, or name it as in "
                f"--prices-option alias={code}{base}=COLUMN. If the prices are all in {base} "
                f"already, give {Option('ignore', self._currency_column())}",
            )
        rates = {code: f"{code}{base}" for code in rows}
        for name in reversed(self.priced):
            pair = pair_of(name)
            if pair and all(code == base or prices.route(code, base) for code in pair):
                rates |= {code: rates.get(code, f"{code}{base}") for code in pair if code != base}
                rates |= {pair[0]: name} if pair[1] == base else {}
        return rates

    def _currency_column(self) -> str:
        return self._records.header("currency") if "currency" in self._records else "COLUMN"

    def _price_tracks(self, names: list[str]) -> Iterator[Track]:
        """A young series is read apart, so that it does not cut the others of its file."""
        young = [name for name in names if name in self._proxies]
        if others := [name for name in names if name not in young]:
            yield from self._read(others)
        yield from (self._with_proxy(self._read([name])[0]) for name in young)

    def _read(self, names: list[str]) -> list[Track]:
        with _warnings.captured() as caught:
            tracks = self._files.prices.tracks(names, self._records, self._positions)
        for warning in caught:  # a volatility may well double in a day
            if not (isinstance(warning, SplitWarning) and warning.series in self.volatilities):
                _warnings.warn(warning)
        return tracks

    def _with_proxy(self, track: Track, proxy: Track | None = None) -> Track:
        if (name := track.names[0]) not in self._proxies:
            return track
        longer = track.spliced(proxy or self._read([self._proxies[name]])[0])
        added = int((longer.days < track.days[0]).sum())
        self.notes.append(
            f"{self._proxies[name]} stands in for {name} in {added:,} moves before {track.days[0]}."
        )
        return longer

    def _add_yields(self, settings: Any) -> None:
        curves, rows = self._files.curves, dict[str, list[int]]()
        only = next(iter(curves)) if len(curves) == 1 else ""
        for row, one in enumerate(self._positions):
            if one["kind"] == "bond":
                rows.setdefault(code := one.get("currency") or self.base or only, []).append(row)
                named = settings.spreads.get(one["underlying"]) or one.get("spread_factor")
                one["spread_factor"] = named or settings.spreads.get(code)
        for code, own in rows.items():
            self._records.refuse(
                [] if code in curves else own,
                lambda row: self._positions[row]["underlying"],
                "bonds with no curve",
                f"give a history of yields by tenor, as in --curve {code or 'USD'}=FILE",
            )
            maturities = np.array([self._years(self._positions[row]["expiry"]) for row in own])
            self.curves[code] = curves[code].tenors_around(maturities)
            self.tracks.append(
                curves[code].track(self.curves[code]).until(self.today, in_logs=False)
            )
            self.yields += self.curves[code]
        for name in dict.fromkeys(
            filter(None, (one.get("spread_factor") for one in self._positions))
        ):
            proxy = self._spread(self._proxies[name]) if name in self._proxies else None
            self.tracks.append(
                self._with_proxy(self._spread(name), proxy).until(self.today, in_logs=False)
            )
            self.yields.append(name)

    def _years(self, expiry: date | float) -> float:
        if not isinstance(expiry, date):
            return expiry
        if self.today is None:
            raise InputError("the prices have no dates to count a maturity from; give --date.")
        return (expiry - date.fromisoformat(self.today)).days / DAYS_IN_A_YEAR

    def _spread(self, name: str) -> Track:
        files = [*(curve.file for curve in self._files.curves.values()), *self._files.prices.files]
        for file in (file for file in files if key(name) in file.known):
            return in_fractions(changes_of(file, [name], [name]), file, self.notes)
        raise InputError(f"the spread {name} is in no file of curves or prices; add its series.")
