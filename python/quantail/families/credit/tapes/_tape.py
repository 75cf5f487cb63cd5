"""Reading a loan tape."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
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
from quantail.families.credit._transitions import Transitions, transitions_of
from quantail.families.credit.tapes._columns import weights_of
from quantail.families.credit.tapes._default_history import (
    DefaultHistory,
    FittedGrades,
    fitted_to,
    history_with_source,
)
from quantail.families.credit.tapes._defaulted import warn_of_defaulted
from quantail.families.credit.tapes._exposures import exchange, exposures_of, is_jump_to_default
from quantail.families.credit.tapes._irb_terms import irb_terms_of, maturities_of
from quantail.families.credit.tapes._names import labels_of
from quantail.families.credit.tapes._obligors import warn_of_borrowers
from quantail.families.credit.tapes._pools import counts_of
from quantail.families.credit.tapes._ratings import (
    check_against_ratings,
    rated_pds,
    ratings_with_source,
)
from quantail.families.credit.tapes._stated_loss import check_expected_loss
from quantail.families.credit.tapes._tape_schema import BARE_TAPE, SHARES, TAPE
from quantail.families.credit.tapes._values import (
    Curves,
    curves_with_source,
    states_of,
    transitions_with_source,
    values_in_columns,
    values_on_curves,
)
from quantail.io import (
    OPTIONS,
    Column,
    Format,
    Option,
    Records,
    Source,
    key,
    note_means,
    read_shares,
    read_table,
    warn_of_data,
)

_MOST_LOANS = 0.8  # of a tape; the others may be distressed
_ARGUMENTS = tuple(inspect.signature(CreditPortfolio).parameters)


@dataclass(frozen=True, kw_only=True)
class Context:
    """What is known beside the tape and the model's own arguments."""

    ratings: Any = None
    transitions: Transitions | None = None
    curves: Curves | None = None
    default_history: DefaultHistory | None = None
    fx: Mapping[str, float] | None = None
    base: str | None = None
    date: Any = None
    shorts: bool = False
    for_irb: bool = False  # the IRB figure will be shown, so what it lacks is worth a warning

    @property
    def sources_of_pds(self) -> list[str]:
        return [
            name
            for name in ("ratings", "transitions", "default_history")
            if getattr(self, name) is not None
        ]


@dataclass(frozen=True)
class Tape:
    portfolio: LoanBook
    groups: dict[str, Groups]  # of the loans: by obligor, sector, rating and country, where known
    guesses: list[str]  # what stands in for something that the tape leaves out
    notes: list[str]  # how it was read
    unit: str  # of the amounts, such as "millions of EUR"; empty if the tape does not say
    irb: IrbTerms
    fitted: FittedGrades | None


def read_loans(
    file: Any,
    *,
    ratings: Any = None,
    percent: Sequence[str] | None = None,
    transitions: Any = None,
    curves: Any = None,
    risk_free: float | None = None,
    default_history: Any = None,
    fx: Mapping[str, float] | None = None,
    base: str | None = None,
    date: Any = None,
    shorts: bool = False,
    **options: Any,
) -> Any:
    r"""Reads a loan tape: a row for each loan, with the usual names for its columns.

    Parameters
    ----------
    file
        A table with the exposure (EAD, exposure or balance), and the PD or a rating. It may have
        the LGD or the recovery, lgd_sd, asset_correlation, sector, obligor and a loan's id. Any
        other column that may matter is named in a warning.
    ratings
        The pd of each rating: a file with the columns rating and pd, or a dict.
    percent
        Which of "pd", "lgd", "recovery", "lgd_sd" and "asset_correlation" are in percent. It
        says the same as `units`.
    transitions
        A transition matrix, or its file. It gives the pds, and the tape then needs ratings, and
        either a column of values for each state or `curves`.
    curves, risk_free
        A table of each rating's zero rates by tenor, as they hold in one year, and if those are
        spreads, the rate that they are over. The tape then needs coupons and maturities.
    default_history
        A table of each year's obligors and defaults by rating. The pds and the asset correlation
        are fitted to it, and the model has an `estimation_error`.
    fx, base
        The price of each other currency in the base, as {"EUR": 1.08}. The base is by default the
        one currency that has no rate.
    date
        Today, from which maturities that are dates are counted.
    shorts
        Whether negative exposures are meant, so that they need no warning.
    options
        Any argument of `CreditPortfolio`, as a value or as the name of a column, and the options
        of `read_weights`.

    Returns
    -------
    CreditPortfolio or MigrationPortfolio
        With no correlation in the file or the arguments it has Basel's, and a warning says so.

    Examples
    --------
    >>> import io
    >>> import quantail as qt
    >>> tape = io.StringIO("Loan,EAD,PD (%),Recovery\nA,1000,2,0.4\nB,500,1,0.6\n")
    >>> qt.read_loans(tape, asset_correlation=0.2).expected_loss
    14.0
    """
    for name in options:
        _checks.one_of("an argument of read_loans", name, *_ARGUMENTS, *sorted(OPTIONS))
    form = in_percent(Format(**{x: options.pop(x) for x in OPTIONS if x in options}), percent)
    if ratings is not None and (hasattr(ratings, "columns") or not hasattr(ratings, "items")):
        form, file_form = part_out_ratings(form, Format())
        ratings = ratings_with_source(ratings, file_form)[0]
    if transitions is not None:
        transitions = (
            transitions_of(transitions)
            if hasattr(transitions, "items")
            else transitions_with_source(transitions, Format())[0]
        )
    if hasattr(curves, "reset_index"):
        curves = curves.reset_index(drop=curves.index.dtype.kind == "i" and curves.index[0] == 0)
    context = Context(
        ratings=ratings,
        transitions=transitions,
        curves=None if curves is None else curves_with_source(curves, Format(), risk_free)[0],
        default_history=None
        if default_history is None
        else history_with_source(default_history, Format())[0],
        fx=fx,
        base=base,
        date=date,
        shorts=_checks.flag("shorts", shorts),
    )
    tape = tape_with_source(file, form, context, **options)[0]
    warn_of_data(tape.guesses)
    return tape.portfolio


def in_percent(form: Format, percent: Sequence[str] | str | None) -> Format:
    """Adds the fields that are in percent to the options' units."""
    names = [percent] if isinstance(percent, str) else percent or ()
    chosen = {_checks.one_of("percent", name, *SHARES): "percent" for name in names}
    return replace(form, units=chosen | dict(form.units))


def part_out_ratings(tape: Format, ratings: Format) -> tuple[Format, Format]:
    """With a table of ratings, the pd's column and unit are that table's."""
    for argument in "columns", "units":
        given = getattr(tape, argument)
        for_ratings = {name: x for name, x in given.items() if key(name) == "pd"}
        rest: Any = {argument: {name: x for name, x in given.items() if name not in for_ratings}}
        moved: Any = {argument: for_ratings | getattr(ratings, argument)}
        tape, ratings = replace(tape, **rest), replace(ratings, **moved)
    return tape, ratings


def tape_with_source(
    file: Any, form: Format, context: Context, **arguments: Any
) -> tuple[Tape, Source]:
    given = {name: value for name, value in arguments.items() if value is not None}
    _require_one_source(context, given)
    columns = {name: value for name, value in given.items() if _names_column(name, value)}
    values = {name: value for name, value in given.items() if name not in columns}
    schemas = [BARE_TAPE] if "pd" in values else [TAPE]
    if context.ratings is not None or context.curves:
        schemas = [replace(TAPE, needed=[["exposure"], ["rating"]])]
    elif context.transitions:
        schemas = [replace(TAPE, needed=[["rating"]], wanted=[])]
    elif context.default_history:
        schemas = [
            replace(
                TAPE,
                needed=[["exposure"], *[["rating"]] * (len(context.default_history.grades) > 1)],
            )
        ]
    if "exposure" in values:
        schemas = [replace(TAPE, needed=[[*SHARES, "rating"]])]
    build = partial(tape_of, context=context, given=values)
    tape, source = read_table(
        file, replace(form, columns={**form.columns, **columns}), schemas, build
    )
    tape.portfolio._set(account=source.account)
    return tape, source


def _require_one_source(context: Context, given: Mapping[str, Any]) -> None:
    """A history may replace a matrix's defaults, but nothing else gives a pd twice."""
    sources = ["pd"] * ("pd" in given) + context.sources_of_pds
    if sources[1:] and sources != ["transitions", "default_history"]:
        raise InputError(f"both {sources[0]} and {sources[1]} are given; give one of them.")
    if context.curves and not context.transitions:
        raise InputError("curves value the loans after a change of rating; give transitions too.")
    if context.default_history and "asset_correlation" in given:
        raise InputError(
            "the asset correlation is fitted to the default history; leave one of the two out."
        )


def _names_column(name: str, value: Any) -> bool:
    return (
        isinstance(value, str)
        and name in TAPE.by_name
        and (name, value.casefold()) != ("asset_correlation", "basel")
    )


def tape_of(records: Records, context: Context, given: Mapping[str, Any]) -> Tape:
    """`given` are arguments of the model. One that replaces a column gets a warning."""
    _drop_replaced(records, context, given)
    terms, guesses = _numbers_of(records, context), list[str]()
    rates, unit = exchange(records, context.fx, context.base)
    if context.ratings is not None:
        terms["pd"] = rated_pds(records, context.ratings)
        note_means(records, {"pd": _checks.floats("ratings", terms["pd"])})
    if "factor_correlation" in given and "loadings" not in given:
        terms["loadings"] = weights_of(records, given["factor_correlation"])
    terms |= given
    maturities = _maturities(records, context)
    irb, fitted = irb_terms_of(records, maturities), None
    if matrix := context.transitions:
        terms |= _migration_terms(records, context, terms, maturities)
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


def _drop_replaced(records: Records, context: Context, given: Mapping[str, Any]) -> None:
    replaced = {*given, *["pd"] * bool(context.sources_of_pds), *["recovery"] * ("lgd" in given)}
    if context.default_history or ("loadings" in given and "factor_correlation" not in given):
        replaced.add("asset_correlation")
    for name in sorted(replaced):
        if column := records.fields.pop(name, None):
            _warn_of_replaced(records, column, name, filling=name in given or name == "recovery")
    for name in () if context.curves else ("coupon", "frequency"):
        if column := records.fields.pop(name, None):
            records.uses[column] = "needed only to value the loans on curves"


def _maturities(records: Records, context: Context) -> Floats | None:
    today = None if context.date is None else _checks.day("date", context.date)
    if context.curves:
        return maturities_of(records, today)
    try:
        return maturities_of(records, today) if context.for_irb else None
    except InputError as error:
        warn_of_data([f"The IRB figure takes every maturity as 2.5 years, since {error}"])
        return None


def _migration_terms(
    records: Records, context: Context, terms: dict[str, Any], maturities: Floats | None
) -> dict[str, Any]:
    matrix = context.transitions
    assert matrix is not None
    records.notes += matrix.notes
    ratings = states_of(records, matrix)
    if context.curves:
        records.notes += context.curves.notes
        rated = values_on_curves(records, matrix, context.curves, maturities)
        recovered = np.broadcast_to(1 - np.asarray(terms.get("lgd", 1.0)), len(records))
        values = np.column_stack([rated, recovered]) * np.reshape(terms["exposure"], (-1, 1))
    else:
        values = _as_amounts(
            records,
            values_in_columns(records, matrix),
            terms,
            list(map(matrix.states.index, ratings)),
        )
    pds = dict(zip(matrix.states, matrix.matrix[:, -1].tolist(), strict=True))
    return {
        "rating": ratings,
        "values": values,
        "transitions": matrix,
        "pd": np.array([pds[x] for x in ratings]),
    }


def _as_amounts(
    records: Records, values: Floats, terms: Mapping[str, Any], states: list[int]
) -> Floats:
    """Beside an exposure, the values may be amounts, or prices for 1 or for 100 of it."""
    if "lgd" in terms:
        warn_of_data(
            [f"The LGD is not used, since {records.name} has each loan's value in default."]
        )
    if "exposure" not in terms:
        return values
    exposure, today = (
        np.broadcast_to(terms["exposure"], len(values)),
        values[np.arange(len(values)), states],
    )
    for face, text in (np.abs(exposure), ""), (100, "100"), (1, "1"):
        # A performing loan is worth from half to twice its face.
        if np.mean((np.abs(today) >= face / 2) & (np.abs(today) <= 2 * face)) > _MOST_LOANS:
            records.notes += [f"The values are read as prices for {text} of the exposure."] * bool(
                text
            )
            return np.asarray(
                values * np.where(exposure * today < 0, -1, 1)[:, None]
                if not text
                else values * (exposure / face)[:, None]
            )
    raise InputError(
        f"the values in {records.name} are near neither the exposures nor 1 or 100; give them as amounts "
        "or as prices, or --ignore the column of exposures."
    )


def _settle_correlation(records: Records, terms: dict[str, Any], irb: IrbTerms) -> list[str]:
    """Gives the terms Basel's correlation for each class if they need it, and returns what is guessed."""
    given, guesses = terms.get("asset_correlation"), []
    if given is None and "loadings" in terms:
        if "factor_correlation" in terms:
            guesses.append(
                "No R squared is given, so the weights are taken as loadings, whose variance is the asset correlation."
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


def _warn_of_replaced(records: Records, column: Column, field: str, *, filling: bool) -> None:
    records.uses[column] = f"replaced by the {field} that is given"
    only_gaps = f" To fill its empty cells alone, give {Option('defaults', 'NUMBER', field)}."
    warn_of_data(
        [
            f"Column {column.name!r} of {records.name} is not used, since the {field} is given for "
            f"every loan. Confirm that with {Option('ignore', column.name)}."
            + only_gaps
            * (filling and bool(column.blank.any()))
        ]
    )


def _numbers_of(records: Records, context: Context) -> dict[str, Any]:
    """Returns the tape's numbers as the model's arguments."""
    counts = counts_of(records)
    check_against_ratings(records)
    terms: dict[str, Floats] = read_shares(records, SHARES) | (
        {} if counts is None else {"count": counts}
    )
    if records.has("exposure"):
        terms["exposure"] = exposures_of(records, shorts=context.shorts)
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
                else "Their random LGDs are independent, which lowers the tail; --obligor-lgd together makes them move as one."
            )
    if "sector" in terms and terms.keys().isdisjoint({"sector_correlation", "loadings"}):
        notes.append("No sector correlation is given, so all sectors share one factor.")
    return notes + records.notes
