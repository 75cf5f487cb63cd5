"""The stressed period of `quantail book`: a given one, or the worst twelve months for the book."""

import numpy as np

from quantail import _checks
from quantail.errors import InputError
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.market._tracks import CLOSED_DAYS
from quantail.io import warn_of_data


def stressed_period(
    asked: str, history: PriceHistory, book: OptionBook, level: float
) -> PriceHistory:
    """`asked` is "auto" or FROM:TO. Either is taken from all the prices, whatever the window."""
    whole = history.whole()
    if asked == "auto":
        return _worst_year(whole, book, level)
    first, last = (np.datetime64(_checks.day("--stressed", day)) for day in asked.split(":"))
    ends = whole.days("--stressed")
    start, stop = np.searchsorted(ends, first), np.searchsorted(ends, last, side="right")
    if stop - start < 2 * whole.steps:
        raise InputError(
            f"--stressed is {asked}, in which the prices have {max(stop - start, 0)} moves; give a "
            f"longer period between {ends[0]} and {ends[-1]}."
        )
    closed = np.timedelta64(CLOSED_DAYS, "D")
    if first < ends[0] - closed or last > ends[-1] + closed:
        warn_of_data(
            [
                f"The prices cover only {ends[start]} to {ends[stop - 1]} of the stressed period "
                f"{asked}. Give a longer history."
            ]
        )
    return whole.between(int(start), int(stop))


def _worst_year(whole: PriceHistory, book: OptionBook, level: float) -> PriceHistory:
    """Returns the year with the largest ES. Of several that tie, it takes the middle one."""
    size = whole.steps_in_a_year - whole.steps + 1  # of the moves that lie within a year
    if not 2 <= size < len(whole.moves):
        raise InputError(
            "--stressed auto needs over a year of prices, and a shorter horizon than that; give "
            "more prices, or a period as FROM:TO."
        )
    weights = np.clip(size * (1 - level) - np.arange(size), 0, 1)  # of the losses, from the worst
    years = np.lib.stride_tricks.sliding_window_view(book.loss(whole.moves), size)
    shortfalls = np.array([np.sort(year)[::-1] @ weights for year in years])
    tied = np.flatnonzero(shortfalls == shortfalls.max())
    start = int(tied[len(tied) // 2])
    return whole.between(start, start + whole.steps_in_a_year)
