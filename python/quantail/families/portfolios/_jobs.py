"""This family's [model] tables in a job file."""

from typing import Any, Literal

from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios._linear import LinearPortfolio
from quantail.families.portfolios._quadratic import DeltaGamma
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

    def build(self, where: str, files: Files) -> Built:
        positions = files.positions(self.positions, f"{where}.positions")
        spots = files.spots(self.spots, f"{where}.spots")
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(spots))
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
        )
        return _built(book, history)


TYPES = {"LinearPortfolio": _Linear, "DeltaGamma": _DeltaGamma, "OptionBook": _OptionBook}
