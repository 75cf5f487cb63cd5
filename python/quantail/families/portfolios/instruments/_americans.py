"""How far the values of a book's American options can be trusted."""

import math

import numpy as np

from quantail import _warnings
from quantail._labels import Names
from quantail.errors import PrecisionWarning
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.instruments._options import (
    AMERICAN,
    EXPIRY,
    QUANTITY,
    VOLATILITY,
    Options,
)

_ERROR = 3.5e-6  # of the spot: a quarter of the most seen in 700 random options
_WITH_CASH_DIVIDENDS = 2e-5  # likewise
# Of the rate less the dividend, over an option's life: in itself, and in the price's deviations.
_MOST_CARRY, _MOST_DEVIATIONS = 0.5, 4


def pricing_error(options: Options, market: Market) -> float:
    """Returns the standard error that the American positions add to a loss."""
    errors = [_WITH_CASH_DIVIDENDS if x in market.cash_dividends else _ERROR for x in market.names]
    each = options.terms[:, QUANTITY] * (errors * market.spots)[options.places]
    return math.hypot(*each[options.terms[:, AMERICAN] > 0])


def warn_of_extreme_carry(options: Options, market: Market, names: Names) -> None:
    """Warns where the carry dwarfs the volatility, since the premium's nodes then miss its kink."""
    held = np.flatnonzero((options.terms[:, AMERICAN] > 0) & options.is_option)
    terms, rate = options.terms[held], market.rate_of(options.currency)
    carries = np.array([rate - market.dividend_of(name) for name in market.names])
    drifts = np.abs(carries[options.places[held]]) * terms[:, EXPIRY]
    deviations = terms[:, VOLATILITY] * np.sqrt(terms[:, EXPIRY])
    for k in held[drifts > np.maximum(_MOST_CARRY, _MOST_DEVIATIONS * deviations)][:1]:
        _warnings.warn(
            PrecisionWarning(
                f"The American option {names[options.rows[k]]!r} has so much carry beside its "
                "volatility that its value may be off by 0.1% of the spot. Check its expiry, "
                "volatility, rate and dividend."
            )
        )
