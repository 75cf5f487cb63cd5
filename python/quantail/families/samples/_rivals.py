"""The rivals that a history of losses suggests."""

from collections.abc import Iterator

import numpy as np

from quantail._checks import Floats
from quantail.engine import Rival
from quantail.families.samples._samples import Empirical
from quantail.io import FREQUENCIES, Series

_TRADING_DAYS = 252  # in a year
_FEWEST_IN_A_YEAR = 50  # periods; the volatility of twelve months is mostly noise
_LEAST_YEARS = 1.5  # in a shorter history, the most volatile year is nearly all of it


def most_volatile_year(series: Series, losses: Floats, tail: float = 0.01) -> Iterator[Rival]:
    """Yields that year's own losses, or if they do not reach the `tail`, all at its volatility.

    The last of the losses ends on the series' last date.
    """
    days = FREQUENCIES[series.facts["frequency"] or "daily"][2]
    size = round(_TRADING_DAYS / days) if days else 0
    if (
        series.facts["kind"] == "losses"
        or not _FEWEST_IN_A_YEAR <= size <= len(losses) / _LEAST_YEARS
    ):
        return
    centred = losses - losses.mean()
    sums = [np.append(0, np.cumsum(centred**k)) for k in (1, 2)]
    first, second = ((running[size:] - running[:-size]) / size for running in sums)
    start = int((variances := second - first**2).argmax())
    name = "most volatile year"
    if series.dates is not None:
        name += f", to {str(series.dates[start + size - 1 - len(losses)])[:10]}"
    if size * tail >= 1:
        yield Rival(f"The {name}", Empirical(losses[start : start + size]))
    elif deviation := centred.std():
        scaled = losses.mean() + centred * np.sqrt(max(variances[start], 0)) / deviation
        yield Rival(f"All days scaled to the {name}", Empirical(scaled))
