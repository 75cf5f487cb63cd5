"""The methods that models of treaties and of lines share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from quantail import _core
from quantail.engine import (
    Budget,
    Capabilities,
    Estimate,
    ExactMethod,
    Method,
    Model,
    Simulation,
    capabilities,
    named_methods,
    widened,
)
from quantail.families.insurance.claims._simulation import as_asked, clear_of_ties
from quantail.families.insurance.quantiles._line import Line, quantiles_of
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import to_natives

_DEEPEST = 1e-12  # a tail probability that a table still resolves


class Sampled(Line):
    """A model that the core's `InsuranceSampler` draws."""

    @abstractmethod
    def _plain_sampler(self) -> _core.InsuranceSampler: ...

    @abstractmethod
    def _exactly(self, rtol: float) -> Callable[[Measure], Estimate]:
        """Either of the two may raise `OutOfReachError`."""

    def _simulated(
        self, run: Callable[[list[Measure]], list[Estimate]], measures: list[Measure], rtol: float
    ) -> list[Estimate]:
        """A model may add errors and warnings of its own to a run."""
        return run(measures)


class _Exact(ExactMethod):
    def _reader(self, model: Sampled, budget: Budget) -> Callable[[Measure], Estimate]:
        return model._exactly(budget.rtol or 1)


class _Plain(Simulation):
    _name = "plain"

    def _sampler(self, model: Sampled, measures: list[Measure], budget: Budget) -> _core.Sampler:
        return model._plain_sampler()

    def _run(self, model: Sampled, measures: list[Measure], budget: Budget) -> list[Estimate]:
        simulate = super()._run

        def run(asked: list[Measure]) -> list[Estimate]:
            return list(
                map(as_asked, simulate(model, list(map(clear_of_ties, asked)), budget), asked)
            )

        return model._simulated(run, measures, budget.rtol)


class _Aimed(_Plain):
    _name = "cross-entropy mixture"

    def _sampler(self, model: Sampled, measures: list[Measure], budget: Budget) -> _core.Sampler:
        return model._plain_sampler().aimed_at(
            to_natives(measures), budget.native(), budget.threads
        )

    def _facts(self, model: Sampled, sampler: _core.Sampler) -> dict[str, Any]:
        return {"pilot": sampler.pilot_size}


METHODS = named_methods(_Exact(), _Plain(), _Aimed())


class Tabulated(Sampled):
    """A loss that is known by a table of its quantiles."""

    def _plain_sampler(self) -> _core.InsuranceSampler:
        return _core.InsuranceSampler.of_lines(
            [self._quantiles.severity.native], 0, 0, np.empty(0), np.inf
        )

    def _exactly(self, rtol: float) -> Callable[[Measure], Estimate]:
        return self._quantiles.estimate

    def _capabilities(self) -> Capabilities:
        return Capabilities(
            METHODS,
            moments=lambda k: self._quantiles.moments(k),
            curve=self._curve,
            support=self._support,
        )


@dataclass(frozen=True)
class _Through(Method):
    method: Method
    twin: Model
    table: Quantiles | None

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        estimates = self.method._run(self.twin, measures, budget)
        if self.table is None or not self.table.errors.any():
            return estimates
        error_of = partial(_error_through, self.table, quantiles_of(self.twin))
        estimates = [widened(e, error_of(e.measure), budget.rtol) for e in estimates]
        return [_as_simulated(e) if self.table.simulated else e for e in estimates]


def _error_through(under: Quantiles, layered: Quantiles, measure: Measure) -> float:
    """Returns what the errors of a table do to a measure of a rising function of its loss."""

    def tails_around(tail: float) -> tuple[float, float]:
        loss, error = under.isf(tail), under.error_at(tail)
        return max(under.sf(loss + error), _DEEPEST), max(under.sf(loss - error), _DEEPEST)

    def loss_error(tail: float) -> float:
        high, low = (layered.isf(min(own, 1 - _DEEPEST)) for own in tails_around(tail))
        return (high - low) / 2

    if isinstance(measure, TailProbability):
        least, most = tails_around(min(max(layered.value(measure), _DEEPEST), 1 - _DEEPEST))
        return (most - least) / 2 * (0 < layered.value(measure) < 1)
    if isinstance(measure, VaR):
        return loss_error(1 - measure.level)
    if not isinstance(measure, ES):
        return under.error_for(measure)
    shares = np.geomspace(1e-6, 1, 100)  # of the tail
    errors = [loss_error(max(share * (1 - measure.level), _DEEPEST)) for share in shares[1:]]
    return float(np.diff(shares) @ errors)


def _as_simulated(estimate: Estimate) -> Estimate:
    """A figure that is read exactly from a simulated table has that table's standard error."""
    if estimate.method != "exact":
        return estimate
    error = estimate.diagnostics.get("error_bound", 0.0)
    ci = estimate.value - 1.96 * error, estimate.value + 1.96 * error
    return replace(estimate, stderr=error, ci=ci, method="simulated table", seed=0, diagnostics={})


def capabilities_through(twin: Model, table: Quantiles | None = None) -> Capabilities:
    """Returns those of a simpler model with the same loss, plus the errors of a table under it."""
    offered = capabilities(twin)
    return offered._replace(
        methods={k: _Through(m, twin, table) for k, m in offered.methods.items()}
    )
