"""This family's [model] tables in a job file."""

import re
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from quantail.cases import History
from quantail.engine import capabilities
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios._book_checks import checked_book
from quantail.families.portfolios._linear import LinearPortfolio
from quantail.families.portfolios._quadratic import DeltaGamma
from quantail.families.portfolios.positions._files import POSITION_SCHEMAS, positions_of
from quantail.families.portfolios.positions._money import Conversion
from quantail.families.portfolios.sensitivities._model import sensitivities_with_source
from quantail.families.samples import Empirical, most_volatile_year
from quantail.io import Records, read_table
from quantail.job_schema import Built, Files, JobError, ModelTable, factors_of


def _names(values: object) -> list[str] | None:
    return list(values) if isinstance(values, dict) else None


def _built(model: Portfolio[Any], history: History | None, files: Files) -> Built:
    by, refit = "factor" if model.factors.dimension > 1 else None, capabilities(model).refit
    losses = history and refit and Empirical(refit.losses(refit.rows("returns", history.returns)))
    if not losses:
        return Built(model, history, by)
    year = partial(most_volatile_year, files.data[-1], losses.losses)
    return Built(model, history, by, observed=losses, rivals=year)


class _Linear(ModelTable):
    weights: Any
    factors: Any

    def build(self, where: str, files: Files) -> Built:
        weights = files.weights(self.weights, f"{where}.weights")
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(weights))
        return _built(LinearPortfolio(weights, factors), history, files)


class _DeltaGamma(ModelTable):
    delta: Any
    gamma: Any
    factors: Any
    carry: float = 0.0

    def build(self, where: str, files: Files) -> Built:
        factors, history = factors_of(self.factors, f"{where}.factors", files, _names(self.delta))
        gamma = files.matrix(self.gamma, f"{where}.gamma", covariance=False)
        return _built(DeltaGamma(self.delta, gamma, factors, self.carry), history, files)


class _OptionBook(ModelTable):
    positions: Any
    spots: Any
    factors: Any
    horizon: float
    rate: float | dict[str, float] = 0.0
    returns: Literal["simple", "log"] = "simple"
    valuation_date: Any = None
    dividends: dict[str, float] | None = None
    volatility_factors: dict[str, str] | None = None
    base: str | None = None
    curves: dict[str, dict[str, float]] | None = None
    cash_dividends: dict[str, dict[str, float]] | None = None

    def build(self, where: str, files: Files) -> Built:
        spots = files.spots(self.spots, f"{where}.spots")
        logs = list((self.volatility_factors or {}).values())
        tenors = [name for curve in (self.curves or {}).values() for name in curve]
        names = list(dict.fromkeys([*spots, *logs, *tenors])) if isinstance(spots, dict) else None
        factors, history = factors_of(self.factors, f"{where}.factors", files, names, logs)
        if history and (files.data[-1].facts["returns"] or self.returns) != self.returns:
            raise JobError(
                f"{where}.factors.data.returns must be {self.returns!r}, as the book's are."
            )
        if history and tenors and files.data[-1].facts["returns"]:
            raise JobError(
                f"{where}.factors.data holds prices, and yields have no returns; give each "
                "factor's moves, with kind = 'returns'."
            )
        make = partial(
            OptionBook,
            spots=spots,
            factors=factors,
            horizon=self.horizon,
            rate=self.rate,
            returns=self.returns,
            valuation_date=self.valuation_date,
            dividends=self.dividends,
            volatility_factors=self.volatility_factors,
            base=self.base,
            curves=self.curves,
            cash_dividends=_by_date_or_years(self.cash_dividends),
        )
        if isinstance(self.positions, list):
            return _built(make(self.positions), history, files)

        def build(records: Records) -> Built:
            positions = positions_of(records, Conversion(self.base and self.base.upper()))
            known = spots if isinstance(spots, dict) else {}
            book = checked_book(
                records, positions, make, known, _volatilities(factors, self.horizon), {}
            )
            return replace(_built(book, history, files), assumptions=positions.assumptions)

        read = partial(read_table, schemas=POSITION_SCHEMAS, build=build)
        built: Built = files.read(read, self.positions, f"{where}.positions")
        return built


def _by_date_or_years(dividends: dict[str, dict[str, float]] | None) -> dict[str, Any]:
    """TOML's keys are all text."""
    return {
        share: {
            float(when) if re.fullmatch(r"\d{1,3}(\.\d+)?", when) else when: x
            for when, x in own.items()
        }
        for share, own in (dividends or {}).items()
    }


def _volatilities(factors: Any, horizon: float) -> dict[Any, float]:
    """Returns roughly the yearly volatility of each named factor."""
    if not (horizon > 0 and getattr(factors, "names", None) and hasattr(factors, "shape")):
        return {}
    return dict(zip(factors.names, (factors.shape.diagonal() / horizon) ** 0.5, strict=True))


class _Sensitivities(ModelTable):
    file: Any
    covariance: Any
    trades: list[str] | None = None
    missing: Literal["error", "zero"] = "error"
    scheme: str | None = None
    repair: bool = False

    def build(self, where: str, files: Files) -> Built:
        covariance = files.matrix(self.covariance, f"{where}.covariance", covariance=True)
        read = partial(
            sensitivities_with_source,
            covariance=covariance,
            trades=self.trades,
            missing=self.missing,
            scheme=self.scheme,
            repair=self.repair,
        )
        book = files.read(read, self.file, f"{where}.file")
        return Built(book.model, split_by="trade", assumptions=book.notes)


TYPES = {
    "LinearPortfolio": _Linear,
    "DeltaGamma": _DeltaGamma,
    "OptionBook": _OptionBook,
    "Sensitivities": _Sensitivities,
}
