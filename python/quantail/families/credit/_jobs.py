"""This family's [model] tables in a job file."""

from typing import Any

from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit._ratings import ratings_with_source
from quantail.families.credit._tape import in_percent, part_out_ratings, tape_with_source
from quantail.io import Format
from quantail.job_schema import Built, Files, JobError, ModelTable


class _Credit(ModelTable):
    loans: Any = None  # a tape, in place of the terms below
    ratings: Any = None
    percent: list[str] | None = None
    exposure: Any = None
    pd: Any = None
    lgd: Any = None
    lgd_sd: Any = None
    asset_correlation: Any = None
    loadings: Any = None
    sector: Any = None
    sector_correlation: Any = None
    df: float | None = None
    obligor: Any = None
    names: Any = None

    def build(self, where: str, files: Files) -> Built:
        given = {name: value for name, value in self if value is not None}
        if self.sector_correlation is not None:
            given["sector_correlation"] = files.matrix(
                self.sector_correlation, f"{where}.sector_correlation", covariance=False
            )
        if (loans := given.pop("loans", None)) is None:
            if not given.keys() >= {"exposure", "pd"} or given.keys() & {"ratings", "percent"}:
                raise JobError(
                    f"{where} needs either loans, the name of a tape, or exposure and pd."
                )
            return _built(CreditPortfolio(**given), [])
        percent = given.pop("percent", None)
        if self.ratings is not None and (isinstance(self.ratings, str) or "file" in self.ratings):
            given["ratings"] = files.read(
                lambda path, form: ratings_with_source(
                    path, part_out_ratings(in_percent(Format(), percent), form)[1]
                ),
                self.ratings,
                f"{where}.ratings",
            )
        tape = files.read(
            lambda path, form: tape_with_source(path, in_percent(form, percent), **given),
            loans,
            f"{where}.loans",
        )
        return _built(tape.portfolio, tape.guesses + tape.notes)


def _built(portfolio: CreditPortfolio, assumptions: list[str]) -> Built:
    return Built(portfolio, None, "sector" if "sector" in portfolio._groups else None, assumptions)


TYPES = {"CreditPortfolio": _Credit}
