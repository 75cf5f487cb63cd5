"""Simulation of a linear portfolio's loss, with and without exponential tilting."""

from abc import abstractmethod
from dataclasses import dataclass, replace

from quantail import _checks, _core
from quantail._result import Estimate
from quantail.errors import InputError
from quantail.measures import Measure, VaR
from quantail.methods._base import Budget, Method
from quantail.methods._exact import Exact
from quantail.methods._native import simulate
from quantail.models import LinearPortfolio, Model


class _Tilted(Method):
    @property
    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _settings(self, loss: _core.LinearLoss, measures: list[Measure]) -> _core.TiltSettings: ...

    def _sampler(self, model: LinearPortfolio, measures: list[Measure]) -> _core.Sampler:
        loss = _core.LinearLoss(model._location, model._scale, model.factors.df)
        return _core.TiltedSampler(loss, self._settings(loss, measures))

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        if not isinstance(model, LinearPortfolio):
            raise InputError(f"method is {self}, which cannot take {model}; give 'auto'.")
        if model._scale == 0:  # a certain loss leaves nothing to draw
            return Exact()._run(model, measures, budget)
        return simulate(self._sampler(model, measures), measures, budget, self._name)


class Plain(_Tilted):
    _name = "plain"

    def _settings(self, loss: _core.LinearLoss, measures: list[Measure]) -> _core.TiltSettings:
        return _core.TiltSettings([], False)


class BestTilt(_Tilted):
    _name = "stratified tilt"

    def _settings(self, loss: _core.LinearLoss, measures: list[Measure]) -> _core.TiltSettings:
        return _core.choose_settings(loss, [m._native() for m in measures])


@dataclass(frozen=True, kw_only=True)
class ExponentialTilt(_Tilted):
    """The exponential tilt of Glasserman, Heidelberger and Shahabuddin.

    A normal loss has its mean moved to the aim. For a t loss, the chi-square variable is tilted
    together with the normal one (Lin, Wang and Fuh, 2007, section 4).

    Parameters
    ----------
    stratified
        Spread each block of scenarios evenly over the normal variable.
    aim
        The loss to aim at. By default it is each measure's own VaR or threshold, and several
        measures get a mixture of tilts.
    """

    stratified: bool = False
    aim: float | None = None

    def __post_init__(self) -> None:
        if self.aim is not None:
            _checks.number("aim", self.aim)

    @property
    def _name(self) -> str:
        return "stratified exponential tilt" if self.stratified else "exponential tilt"

    def _settings(self, loss: _core.LinearLoss, measures: list[Measure]) -> _core.TiltSettings:
        native = [measure._native() for measure in measures]
        aims = _core.choose_aims(loss, native) if self.aim is None else [self.aim]
        return _core.TiltSettings(aims, bool(self.stratified))


@dataclass(frozen=True, kw_only=True)
class Bisection(Method):
    """VaR by bisection on a tilted tail probability, with common random numbers (Aditri, 2026).

    It converges to the VaR that `tilt` alone gives for the same seed, and has that error bar. The
    same n scenarios are drawn again at each step, so it takes about 30 times as long.

    Parameters
    ----------
    tilt
        The sampler.
    tolerance
        The final bracket's width, in units of the loss's scale (its deviation, if it is normal).
    """

    tilt: ExponentialTilt = ExponentialTilt()
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        _checks.positive("tolerance", self.tolerance)
        if not isinstance(self.tilt, ExponentialTilt):
            raise InputError(f"tilt is {_checks.show(self.tilt)}; give an ExponentialTilt.")

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        levels = [measure for measure in measures if isinstance(measure, VaR)]
        if len(levels) < len(measures):
            raise InputError("Bisection finds VaR alone; use ExponentialTilt for other measures.")
        if budget.rtol:
            raise InputError(f"rtol is {budget.rtol:g}, but Bisection needs a fixed n; give n.")
        selected = self.tilt._run(model, measures, budget)
        if not isinstance(model, LinearPortfolio) or model._scale == 0:
            return selected
        sampler = self.tilt._sampler(model, measures)
        tolerance = self.tolerance * model._scale
        values = [
            sampler.bisect_var(
                var._native(), budget.native(), pilot.value, tolerance, budget.threads
            )
            for var, pilot in zip(levels, Exact()._run(model, measures, budget), strict=True)
        ]
        return [
            replace(result, value=value, method="bisection")
            for result, value in zip(selected, values, strict=True)
        ]
