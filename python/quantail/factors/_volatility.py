"""Filters that follow the volatility of returns from day to day."""

from dataclasses import dataclass

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail.errors import FitWarning, InputError
from quantail.factors._garch import LONGEST_FIT, fit_garch

VOLATILITY_FILTERS = ("ewma", "garch")
_FEWEST = {"ewma": 30, "garch": 100}


@dataclass(frozen=True)
class Volatility:
    """The next variance is omega + alpha * (the last return) ** 2 + beta * (the last variance)."""

    omega: float
    alpha: float
    beta: float
    start: float  # the variance of the first return

    @property
    def floor(self) -> float:
        """A long run of stale prices must not take the variance to 0."""
        return 1e-4 * self.start

    def native(self) -> _core.Garch:
        return _core.Garch(self.omega, self.alpha, self.beta, self.start, self.floor)

    def deviations(self, returns: Floats) -> Floats:
        """One for each return, from those before it alone, and then that of the next."""
        return np.asarray(np.sqrt(self.native().filter(returns * returns)))


def fit_volatility(returns: Floats, kind: str, decay: float = 0.94) -> Volatility:
    """RiskMetrics' moving average, or GARCH(1, 1) by normal quasi-likelihood, with mean 0."""
    _checks.one_of("volatility", kind, *VOLATILITY_FILTERS)
    if not 0 < _checks.number("decay", decay) < 1:
        raise InputError(f"decay is {decay:g}; give a number between 0 and 1, such as 0.94.")
    moved = returns[returns != 0]
    if len(moved) < _FEWEST[kind]:
        raise InputError(
            f"volatility {kind!r} needs {_FEWEST[kind]} returns other than 0, and there "
            f"are {len(moved)}."
        )
    start = float(np.square(moved[:30]).mean())
    if kind == "ewma":
        return Volatility(0.0, 1 - decay, decay, start)
    garch = fit_garch(np.square(returns[-LONGEST_FIT:]))
    if not garch.converged:
        _warnings.warn(
            FitWarning("a GARCH fit did not converge; compare it with volatility 'ewma'.")
        )
    return Volatility(garch.omega, garch.alpha, garch.beta, start)
