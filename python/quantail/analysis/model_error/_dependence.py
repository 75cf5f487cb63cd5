"""Bounds over every dependence between the lines of a sum, which its model gives."""

from collections.abc import Sequence
from dataclasses import replace

from quantail.analysis.model_error._doubt import Doubt
from quantail.bounds import Bounds
from quantail.engine import Progress, Run
from quantail.measures import ES, Measure, VaR


class AnyDependence(Doubt):
    kind = "dependence"
    name = "Any dependence between the lines"
    meaning = "The lines keep their own distributions, and may depend on each other in any way."

    def bounds(self, run: Run, measures: Sequence[Measure]) -> list[Bounds]:
        if not (bounds_of := run.offered.dependence_bounds):
            return []
        served = [measure for measure in measures if isinstance(measure, VaR | ES)]
        with Progress(len(served), "bounds") as progress:
            return [replace(bounds_of(m), value=run[m].value) for m in progress.each(served)]
