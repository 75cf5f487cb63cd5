"""The rivals of a book that is run on a history of prices."""

import copy
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from quantail import _warnings
from quantail.engine import Rival
from quantail.errors import InputError
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.samples import Empirical, most_volatile_year
from quantail.io import key, words

_VOLATILITY_INDEX = re.compile(
    r"\b(vix\d*[dm]?|vixcls|vx[nd]|rvx|ovx|gvz|v[12]x|vstoxx|vdax\w*|vsmi|dvol|iv|ivol|implied|vol|volatility)\b"
)
_PATHS = 10_000  # of independent days, which fix a VaR at 99% to about 2%


def book_rivals(
    command: Any, history: PriceHistory, book: OptionBook, remake: Callable[[Any], Any]
) -> Iterator[Rival]:
    """`remake` gives the history and the book under other settings."""
    tail = 1 - max(command.levels)
    yield from most_volatile_year(history.series, book.loss(history.moves), tail)
    if history.steps > 1:
        days = history.series.gains - history.series.gains.mean(axis=0)
        random, logs = np.random.default_rng(command.seed), np.zeros((_PATHS, days.shape[1]))
        for _ in range(history.steps):
            logs += days[random.integers(len(days), size=_PATHS)]
        yield Rival("Independent days, with no drift", Empirical(book.loss(history.as_moves(logs))))
    if proxies := _proxies(history, book):
        settings = copy.copy(command)
        settings.volatility_factors = command.volatility_factors | proxies
        rivals = []
        with suppress(InputError), _warnings.captured():
            moving, moving_book = remake(settings)
            name = f"Volatilities that move with {', '.join(dict.fromkeys(proxies.values()))}"
            rivals.append(Rival(name, Empirical(moving_book.loss(moving.moves))))
        yield from rivals


def _proxies(history: PriceHistory, book: OptionBook) -> dict[str, str]:
    """Returns a series of the prices for each underlying whose volatilities are held still."""
    vegas = book.greeks("underlying")
    still = [
        str(name)
        for name, vega in zip(vegas.names, vegas.vega, strict=True)
        if vega and name not in history.volatility_factors
    ]
    if not still:
        return {}
    indices = [
        name
        for name in history.files.prices.labels()
        if name not in history.underlyings and _VOLATILITY_INDEX.search(words(name))
    ]
    return {
        name: next((own for own in indices if key(name) in words(own).split()), indices[0])
        for name in still
        if indices
    }
