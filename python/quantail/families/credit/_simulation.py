"""Simulation of defaults: plain, by the published two steps, and the best known."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from quantail import _core
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import (
    Budget,
    Estimate,
    Model,
    Simulation,
    exact_result,
)
from quantail.families.credit._expected_loss import expected_losses
from quantail.families.credit._loans import Loans
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import to_natives

_KEPT_BYTES = 1 << 28  # 256 MB, as for a market model's factors; any more defaults are drawn again


class LoanModel(Model):
    """What the methods need of a book of loans."""

    _loans: Loans
    _names: Names | None
    asset_correlation: Floats

    @cached_property
    def names(self) -> Names:
        """The loans' own, or else their places."""
        return self._names or tuple(range(len(self.asset_correlation)))

    @cached_property
    def _expected_losses(self) -> Floats:
        return self._loans.by_position(expected_losses(self._loans))

    @cached_property
    def expected_loss(self) -> float:
        """The mean loss. Economic capital is the VaR less this."""
        return float(self._expected_losses.sum())

    @cached_property
    def _native(self) -> _core.CreditPortfolio:
        return _core.CreditPortfolio(*self._loans.native_terms())

    @cached_property
    def _transform(self) -> _core.CreditTransform:
        return _core.CreditTransform(*self._loans.native_terms())


def as_a_loss(x: float) -> float:
    """Rounded as the core rounds losses, so that three losses of 0.1 do not exceed 0.3."""
    return float(f"{x:.12g}")


def certain_value(loans: Loans, measure: Measure) -> float | None:
    """The measure, if the least and the largest loss settle it."""
    least, most = map(as_a_loss, loans.range)
    if not isinstance(measure, TailProbability):
        return most if least == most else None
    x = as_a_loss(measure.threshold)
    return None if least <= x < most else float(x < least)


def _aims_of(loans: Loans, measures: list[Measure]) -> list[Measure]:
    """Returns the measures that need a simulation, as the sampler takes them."""
    return [
        TailProbability(as_a_loss(m.threshold)) if isinstance(m, TailProbability) else m
        for m in measures
        if certain_value(loans, m) is None
    ]


class _CreditSimulation(Simulation):
    _takes = LoanModel

    @abstractmethod
    def _planned(
        self, model: LoanModel, measures: list[Measure], budget: Budget
    ) -> _core.CreditSampler: ...

    def _sampler(self, model: LoanModel, measures: list[Measure], budget: Budget) -> _core.Sampler:
        sampler = self._planned(model, measures, budget)
        if budget.kept and budget.kept.wants_factors:
            sampler.keep_defaults(_KEPT_BYTES)
        return sampler

    def _run(self, model: LoanModel, measures: list[Measure], budget: Budget) -> list[Estimate]:
        known = [certain_value(model._loans, measure) for measure in measures]
        rest = _aims_of(model._loans, measures)
        if not rest and budget.kept and budget.kept.wants_factors:
            super()._run(model, measures, budget)  # a certain loss still has parts
        estimates = iter(super()._run(model, rest, budget) if rest else ())
        return [
            replace(next(estimates), measure=m) if value is None else exact_result(m, value)
            for m, value in zip(measures, known, strict=True)
        ]


class Plain(_CreditSimulation):
    _name = "plain"

    def _planned(
        self, model: LoanModel, measures: list[Measure], budget: Budget
    ) -> _core.CreditSampler:
        return _core.CreditSampler.plain(model._native)


class Adaptive(_CreditSimulation):
    _name = "stratified two-step"

    def _planned(
        self, model: LoanModel, measures: list[Measure], budget: Budget
    ) -> _core.CreditSampler:
        return _core.CreditSampler.adaptive(
            model._native, to_natives(measures), budget.native(), budget.threads
        )

    def _facts(self, model: LoanModel, sampler: Any) -> dict[str, Any]:
        return {"pilot": sampler.pilot_size, "design_points": sampler.design_points}


@dataclass(frozen=True)
class TwoStep(_CreditSimulation):
    """Glasserman and Li's importance sampler for a `CreditPortfolio` or a `MigrationPortfolio`.

    It shifts the factors to the point that maximises a bound on the chance of the loss, and then
    tilts the defaults until their mean loss is the one aimed at. With one shift it can miss a loss
    that another sector causes, which "simulate" does not.

    References
    ----------
    Glasserman and Li (2005). Importance sampling for portfolio credit risk. Management Science 51.

    Examples
    --------
    >>> import quantail as qt
    >>> pool = qt.CreditPortfolio([1] * 100, 0.01, asset_correlation=0.2)
    >>> round(qt.estimate(pool, qt.ES(0.999), qt.methods.TwoStep(), seed=1).value)
    20
    """

    _name = "two-step"

    def _planned(
        self, model: LoanModel, measures: list[Measure], budget: Budget
    ) -> _core.CreditSampler:
        return _core.CreditSampler.two_step(model._native, to_natives(measures), budget.threads)
