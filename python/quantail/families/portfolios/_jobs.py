"""This family's [model] tables in a job file."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios._linear import LinearPortfolio
from quantail.families.portfolios._position_files import positions_with_source
from quantail.families.portfolios._quadratic import DeltaGamma
from quantail.families.portfolios._sensitivities import sensitivities_with_source
from quantail.job_schema import Built, Files, History, JobError, ModelTable, factors_of


def _names(values: object) -> list[str] | None:
    return list(values) if isinstance(values, dict) else None


def _built(model: Portfolio, history: History | None) -> Built:
    return Built(model, history, "factor" if model.factors.dimension > 1 else None)


class _Linear(ModelTable):
    weights: Any
    factors: Any

    def build(self, where: str, files: Files) -> Built:
        weights = files.weights(self.weights, f"{where}.weights")
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(weights))
        return _built(LinearPortfolio(weights, factors), history)


class _DeltaGamma(ModelTable):
    delta: Any
    gamma: Any
    factors: Any
    carry: float = 0.0

    def build(self, where: str, files: Files) -> Built:
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(self.delta))
        gamma = files.matrix(self.gamma, f"{where}.gamma", covariance=False)
        return _built(DeltaGamma(self.delta, gamma, factors, self.carry), history)


class _OptionBook(ModelTable):
    positions: Any
    spots: Any
    factors: Any
    horizon: float
    rate: float = 0.0
    returns: Literal["simple", "log"] = "simple"
    valuation_date: Any = None
    dividends: dict[str, float] | None = None
    volatility_factors: dict[str, str] | None = None

    def build(self, where: str, files: Files) -> Built:
        positions = self.positions
        if not isinstance(positions, list):
            positions = files.read(positions_with_source, positions, f"{where}.positions")
        spots = files.spots(self.spots, f"{where}.spots")
        logs = list((self.volatility_factors or {}).values())
        names = list(dict.fromkeys([*spots, *logs])) if isinstance(spots, dict) else None
        factors, history = factors_of(self.factors, f"{where}.factors", files, names, logs)
        if history and (files.data[-1].facts["returns"] or self.returns) != self.returns:
            raise JobError(
                f"{where}.factors.data.returns must be {self.returns!r}, as the book's are."
            )
        book = OptionBook(
            positions,
            spots=spots,
            factors=factors,
            horizon=self.horizon,
            rate=self.rate,
            returns=self.returns,
            valuation_date=self.valuation_date,
            dividends=self.dividends,
            volatility_factors=self.volatility_factors,
        )
        return replace(_built(book, history), assumptions=getattr(positions, "assumptions", ()))


class _Sensitivities(ModelTable):
    file: Any
    covariance: Any
    trades: list[str] | None = None
    missing: Literal["error", "zero"] = "error"

    def build(self, where: str, files: Files) -> Built:
        covariance = files.matrix(self.covariance, f"{where}.covariance", covariance=True)
        read = partial(
            sensitivities_with_source,
            covariance=covariance,
            trades=self.trades,
            missing=self.missing,
        )
        return Built(files.read(read, self.file, f"{where}.file"), split_by="trade")


TYPES = {
    "LinearPortfolio": _Linear,
    "DeltaGamma": _DeltaGamma,
    "OptionBook": _OptionBook,
    "Sensitivities": _Sensitivities,
}
