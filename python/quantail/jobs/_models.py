"""The [model] table of a job file, for each type of model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from quantail import models
from quantail._checks import Floats
from quantail.jobs._factors import History, distribution, factors_of
from quantail.jobs._files import Files
from quantail.jobs._formula import Formula
from quantail.jobs._sections import JobError, Section, call, check, likely, located, typed
from quantail.report._weighted import own_distribution


@dataclass(frozen=True)
class Built:
    model: models.Model
    history: History | None = None


class _Sample(Section):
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
        if self.data is not None and files.data[-1]._weighing_column:
            return Built(own_distribution(files.data[-1], losses))
        history = History(-losses, "historical", {}) if self.weights is None else None
        return Built(models.Empirical(losses, self.weights), history)


class _Discrete(_Sample):
    probabilities: list[float] | None = None

    def build(self, where: str, files: Files) -> Built:
        losses = self.read(where, files, weighed=self.probabilities is None)
        chances: Any = self.probabilities
        if self.data is not None and chances is None:
            chances = files.data[-1].probabilities
            if (weights := files.data[-1].sample_weights) is not None:
                chances = weights / weights.sum()
        return Built(models.Discrete(losses, chances))


class _ParetoTail(_Sample):
    threshold: float | None = None

    def build(self, where: str, files: Files) -> Built:
        losses = self.read(where, files)
        return Built(
            models.fit_tail(losses, self.threshold),
            History(-losses, "gpd", {"threshold": self.threshold}),
        )


class _WeightedSample(Section):
    data: Any
    losses: str
    log_likelihood_ratios: str

    def build(self, where: str, files: Files) -> Built:
        found = files.series(
            self.data,
            f"{where}.data",
            kind="losses",
            weights=[self.losses, self.log_likelihood_ratios],
        )
        if found.facts["dropped"]:
            raise JobError(
                f"{where}.data lacks values in {found.facts['dropped']:,} rows, and each "
                "scenario counts; fill them in."
            )
        return Built(models.WeightedSample(*(0.0 - found.gains.T)))


def _names(values: object) -> list[str] | None:
    return list(values) if isinstance(values, dict) else None


class _Linear(Section):
    weights: Any
    factors: Any

    def build(self, where: str, files: Files) -> Built:
        weights = files.weights(self.weights, f"{where}.weights")
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(weights))
        return Built(models.LinearPortfolio(weights, factors), history)


class _DeltaGamma(Section):
    delta: Any
    gamma: Any
    factors: Any
    carry: float = 0.0

    def build(self, where: str, files: Files) -> Built:
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(self.delta))
        gamma = files.matrix(self.gamma, f"{where}.gamma", covariance=False)
        return Built(models.DeltaGamma(self.delta, gamma, factors, self.carry), history)


class _OptionBook(Section):
    positions: Any
    spots: Any
    factors: Any
    horizon: float
    rate: float = 0.0
    returns: Literal["simple", "log"] = "simple"
    valuation_date: Any = None

    def build(self, where: str, files: Files) -> Built:
        positions = files.positions(self.positions, f"{where}.positions")
        spots = files.spots(self.spots, f"{where}.spots")
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(spots))
        if history and (files.data[-1].facts["returns"] or self.returns) != self.returns:
            raise JobError(
                f"{where}.factors.data.returns must be {self.returns!r}, as the book's are."
            )
        book = models.OptionBook(
            positions,
            spots=spots,
            factors=factors,
            horizon=self.horizon,
            rate=self.rate,
            returns=self.returns,
            valuation_date=self.valuation_date,
        )
        return Built(book, history)


class _Aggregate(Section):
    severity: dict[str, Any]
    count: Any
    deductible: float = 0.0
    limit: float | None = None

    def build(self, where: str, files: Files) -> Built:
        place = f"{where}.severity"
        if "type" in self.severity:
            kinds: dict[str, Any] = {"ParetoTail": _ParetoTail, "Discrete": _Discrete}
            kind, rest = typed(self.severity, place, kinds)
            severity = check(kind, rest, place).build(place, files).model
        else:
            severity = distribution(self.severity, place)
        count = (
            distribution(self.count, f"{where}.count")
            if isinstance(self.count, dict)
            else self.count
        )
        return Built(
            models.AggregateLoss(severity, count, deductible=self.deductible, limit=self.limit)
        )


class _Diffusion(Section):
    x0: dict[str, float]
    drift: dict[str, Any]
    diffusion: dict[str, Any]
    loss: str
    horizon: float
    steps: int = 100
    worst: bool = False

    def _entries(self, key: str, where: str) -> list[tuple[Any, str]]:
        table = getattr(self, key)
        for name in [*table, *self.x0]:
            if name not in self.x0:
                raise JobError(
                    f"{where}.{key}.{name} is no variable of x0; {likely(name, self.x0)}"
                )
            if name not in table:
                raise JobError(f"{where}.{key}.{name} is missing.")
        return [(table[name], f"{where}.{key}.{name}") for name in self.x0]

    def build(self, where: str, files: Files) -> Built:
        if "t" in self.x0 or not self.x0:
            raise JobError(f"{where}.x0 needs one or more variables, none of them called t.")
        names = ["t", *self.x0]
        drift = [Formula(text, names, place) for text, place in self._entries("drift", where)]
        entries = self._entries("diffusion", where)
        widths = {len(row) if isinstance(row, list) else None for row, _ in entries}
        if len(widths) > 1 or 0 in widths:
            raise JobError(
                f"{where}.diffusion needs one formula for each variable, or for each a "
                "list with one for every Brownian motion."
            )
        shocks = [
            Formula(text, names, place)
            for row, place in entries
            for text in (row if isinstance(row, list) else [row])
        ]
        shape = (len(drift), *filter(None, widths))
        loss = [Formula(self.loss, self.x0, f"{where}.loss")]

        def values(formulas: list[Formula], shape: tuple[int, ...], t: float, x: Floats) -> Floats:
            given = dict(zip(names, [t, *x.T], strict=True))
            columns = np.empty((len(x), len(formulas)))
            for k, formula in enumerate(formulas):
                columns[:, k] = formula(given)
            return columns.reshape(len(x), *shape)

        functions: dict[str, Callable[..., Floats]] = {
            "drift": partial(values, drift, shape[:1]),
            "diffusion": partial(values, shocks, shape),
            "loss": partial(values, loss, (), 0.0),
        }
        return Built(
            models.Diffusion(
                x0=list(self.x0.values()),
                horizon=self.horizon,
                steps=self.steps,
                worst=self.worst,
                **functions,
            )
        )


class _BlackBox(Section):
    loss: str
    factors: Any
    vectorised: bool = True
    batch_size: int | None = None

    def build(self, where: str, files: Files) -> Built:
        factors = factors_of(self.factors, f"{where}.factors", files)[0]
        loss = files.function(self.loss, f"{where}.loss")
        return Built(
            models.BlackBox(loss, factors, vectorised=self.vectorised, batch_size=self.batch_size)
        )


_TYPES: dict[str, Any] = {
    "Empirical": _Empirical,
    "Discrete": _Discrete,
    "WeightedSample": _WeightedSample,
    "ParetoTail": _ParetoTail,
    "LinearPortfolio": _Linear,
    "DeltaGamma": _DeltaGamma,
    "OptionBook": _OptionBook,
    "AggregateLoss": _Aggregate,
    "GBM": models.GBM,
    "Heston": models.Heston,
    "Diffusion": _Diffusion,
    "BlackBox": _BlackBox,
}


def model_of(table: object, files: Files) -> Built:
    kind, rest = typed(table, "model", _TYPES)
    if not issubclass(kind, Section):
        return Built(call(kind, rest, "model"))
    with located("model"):
        built: Built = check(kind, rest, "model").build("model", files)
    return built
