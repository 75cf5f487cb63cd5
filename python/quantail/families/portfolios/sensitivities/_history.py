"""The daily history of the factors of some sensitivities, in the units that the deltas are for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.families.portfolios.market._curves import changes_of, in_fractions, tenor_of
from quantail.families.portfolios.market._series_file import SeriesFile
from quantail.families.portfolios.market._tracks import Track
from quantail.families.portfolios.sensitivities._table import factor_key
from quantail.io import FREQUENCIES, Series, key, period_of, warn_of_data

MOVES = {
    "changes": "changes, as given",
    "relative": "relative changes",
    "percent": "relative changes in percent",
    "absolute": "absolute changes",
    "bp": "changes in basis points",
    "discount": "changes of the zero rate",
}
_EVERY, _RELATIVE = "all", ("relative", "percent")
_USUAL_SHIFT, _DRIFT = 0.01, 1.5  # of a spot; and how far its level may be from the history's last
# What ORE's historical scenarios hold, by the start of a factor's name.
_OF_ORE = dict.fromkeys(("DiscountCurve/", "IndexCurve/", "YieldCurve/"), "discount")
_OF_ORE |= dict.fromkeys(("FXSpot/", "EquitySpot/"), "relative")
_LEVELS = (
    0.7  # a correlation with the day before; that of changes is under 0.3, and of levels near 1
)


class FactorHistory:
    """`covariance` reads it, once the sensitivities have named their factors."""

    names: list[str]
    kinds: list[str]  # one of the MOVES for each, or "" if the file lacks it
    series: Series
    days: Floats  # changes that add up
    moves: Floats
    steps: int
    span: str

    def __init__(self, file: SeriesFile, settings: Any) -> None:
        self.file, self._settings, self.notes = file, settings, list[str]()
        for prefix, kind in settings.moves.items():
            _checks.one_of(f"--moves {prefix}", kind, *MOVES)

    def covariance(self, labels: Mapping[str, str], shifts: Mapping[str, float]) -> pd.DataFrame:
        """`labels` are the factors by their `factor_key`. Those that it lacks are left out."""
        self.names = list(labels.values())
        known = {key(factor_key(label)): label for label in self.file.labels}
        found = {k: known[key(name)] for k, name in enumerate(labels) if key(name) in known}
        if not found:
            raise InputError(
                f"{self.file.name} has a series for none of the factors, which are "
                f"{_labels.listing(self.names)}; name its columns so."
            )
        names = [self.names[k] for k in found]
        track = changes_of(self.file, names, list(found.values()))
        levels = track.last - np.vstack(
            [np.cumsum(track.changes[::-1], axis=0)[::-1], 0 * track.last]
        )
        kinds = self._kinds(names, levels)
        self.series, self.kinds = track.series, [""] * len(labels)
        # A file of changes alone has one in its first row too.
        self.days = np.zeros((len(levels) - (set(kinds) != {"changes"}), len(labels)))
        self._units = np.ones(len(labels))
        for (place, name), kind, column in zip(
            zip(found, names, strict=True), kinds, levels.T, strict=True
        ):
            self.kinds[place] = kind
            self.days[:, place] = self._changes(name, kind, column, track)[-len(self.days) :]
            shift = shifts.get(factor_key(name)) if kind != "changes" else None
            if shift and kind in _RELATIVE:
                shift = self._relative_shift(name, shift, float(column[-1]))
            self._units[place] = shift or {"percent": 1e-2, "bp": 1e-4}.get(kind, 1)
        self._is_relative = np.isin(self.kinds, _RELATIVE)
        self._settle_horizon()
        centred = (self.moves - self.moves.mean(axis=0))[:, list(found)]
        return pd.DataFrame(centred.T @ centred / len(centred), names, names)

    def _relative_shift(self, name: str, shift: float, level: float) -> float:
        """ORE states a shift in the factor's own units, and a desk mostly as a round share."""
        share = shift / level
        if 1 / _DRIFT < share / _USUAL_SHIFT < _DRIFT:
            share = _USUAL_SHIFT
        elif "/" not in name and shift < 1 and float(f"{shift:.1g}") == shift:
            share = shift
        elif abs(np.log10(share) - np.round(np.log10(share))) > 0.01:
            warn_of_data(
                [
                    f"The shift of {name}, {shift:g}, is taken as {share:.3%} of its last level in "
                    f"{self.file.name}. Check that this is the level of the sensitivities' day."
                ]
            )
        self.notes.append(
            f"A delta to a level that moves in relative terms is for {100 * share:.3g}% of it."
        )
        return share

    def _kinds(self, names: list[str], levels: Floats) -> list[str]:
        given: Mapping[str, str] = self._settings.moves
        if unused := [x for x in given if x != _EVERY and not any(y.startswith(x) for y in names)]:
            raise InputError(
                f"--moves names {_labels.listing(unused)}, which starts no factor's name."
            )
        centred = levels - levels.mean(axis=0)
        lagged, squares = (centred[1:] * centred[:-1]).sum(axis=0), np.square(centred).sum(axis=0)
        are_levels = (lagged > _LEVELS * squares) | (
            np.abs(levels.mean(axis=0)) > 3 * centred.std(axis=0)
        )
        kinds = []
        for name, is_level in zip(names, are_levels, strict=True):
            usual = next((x for start, x in _OF_ORE.items() if name.startswith(start)), "")
            prefix = max((x for x in given if name.startswith(x)), key=len, default=_EVERY)
            kinds.append(given.get(prefix) or (usual if is_level else "changes"))
        if unclear := [name for name, kind in zip(names, kinds, strict=True) if not kind]:
            raise InputError(
                f"{self.file.name} holds the levels of {_labels.listing(unclear)}, and not their "
                "changes. Say what a delta is for, as in --moves all=relative --moves USD=bp: a "
                "relative change of 100% (relative) or of 1% (percent), a change of 1 (absolute), "
                "or a basis point (bp). A name counts for every factor that starts with it."
            )
        pairs = zip(names, kinds, are_levels, squares, strict=True)
        if odd := [name for name, kind, own, size in pairs if size and own == (kind == "changes")]:
            warn_of_data(
                [
                    f"The series {_labels.listing(odd)} of {self.file.name} do not look like what "
                    "--moves says: levels follow the day before, and changes do not."
                ]
            )
        return kinds

    def _changes(self, name: str, kind: str, levels: Floats, track: Track) -> Floats:
        if kind == "changes":
            return levels
        if kind == "absolute":
            return np.diff(levels)
        if kind == "bp":
            own = track._replace(names=[name], changes=np.diff(levels)[:, None], last=levels[-1:])
            return in_fractions(own, self.file, self.notes).changes[:, 0]
        if (levels <= 0).any():
            raise InputError(
                f"{name} is {levels.min():g} in {self.file.name}, so it has no {MOVES[kind]}; give "
                "it another kind with --moves."
            )
        if kind != "discount":
            return np.diff(np.log(levels))
        if not (years := tenor_of(name.rpartition("/")[2].rpartition(" ")[2])):
            raise InputError(
                f"{name} holds discount factors; end its name with its tenor, as /10Y."
            )
        return np.diff(np.log(levels)) / -years

    def _settle_horizon(self) -> None:
        frequency, asked, window = (
            self.series.facts["frequency"],
            self._settings.horizon,
            self._settings.window,
        )
        days = FREQUENCIES[frequency or "daily"][2]
        self.steps = max(round(asked / (days or 1)), 1)
        self.span = period_of(frequency, self.steps)
        if days is None or self.steps * days != asked:
            warn_of_data(
                [
                    f"The rows of {self.file.name} are {frequency}, so every figure is over "
                    f"{self.span}."
                ]
            )
        if window is not None and window > len(self.days):
            warn_of_data(
                [f"--window is {window:,}, but the history has only {len(self.days):,} moves."]
            )
        self.days = self.days if window is None else self.days[max(len(self.days) - window, 0) :]
        if len(self.days) < 2 * self.steps:
            raise InputError(
                f"{len(self.days):,} moves are too few for a horizon of {self.span}; give more."
            )
        self.moves = self.over_horizon(self.days)

    def over_horizon(self, days: Floats) -> Floats:
        stretches = np.lib.stride_tricks.sliding_window_view(days, self.steps, axis=0)
        return self.as_moves(stretches.sum(axis=-1))

    def as_moves(self, days: Floats) -> Floats:
        return np.asarray(np.expm1(days, out=days.copy(), where=self._is_relative) / self._units)
