"""A portfolio's figures under refitted factors, with no new plan and no new draws."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from quantail import _core, _warnings
from quantail._checks import Floats
from quantail.analysis._replicates import WhiteFit, Whitening
from quantail.engine import Budget, Estimate, Model, Run, capabilities, run_method
from quantail.factors import Normal, StudentT
from quantail.factors.internal import Factors, from_joint, joint_of, to_joint
from quantail.families.portfolios import LinearPortfolio
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import to_natives

_MOST_SCENARIOS = 20_000  # more would add no digit
_MOST_NUMBERS = 1 << 24  # of the scenarios' factors: 130 MB
_LEAST_DF = 2.2  # under it, the tail is heavier than the scenarios were drawn for
# Of the effective scenarios in the tail. With fewer, the refitted tail lies where few were drawn.
_LEAST_KEPT = 0.1
_LINEAR = 0.01  # of a figure, and three errors: the closed form must come this near the simulation


class Refigured:
    """`points` are the model's own estimates, and `figures` those of a fit to other data.

    A linear loss has a closed form. Any other is revalued in the scenarios of one short run, each
    moved to where the refitted distribution would have put it. Only the change from the fitted
    distribution's figure is used, so the run's own error and the revaluation's cancel.
    """

    def __init__(self, model: Model, measures: list[Measure], budget: Budget) -> None:
        refit = capabilities(model).refit
        assert refit is not None
        self._refit, self._measures, self._rough = refit, measures, replace(budget, rough=True)
        self.whitening = Whitening(joint_of(refit.factors))
        with _warnings.captured():
            run = Run(model, measures, "auto", budget, shown=False)
        self.points = run.estimates
        self._quick: Callable[[WhiteFit, Factors], Floats | None] = lambda *_: None
        self._offsets = np.zeros(len(measures))
        if all(math.isfinite(point.value) for point in self.points):
            with _warnings.captured():
                self._choose(run)

    def _choose(self, run: Run) -> None:
        values, errors = np.array([(point.value, point.stderr) for point in self.points]).T
        factors = self._refit.factors
        unmoved = self.whitening.of_fit(self.whitening.fitted), factors
        if self._refit.linear and factors is self.whitening.fitted:
            quick = self._closed_form()
            if (np.abs(quick(*unmoved) - values) <= _LINEAR * np.abs(values) + 3 * errors).all():
                self._quick, self._offsets = quick, values - quick(*unmoved)
                return
        size = min(run.budget.n, _MOST_SCENARIOS, _MOST_NUMBERS // factors.dimension)
        if self.points[0].method == "exact":
            return
        budget = run.budget.roughly(size)
        run = Run(run.model, self._measures, "auto", budget, splitting=True, shown=False)
        moved = _MovedScenarios(run, factors, self.whitening, self._refit.rough_losses())
        if (own := moved.figures(*unmoved)) is not None:
            self._quick, self._offsets = moved.figures, values - own

    def _closed_form(self) -> Callable[[WhiteFit, Factors], Floats]:
        mean, step = self.whitening.fitted.mean, 1e-3  # so short that no price reaches its floor
        centre = self._refit.losses(mean[None])[0]
        slopes = (self._refit.losses(mean + step * self.whitening.root.T) - centre) / step

        def figures(fit: WhiteFit, _: Factors) -> Floats:
            location, variance = centre + slopes @ fit.mean, np.square(fit.rows @ slopes).sum()
            loss: Normal | StudentT = (
                StudentT(df=fit.df, mean=location, shape=variance)
                if math.isfinite(fit.df)
                else Normal(mean=location, cov=variance)
            )
            return _values(run_method(LinearPortfolio(-1, loss), self._measures, self._rough))

        return figures

    def of_factors(self, factors: Factors) -> list[float]:
        return self.figures(self.whitening.of_fit(joint_of(factors)), factors)

    def figures(self, fit: WhiteFit, factors: Factors | None = None) -> list[float]:
        """Factors with marginals of their own must be given, since `fit` is only their copula."""
        if (quick := self._quick(fit, factors or self._refit.factors)) is None:
            model = self._refit.with_factors(factors or self.whitening.factors_of(fit))
            return list(_values(run_method(model, self._measures, self._rough)))
        figures, own = quick + self._offsets, _values(self.points)
        for k, measure in enumerate(self._measures):
            if isinstance(measure, TailProbability):  # whose error is in proportion to it
                figures[k] = min(quick[k] * own[k] / max(own[k] - self._offsets[k], 1e-300), 1)
        return list(figures)


def _values(estimates: list[Estimate] | list[Any]) -> Floats:
    return np.array([estimate.value for estimate in estimates])


class _MovedScenarios:
    def __init__(
        self, run: Run, fitted: Factors, whitening: Whitening, losses: Callable[[Floats], Floats]
    ) -> None:
        spans = [span for span, _ in run.draws.blocks()]
        _, log_ratios, factors = run.draws.sampler.scenarios(
            run.budget.seed, spans, True, run.budget.threads
        )
        self._white = whitening.of_rows(to_joint(fitted, factors))
        self._whitening, self._losses = whitening, losses
        self._squares = np.einsum("ij,ij->i", self._white, self._white)
        self._log_ratios = log_ratios - self._log_densities(whitening.fitted.df)
        self._measures = to_natives([estimate.measure for estimate in run.estimates])
        self._least = _LEAST_KEPT * np.array([e.diagnostics["tail_ess"] for e in run.estimates])

    def _log_densities(self, df: float) -> Floats:
        """Returns those of a standard t distribution, but for a term that no df changes."""
        if math.isinf(df):
            return np.zeros(len(self._squares))
        rank = self._white.shape[1]
        constant = _core.log_gamma_ratio((df + rank) / 2, df / 2) - rank / 2 * math.log(df)
        return np.asarray(constant - (df + rank) / 2 * np.log1p(self._squares / df))

    def figures(self, fit: WhiteFit, marginals: Factors) -> Floats | None:
        """Returns nothing if the scenarios do not serve this fit."""
        if fit.df < _LEAST_DF:
            return None
        whitening = self._whitening
        factors = self._white @ (whitening.root @ fit.root()).T
        factors += whitening.fitted.mean + whitening.root @ fit.mean
        log_ratios = self._log_ratios + self._log_densities(fit.df)
        losses = self._losses(from_joint(marginals, factors))
        estimates = _core.Sample.importance(losses, log_ratios).estimate(self._measures, 1)
        kept = np.array([estimate.diagnostics["tail_ess"] for estimate in estimates])
        return _values(estimates) if (kept >= self._least).all() else None
