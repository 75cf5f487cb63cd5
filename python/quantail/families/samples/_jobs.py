"""This family's [model] tables in a job file."""

from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.cases import History
from quantail.families.samples._discrete import Discrete
from quantail.families.samples._pareto_tail import fit_tail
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


class _Empirical(_Sample):
    weights: list[float] | None = None

    def build(self, where: str, files: Files) -> Built:
        losses = self.read(where, files, weighed=self.weights is None)
        if self.data is not None and weighing_column(files.data[-1]):
            return Built(own_distribution(files.data[-1], losses))
        history = History(-losses, "historical", {}) if self.weights is None else None
        return Built(
            model := Empirical(losses, self.weights), history, observed=model if history else None
        )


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
