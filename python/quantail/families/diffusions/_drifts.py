"""Simulation of a diffusion's loss: plain, by the published drifts, and the best known."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from quantail import _checks, _core
from quantail.engine import (
    Budget,
    Estimate,
    Exact,
    Method,
    Model,
    OutOfReachError,
    capabilities,
    exact_result,
    named_methods,
    run_progress,
    simulate,
    to_results,
)
from quantail.errors import StepBiasWarning
from quantail.families.diffusions._base import PathModel, PriceModel
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import to_natives

_Rule = _core.ElasticityRule


class PathSimulation(Method):
    _name: ClassVar[str]
    _takes: ClassVar[type] = PathModel

    @abstractmethod
    def _sampler(
        self, model: _core.PathLoss, measures: list[Measure], budget: Budget
    ) -> _core.PathSampler: ...

    def _run(self, model: PathModel, measures: list[Measure], budget: Budget) -> list[Estimate]:
        budget = replace(budget, threads=1) if model._in_python else budget
        wanted = [measure for measure in measures if not _unreachable(model, measure)]
        if len(wanted) == len(measures):
            return self._simulate(model, measures, budget)
        estimates = iter(self._simulate(model, wanted, budget) if wanted else [])
        return [
            _unbiased(exact_result(m, 0.0), budget) if _unreachable(model, m) else next(estimates)
            for m in measures
        ]

    def _simulate(
        self, model: PathModel, measures: list[Measure], budget: Budget
    ) -> list[Estimate]:
        def make(given: Budget) -> _core.PathSampler:
            return self._sampler(model._native(), measures, given)

        if budget.step_bias and not budget.rtol:
            run_progress().expect(2 * budget.n)  # the same paths again in half steps
        sampler = make(budget)
        raw = simulate(sampler, make, measures, budget)
        estimates = to_results(
            raw, measures, self._name, budget.seed, {"pilot": sampler.pilot_size}
        )
        if not budget.step_bias:
            return estimates
        # A run to a tolerance cuts its blocks in stages, which a second run would not repeat.
        fixed, planned = replace(budget, n=raw[0].n, rtol=0.0), budget.on_a_worker()
        whole = simulate(sampler, lambda _: make(planned), measures, fixed) if budget.rtol else raw
        halves = simulate(sampler.halved(), lambda _: make(planned).halved(), measures, fixed)
        biases = map(sampler.step_bias, whole, halves)
        return [_with_bias(*pair, model) for pair in zip(estimates, biases, strict=True)]


def _unreachable(model: PathModel, measure: Measure) -> bool:
    return isinstance(measure, TailProbability) and measure.threshold >= model._ceiling


def _unbiased(result: Estimate, budget: Budget) -> Estimate:
    return replace(result, step_bias=0.0, step_bias_stderr=0.0) if budget.step_bias else result


def _with_bias(result: Estimate, bias: _core.StepBias, model: PathModel) -> Estimate:
    notes = result.warnings
    if abs(bias.value) > max(result.stderr, 1e-12 * abs(result.value)):
        text = (
            f"{result.measure} has a time-step bias of {bias.value:+.2g} ± "
            f"{bias.standard_error:.1g}, more than its standard error of {result.stderr:.2g}; take "
            f"more steps than {model.steps:,}."
        )
        notes = (*notes, StepBiasWarning(text))
    return replace(
        result, step_bias=bias.value, step_bias_stderr=bias.standard_error, warnings=notes
    )


class PlainPaths(PathSimulation):
    _name = "plain"

    def _sampler(
        self, model: _core.PathLoss, measures: list[Measure], budget: Budget
    ) -> _core.PathSampler:
        return _core.PathSampler.plain(model)


class OptimisedDrift(PathSimulation):
    _name = "optimised drift"

    def _sampler(
        self, model: _core.PathLoss, measures: list[Measure], budget: Budget
    ) -> _core.PathSampler:
        native = to_natives(measures)
        return _core.PathSampler.adaptive(model, native, budget.native(), budget.threads)


PATH_METHODS = named_methods(None, PlainPaths(), OptimisedDrift())


class ExactGBM(Exact):
    def _reader(self, model: Model, budget: Budget) -> Callable[[Measure], Estimate]:
        if not capabilities(model).distribution:
            raise OutOfReachError(
                "a GBM has a closed form only with scheme='exact' and worst=False"
            )
        read = super()._reader(model, budget)
        return lambda measure: _unbiased(read(measure), budget)


class _Elasticity(PathSimulation):
    _takes = PriceModel

    @abstractmethod
    def _native(self) -> _core.Elasticity: ...

    def _sampler(
        self, model: _core.PathLoss, measures: list[Measure], budget: Budget
    ) -> _core.PathSampler:
        native = to_natives(measures)
        return _core.PathSampler.elastic(
            model, native, self._native(), budget.native(), budget.threads
        )


@dataclass(frozen=True)
class ConstantElasticity(_Elasticity):
    """Adds elasticity times the variance to the drift of a `GBM` or a `Heston` price.

    It steers towards losses if it is negative. The best is about minus the threshold's distance in
    standard deviations, over the deviation of log X at the horizon.

    Parameters
    ----------
    elasticity
        The derivative of log P(L > x) in log X that it stands in for.

    References
    ----------
    Singer (2014). Importance sampling for Kolmogorov backward equations. AStA Advances in
    Statistical Analysis 98.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.GBM(x0=50, drift=0.05, volatility=0.2, horizon=1, steps=20)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.ConstantElasticity(-10), seed=1).value)
    18
    """

    elasticity: float
    _name = "constant elasticity"

    def __post_init__(self) -> None:
        _checks.number("elasticity", self.elasticity)

    def _native(self) -> _core.Elasticity:
        return _core.Elasticity(_Rule.constant, self.elasticity)


@dataclass(frozen=True, kw_only=True)
class LognormalElasticity(_Elasticity):
    """Steers by d log P(L > aim) / d log X, in closed form for a lognormal X at the horizon.

    Under stochastic volatility, that distribution has the variance that is expected until then.

    Parameters
    ----------
    aim
        The loss to steer towards. By default it is each threshold, or lies just under each quantile
        of a pilot; several aims are mixed, and measures that need smaller losses get plain paths
        too.

    References
    ----------
    Singer (2014). Importance sampling for Kolmogorov backward equations. AStA Advances in
    Statistical Analysis 98.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.GBM(x0=50, drift=0.05, volatility=0.2, horizon=1, steps=20)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.LognormalElasticity(), seed=1).value)
    18
    """

    aim: float | None = None
    _name = "lognormal elasticity"

    def __post_init__(self) -> None:
        if self.aim is not None:
            _checks.number("aim", self.aim)

    def _native(self) -> _core.Elasticity:
        return _core.Elasticity(_Rule.closed_form, aim=self.aim)


@dataclass(frozen=True, kw_only=True)
class QuadratureElasticity(LognormalElasticity):
    """`LognormalElasticity` by Gauss-Legendre quadrature on 2 to 1,024 `nodes`, at each step.

    Parameters
    ----------
    aim
        As for `LognormalElasticity`.
    nodes
        Of the rule.

    References
    ----------
    Singer (2014). Importance sampling for Kolmogorov backward equations. AStA Advances in
    Statistical Analysis 98.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.GBM(x0=50, drift=0.05, volatility=0.2, horizon=1, steps=20)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.QuadratureElasticity(), seed=1).value)
    18
    """

    nodes: int = 64
    _name = "quadrature elasticity"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.whole("nodes", self.nodes, 2, 1024)

    def _native(self) -> _core.Elasticity:
        return _core.Elasticity(_Rule.quadrature, points=int(self.nodes), aim=self.aim)


@dataclass(frozen=True, kw_only=True)
class GridElasticity(LognormalElasticity):
    """`LognormalElasticity` from a grid of 2 to 1,024 `points`, by "linear" or "cubic" pieces.

    Parameters
    ----------
    aim
        As for `LognormalElasticity`.
    interpolation, points
        Of the grid.

    References
    ----------
    Singer (2014). Importance sampling for Kolmogorov backward equations. AStA Advances in
    Statistical Analysis 98.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.GBM(x0=50, drift=0.05, volatility=0.2, horizon=1, steps=20)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.GridElasticity(), seed=1).value)
    18
    """

    interpolation: Literal["linear", "cubic"] = "cubic"
    points: int = 64
    _name = "grid elasticity"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("interpolation", self.interpolation, "linear", "cubic")
        _checks.whole("points", self.points, 2, 1024)

    def _native(self) -> _core.Elasticity:
        rule = _Rule.cubic_grid if self.interpolation == "cubic" else _Rule.linear_grid
        return _core.Elasticity(rule, points=int(self.points), aim=self.aim)
