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
    """Value-at-Risk: the least x with P(L > x) <= 1 - level."""

    def _native(self) -> _core.VaR:
        return _core.VaR(self.level)


class ES(_AtLevel):
    """Expected shortfall: VaR + E max(L - VaR, 0) / (1 - level), so ties at VaR are split."""

    def _native(self) -> _core.ES:
        return _core.ES(self.level)


@dataclass(frozen=True)
class TailProbability(Measure):
    """P(L > threshold)."""

    threshold: float

    def __post_init__(self) -> None:
        threshold = _checks.number("threshold", self.threshold, finite=False)
        object.__setattr__(self, "threshold", threshold)

    def _native(self) -> _core.TailProbability:
        return _core.TailProbability(self.threshold)


@dataclass(frozen=True, init=False)
class PowerTail(_AtLevel):
    """The distortion g(u) = min(1, u / (1 - level)) ** gamma (Bettels and Weber, 2026).

    A `gamma` of 1 is ES. A smaller one weighs the far tail more, and a larger one tends to VaR.
    """

    gamma: float

    def __init__(self, level: float, gamma: float) -> None:
        object.__setattr__(self, "gamma", _checks.positive("gamma", gamma))
        super().__init__(level)

    def _native(self) -> _core.Distortion:
        return _core.Distortion.power_tail(self.level, self.gamma)


@dataclass(frozen=True)
class Distortion(Measure):
    """The integral of the loss's quantiles against dg(u), u being the chance of a larger loss.

    `g` must rise from g(0) = 0 to g(1) = 1 and never fall, which is checked on a grid. It may
    jump. It is called with arrays if it takes them, and else with one number at a time.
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


class DistortionFamily(Measure):
    """A distortion that is given by its parameters."""

    @abstractmethod
    def g(self, u: Any) -> Any:
        """The distortion, at one probability or an array of them."""

    def _native(self) -> _core.Distortion:
        return _core.Distortion(self.g)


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
