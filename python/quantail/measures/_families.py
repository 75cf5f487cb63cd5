"""Named families of distortions, as listed by Bettels and Weber (2026, Table 2).

In each, u is the probability of a larger loss. All but the first weigh the whole distribution.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail.errors import InputError
from quantail.measures._basic import Measure, VaR


def _dual(u: Any, power: float) -> Any:
    """1 - (1 - u)^power, with its digits where u is tiny."""
    with np.errstate(divide="ignore"):
        return -np.expm1(power * np.log1p(-np.asarray(u)))


class _Family(Measure):
    """A distortion that is given by its parameters."""

    @abstractmethod
    def g(self, u: Any) -> Any:
        """The distortion, at one probability or an array of them."""

    def _native(self) -> _core.Distortion:
        return _core.Distortion(self.g, concurrent=True)

    def _keep(self, name: str, least: float, most: float = math.inf, *, ends: bool = True) -> None:
        value = _checks.number(name, getattr(self, name))
        if not (least <= value <= most if ends else least < value < most):
            span = f"from {least:g} to {most:g}" if ends else f"between {least:g} and {most:g}"
            if math.isinf(most):
                span = f"that is {least:g} or more" if ends else f"above {least:g}"
            raise InputError(f"{name} is {value:g}; give a number {span}.")
        object.__setattr__(self, name, value)


@dataclass(frozen=True)
class RangeVaR(_Family):
    """The mean of VaR over the confidence levels from `level` up to `upper`.

    Parameters
    ----------
    level, upper
        The two confidence levels.

    References
    ----------
    Cont, Deguest and Scandolo (2010). Robustness and sensitivity analysis of risk measurement
    procedures. Quantitative Finance 10.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.RangeVaR(0.95, 0.99)).value, 2)
    75.0
    """

    level: float
    upper: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", VaR(self.level).level)
        self._keep("upper", self.level, 1, ends=False)

    def g(self, u: Any) -> Any:
        low, high = 1 - self.upper, 1 - self.level
        return np.clip((np.asarray(u) - low) / (high - low), 0, 1)


@dataclass(frozen=True)
class _Stressed(_Family):
    n: float

    def __post_init__(self) -> None:
        self._keep("n", 1)


class MinVaR(_Stressed):
    """g(u) = 1 - (1 - u)^n: the mean of the largest of n losses.

    Parameters
    ----------
    n
        The number of losses.

    References
    ----------
    Cherny and Madan (2009). New measures for performance evaluation. Review of Financial Studies
    22.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.MinVaR(4)).value, 2)
    15.07
    """

    def g(self, u: Any) -> Any:
        return _dual(u, self.n)


class MaxVaR(_Stressed):
    """g(u) = u^(1/n).

    Parameters
    ----------
    n
        A larger one weighs the tail more.

    References
    ----------
    Cherny and Madan (2009). New measures for performance evaluation. Review of Financial Studies
    22.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.MaxVaR(2)).value, 2)
    20.0
    """

    def g(self, u: Any) -> Any:
        return np.power(u, 1 / self.n)


class MinMaxVaR(_Stressed):
    """g(u) = 1 - (1 - u^(1/n))^n.

    Parameters
    ----------
    n
        A larger one weighs the tail more.

    References
    ----------
    Cherny and Madan (2009). New measures for performance evaluation. Review of Financial Studies
    22.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.MinMaxVaR(2)).value, 2)
    36.0
    """

    def g(self, u: Any) -> Any:
        return _dual(np.power(u, 1 / self.n), self.n)


class MaxMinVaR(_Stressed):
    """g(u) = (1 - (1 - u)^n)^(1/n).

    Parameters
    ----------
    n
        A larger one weighs the tail more.

    References
    ----------
    Cherny and Madan (2009). New measures for performance evaluation. Review of Financial Studies
    22.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.MaxMinVaR(2)).value, 2)
    28.0
    """

    def g(self, u: Any) -> Any:
        return np.power(_dual(u, self.n), 1 / self.n)


@dataclass(frozen=True)
class _Powered(_Family):
    gamma: float

    def __post_init__(self) -> None:
        self._keep("gamma", 1)


class ProportionalHazard(_Powered):
    """g(u) = u^(1/gamma), for gamma >= 1.

    Parameters
    ----------
    gamma
        At 1, this is the mean.

    References
    ----------
    Wang (1996). Premium calculation by transforming the layer premium density. ASTIN Bulletin 26.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.ProportionalHazard(2)).value, 2)
    20.0
    """

    def g(self, u: Any) -> Any:
        return np.power(u, 1 / self.gamma)


class DualPower(_Powered):
    """g(u) = 1 - (1 - u)^gamma, for gamma >= 1.

    Parameters
    ----------
    gamma
        At 1, this is the mean.

    References
    ----------
    Wang (1996). Premium calculation by transforming the layer premium density. ASTIN Bulletin 26.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.DualPower(2)).value, 2)
    7.84
    """

    def g(self, u: Any) -> Any:
        return _dual(u, self.gamma)


@dataclass(frozen=True)
class Gini(_Family):
    """g(u) = (1 + theta) u - theta u^2: the mean, plus theta / 2 times Gini's mean difference.

    Parameters
    ----------
    theta
        At 0, this is the mean.

    References
    ----------
    Wang (1996). Premium calculation by transforming the layer premium density. ASTIN Bulletin 26.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.Gini(0.5)).value, 2)
    5.92
    """

    theta: float

    def __post_init__(self) -> None:
        self._keep("theta", 0, 1)

    def g(self, u: Any) -> Any:
        return np.multiply(u, 1 + self.theta * (1 - np.asarray(u)))


@dataclass(frozen=True)
class ExponentialTransform(_Family):
    """g(u) = (1 - exp(-rate u)) / (1 - exp(-rate)). A rate of 0 gives the mean.

    Parameters
    ----------
    rate
        A larger one weighs the tail more.

    References
    ----------
    Wang (1996). Premium calculation by transforming the layer premium density. ASTIN Bulletin 26.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.ExponentialTransform(3)).value, 2)
    11.9
    """

    rate: float

    def __post_init__(self) -> None:
        self._keep("rate", 0)

    def g(self, u: Any) -> Any:
        if self.rate < 1e-16:
            return np.multiply(u, 1.0)
        return np.expm1(np.multiply(u, -self.rate)) / math.expm1(-self.rate)


@dataclass(frozen=True)
class InverseS(_Family):
    """The cubic whose slope is in proportion to (u - delta)^2 / 2 + beta. It weighs both tails.

    Parameters
    ----------
    delta, beta
        Where the slope is least, and its floor there.

    References
    ----------
    Bettels and Weber (2026). An integrated approach to importance sampling and machine learning for
    efficient Monte Carlo estimation of distortion risk measures in black box models.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.InverseS(0.6, 0.05)).value, 2)
    9.03
    """

    delta: float
    beta: float

    def __post_init__(self) -> None:
        self._keep("delta", 0, 1, ends=False)
        self._keep("beta", 0)  # under 0, g would fall near delta

    def g(self, u: Any) -> Any:
        def cubic(x: Any) -> Any:
            return x * (x * (x / 6 - self.delta / 2) + self.delta**2 / 2 + self.beta)

        return cubic(np.asarray(u)) / cubic(1.0)


@dataclass(frozen=True)
class BetaTransform(_Family):
    """g is the distribution function of the beta distribution. It is concave for a <= 1 <= b.

    Parameters
    ----------
    a, b
        The two shapes, above 0.

    References
    ----------
    Bettels and Weber (2026). An integrated approach to importance sampling and machine learning for
    efficient Monte Carlo estimation of distortion risk measures in black box models.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.BetaTransform(0.5, 2)).value, 2)
    29.6
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        self._keep("a", 0, ends=False)
        self._keep("b", 0, ends=False)

    def g(self, u: Any) -> Any:
        from scipy import special

        return special.betainc(self.a, self.b, u)


@dataclass(frozen=True)
class Wang(_Family):
    """g(u) = Phi(Phi^-1(u) + Phi^-1(level)), which for a normal loss gives its VaR at `level`.

    A level above 0.5 loads the tail. Bettels and Weber's q is 1 - level.

    Parameters
    ----------
    level
        A confidence level.

    References
    ----------
    Wang (2000). A class of distortion operators for pricing financial and insurance risks. Journal
    of Risk and Insurance 67.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.Discrete([0, 100], [0.96, 0.04])
    >>> round(qt.estimate(loss, qt.measures.Wang(0.9)).value, 2)
    31.95
    """

    level: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", VaR(self.level).level)

    def g(self, u: Any) -> Any:
        from scipy import special

        return special.ndtr(special.ndtri(u) + special.ndtri(self.level))
