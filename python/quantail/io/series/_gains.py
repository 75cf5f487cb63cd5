"""From a file's numbers to gains: their unit, repeated dates, common rows and returns."""

import re
from functools import partial, reduce

import numpy as np

from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io.cells._synonyms import says_percent, words
from quantail.io.series import _suspicions
from quantail.io.series._select import RawSeries, Selection

_NOT_PRICES = re.compile(r"\b(returns?|ret|rendite|pnl|p l|p and l|profit|loss|losses|claims?)\b")


class NoPriceError(InputError):
    """A price is not positive. A caller that needs returns offers a remedy of its own."""

    def __init__(self, finding: str, value: str) -> None:
        super().__init__(
            f"{finding} Use price changes with --returns absolute; or if the file holds something "
            "else, say so with --kind returns, pnl or losses."
        )
        self.finding, self.value = finding, value

    def __reduce__(self) -> tuple[type["NoPriceError"], tuple[str, str]]:
        return type(self), (self.finding, self.value)


class EmptySeriesError(InputError):
    """A series has too few numbers for one move."""


def _place(raw: RawSeries, row: int) -> str:
    dated = "" if raw.times is None else f"on {_suspicions.day(raw.times[row])}, "
    return f"{dated}line {raw.lines[row]}" if dated else f"on line {raw.lines[row]}"


def to_fractions(
    raw: RawSeries, selection: Selection, kind: str | None, unit: str | None, warnings: list[str]
) -> str | None:
    """Returns the unit that the series was in, for returns."""
    signs, named = raw.numbers.percent, says_percent(raw.header)
    if kind is None and (signs or named or _NOT_PRICES.search(words(raw.header))):
        raise InputError(
            f"column {raw.header!r} does not look like prices; say what it holds with "
            "--kind returns, pnl, losses or prices."
        )
    codes = _suspicions.missing_codes(raw.header, raw.values, partial(_place, raw))
    warnings += codes
    raw.coded = bool(codes)
    if raw.numbers.dashes and kind in ("pnl", "losses"):
        warnings.append(
            f"{raw.numbers.dashes:,} dashes in {raw.header!r} count as missing; write "
            "0 where they mean zero."
        )
    if signs and unit == "fraction":
        raise InputError(
            f"--unit is fraction, but column {raw.header!r} has percent signs; leave it out."
        )
    if kind != "returns":
        raw.values = raw.values / 100 if signs and kind != "prices" else raw.values
        return None
    if named and not signs and unit is None and selection.table.grid.separator is None:
        unit = _stored_unit(raw, selection)
    percent = signs or unit == "percent" or (named and unit is None)
    raw.values = raw.values / 100 if percent else raw.values
    if unit is None and not percent and (raw.values < -1).any():
        row = int((raw.values < -1).argmax())
        raise InputError(
            f"line {raw.lines[row]}: {raw.values[row]:.15g} in column {raw.header!r} would lose "
            "more than everything; say what the returns are in with --unit percent or "
            f"fraction{', and name a code for no value with --missing' * bool(codes)}."
        )
    odd = np.flatnonzero((raw.values <= -0.999) | ((raw.values > 1) & (not unit and not percent)))
    if odd.size and not codes:
        warnings.append(
            f"{raw.header!r} has a return of {raw.values[odd[0]]:+.2%} {_place(raw, odd[0])}. If "
            "the unit is wrong, give --unit; if that is a code for no value, give --missing."
        )
    return "percent" if percent else "fraction"


def _stored_unit(raw: RawSeries, selection: Selection) -> str:
    """A workbook stores a cell that shows 1% as 0.01, and a typed 1 as 1."""
    place = selection.plan.places[0 if selection.plan.stacked else selection.series.index(raw)]
    shown = (selection.table.grid.in_percent or {}).get(place, [])
    if np.isin(raw.lines, shown).all():
        return "fraction"
    raise InputError(
        f"column {raw.header!r} may hold percent or fractions; say which with "
        "--unit percent or fraction."
    )


def cut_after(selection: Selection, until: str) -> None:
    """Keeps the rows up to the end of that day."""
    for raw in selection.series:
        if raw.times is None:
            continue
        later = raw.times.astype("datetime64[D]") > np.datetime64(until)
        if later.all() and later.size:
            raise EmptySeriesError(
                f"{raw.name!r} starts on {_suspicions.day(raw.times[0])}, after the date {until}; "
                "give a later one."
            )
        selection.left_out.setdefault(f"after {until}", []).extend(raw.lines[later].tolist())
        if later.any():
            last = raw.rows[~later]
            raw.size = len(last) if selection.by_date else int(np.ptp(last)) + 1
            raw.take(~later)


def settle_repeats(raw: RawSeries, kind: str, keep: str | None, warnings: list[str]) -> int:
    """Returns the number of rows that it removes."""
    if not raw.dates or (kind == "losses" and not keep):
        return 0
    again = np.flatnonzero(raw.dates.order[1:] == raw.dates.order[:-1])
    if not len(again):
        return 0
    which = (
        f"{len(again):,} duplicate date{'s' * (len(again) > 1)} in {raw.name!r}, first "
        f"{_place(raw, again[0] + 1)}"
    )
    # So many are no slip, and to keep one of each would drop most of the data.
    many = len(again) >= 10 and len(again) > len(raw.values) / 5
    remedy = (
        "If the rows are times of day, name their column with --time-column; if they are several "
        "series, choose one with --series KEY=VALUE."
    )
    if kind == "pnl" and not keep:
        advice = remedy if many else "Give --duplicates to keep one row for each date."
        warnings.append(f"Kept {which}. {advice}")
        return 0
    clashes = again[raw.values[again] != raw.values[again + 1]]
    if len(clashes) and many and not keep:
        raise InputError(f"there are {which}, so the rows have no order. {remedy}")
    if len(clashes) and not keep:
        k = clashes[0]
        date = "" if raw.times is None else f", {_suspicions.day(raw.times[k])},"
        raise InputError(
            f"lines {raw.lines[k]} and {raw.lines[k + 1]} have the same date{date} and different "
            f"values of {raw.name!r}; choose among such duplicates with --duplicates first or last."
        )
    warnings.append(f"Dropped {which}.")
    raw.take(np.delete(np.arange(len(raw.values)), again + (keep != "last")))
    return len(again)


def align(series: list[RawSeries], *, by_date: bool) -> int:
    """Keeps the rows that every series has. Returns how many rows there were."""
    size = max(raw.size for raw in series)
    if len(series) == 1:
        return size
    keys = [raw.dates.order if by_date and raw.dates else raw.rows for raw in series]
    if not all(map(len, keys)):
        keys = [np.zeros(len(place_keys)) for place_keys in keys]
    elif by_date and any(
        not raw.dates
        or len(np.unique(place_keys)) < len(place_keys)
        or place_keys.dtype != keys[0].dtype
        for raw, place_keys in zip(series, keys, strict=True)
    ):
        raise InputError(
            "series in different rows can be joined only by dates, with one row of each for a "
            "date; name the column that matches them with --date-column."
        )
    shared = reduce(np.intersect1d, keys)
    for raw, place_keys in zip(series, keys, strict=True):
        raw.take(np.isin(place_keys, shared))
    return max(size, len(reduce(np.union1d, keys))) if by_date else size


def gains(raw: RawSeries, kind: str, returns: str, warnings: list[str]) -> Floats:
    values = raw.values
    if kind != "prices":
        return -values if kind == "losses" else values
    if returns == "absolute":
        return np.diff(values)
    if (values <= 0).any():
        row = int((values <= 0).argmax())
        if _suspicions.is_code(values[row]):
            raise InputError(
                f"line {raw.lines[row]}: {values[row]:.15g} in column {raw.name!r} is no price, "
                f"and looks like a code for no value; if it is, give --missing {values[row]:.15g}."
            )
        date = "" if raw.times is None else f" ({_suspicions.day(raw.times[row])})"
        raise NoPriceError(
            f"line {raw.lines[row]}{date}: {values[row]:.15g} in column {raw.name!r} cannot be a "
            "price with a return.",
            f"{values[row]:.15g}",
        )
    warnings += _suspicions.splits(raw.name, values, partial(_place, raw))
    ratios = values[1:] / values[:-1]
    return np.log(ratios) if returns == "log" else ratios - 1
