"""From a file's numbers to gains: their unit, repeated dates, common rows and returns."""

import re
from functools import partial, reduce

import numpy as np

from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io import _doubts
from quantail.io._select import Selection, Track
from quantail.io._synonyms import says_percent, words

_NOT_PRICES = re.compile(r"\b(returns?|ret|rendite|pnl|p l|p and l|profit|loss|losses|claims?)\b")


def _place(track: Track, row: int) -> str:
    dated = "" if track.times is None else f"on {_doubts.day(track.times[row])}, "
    return f"{dated}line {track.lines[row]}" if dated else f"on line {track.lines[row]}"


def to_fractions(
    track: Track, found: Selection, kind: str | None, unit: str | None, doubts: list[str]
) -> str | None:
    """Returns the unit that the track was in, for returns."""
    signs, named = track.numbers.percent, says_percent(track.header)
    if kind is None and (signs or named or _NOT_PRICES.search(words(track.header))):
        raise InputError(
            f"column {track.header!r} does not look like prices; say what it holds with "
            "--kind returns, pnl, losses or prices."
        )
    codes = _doubts.missing_codes(track.header, track.values, partial(_place, track))
    doubts += codes
    track.coded = bool(codes)
    if track.numbers.dashes and kind in ("pnl", "losses"):
        doubts.append(
            f"{track.numbers.dashes:,} dashes in {track.header!r} count as missing; write "
            "0 where they mean zero."
        )
    if signs and unit == "fraction":
        raise InputError(
            f"--unit is fraction, but column {track.header!r} has percent signs; leave it out."
        )
    if kind != "returns":
        track.values = track.values / 100 if signs and kind != "prices" else track.values
        return None
    # A workbook stores a cell that shows 1% as 0.01, and a typed 1 as 1.
    if named and not signs and unit is None and found.table.grid.separator is None:
        raise InputError(
            f"column {track.header!r} may hold percent or fractions; say which with "
            "--unit percent or fraction."
        )
    percent = signs or unit == "percent" or (named and unit is None)
    track.values = track.values / 100 if percent else track.values
    if unit is None and not percent and (track.values < -1).any():
        row = int((track.values < -1).argmax())
        raise InputError(
            f"line {track.lines[row]}: {track.values[row]:.15g} in column {track.header!r} "
            "would lose more than "
            "everything; say what the returns are in with --unit percent or fraction"
            f"{', and name a code for no value with --missing' * bool(codes)}."
        )
    odd = np.flatnonzero(
        (track.values <= -0.999) | ((track.values > 1) & (not unit and not percent))
    )
    if odd.size and not codes:
        doubts.append(
            f"{track.header!r} has a return of {track.values[odd[0]]:+.2%} "
            f"{_place(track, odd[0])}. If "
            "the unit is wrong, give --unit; if that is a code for no value, give --missing."
        )
    return "percent" if percent else "fraction"


def settle_repeats(track: Track, kind: str, keep: str | None, doubts: list[str]) -> int:
    """Returns the number of rows that it removes."""
    if not track.dates or (kind == "losses" and not keep):
        return 0
    again = np.flatnonzero(track.dates.order[1:] == track.dates.order[:-1])
    if not len(again):
        return 0
    which = (
        f"{len(again):,} duplicate date{'s' * (len(again) > 1)} in {track.name!r}, first "
        f"{_place(track, again[0] + 1)}"
    )
    # So many are no slip, and to keep one of each would drop most of the data.
    many = len(again) >= 10 and len(again) > len(track.values) / 5
    remedy = (
        "If the rows are times of day, name their column with --time-column; if they are several "
        "series, choose one with --series KEY=VALUE."
    )
    if kind == "pnl" and not keep:
        advice = remedy if many else "Give --duplicates to keep one row for each date."
        doubts.append(f"Kept {which}. {advice}")
        return 0
    clashes = again[track.values[again] != track.values[again + 1]]
    if len(clashes) and many and not keep:
        raise InputError(f"there are {which}, so the rows have no order. {remedy}")
    if len(clashes) and not keep:
        k = clashes[0]
        date = "" if track.times is None else f", {_doubts.day(track.times[k])},"
        raise InputError(
            f"lines {track.lines[k]} and {track.lines[k + 1]} have the same date{date} "
            "and different values "
            f"of {track.name!r}; choose among such duplicates with --duplicates first or last."
        )
    doubts.append(f"Dropped {which}.")
    track.take(np.delete(np.arange(len(track.values)), again + (keep != "last")))
    return len(again)


def align(tracks: list[Track], *, by_date: bool) -> int:
    """Keeps the rows that every track has. Returns how many rows there were."""
    size = max(track.size for track in tracks)
    if len(tracks) == 1:
        return size
    keys = [track.dates.order if by_date and track.dates else track.rows for track in tracks]
    if not all(map(len, keys)):
        keys = [np.zeros(len(own)) for own in keys]
    elif by_date and any(
        not track.dates or len(np.unique(own)) < len(own) or own.dtype != keys[0].dtype
        for track, own in zip(tracks, keys, strict=True)
    ):
        raise InputError(
            "series in different rows can be joined only by dates, with one row of each for a "
            "date; name the column that matches them with --date-column."
        )
    shared = reduce(np.intersect1d, keys)
    for track, own in zip(tracks, keys, strict=True):
        track.take(np.isin(own, shared))
    return max(size, len(reduce(np.union1d, keys))) if by_date else size


def gains(track: Track, kind: str, returns: str, doubts: list[str]) -> Floats:
    values = track.values
    if kind != "prices":
        return -values if kind == "losses" else values
    if returns == "absolute":
        return np.diff(values)
    if (values <= 0).any():
        row = int((values <= 0).argmax())
        if _doubts.is_code(values[row]):
            raise InputError(
                f"line {track.lines[row]}: {values[row]:.15g} in column {track.name!r} is no "
                "price, and looks like a code for no value; if it is, give "
                f"--missing {values[row]:.15g}."
            )
        date = "" if track.times is None else f" ({_doubts.day(track.times[row])})"
        raise InputError(
            f"line {track.lines[row]}{date}: {values[row]:.15g} in column {track.name!r} "
            "cannot be a price with "
            "a return. Use price changes with --returns absolute; or if the file holds something "
            "else, say so with --kind returns, pnl or losses."
        )
    doubts += _doubts.splits(track.name, values, partial(_place, track))
    ratios = values[1:] / values[:-1]
    return np.log(ratios) if returns == "log" else ratios - 1
