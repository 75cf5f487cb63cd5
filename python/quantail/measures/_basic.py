"""The measures that the core reads, and what all measures share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail.errors import InputError, LowLevelWarning, QuantailWarning

NativeMeasure: TypeAlias = _core.VaR | _core.ES | _core.TailProbability | _core.Distortion


class Measure(ABC):
    """The base of the measures, for type annotations."""

    @abstractmethod
    def _native(self) -> NativeMeasure: ...


@dataclass(frozen=True, init=False)
class _AtLevel(Measure):
    level: float

    def __init__(self, level: float) -> None:
        level = _checks.number("level", level)
        if not 0 < level < 1:
            hint = f"{level / 100:.12g} for {level:.12g}%" if 1 < level < 100 else "0.99"
            raise InputError(
                f"level is {level:.12g}; give a confidence level strictly between 0 and 1, "
                f"such as {hint}."
            )
        object.__setattr__(self, "level", level)
        for warning in warnings_of(self):
            _warnings.warn(warning)


class VaR(_AtLevel):
    r"""Value-at-Risk: the quantile of the loss at a confidence level.

    Parameters
    ----------
    level
        The confidence level, strictly between 0 and 1, such as 0.99. One under 0.5 warns.

    Notes
    -----
    .. math:: \mathrm{VaR} = \min \{ x : P(L > x) \le 1 - \mathrm{level} \}

    Losses are positive. The loss with a return period of T years is the VaR at 1 - 1 / T.

    References
    ----------
    McNeil, Frey and Embrechts (2015). Quantitative Risk Management, revised edition. Princeton.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.estimate(qt.Empirical(range(1, 101)), qt.VaR(0.95)).value
    95.0
    """

    def _native(self) -> _core.VaR:
        return _core.VaR(self.level)


class ES(_AtLevel):
    r"""Expected shortfall, also called CVaR, TVaR or tail value-at-risk.

    Parameters
    ----------
    level
        The confidence level, strictly between 0 and 1, such as 0.975. One under 0.5 warns.

    Notes
    -----
    .. math:: \mathrm{ES} = \mathrm{VaR} + E (L - \mathrm{VaR})^+ / (1 - \mathrm{level})

    So a point mass at the VaR is split, and the measure stays coherent. It is infinite, with a
    warning, if the loss has no mean.

    References
    ----------
    Acerbi and Tasche (2002). On the coherence of expected shortfall. Journal of Banking and Finance
    26.

    Examples
    --------
    >>> import quantail as qt
    >>> round(qt.estimate(qt.Discrete([0, 10], [0.9, 0.1]), qt.ES(0.8)).value, 9)
    5.0
    """

    def _native(self) -> _core.ES:
        return _core.ES(self.level)


@dataclass(frozen=True)
class TailProbability(Measure):
    """The exceedance probability P(L > threshold).

    Parameters
    ----------
    threshold
        A loss. A loss equal to it does not count.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.LinearPortfolio(1, qt.Normal(cov=1))
    >>> f"{qt.estimate(model, qt.TailProbability(9.26234)).value:.3g}"
    '1e-20'
    """

    threshold: float

    def __post_init__(self) -> None:
        threshold = _checks.number("threshold", self.threshold, finite=False)
        object.__setattr__(self, "threshold", threshold)

    def _native(self) -> _core.TailProbability:
        return _core.TailProbability(self.threshold)


@dataclass(frozen=True, init=False)
class PowerTail(_AtLevel):
    r"""The distortion risk measure that raises ES's distortion to a power.

    Parameters
    ----------
    level
        The confidence level.
    gamma
        Above 0. At 1 this is ES. A smaller one weighs the far tail more, and a larger one tends to
        VaR.

    Notes
    -----
    .. math:: g(u) = \min(1, u / (1 - \mathrm{level}))^\gamma

    References
    ----------
    Bettels and Weber (2026). An integrated approach to importance sampling and machine learning for
    efficient Monte Carlo estimation of distortion risk measures in black box models.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.LinearPortfolio(1, qt.Normal(cov=1))
    >>> [round(qt.estimate(model, qt.PowerTail(0.99, g)).value, 3) for g in (0.5, 1, 2)]
    [2.956, 2.665, 2.504]
    """

    gamma: float

    def __init__(self, level: float, gamma: float) -> None:
        object.__setattr__(self, "gamma", _checks.positive("gamma", gamma))
        super().__init__(level)

    def _native(self) -> _core.Distortion:
        return _core.Distortion.power_tail(self.level, self.gamma)


@dataclass(frozen=True)
class Distortion(Measure):
    r"""A distortion risk measure of your own. With a concave g, it is a spectral risk measure.

    Parameters
    ----------
    g
        Rises from g(0) = 0 to g(1) = 1 and never falls, which is checked on a grid. It may jump. It
        is called with arrays if it takes them, and else with one number at a time.

    Notes
    -----
    .. math:: \rho = \int_0^1 \mathrm{VaR}_{1 - u} \, dg(u)

    References
    ----------
    Wang (1996). Premium calculation by transforming the layer premium density. ASTIN Bulletin 26.

    Examples
    --------
    >>> import quantail as qt
    >>> import numpy as np
    >>> round(qt.estimate(qt.Discrete([0, 100], [0.96, 0.04]), qt.Distortion(np.sqrt)).value, 6)
    20.0
    """

    g: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.g):
            raise InputError(f"g is {_checks.show(self.g)}; give a function of a probability.")
        self._native()

    def _native(self) -> _core.Distortion:
        return _core.Distortion(self._on_array)

    def _on_array(self, u: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(self.g(u.copy()))
            except (TypeError, ValueError):
                values = np.empty(0)
            if values.shape != u.shape:
                values = np.array([self.g(x) for x in u.tolist()])
        return _checks.floats("the result of g", values)


def warnings_of(measure: object) -> list[QuantailWarning]:
    """The warnings that a measure carries into each of its results."""
    level = getattr(measure, "level", 1)
    if level >= 0.5:
        return []
    return [
        LowLevelWarning(
            f"level is the confidence level, and {level:.12g} is under 0.5: "
            f"did you mean {1 - level:.12g}?"
        )
    ]
