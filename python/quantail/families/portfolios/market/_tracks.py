"""Series from several files, joined by their days."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io import Series, frequency_of, warn_of_data

CLOSED_DAYS = 5  # days for which a market may be closed, with a weekend
_LATE = 0.05  # of the history; a series that starts later than this shortens it notably
_LEAST_SHARED = 0.8  # of the days; the holidays of a dozen countries leave more


class Track(NamedTuple):
    """Some series of one file on the same days. Their changes add up, as those of logs do."""

    names: list[str]
    changes: Floats  # a row for each day but the first
    last: Floats  # each one's level on the last day
    series: Series  # as it was read
    known_days: Any = None  # if they are not those of `series`

    @classmethod
    def of(cls, names: list[str], series: Series) -> "Track":
        assert series.last_prices is not None
        return cls(names, series.gains, series.last_prices, series)

    @property
    def days(self) -> Any:
        if self.known_days is not None:
            return self.known_days
        dates, facts = self.series.dates, self.series.facts
        if dates is not None:
            days = np.append(np.datetime64(facts["first_date"][:10]), dates.astype("datetime64[D]"))
            if (np.diff(days) > np.timedelta64(0)).all():
                return days
        raise InputError(
            f"{facts['file']} must have one row for each day, with its date, to be joined to other "
            "series; give it a column of dates."
        )

    def levels_on(self, days: Any) -> Floats:
        """Returns the sums of the changes up to each of these, which are among its own days."""
        sums = np.vstack([np.zeros(len(self.names)), np.cumsum(self.changes, axis=0)])
        return np.asarray(sums[np.searchsorted(self.days, days)])

    def until(self, today: str | None, *, in_logs: bool) -> "Track":
        """Leaves out what its file has after today, so that `last` is today's level."""
        last_day = self.series.facts["last_date"] if self.known_days is None else str(self.days[-1])
        if not (today and last_day) or last_day[:10] <= today:
            return self
        if (kept := int((self.days <= np.datetime64(today)).sum())) < 2:
            raise InputError(
                f"the history of {listing(self.names, 4)} starts on {self.days[0]}, and today is "
                f"{today}, as the underlyings' prices have it; give the same days."
            )
        later = self.changes[kept - 1 :].sum(axis=0)
        last = self.last / np.exp(later) if in_logs else self.last - later
        return self._replace(
            changes=self.changes[: kept - 1], last=last, known_days=self.days[:kept]
        )

    def spliced(self, proxy: "Track") -> "Track":
        """Returns its one series with the proxy's changes before the first day that both have."""
        if not (shared := np.intersect1d(self.days, proxy.days)).size:
            raise InputError(
                f"{proxy.names[0]} has no day in common with {self.names[0]}, whose proxy it is; "
                "give one that reaches into its history."
            )
        before, after = proxy.days <= shared[0], self.days > shared[0]
        return self._replace(
            changes=np.vstack([proxy.changes[before[1:]], self.changes[after[1:]]]),
            known_days=np.append(proxy.days[before], self.days[after]),
        )


def joined(tracks: Sequence[Track], leading: int) -> Series:
    """Keeps the days that all have, so a move may span another market's holiday.

    The first so many tracks hold the underlyings, whose history the others should not cut.
    """
    first = tracks[0].series
    if all(own.series is first and own.known_days is None for own in tracks):
        return replace(first, gains=np.hstack([own.changes for own in tracks]))
    each = [own.days for own in tracks]
    if len(days := reduce(np.intersect1d, each)) < 3:
        spans = [f"{own.names[0]} ({own.days[0]} to {own.days[-1]})" for own in tracks]
        raise InputError(f"{len(days)} days are shared by {', '.join(spans)}; give the same days.")
    within = [own[(own >= days[0]) & (own <= days[-1])] for own in each]
    dropped = len(reduce(np.union1d, within)) - len(days)
    _warn_of_ends(tracks, days, leading)
    if len(days) < _LEAST_SHARED * max(map(len, within[: leading or None])):
        sparse = min(zip(map(len, within), (own.names[0] for own in tracks), strict=True))
        warn_of_data(
            [
                f"The series share only {len(days):,} of their {len(days) + dropped:,} days, so "
                f"many moves span several. {sparse[1]} has the fewest, {sparse[0]:,}."
            ]
        )
    facts = {"first_date": str(days[0]), "last_date": str(days[-1]), "observations": len(days) - 1}
    facts |= {"dropped": dropped, "frequency": frequency_of(days)}
    gains = np.diff(np.hstack([own.levels_on(days) for own in tracks]), axis=0)
    return replace(first, gains=gains, dates=days[1:], facts={**first.facts, **facts})


def _warn_of_ends(tracks: Sequence[Track], days: Any, leading: int) -> None:
    longest = min((own.days for own in tracks[: leading or None]), key=lambda own: own[0])
    if (lost := int((longest < days[0]).sum())) > max(CLOSED_DAYS, _LATE * len(longest)):
        young = max(tracks, key=lambda own: own.days[0])
        warn_of_data(
            [
                f"The history of {listing(young.names, 4)} starts on {young.days[0]}, so the first "
                f"{lost:,} of the {len(longest):,} days are lost. Give a longer one, or name a "
                "series to stand in for those days, as in --proxy NEW=OLD."
            ]
        )
    newest, stopped = (
        max(own.days[-1] for own in tracks[: leading or None]),
        min(tracks, key=lambda x: x.days[-1]),
    )
    usual_step = np.median(np.diff(days))
    if newest - stopped.days[-1] > np.timedelta64(CLOSED_DAYS, "D") + usual_step:
        warn_of_data(
            [
                f"The history of {listing(stopped.names, 4)} stops on {stopped.days[-1]}, so "
                f"today's level is that old, and the moves up to {newest} are lost. Give a later "
                "one."
            ]
        )
