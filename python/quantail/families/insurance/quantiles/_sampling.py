"""The methods that models of treaties and of lines share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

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
)
from quantail.families.insurance.claims._simulation import as_asked, clear_of_ties
from quantail.families.insurance.quantiles._line import Line
from quantail.measures import Measure
from quantail.measures.internal import to_natives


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


@dataclass(frozen=True)
class _Through(Method):
    method: Method
    twin: Model

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        return self.method._run(self.twin, measures, budget)


def capabilities_through(twin: Model) -> Capabilities:
    """Those of a simpler model with the same loss."""
    offered = capabilities(twin)
    return offered._replace(methods={k: _Through(one, twin) for k, one in offered.methods.items()})
