"""From a loan tape's records to its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Groups, listing
from quantail.errors import InputError
from quantail.families.credit._basel import IrbTerms
from quantail.families.credit._book import LoanBook, one_for_each_obligor
from quantail.families.credit._migration import MigrationPortfolio
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit.tapes._columns import weights_of
from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._default_history import (
    FittedGrades,
    fitted_to,
)
from quantail.families.credit.tapes._defaulted import warn_of_defaulted
from quantail.families.credit.tapes._exposures import exchange, exposures_of, is_jump_to_default
from quantail.families.credit.tapes._irb_terms import irb_terms_of, maturities_of
from quantail.families.credit.tapes._migrating import migration_terms
from quantail.families.credit.tapes._names import labels_of
from quantail.families.credit.tapes._obligors import warn_of_borrowers
from quantail.families.credit.tapes._pools import counts_of
from quantail.families.credit.tapes._ratings import (
    check_against_ratings,
    rated_pds,
)
from quantail.families.credit.tapes._replaced import drop_replaced
from quantail.families.credit.tapes._stated_loss import check_expected_loss
from quantail.families.credit.tapes._tape_schema import SHARES
from quantail.io import (
    Option,
    Records,
    note_means,
    read_shares,
)


@dataclass(frozen=True)
class Tape:
    portfolio: LoanBook
    groups: dict[str, Groups]  # of the loans: by obligor, sector, rating and country, where known
    guesses: list[str]  # what stands in for something that the tape leaves out
    notes: list[str]  # how it was read
    unit: str  # of the amounts, such as "millions of EUR"; empty if the tape does not say
    irb: IrbTerms
    fitted: FittedGrades | None


def tape_of(records: Records, context: Context, given: Mapping[str, Any]) -> Tape:
    """`given` are arguments of the model. One that replaces a column gets a warning."""
    drop_replaced(records, context, given)
    terms, guesses = _numbers_of(records, context), list[str]()
    rates, unit = exchange(records, context.fx, context.base)
    if context.ratings is not None:
        terms["pd"] = rated_pds(records, context.ratings)
        note_means(records, {"pd": _checks.floats("ratings", terms["pd"])})
    if "factor_correlation" in given and "loadings" not in given:
        terms["loadings"] = weights_of(records, given["factor_correlation"])
    terms |= given
    today = None if context.date is None else _checks.day("date", context.date)
    maturities = maturities_of(records, today) if context.curves else None
    irb, fitted = irb_terms_of(records, today, maturities), None
    if matrix := context.transitions:
        terms |= migration_terms(records, context, terms, maturities)
    if context.default_history:
        fitted = fitted_to(
            context.default_history,
            records,
            terms.get("rating") or records.aliased(records.texts("rating")),
        )
        terms |= {
            "pd": np.append(fitted.fit._pds, 1)[fitted.places],
            "asset_correlation": fitted.fit.asset_correlation,
        }
    if "pd" not in terms:
        raise InputError(
            f"{records.name} has no column called 'pd'; give the pd of each rating with --ratings, "
            "or the column of pds with --map pd=COLUMN."
        )
    if "lgd" not in terms and not (is_jump_to_default(records) or (matrix and not context.curves)):
        guesses.append("No LGD or recovery is given, so a default loses the whole exposure.")
    terms = labels_of(records, terms) | terms
    guesses += _settle_correlation(records, terms, irb)
    if np.ndim(terms["pd"]) == 1 and len(terms["pd"]) == len(records):
        warn_of_defaulted(records, terms["pd"])
        warn_of_borrowers(records, terms["pd"])
    portfolio = _model_of(terms, rates)
    portfolio._set(_irb=irb)
    portfolio = fitted.fit._applied(portfolio, fitted.places) if fitted else portfolio
    if not (matrix or fitted):
        check_expected_loss(records, terms, given)
    records.totals["expected loss"] = portfolio.expected_loss
    return Tape(
        portfolio,
        _groups_of(records, portfolio),
        guesses,
        _notes(records, terms, portfolio),
        unit,
        irb,
        fitted,
    )


def _settle_correlation(records: Records, terms: dict[str, Any], irb: IrbTerms) -> list[str]:
    """Gives the terms each class's Basel correlation if they need it, and returns the guesses."""
    given, guesses = terms.get("asset_correlation"), []
    if given is None and "loadings" in terms:
        if "factor_correlation" in terms:
            guesses.append(
                "No R squared is given, so the weights are taken as loadings, whose variance is "
                "the asset correlation."
            )
        return guesses
    if given is None:
        which = "the loans' asset classes" if records.has("asset_class") else "corporates"
        guesses.append(
            f"No asset correlation is given, so Basel's formula for {which} sets it from each pd."
        )
        terms["asset_correlation"] = given = "basel"
    if (
        isinstance(given, str)
        and given.casefold() == "basel"
        and (records.has("asset_class") or records.has("turnover"))
    ):
        size = len(records)
        owners = (
            Groups.of("obligor", terms["obligor"], range(size)).places
            if "obligor" in terms
            else None
        )
        correlation = irb.correlation(np.broadcast_to(_checks.floats("pd", terms["pd"]), size))
        terms["asset_correlation"] = one_for_each_obligor(
            correlation, np.broadcast_to(terms.get("exposure", 1.0), size), owners
        )
    return guesses


def _model_of(terms: Mapping[str, Any], rates: Any) -> LoanBook:
    arguments = dict(terms)
    if np.ndim(rates) and "exposure" in terms:
        arguments["exposure"] = terms["exposure"] * rates
    if "transitions" not in terms:
        return CreditPortfolio(**arguments)
    arguments["values"] = terms["values"] * np.reshape(rates, (-1, 1))
    return MigrationPortfolio(
        **{name: x for name, x in arguments.items() if name not in ("pd", "lgd")}
    )


def _groups_of(records: Records, portfolio: LoanBook) -> dict[str, Groups]:
    groups = portfolio._groups | {
        name: Groups.of(name, records.texts(name), range(len(records)))
        for name in ("rating", "country")
        if name in records
    }
    return {name: own for name, own in groups.items() if 1 < len(own.names) < len(records)}


def _numbers_of(records: Records, context: Context) -> dict[str, Any]:
    """Returns the tape's numbers as the model's arguments."""
    counts = counts_of(records)
    check_against_ratings(records)
    terms: dict[str, Floats] = read_shares(records, SHARES) | (
        {} if counts is None else {"count": counts}
    )
    if records.has("exposure"):
        terms["exposure"] = exposures_of(records, counts, shorts=context.shorts)
    if (recovery := terms.pop("recovery", None)) is not None:
        lgd = terms.setdefault("lgd", (1 - recovery).round(15))
        records.require(
            "recovery",
            np.abs(lgd + recovery - 1) < 1e-6,
            "it is not 1 less the LGD, so --ignore one of the two",
            *[Option("ignore", records.header("recovery"))] if "recovery" in records else (),
        )
        note_means(records, {"lgd": lgd})
    if "lgd_sd" in terms and "lgd" in terms:
        sd, lgd = terms["lgd_sd"], terms["lgd"]
        records.require(
            "lgd_sd",
            (sd == 0) | (sd**2 < lgd * (1 - lgd)),
            "give less than the root of LGD (1 - LGD)",
        )
    return terms


def _notes(records: Records, terms: Mapping[str, Any], portfolio: LoanBook) -> list[str]:
    used = ", ".join(
        f"{records.header(name)!r} as {name}"
        for name in (
            "exposure",
            *SHARES,
            "sector",
            "undrawn",
            "ccf",
            "side",
            "asset_class",
            "maturity",
            "coupon",
        )
        if name in records
    )
    notes = [f"Columns read: {used}."]
    if unused := [
        column.name
        for column in [*records.unread, *records.sheet.ignored]
        if not records.uses.get(column, "").startswith(("a value", "a weight"))
    ]:
        notes.append(f"Columns not used: {listing(unused, 40)}.")
    if "obligor" in records and "obligor" in terms:
        loans, owners = portfolio._defaults, portfolio._groups["obligor"].places
        in_turn = (loans.pd != loans.pd[np.unique(owners, return_index=True)[1]][owners]).any()
        notes.append(
            f"Loans with the same {records.header('obligor')!r} default together"
            + (", or in turn where their pds differ." if in_turn else ".")
        )
        if np.bincount(owners, loans.lgd_sd > 0).max() > 1:
            notes.append(
                "Their random LGDs move together."
                if loans.comonotone
                else "Their random LGDs are independent, which lowers the tail; "
                "--obligor-lgd together makes them move as one."
            )
    if "sector" in terms and terms.keys().isdisjoint({"sector_correlation", "loadings"}):
        notes.append("No sector correlation is given, so all sectors share one factor.")
    return notes + records.notes
