"""Simulation of a portfolio's loss: plain, by the published tilts, and the best known."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from quantail import _checks, _core
from quantail._result import Estimate
from quantail.measures import Measure
from quantail.methods._base import Budget, Method
from quantail.methods._exact import Exact
from quantail.methods._native import results, simulate
from quantail.models import LinearPortfolio, Model, OptionBook
from quantail.models._base import Portfolio


class Simulation(Method):
    @property
    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _sampler(
        self, model: Portfolio, measures: list[Measure], budget: Budget
    ) -> _core.Sampler: ...

    def _portfolio(self, model: Model) -> Portfolio:
        return self._take(model, Portfolio)  # type: ignore[type-abstract]

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        if isinstance(model, LinearPortfolio) and model._scale == 0:  # nothing to draw
            return Exact()._run(model, measures, budget)
        make = partial(self._sampler, self._portfolio(model), measures)
        sampler = make(budget)
        found = simulate(sampler, make, measures, budget)
        return self._results(model, sampler, found, measures, budget)

    def _results(
        self,
        model: Model,
        sampler: _core.Sampler,
        found: list[_core.Estimate],
        measures: list[Measure],
        budget: Budget,
    ) -> list[Estimate]:
        return results(found, measures, self._name, budget.seed)


def _linear(model: LinearPortfolio) -> _core.LinearLoss:
    return _core.LinearLoss(model._location, model._scale, model.factors.df)


class Plain(Simulation):
    _name = "plain"

    def _sampler(self, model: Portfolio, measures: list[Measure], budget: Budget) -> _core.Sampler:
        if isinstance(model, LinearPortfolio):
            return _core.TiltedSampler(_linear(model), _core.TiltSettings([], False))
        return _core.GuidedSampler.plain(model._guided(published=False))


class Best(Simulation):
    _name = "stratified tilt"

    def _sampler(self, model: Portfolio, measures: list[Measure], budget: Budget) -> _core.Sampler:
        native = [measure._native() for measure in measures]
        if isinstance(model, LinearPortfolio):
            return _core.TiltedSampler(
                _linear(model), _core.choose_settings(_linear(model), native)
            )
        guided = model._guided(published=False)
        return _core.GuidedSampler.adaptive(guided, native, budget.native(), budget.threads)

    def _results(
        self,
        model: Model,
        sampler: _core.Sampler,
        found: list[_core.Estimate],
        measures: list[Measure],
        budget: Budget,
    ) -> list[Estimate]:
        estimates = super()._results(model, sampler, found, measures, budget)
        if not (isinstance(model, OptionBook) and isinstance(sampler, _core.GuidedSampler)):
            return estimates
        facts = {"pilot": sampler.pilot_size, "guide_share": sampler.guide_share}
        return [replace(e, diagnostics={**e.diagnostics, **facts}) for e in estimates]


@dataclass(frozen=True, kw_only=True)
class Tilt(Simulation):
    """The tilt exp(theta V (Q - x)) of Lin, Wang and Fuh (2007). Each subclass chooses theta.

    Q is the loss, or for an option book its delta-gamma view. V is the chi-square variable of t
    factors over its degrees of freedom, and 1 for normal ones.

    Parameters
    ----------
    stratified
        Spread each block of scenarios evenly over strata.
    aim
        The x to aim at. By default it is each measure's own VaR or threshold, and several measures
        get a mixture of tilts.
    """

    stratified: bool = False
    aim: float | None = None
    _rule: ClassVar[_core.TiltRule]
    _title: ClassVar[str]

    def __post_init__(self) -> None:
        if self.aim is not None:
            _checks.number("aim", self.aim)

    @property
    def _name(self) -> str:
        return f"{'stratified ' * bool(self.stratified)}{self._title} tilt"

    def _sampler(self, model: Portfolio, measures: list[Measure], budget: Budget) -> _core.Sampler:
        native, stratified = [measure._native() for measure in measures], bool(self.stratified)
        if isinstance(model, LinearPortfolio) and self._rule == _core.TiltRule.ghs:
            aims = _core.choose_aims(_linear(model), native) if self.aim is None else [self.aim]
            return _core.TiltedSampler(_linear(model), _core.TiltSettings(aims, stratified))
        return _core.GuidedSampler.tilted(
            model._guided(published=True), native, self._rule, stratified, self.aim, budget.native()
        )


class ExponentialTilt(Tilt):
    """The tilt of Glasserman, Heidelberger and Shahabuddin (GHS), under which V (Q - x) has mean 0.

    It takes `stratified` and `aim`, as `Tilt` describes.
    """

    _rule = _core.TiltRule.ghs
    _title = "exponential"


class LaplaceTilt(Tilt):
    """The tilt that minimises Laplace's approximation of the estimator's second moment.

    It gains on GHS where the event is not very rare. It takes `stratified` and `aim`.
    """

    _rule = _core.TiltRule.laplace
    _title = "Laplace"


class OptimalTilt(Tilt):
    """The tilt that minimises the exact second moment. It takes `stratified` and `aim`."""

    _rule = _core.TiltRule.optimal
    _title = "optimal"
