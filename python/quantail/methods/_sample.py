"""Measures of a sample that the caller gave."""

from quantail._result import Estimate
from quantail.measures import Measure
from quantail.methods._base import Budget, Method
from quantail.methods._native import results
from quantail.models import Empirical, Model
from quantail.models._samples import Sample


class ReadSample(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        assert isinstance(model, Sample)
        found = model._native.estimate([m._native() for m in measures], budget.threads)
        name = "empirical" if isinstance(model, Empirical) else "weighted sample"
        return results(found, measures, name, None)
