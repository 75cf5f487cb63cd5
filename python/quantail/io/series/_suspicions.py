"""What is odd in a series that can still be used. Each function gives its warnings."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.errors import SplitWarning
from quantail.io.cells._dates import Times

_SHOWN = 3  # examples in a warning, which must stay readable
# Vendors' codes for no value are all nines. These are the usual ones, and the others count only if
# they lie far from the rest of the data.
_USUAL_CODES = [-99.99, -999, -999.9, -999.99, -9999, -9999.99, -99999, -999999, -9999999]
_NINES = sorted(
    sign * (10**digits - 1) / 10**point
    for sign in (-1, 1)
    for digits in range(2, 10)
    for point in range(5)
)
_CHANCE = 0.005  # of so many values being a code by accident, under which they are taken for one
_PIECE = 2**14  # values compared with the codes at once; they stay in the cache
_SPLITS = np.array([1.5, 2, 3, 4, 5])


def day(time: np.datetime64) -> str:
    return str(time.astype("datetime64[D]"))


def some(items: list[str], count: int) -> str:
    return "; ".join(items[:_SHOWN]) + f"; and {count - _SHOWN:,} more" * (count > _SHOWN)


def gaps(times: Times | None) -> list[str]:
    if times is None or len(times) < 4:
        return []
    if (apart := np.diff(times)).max() <= np.timedelta64(7, "D"):
        return []
    steps = apart / np.timedelta64(1, "D")
    usual = float(np.median(steps))
    # Markets close for up to a week, and no month or quarter is half as long again as another.
    gap_places = np.flatnonzero(steps > max(7.5, (1.5 if usual > 25 else 2.5) * usual))
    spans = [
        f"{day(times[k])} to {day(times[k + 1])}"
        for k in gap_places[np.argsort(-steps[gap_places], kind="stable")][:_SHOWN]
    ]
    return [
        f"The dates have gaps ({some(spans, len(gap_places))}). Each counts as one period; "
        "fill them in, or cut the file, if that misleads."
    ] * bool(spans)


def splits(name: str, prices: Floats, places: Callable[[int], str]) -> list[Any]:
    ratios = prices[1:] / prices[:-1]
    if ratios.min() > 0.75 and ratios.max() < 1.35:  # far from the least split, 3 for 2
        return []
    moves = np.log(ratios)
    sizes = np.abs(moves)
    near = (np.abs(sizes[:, None] - np.log(_SPLITS)) < [0.03, 0.12, 0.12, 0.12, 0.12]).any(axis=1)
    usual = np.median(sizes) if len(sizes) > 4 else 0
    jumps = np.flatnonzero((near | (sizes > np.log(5))) & (sizes > 12 * usual))
    cases = [f"{np.expm1(moves[k]):+.0%} {places(k + 1)}" for k in jumps[:_SHOWN]]
    warning = SplitWarning(
        f"{name!r} has what may be a split ({some(cases, len(jumps))}). It counts as a "
        "real move; if it is a split, use adjusted prices."
    )
    warning.series = name
    return [warning] * bool(cases)


def is_code(value: float) -> bool:
    return value in _NINES


def missing_codes(name: str, values: Floats, places: Callable[[int], str]) -> list[str]:
    """Takes the numbers as they are written, before any change of unit."""
    coded = np.zeros(len(values), dtype=bool)
    for start in range(0, len(values), _PIECE):
        piece = values[start : start + _PIECE]
        for code in _NINES[bisect_left(_NINES, piece.min()) : bisect_right(_NINES, piece.max())]:
            coded[start : start + _PIECE] |= piece == code
    if not coded.any():
        return []
    rest, texts = values[~coded], []
    largest = max(rest.max(initial=0), -rest.min(initial=0))
    for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
        outlying = len(rest) >= 10 and abs(code) > 3 * largest > 0
        if outlying or (code in _USUAL_CODES and _is_unlikely(code, count, rest)):
            first = places(int((values == code).argmax()))
            texts.append(
                f"{name!r} is {code:.15g} in {count:,} row{'s' * int(count > 1)}, first {first}, "
                f"which looks like a code for no value. If it is, give --missing {code:.15g}."
            )
    return texts


def _is_unlikely(code: float, count: int, rest: Floats) -> bool:
    """The chance follows from how densely the other values lie around the code."""
    digits = next(
        (k for k in range(8) if np.allclose(rest[:999].round(k), rest[:999], 1e-13, 0)), 8
    )
    near = (np.abs(rest / code - 1) < 0.25).sum()
    expected = near * 10.0**-digits / abs(code / 2)
    return not near or count * math.log(expected) - math.lgamma(count + 1) < math.log(_CHANCE)


def overlap(name: str, gains: Floats, *, seen: bool) -> list[str]:
    """`seen` if the dates show it. Otherwise sums over overlapping windows are correlated."""
    cause = "The rows' windows overlap"
    if not seen:
        if len(gains) < 100 or not 0 < (unit := np.abs(gains).max()) < math.inf:
            return []
        earlier, later = (x / unit - (x / unit).mean() for x in (gains[:-1], gains[1:]))
        spread = math.sqrt((earlier * earlier).sum() * (later * later).sum())
        # Windows of two periods give 0.5, and a count of the rows gives 1.
        if not 0.42 < (correlation := (earlier * later).sum() / (spread or 1)) < 0.99:
            return []
        cause = (
            f"Each value of {name!r} has a correlation of {correlation:.2f} with the next, as "
            "those of overlapping windows do"
        )
    return [
        f"{cause}, so the rows are not independent: the standard errors and any backtest's "
        "p-values are too small. Keep only windows that do not overlap to have them hold."
    ]
