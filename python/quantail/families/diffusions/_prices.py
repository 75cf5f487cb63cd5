"""Values that follow a stochastic differential equation: the built-in ones."""

import math
from functools import partial
from typing import Literal

from quantail import _checks, _core
from quantail.engine import Capabilities, named_methods
from quantail.errors import InputError
from quantail.families.diffusions._base import PriceModel
from quantail.families.diffusions._drifts import PATH_METHODS, ExactGBM, OptimisedDrift, PlainPaths
from quantail.families.diffusions._lognormal import Lognormal, lognormal_moments

_GBM_METHODS = named_methods(ExactGBM(), PlainPaths(), OptimisedDrift())


class GBM(PriceModel):
    """The fall in a price that follows a geometric Brownian motion.

    It follows dX = drift X dt + volatility X dW, and the loss is x0 - X(horizon).

    Parameters
    ----------
    x0
        The value at the start, above 0.
    drift, volatility
        For each unit of the horizon's time: 0.05 and 0.2 for 5% and 20% a year.
    steps
        From 1 to 1,000,000.
    scheme
        "exact" steps, or "euler" for X (1 + drift dt + volatility dW).
    worst
        Take the largest loss at the start or after any step instead.

    References
    ----------
    Glasserman (2004). Monte Carlo Methods in Financial Engineering. Springer.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.estimate(qt.GBM(x0=50, drift=0.05, volatility=0.2, horizon=1), qt.VaR(0.99))
    VaR(level=0.99) = 17.64549 (exact)
    """

    volatility: float
    scheme: str

    def __init__(
        self,
        *,
        x0: float,
        drift: float,
        volatility: float,
        horizon: float,
        steps: int = 100,
        scheme: Literal["exact", "euler"] = "exact",
        worst: bool = False,
    ) -> None:
        super().__init__(horizon, steps, worst)
        self._start(x0, drift)
        self._set(
            volatility=_checks.not_negative("volatility", volatility),
            scheme=_checks.one_of("scheme", scheme, "exact", "euler"),
        )

    @property
    def _lognormal(self) -> bool:
        return self.scheme == "exact" and not self.worst

    @property
    def _ceiling(self) -> float:
        # One of Euler's steps can take the value below 0, unless no double holds the chance of it.
        step = self.horizon / self.steps
        safe = 1 + self.drift * step > 39 * self.volatility * step**0.5
        return self.x0 if self.scheme == "exact" or safe else math.inf

    def _capabilities(self) -> Capabilities:
        if not self._lognormal:
            return Capabilities(
                _GBM_METHODS, step_bias=True, support=self._support, moment_index=math.inf
            )
        closed = (
            partial(Lognormal, self, self.volatility),
            partial(lognormal_moments, self, self.volatility),
        )
        return Capabilities(_GBM_METHODS, *closed, step_bias=True, support=self._support)

    def _process(self) -> _core.GBM:
        return _core.GBM(self.x0, self.drift, self.volatility, self.scheme == "euler")

    def __repr__(self) -> str:
        return self._describe(f"{self._named('volatility')}, scheme={self.scheme!r}")


class Heston(PriceModel):
    """The fall in a price under Heston's stochastic volatility.

    It follows dX = drift X dt + sqrt(v) X dW, with dv = kappa (theta - v) dt + xi sqrt(v) dB.

    The loss is x0 - X(horizon). Feller's condition, 2 kappa theta >= xi^2, need not hold.

    Parameters
    ----------
    v0, theta
        The variance at the start and in the long run: 0.04 for a volatility of 20%.
    kappa, xi
        The variance's rate of mean reversion, and its own volatility. Either may be 0.
    rho
        The correlation of W and B.
    x0, drift, horizon, steps, worst
        As for `GBM`.

    References
    ----------
    Heston (1993). A closed-form solution for options with stochastic volatility. Review of
    Financial Studies 6.

    Andersen (2008). Simple and efficient simulation of the Heston stochastic volatility model.
    Journal of Computational Finance 11.

    Examples
    --------
    >>> import quantail as qt
    >>> variance = dict(v0=0.04, kappa=2, theta=0.04, xi=0.3, rho=-0.7)
    >>> fund = qt.Heston(x0=50, drift=0.05, horizon=1, **variance)
    >>> round(qt.estimate(fund, qt.VaR(0.999), seed=1).value)
    30
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    def __init__(
        self,
        *,
        x0: float,
        drift: float,
        v0: float,
        kappa: float,
        theta: float,
        xi: float,
        rho: float,
        horizon: float,
        steps: int = 100,
        worst: bool = False,
    ) -> None:
        super().__init__(horizon, steps, worst)
        self._start(x0, drift)
        given = {"v0": v0, "kappa": kappa, "theta": theta, "xi": xi}
        self._set(**{name: _checks.not_negative(name, value) for name, value in given.items()})
        self._set(rho=_checks.number("rho", rho))
        if abs(self.rho) > 1:
            raise InputError(f"rho is {self.rho:g}; give a correlation from -1 to 1.")

    def _capabilities(self) -> Capabilities:
        return Capabilities(
            PATH_METHODS, step_bias=True, support=self._support, moment_index=math.inf
        )

    def _process(self) -> _core.Heston:
        return _core.Heston(self.x0, self.drift, self.v0, self.kappa, self.theta, self.xi, self.rho)

    def __repr__(self) -> str:
        return self._describe(self._named("v0", "kappa", "theta", "xi", "rho"))
