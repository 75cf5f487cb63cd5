"""Black-Scholes values and sensitivities."""

from dataclasses import dataclass, field

import numpy as np

from quantail._checks import Floats
from quantail._labels import Names


@dataclass(frozen=True, eq=False)
class Greeks:
    """Today's value and its derivatives, times the quantity held, with one entry for each name.

    `delta` and `gamma` are per unit of the spot, `vega` per unit of volatility (so 0.01 of it is
    one point), `theta` per year, and `rho` per unit of the rate. `vanna` is delta's derivative
    in the volatility, and `volga` is vega's. A future's value is 0.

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
    vanna: Floats = field(default_factory=lambda: np.empty(0))
    volga: Floats = field(default_factory=lambda: np.empty(0))
