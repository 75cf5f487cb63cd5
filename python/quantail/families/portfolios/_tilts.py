"""Simulation of a portfolio's loss: plain, by the published tilts, and the best known."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from quantail import _checks, _core
from quantail.engine import (
    Budget,
    Estimate,
    Exact,
    Simulation,
    named_methods,
    run_method,
    with_loss_errors,
    with_rounding,
)
from quantail.families.portfolios._base import Portfolio
from quantail.measures import Measure
from quantail.measures.internal import to_natives


class PortfolioSimulation(Simulation):
    _takes = Portfolio

    def _run(
        self, model: Portfolio[Any], measures: list[Measure], budget: Budget
    ) -> list[Estimate]:
        if model._certain:
            return run_method(model, measures, budget, "exact")
        if error := model._pricing_error:
            run = partial(super()._run, model, budget=budget)
            estimates = with_loss_errors(run, measures, [error] * len(measures), budget.rtol)
        else:
            estimates = super()._run(model, measures, budget)
        return [with_rounding(one, model._rounding, budget.rtol) for one in estimates]


class Plain(PortfolioSimulation):
    _name = "plain"

    def _sampler(
        self, model: Portfolio[Any], measures: list[Measure], budget: Budget
    ) -> _core.Sampler:
        if linear := model._linear:
            return _core.TiltedSampler(linear, _core.TiltSettings([], False))
        return _core.GuidedSampler.plain(model._guided_for(budget))


class StratifiedTilt(PortfolioSimulation):
    _name = "stratified tilt"

    def _sampler(
        self, model: Portfolio[Any], measures: list[Measure], budget: Budget
    ) -> _core.Sampler:
        native = to_natives(measures)
        if linear := model._linear:
            return _core.TiltedSampler(linear, _core.choose_settings(linear, native))
        guided = model._guided_for(budget)
        # Scenarios that will be moved to other distributions must not crowd at this one's VaR.
        to_move = budget.rough and budget.kept is not None and budget.kept.wants_factors
        return _core.GuidedSampler.adaptive(
            guided,
            native,
            budget.native(),
            budget.threads,
            lines=model._suits_rays(budget) and not to_move,
        )


class GuidedTilt(StratifiedTilt):
    """For a book, whose quadratic guide is not its loss, and so is tried by a pilot."""

    def _facts(self, model: Portfolio[Any], sampler: Any) -> dict[str, Any]:
        return {
            "pilot": sampler.pilot_size,
            "guide_share": sampler.guide_share,
            "line_sampling": sampler.samples_lines,
            "ray_sampling": sampler.samples_rays,
        }


WITH_EXACT = named_methods(Exact(), Plain(), StratifiedTilt())


@dataclass(frozen=True, kw_only=True)
class Tilt(PortfolioSimulation):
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

    References
    ----------
    Lin, Wang and Fuh (2007). Risk management for linear and non-linear assets: a bootstrap method
    with importance resampling to evaluate value-at-risk. Asia-Pacific Financial Markets.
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

    def _sampler(
        self, model: Portfolio[Any], measures: list[Measure], budget: Budget
    ) -> _core.Sampler:
        native, stratified = to_natives(measures), bool(self.stratified)
        if (linear := model._linear) and self._rule == _core.TiltRule.ghs:
            aims = _core.choose_aims(linear, native) if self.aim is None else [self.aim]
            return _core.TiltedSampler(linear, _core.TiltSettings(aims, stratified))
        return _core.GuidedSampler.tilted(
            model._guided(published=True), native, self._rule, stratified, self.aim, budget.native()
        )


class ExponentialTilt(Tilt):
    """The tilt of Glasserman, Heidelberger and Shahabuddin (GHS), under which V (Q - x) has mean 0.

    It takes `stratified` and `aim`, as `Tilt` describes.

    References
    ----------
    Glasserman, Heidelberger and Shahabuddin (2002). Portfolio value-at-risk with heavy-tailed risk
    factors. Mathematical Finance 12.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.DeltaGamma([1, -2], [-3, 1], qt.Normal(cov=[1, 1]))
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.ExponentialTilt(), seed=1).value)
    11
    """

    _rule = _core.TiltRule.ghs
    _title = "exponential"


class LaplaceTilt(Tilt):
    """The tilt that minimises Laplace's approximation of the estimator's second moment.

    It gains on GHS where the event is not very rare. It takes `stratified` and `aim`.

    References
    ----------
    Lin, Wang and Fuh (2007). Risk management for linear and non-linear assets: a bootstrap method
    with importance resampling to evaluate value-at-risk. Asia-Pacific Financial Markets.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.DeltaGamma([1, -2], [-3, 1], qt.Normal(cov=[1, 1]))
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.LaplaceTilt(), seed=1).value)
    11
    """

    _rule = _core.TiltRule.laplace
    _title = "Laplace"


class OptimalTilt(Tilt):
    """The tilt that minimises the exact second moment. It takes `stratified` and `aim`.

    References
    ----------
    Lin, Wang and Fuh (2007). Risk management for linear and non-linear assets: a bootstrap method
    with importance resampling to evaluate value-at-risk. Asia-Pacific Financial Markets.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.DeltaGamma([1, -2], [-3, 1], qt.Normal(cov=[1, 1]))
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.OptimalTilt(), seed=1).value)
    11
    """

    _rule = _core.TiltRule.optimal
    _title = "optimal"
