"""What is odd in a series that can still be used. Each function gives at most one sentence."""

from collections.abc import Callable

import numpy as np

from quantail._checks import Floats
from quantail.io._dates import Times

_SHOWN = 3
_SPLITS = np.array([1.5, 2, 3, 4, 5])


def day(time: np.datetime64) -> str:
    return str(time.astype("datetime64[D]"))


def some(items: list[str], count: int) -> str:
    return "; ".join(items[:_SHOWN]) + f"; and {count - _SHOWN:,} more" * (count > _SHOWN)


def gaps(times: Times | None) -> list[str]:
    if times is None or len(times) < 4:
        return []
    steps = np.diff(times) / np.timedelta64(1, "D")
    usual = float(np.median(steps))
    # Markets close for up to a week, and no month or quarter is half as long again as another.
    found = np.flatnonzero(steps > max(7.5, (1.5 if usual > 25 else 2.5) * usual))
    spans = [
        f"{day(times[k])} to {day(times[k + 1])}"
        for k in found[np.argsort(-steps[found], kind="stable")][:_SHOWN]
    ]
    return [
        f"The dates have gaps ({some(spans, len(found))}). Each counts as one period; "
        "fill them in, or cut the file, if that misleads."
    ] * bool(spans)


def splits(name: str, prices: Floats, places: Callable[[int], str]) -> list[str]:
    moves = np.log(prices[1:] / prices[:-1])
    sizes = np.abs(moves)
    near = (
        (np.abs(sizes[:, None] - np.log(_SPLITS)) < [0.03, 0.12, 0.12, 0.12, 0.12]).any(axis=1)
        if sizes.max() > 0.3
        else sizes > 1
    )
    usual = np.median(sizes) if len(sizes) > 4 else 0
    found = np.flatnonzero((near | (sizes > np.log(5))) & (sizes > 12 * usual))
    cases = [f"{np.expm1(moves[k]):+.0%} {places(k + 1)}" for k in found[:_SHOWN]]
    return [
        f"{name!r} has what may be a split ({some(cases, len(found))}). It counts as a "
        "real move; use adjusted prices if it is none."
    ] * bool(cases)
