"""How far the values of a book's American options can be trusted."""

import math
from collections.abc import Sequence

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail._labels import Names
from quantail.errors import PrecisionWarning
from quantail.families.portfolios.positions._table import (
    AMERICAN,
    EXPIRY,
    KIND,
    QUANTITY,
    UNDERLYING,
    VOLATILITY,
)

_ERROR = 3.5e-6  # of the spot: a quarter of the most seen in 700 random options
# Of the rate less the dividend, over an option's life: in itself, and in the price's deviations.
_MOST_CARRY, _MOST_DEVIATIONS = 0.5, 4


def pricing_error(table: Floats, spots: Floats) -> float:
    """Returns the standard error that the American positions of this table add to a loss."""
    held = table[table[:, AMERICAN] > 0]
    return _ERROR * math.hypot(*(held[:, QUANTITY] * spots[held[:, UNDERLYING].astype(int)]))


def warn_of_extreme_carry(table: Floats, carries: Sequence[float], names: Names) -> None:
    """Warns where the carry dwarfs the volatility, since the premium's nodes then miss its kink.

    `carries` holds each underlying's rate less its dividend.
    """
    held = np.flatnonzero((table[:, AMERICAN] > 0) & (table[:, KIND] < 2))
    terms = table[held]
    drifts = np.abs(np.take(carries, terms[:, UNDERLYING].astype(int))) * terms[:, EXPIRY]
    deviations = terms[:, VOLATILITY] * np.sqrt(terms[:, EXPIRY])
    for k in held[drifts > np.maximum(_MOST_CARRY, _MOST_DEVIATIONS * deviations)][:1]:
        _warnings.warn(
            PrecisionWarning(
                f"The American option {names[k]!r} has so much carry beside its volatility that "
                "its value may be off by 0.1% of the spot. Check its expiry, volatility, rate and "
                "dividend."
            )
        )
