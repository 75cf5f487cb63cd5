"""A history of yields by tenor, such as the US Treasury's table, and series of spreads."""

import re
from functools import cached_property, reduce

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.families.portfolios.market._series_file import SeriesFile
from quantail.families.portfolios.market._tracks import Track
from quantail.io import SHARES, EmptySeriesError

_IN_A_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1, "j": 1}
_UNIT = r"d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?|j|jahre?"
# A prefix may name the issuer, as in FRED's DGS3MO and the ECB's SR_10Y.
_TENOR = re.compile(rf"[a-z _.-]*?(\d+(?:\.\d+)?)[ _-]?({_UNIT})(?:(\d+)m)?(?: yield| \(%\)| %)?")
_YEARS_ALONE = re.compile(r"(?:dgs|gs|sveny|svenpy|y)(\d\d?)")  # FRED's, and the Federal Reserve's
# The root mean square of the changes: a tenth of a basis point a day is next to no move, and in
# percent that is as large as ten basis points are in fractions.
_MOST_AS_FRACTION, _MOST_AS_PERCENT = 0.003, 1.5
_LONGEST_NAME = 25  # of a tenor; a longer cell is a title or a note
_HIGHEST_PERCENT = 60  # for a median level


def tenor_of(name: str) -> float | None:
    """Returns the years of a name such as "3 Mo" or "10Y"."""
    text = name.casefold() if len(name) < _LONGEST_NAME else ""
    if match := _TENOR.fullmatch(text):
        return float(match[1]) / _IN_A_YEAR[match[2][0]] + int(match[3] or 0) / 12
    return float(match[1]) if (match := _YEARS_ALONE.fullmatch(text)) else None


def in_fractions(track: Track, file: SeriesFile, notes: list[str]) -> Track:
    """Yields and spreads come as fractions, in percent or in basis points."""
    if file.has_unit:
        return track
    levels = np.abs(track.last - np.cumsum(track.changes[::-1], axis=0))
    size = np.sqrt(np.square(track.changes).mean(axis=0)).max()
    unit, words = "percent", "in percent"
    if size > _MOST_AS_PERCENT or np.median(levels) > _HIGHEST_PERCENT:
        unit, words = "bp", "in basis points"
    elif size < _MOST_AS_FRACTION and levels.max() < 1:
        unit, words = "fraction", "as fractions"
    what = track.names[0] if len(track.names) == 1 else "each yield"
    notes.append(f"In {file.path.name}, {what} is read {words}.")
    return track._replace(changes=track.changes * SHARES[unit], last=track.last * SHARES[unit])


def changes_of(file: SeriesFile, names: list[str], columns: list[str]) -> Track:
    return Track.of(names, file.series(columns, returns="absolute", kind="prices"))


class CurveFile:
    def __init__(self, currency: str, file: SeriesFile) -> None:
        self.currency, self.file, self.notes = currency, file, list[str]()

    @cached_property
    def _tenors(self) -> dict[float, str]:
        """The file's name for each tenor, from the shortest."""
        tenors: dict[float, str] = {}
        for label in self.file.labels:
            if (years := tenor_of(label)) is not None and label not in self.file.aliases.values():
                if years in tenors:
                    raise InputError(
                        f"{self.file.name} has both {tenors[years]!r} and {label!r} for one tenor; "
                        "give each curve a file of its own."
                    )
                tenors[years] = label
        if not tenors:
            raise InputError(
                f"{self.file.name} has no column that is named for a tenor; call them 3M, 2Y, 10Y "
                "and so on, or give such names as in --curve-option alias=10Y=COLUMN."
            )
        return dict(sorted(tenors.items()))

    def tenors_around(self, maturities: Floats) -> dict[str, float]:
        """Returns the factors that bonds of these years move with, and their own years."""
        years = list(self._tenors)
        along = np.interp(maturities, years, np.arange(len(years)))
        near = np.union1d(np.floor(along), np.ceil(along)).astype(int)
        return {self._factor(years[k]): years[k] for k in near}

    def _factor(self, years: float) -> str:
        return f"{self.currency} {self._tenors[years].removeprefix(self.currency).lstrip(' _-')}"

    def track(self, wanted: dict[str, float]) -> Track:
        names, columns = list(wanted), [self._tenors[years] for years in wanted.values()]
        with _warnings.captured() as caught:
            try:
                track = changes_of(self.file, names, columns)
            except InputError:
                track = None
        if track is None or track.series.facts["dropped"]:
            track = self._with_gaps(wanted)
        else:
            for warning in caught:
                _warnings.warn(warning)
        return in_fractions(track, self.file, self.notes)

    def _with_gaps(self, wanted: dict[str, float]) -> Track:
        """On each day, the curve's change is linear between the tenors that it has on that day."""
        tracks, failures = {}, []
        for years, column in self._tenors.items():
            try:
                with _warnings.captured() as caught:
                    tracks[years] = changes_of(self.file, [column], [column])
            except InputError as error:
                failures.append(error)
                if years in wanted.values() and not isinstance(error, EmptySeriesError):
                    raise
            for warning in caught if years in wanted.values() else ():
                _warnings.warn(warning)
        if not tracks:
            raise failures[0]
        days = reduce(np.union1d, [own.days for own in tracks.values()])
        levels = np.full((len(days), len(tracks)), np.nan)
        for column_levels, own in zip(levels.T, tracks.values(), strict=True):
            sums = own.levels_on(own.days)[:, 0]
            column_levels[np.searchsorted(days, own.days)] = sums - sums[-1] + own.last[0]
        counts = np.isfinite(levels).sum(axis=1)
        kept = counts >= np.median(counts) / 2  # a day with a stray figure or two is a holiday
        days, levels, tenors = days[kept], levels[kept], np.array(list(tracks))

        def at_wanted(row: Floats) -> Floats:
            known = np.isfinite(row)
            return (
                np.interp(list(wanted.values()), tenors[known], row[known])
                if known.any()
                else 0 * np.array(list(wanted.values()))
            )

        changes = np.diff(levels, axis=0)
        for name, years in wanted.items():
            gaps = np.isnan(changes[:, tenors == years]).sum() if years in tracks else len(changes)
            if gaps:
                self.notes.append(
                    f"{name} is missing from {gaps:,} of the moves in {self.file.path.name}, in "
                    "which it follows the tenors beside it."
                )
        series = next(iter(tracks.values())).series
        return Track(
            list(wanted),
            np.array(list(map(at_wanted, changes))),
            at_wanted(levels[-1]),
            series,
            days,
        )
