"""This family's [model] tables in a job file."""

from functools import partial
from typing import Any

from quantail.families.credit._book import LoanBook
from quantail.families.credit._migration import MigrationPortfolio
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit._transitions import transitions_of
from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._default_history import history_with_source
from quantail.families.credit.tapes._ratings import ratings_with_source
from quantail.families.credit.tapes._reading import in_percent, part_out_ratings, tape_with_source
from quantail.families.credit.tapes._values import curves_with_source, transitions_with_source
from quantail.io import Format
from quantail.job_schema import Built, Files, JobError, ModelTable

_OF_TAPES = {
    "ratings",
    "percent",
    "curves",
    "risk_free",
    "default_history",
    "fx",
    "base",
    "date",
    "shorts",
}


def _is_file(given: Any) -> bool:
    return isinstance(given, str) or "file" in given


class _Book(ModelTable):
    loans: Any = None  # a tape, in place of each loan's terms
    percent: list[str] | None = None
    default_history: Any = None
    fx: dict[str, float] | None = None
    base: str | None = None
    date: Any = None
    shorts: bool | None = None
    given: dict[str, float] | None = None  # a stress
    exposure: Any = None
    lgd: Any = None
    lgd_sd: Any = None
    lgd_correlation: Any = None
    count: Any = None
    asset_correlation: Any = None
    loadings: Any = None
    factor_correlation: Any = None
    sector: Any = None
    sector_correlation: Any = None
    df: float | None = None
    obligor: Any = None
    obligor_lgd: str | None = None
    names: Any = None

    def _built(self, kind: Any, needed: tuple[str, str], where: str, files: Files) -> Built:
        terms = {
            name: value
            for name, value in self
            if value is not None and name not in ("given", "loans")
        }
        for name in terms.keys() & {"sector_correlation", "factor_correlation"}:
            terms[name] = files.matrix(terms[name], f"{where}.{name}", covariance=False)
        if (matrix := terms.get("transitions")) is not None:
            terms["transitions"] = (
                files.read(transitions_with_source, matrix, f"{where}.transitions")
                if _is_file(matrix)
                else transitions_of(matrix)
            )
        if self.loans is not None and not terms.keys() & {"rating", "values"}:
            model, assumptions = self._of_tape(terms, where, files)
        elif self.loans is not None or not terms.keys() >= set(needed) or terms.keys() & _OF_TAPES:
            raise JobError(
                f"{where} needs either loans, the name of a tape, or {' and '.join(needed)}."
            )
        else:
            model, assumptions = (
                kind(**terms),
                list(terms["transitions"].notes if matrix is not None else ()),
            )
        model = model.given(self.given) if self.given else model
        return Built(model, None, "sector" if "sector" in model._groups else None, assumptions)

    def _of_tape(
        self, terms: dict[str, Any], where: str, files: Files
    ) -> tuple[LoanBook, list[str]]:
        beside = {name: terms.pop(name) for name in terms.keys() & {*_OF_TAPES, "transitions"}}
        percent = beside.pop("percent", None)
        readers: dict[str, Any] = {
            "ratings": lambda path, form: ratings_with_source(
                path, part_out_ratings(in_percent(Format(), percent), form)[1]
            ),
            "curves": partial(curves_with_source, risk_free=beside.pop("risk_free", None)),
            "default_history": history_with_source,
        }
        for name, reader in readers.items():
            if name in beside and (name != "ratings" or _is_file(beside[name])):
                beside[name] = files.read(reader, beside[name], f"{where}.{name}")
        tape = files.read(
            lambda path, form: tape_with_source(
                path, in_percent(form, percent), Context(**beside), **terms
            ),
            self.loans,
            f"{where}.loans",
        )
        return tape.portfolio, tape.guesses + tape.notes


class _Credit(_Book):
    ratings: Any = None
    pd: Any = None

    def build(self, where: str, files: Files) -> Built:
        return self._built(CreditPortfolio, ("exposure", "pd"), where, files)


class _Migration(_Book):
    transitions: Any
    rating: Any = None
    values: Any = None
    curves: Any = None
    risk_free: float | None = None

    def build(self, where: str, files: Files) -> Built:
        if self.loans is None and self.lgd is not None:
            raise JobError(f"{where} has the value in default among its values; leave out lgd.")
        return self._built(MigrationPortfolio, ("rating", "values"), where, files)


TYPES = {"CreditPortfolio": _Credit, "MigrationPortfolio": _Migration}
