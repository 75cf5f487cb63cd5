"""Black-Scholes values and sensitivities."""

import math
from dataclasses import dataclass

import numpy as np

from quantail._checks import Floats
from quantail._core import student_tail
from quantail._labels import Names


@dataclass(frozen=True, eq=False)
class Greeks:
    """Today's value and its derivatives, times the quantity held, with one entry for each name.

    `delta` and `gamma` are per unit of the spot, `vega` per unit of volatility (so 0.01 of it is
    one point), `theta` per year, and `rho` per unit of the rate.

    Examples
    --------
    >>> import quantail as qt
    >>> stock = dict(underlying=0, kind="stock", quantity=5)
    >>> book = qt.OptionBook([stock], spots=100, factors=qt.Normal(cov=1e-4), horizon=0.004)
    >>> greeks = book.greeks()
    >>> greeks.value.tolist(), greeks.delta.tolist()
    ([500.0], [5.0])
    """

    names: Names
    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats


def position_greeks(table: Floats, spots: Floats, rate: float) -> Floats:
    """Rows in the order of the fields of `Greeks`, with a column for each position."""
    found = np.zeros((6, len(table)))
    spot = spots[table[:, 0].astype(int)]
    option = table[:, 1] < 2
    found[0], found[1] = spot, 1

    spot, (_, kind, _, strike, expiry, volatility) = spot[option], table[option].T
    side = 1 - 2 * kind
    discounted = strike * np.exp(-rate * expiry)
    deviation = volatility * np.sqrt(expiry)
    live = deviation > 0
    moneyness = np.log(spot / discounted)
    safe = np.where(live, deviation, 1)
    d1 = np.where(live, moneyness / safe + deviation / 2, 40 * np.sign(moneyness))
    shares = side * student_tail(-side * d1, math.inf)
    owed = side * discounted * student_tail(-side * (d1 - deviation), math.inf)
    curve = np.where(live, np.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi) / safe, 0)
    found[:, option] = (
        spot * shares - owed,
        shares,
        curve / spot,
        spot * curve * volatility * expiry,
        -spot * curve * volatility**2 / 2 - rate * owed * (expiry > 0),
        expiry * owed,
    )
    return found * table[:, 2]
