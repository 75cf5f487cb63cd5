"""This family's [model] tables in a job file."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.cases import History
from quantail.engine import Rival
from quantail.errors import InputError
from quantail.families.samples._discrete import Discrete
from quantail.families.samples._pareto_tail import fit_tail
from quantail.families.samples._rivals import most_volatile_year
from quantail.families.samples._samples import Empirical, WeightedSample
from quantail.families.samples._weighted import own_distribution
from quantail.io import weighing_column
from quantail.job_schema import Built, Files, JobError, ModelTable


class _Sample(ModelTable):
    data: Any = None
    losses: list[float] | None = None

    def read(self, where: str, files: Files, *, weighed: bool = False) -> Floats:
        if (self.data is None) == (self.losses is None):
            raise JobError(f"{where} needs either data, which names a file, or a list of losses.")
        return (
            np.array(self.losses)
            if self.data is None
            else files.series(self.data, f"{where}.data", weighed=weighed).losses
        )

    def rivals(self, files: Files, losses: Floats, other: str) -> Callable[[], list[Rival]]:
        """The other family of the two, and the most volatile year of a history."""
        series = None if self.data is None else files.data[-1]

        def make() -> list[Rival]:
            rivals = [*most_volatile_year(series, losses)] if series else []
            if other == "historical":
                return [Rival("Historical", Empirical(losses)), *rivals]
            with suppress(InputError):
                rivals.insert(0, Rival("Pareto tail", fit_tail(losses)))
            return rivals

        return list if getattr(self, "weights", None) else make


class _Empirical(_Sample):
    weights: list[float] | None = None

    def build(self, where: str, files: Files) -> Built:
        losses = self.read(where, files, weighed=self.weights is None)
        if self.data is not None and weighing_column(files.data[-1]):
            own = own_distribution(files.data[-1], losses)
            return Built(own, observed=own if isinstance(own, Empirical) else None)
        history = History(-losses, "historical", {}) if self.weights is None else None
        model = Empirical(losses, self.weights)
        return Built(model, history, observed=model, rivals=self.rivals(files, losses, "gpd"))


class _Discrete(_Sample):
    probabilities: list[float] | None = None

    def build(self, where: str, files: Files) -> Built:
        losses = self.read(where, files, weighed=self.probabilities is None)
        chances: Any = self.probabilities
        if self.data is not None and chances is None:
            chances = files.data[-1].probabilities
            if (weights := files.data[-1].sample_weights) is not None:
                chances = weights / weights.sum()
        return Built(Discrete(losses, chances))


class _ParetoTail(_Sample):
    threshold: float | None = None

    def build(self, where: str, files: Files) -> Built:
        losses = self.read(where, files)
        return Built(
            fit_tail(losses, self.threshold),
            History(-losses, "gpd", {"threshold": self.threshold}),
            observed=Empirical(losses),
            rivals=self.rivals(files, losses, "historical"),
        )


class _WeightedSample(ModelTable):
    data: Any
    losses: str
    log_likelihood_ratios: str

    def build(self, where: str, files: Files) -> Built:
        if self.losses == self.log_likelihood_ratios:
            raise JobError(
                f"{where}.losses and {where}.log_likelihood_ratios name the same column; give "
                "each its own."
            )
        series = files.series(
            self.data,
            f"{where}.data",
            kind="losses",
            weights=[self.losses, self.log_likelihood_ratios],
        )
        if series.facts["dropped"]:
            raise JobError(
                f"{where}.data lacks values in {series.facts['dropped']:,} rows, and each "
                "scenario counts; fill them in."
            )
        return Built(WeightedSample(*(0.0 - series.gains.T)))


TYPES = {
    "Empirical": _Empirical,
    "Discrete": _Discrete,
    "WeightedSample": _WeightedSample,
    "ParetoTail": _ParetoTail,
}
