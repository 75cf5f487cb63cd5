"""Aggregate losses drawn claim by claim: plainly, and as in Hult and Svensson (2009)."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from quantail import _checks, _core
from quantail.engine import Budget, Estimate, simulate, to_results
from quantail.errors import InputError
from quantail.families.insurance.claims._simulation import ClaimSimulation
from quantail.families.insurance.compound._compound import Compound
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import reach_of

_MOST_PILOTS = 8  # by then the threshold is under a thousandth of its start


def _sampled(
    make: Callable[[], _core.Sampler], measures: list[Measure], budget: Budget, name: str
) -> list[Estimate]:
    return to_results(
        simulate(make(), lambda _: make(), measures, budget), measures, name, budget.seed
    )


class PlainClaims(ClaimSimulation):
    def _simulate(self, model: Compound, measures: list[Measure], budget: Budget) -> list[Estimate]:
        return _sampled(lambda: _core.ClaimSampler(model._native), measures, budget, "plain")


@dataclass(frozen=True, kw_only=True)
class _Mixture(ClaimSimulation):
    threshold: float | None = None

    @abstractmethod
    def _sampler(self, loss: _core.AggregateLoss, threshold: float) -> _core.Sampler: ...

    def _aim(self, loss: _core.AggregateLoss, measures: list[Measure]) -> tuple[float, float]:
        """The threshold, by default the asymptotic quantile, and the largest tail asked for."""
        events = [m.threshold for m in measures if isinstance(m, TailProbability)]
        tails = [reach_of(m) for m in measures if not isinstance(m, TailProbability)]
        tail = max(tails, default=0.0)
        aims = (
            [loss.payment_quantile(tail / loss.mean_count) if tail < loss.mean_count else 0]
            if tails
            else []
        )
        if self.threshold is not None:
            aims = [_checks.positive("threshold", self.threshold)]
        if tail > 0.5 or min(aims + events) <= 0:
            raise InputError(
                f"method is {self}, which serves only a tail above zero; give 'simulate'."
            )
        return min(aims + events), tail


@dataclass(frozen=True, kw_only=True)
class ConditionalMixture(_Mixture):
    """The mixture of Dupuis, Leder and Wang (2007), for heavy-tailed claims with no layer.

    While the sum is under the threshold, a claim may be conditioned on covering most of the rest,
    and the last one is conditioned on covering all of it. So it is valid only above the threshold.
    A pilot checks that the quantile lies above, and lowers the threshold if it does not.

    Parameters
    ----------
    threshold
        By default the asymptotic quantile, at which the mean count times a claim's tail is the
        tail.
    reach
        The paper's a: the share of the rest that a conditioned claim covers. By default it leaves
        room for the other claims, from 0.5 to 0.999.

    References
    ----------
    Dupuis, Leder and Wang (2007). Importance sampling for sums of random variables with regularly
    varying tails. ACM TOMACS 17.

    Hult and Svensson (2009). Efficient calculation of risk measures by importance sampling: the
    heavy tailed case. arXiv:0909.3335.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> model = qt.AggregateLoss(stats.lomax(2), 10)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.ConditionalMixture(), seed=1).value)
    40
    """

    reach: float | None = None

    def _sampler(self, loss: _core.AggregateLoss, threshold: float) -> _core.Sampler:
        others = 2 * loss.mean_count * loss.payment_quantile(0.5) / threshold
        reach = min(max(1 - others, 0.5), 0.999) if self.reach is None else self.reach
        return _core.ClaimSampler.conditional(loss, threshold, _checks.positive("reach", reach))

    def _simulate(self, model: Compound, measures: list[Measure], budget: Budget) -> list[Estimate]:
        loss = model._native
        threshold, tail = self._aim(loss, measures)
        size, spent = min(budget.n // 40, 10_000), 0
        for attempt in range(_MOST_PILOTS if tail and size >= 10 else 0):
            spent += size
            run = _core.Run(size, budget.seed ^ spent, 0)
            above = self._sampler(loss, threshold).simulate(
                [_core.TailProbability(threshold)], run, budget.threads
            )[0]
            if above.value - above.standard_error > tail:
                break
            threshold *= 0.97 ** (2**attempt)
        estimates = _sampled(
            lambda: self._sampler(model._native, threshold),
            measures,
            replace(budget, n=budget.n - spent),
            "conditional mixture",
        )
        return [
            replace(e, n=e.n + spent, diagnostics={**e.diagnostics, "threshold": threshold})
            for e in estimates
        ]


@dataclass(frozen=True, kw_only=True)
class ScalingMixture(_Mixture):
    """The mixture of Hult and Svensson (2009), for heavy-tailed claims with no layer.

    While the sum is under the threshold, a claim may be multiplied by sigma times the threshold.

    Parameters
    ----------
    threshold
        As for `ConditionalMixture`.
    sigma
        By default, the one that takes the lower quartile of the claims to the threshold.

    References
    ----------
    Hult and Svensson (2009). Efficient calculation of risk measures by importance sampling: the
    heavy tailed case. arXiv:0909.3335.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> model = qt.AggregateLoss(stats.lomax(2), 10)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.ScalingMixture(), seed=1).value)
    40
    """

    sigma: float | None = None

    def _sampler(self, loss: _core.AggregateLoss, threshold: float) -> _core.Sampler:
        quartile = max(loss.payment_quantile(0.75), 1e-300)
        sigma = 1 / quartile if self.sigma is None else _checks.positive("sigma", self.sigma)
        return _core.ClaimSampler.scaling(loss, threshold, sigma * threshold)

    def _simulate(self, model: Compound, measures: list[Measure], budget: Budget) -> list[Estimate]:
        threshold = self._aim(model._native, measures)[0]
        return _sampled(
            lambda: self._sampler(model._native, threshold), measures, budget, "scaling mixture"
        )
