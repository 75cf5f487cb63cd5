"""The base of the methods that one of the core's samplers defines."""

from abc import abstractmethod
from functools import partial
from typing import Any

from quantail import _core
from quantail.engine._budget import Budget
from quantail.engine._caveats import to_results
from quantail.engine._draws import simulate
from quantail.engine._protocol import Method
from quantail.engine._result import Estimate
from quantail.measures import Measure


class Simulation(Method):
    """A method that is given by its sampler. It gets every measure, `rtol` and the cluster."""

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _sampler(self, model: Any, measures: list[Measure], budget: Budget) -> _core.Sampler:
        """Workers call it again, and must get the same one."""

    def _facts(self, model: Any, sampler: _core.Sampler) -> dict[str, Any]:
        """Further diagnostics."""
        return {}

    def _run(self, model: Any, measures: list[Measure], budget: Budget) -> list[Estimate]:
        make = partial(self._sampler, model, measures)
        estimates = simulate(sampler := make(budget), make, measures, budget)
        return to_results(estimates, measures, self._name, budget.seed, self._facts(model, sampler))
