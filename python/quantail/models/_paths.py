"""Values that follow a stochastic differential equation: the built-in ones."""

import math
from abc import ABC, abstractmethod
from typing import Any, Literal

from quantail import _checks, _core
from quantail.errors import InputError
from quantail.models._base import Model


class PathModel(Model, ABC):
    """A loss over a horizon that is cut into equal steps."""

    horizon: float
    steps: int
    worst: bool

    def __init__(self, horizon: float, steps: int, worst: Any) -> None:
        self._set(
            horizon=_checks.positive("horizon", horizon),
            steps=_checks.whole("steps", steps, 1, _core.MAX_STEPS),
            worst=_checks.flag("worst", worst),
        )

    @abstractmethod
    def _process(self) -> _core.GBM | _core.Heston | _core.Diffusion: ...

    def _native(self) -> _core.PathLoss:
        return _core.PathLoss(self._process(), self.horizon, self.steps, self.worst)

    def _describe(self, parameters: str) -> str:
        timeline = f"horizon={self.horizon:.6g}, steps={self.steps}{', worst=True' * self.worst}"
        return f"{type(self).__name__}({parameters}, {timeline})"


class PriceModel(PathModel):
    """A price X that starts at x0. The loss is x0 - X."""

    x0: float
    drift: float

    def _start(self, x0: float, drift: float) -> None:
        self._set(x0=_checks.positive("x0", x0), drift=_checks.number("drift", drift))

    @property
    def _ceiling(self) -> float:
        """No loss exceeds it."""
        return self.x0

    def _named(self, *names: str) -> str:
        return ", ".join(f"{name}={getattr(self, name):.6g}" for name in ("x0", "drift", *names))


class GBM(PriceModel):
    """Geometric Brownian motion, dX = drift X dt + volatility X dW. The loss is x0 - X(horizon).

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

    def _process(self) -> _core.GBM:
        return _core.GBM(self.x0, self.drift, self.volatility, self.scheme == "euler")

    def __repr__(self) -> str:
        return self._describe(f"{self._named('volatility')}, scheme={self.scheme!r}")


class Heston(PriceModel):
    """dX = drift X dt + sqrt(v) X dW, with dv = kappa (theta - v) dt + xi sqrt(v) dB.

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

    def _process(self) -> _core.Heston:
        return _core.Heston(self.x0, self.drift, self.v0, self.kappa, self.theta, self.xi, self.rho)

    def __repr__(self) -> str:
        return self._describe(self._named("v0", "kappa", "theta", "xi", "rho"))
