"""Reading a loan tape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Groups, listing
from quantail.errors import InputError
from quantail.families.credit._defaulted import warn_of_defaulted
from quantail.families.credit._obligors import as_first_spelt, obligors_of, warn_of_borrowers
from quantail.families.credit._pools import refuse_pools
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit._ratings import check_against_ratings, rated_pds, ratings_with_source
from quantail.families.credit._tape_schema import BARE_TAPE, SHARES, TAPE
from quantail.io import (
    OPTIONS,
    Column,
    Format,
    Option,
    Records,
    Source,
    UnclearError,
    amount_text,
    in_unit_of,
    key,
    note_means,
    read_shares,
    read_table,
    settle_money,
    warn_of_data,
)

_SAME_LOSS = 0.02  # a tape's own expected loss may be this far off, for its rounding
_ARGUMENTS = (
    "exposure",
    "pd",
    "lgd",
    "lgd_sd",
    "asset_correlation",
    "loadings",
    "sector",
    "sector_correlation",
    "df",
    "obligor",
    "names",
)


@dataclass(frozen=True)
class Tape:
    portfolio: CreditPortfolio
    groups: dict[str, Groups]  # of the loans: by obligor, sector, rating and country, where known
    guesses: list[str]  # what stands in for something that the tape leaves out
    notes: list[str]  # how it was read
    unit: str  # of the amounts, such as "millions of EUR"; empty if the tape does not say


def read_loans(
    file: Any, *, ratings: Any = None, percent: Sequence[str] | None = None, **options: Any
) -> CreditPortfolio:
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
    options
        Any argument of `CreditPortfolio`, as a value or as the name of a column, and the options
        of `read_weights`.

    Returns
    -------
    CreditPortfolio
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
    tape = tape_with_source(file, form, ratings=ratings, **options)[0]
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
    file: Any, form: Format, *, ratings: Any = None, **arguments: Any
) -> tuple[Tape, Source]:
    given = {name: value for name, value in arguments.items() if value is not None}
    if ratings is not None and "pd" in given:
        raise InputError("both pd and ratings are given; give one of them.")
    columns = {name: value for name, value in given.items() if _names_column(name, value)}
    values = {name: value for name, value in given.items() if name not in columns}
    schemas = [BARE_TAPE] if "pd" in values else [TAPE]
    if ratings is not None:
        schemas = [replace(TAPE, needed=[["exposure"], ["rating"]])]
    if "exposure" in values:
        schemas = [replace(TAPE, needed=[[*SHARES, "rating"]])]
    build = partial(tape_of, ratings=ratings, given=values)
    tape, source = read_table(
        file, replace(form, columns={**form.columns, **columns}), schemas, build
    )
    tape.portfolio._set(account=source.account)
    return tape, source


def _names_column(name: str, value: Any) -> bool:
    return (
        isinstance(value, str)
        and name in TAPE.by_name
        and (name, value.casefold()) != ("asset_correlation", "basel")
    )


def tape_of(records: Records, ratings: Any, given: Mapping[str, Any]) -> Tape:
    """`given` are arguments of the model. One that replaces a column gets a warning."""
    replaced = {*given, *["pd"] * (ratings is not None), *["recovery"] * ("lgd" in given)}
    for name in replaced | ({"asset_correlation"} if "loadings" in given else set()):
        if column := records.fields.pop(name, None):
            _warn_of_replaced(records, column, name, filling=name in given or name == "recovery")
    terms, unit = tape_terms(records)
    if ratings is not None:
        terms["pd"] = rated_pds(records, ratings)
        note_means(records, {"pd": _checks.floats("ratings", terms["pd"])})
    terms |= given
    if "pd" not in terms:
        raise InputError(
            f"{records.name} has no column called 'pd'; give the pd of each rating with --ratings, "
            "or the column of pds with --map pd=COLUMN."
        )
    guesses = []
    if "lgd" not in terms:
        guesses.append("No LGD or recovery is given, so a default loses the whole exposure.")
    if terms.keys().isdisjoint({"asset_correlation", "loadings"}):
        terms["asset_correlation"] = "basel"
        guesses.append(
            "No asset correlation is given, so Basel's formula for corporates sets it from each pd."
        )
    terms = _labels(records, terms) | terms
    if np.ndim(terms["pd"]) == 1 and len(terms["pd"]) == len(records):
        warn_of_defaulted(records, terms["pd"])
        warn_of_borrowers(records, terms["pd"])
    portfolio = CreditPortfolio(**terms)
    _check_expected_loss(records, portfolio, given)
    records.totals["expected loss"] = portfolio.expected_loss
    groups = portfolio._groups | {
        name: Groups.of(name, records.texts(name), range(len(records)))
        for name in ("rating", "country")
        if name in records
    }
    groups = {
        name: group_labels
        for name, group_labels in groups.items()
        if 1 < len(group_labels.names) < len(records)
    }
    return Tape(portfolio, groups, guesses, _notes(records, terms), unit)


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


def tape_terms(records: Records) -> tuple[dict[str, Any], str]:
    """Returns the tape's numbers as the model's arguments, and the unit of its amounts."""
    refuse_pools(records)
    unit = settle_money(records, ["exposure"])
    check_against_ratings(records)
    terms: dict[str, Floats] = read_shares(records, SHARES)
    if records.has("exposure"):
        terms["exposure"] = records.numbers("exposure")
        records.require("exposure", terms["exposure"] >= 0, "an exposure cannot be negative")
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
    return terms, unit


def _labels(records: Records, terms: Mapping[str, Any]) -> dict[str, Any]:
    labels_by_field: dict[str, Any] = {}
    if records.has("sector") and any(records.texts("sector")):
        labels_by_field["sector"] = as_first_spelt(records.aliased(records.labels("sector")))
    if "names" in records:
        labels_by_field["names"] = _distinct_names(records)
    if "obligor" in records:
        shared = ("pd", "asset_correlation", *["sector"] * ("sector_correlation" in terms))
        risks = {
            name: group_labels
            for name, group_labels in (labels_by_field | dict(terms)).items()
            if name in shared
        }
        obligors = obligors_of(records, risks)
        labels_by_field["names" if len(set(obligors)) == len(records) else "obligor"] = obligors
    if "names" not in labels_by_field:
        countries = records.texts("country")
        distinct = len(set(countries)) == len(records) and "country" in records
        labels_by_field["names"] = countries if distinct else _by_line(records)
    return labels_by_field


def _by_line(records: Records) -> list[str]:
    if (np.diff(records.lines) > 0).all():
        return [f"line {line}" for line in records.lines.tolist()]
    return [f"row {row + 1}" for row in records.rows.tolist()]  # of several sheets


def _distinct_names(records: Records) -> list[str]:
    names = records.texts("names")
    if records.fields["names"].blank[records.rows].any():
        names = [name or line for name, line in zip(names, _by_line(records), strict=True)]
    if records.fields["names"].count < len(records.sheet.lines) and len(set(names)) < len(names):
        first: dict[str, int] = {}
        again = [row for row, name in enumerate(names) if first.setdefault(name, row) != row]
        column = records.header("names")
        same = all(
            (
                own.codes[records.rows[again]]
                == own.codes[records.rows[[first[names[k]] for k in again]]]
            ).all()
            for own in records.fields.values()
        )
        if same:
            records.refuse(
                again,
                names.__getitem__,
                "rows that repeat an earlier one",
                f"give each loan once, or if they are different loans, {Option('ignore', column)}",
            )
        raise UnclearError(
            f"column {column!r} of {records.name} repeats on "
            f"{records.listed(again, names.__getitem__)}; give each loan once. If it names "
            "borrowers, say so with --map; if it names nothing, --ignore it.",
            [
                Option("ignore", column)
                if "obligor" in records
                else Option("columns", column, "obligor")
            ],
        )
    return names


def _check_expected_loss(
    records: Records, portfolio: CreditPortfolio, given: Mapping[str, Any]
) -> None:
    """A tape's own expected losses show whether its pds and LGDs are read in the right units."""
    if "expected_loss" not in records or "exposure" not in records or given.keys() & {"pd", "lgd"}:
        return
    stated = in_unit_of(records, "exposure", "expected_loss", records.loose("expected_loss"))
    known = ~np.isnan(stated)
    theirs = float(stated[known].sum())
    ours = float((portfolio.exposure * portfolio.pd * portfolio.lgd)[known].sum())
    rates = float((portfolio.pd * portfolio.lgd)[known].sum())
    column, rounding = (
        records.header("expected_loss"),
        records.last_digit("expected_loss") * np.sqrt(known.sum()),
    )
    if not (theirs > 0 and ours > 0):
        return
    if any(
        abs(theirs - candidate) <= _SAME_LOSS * candidate + rounding * (candidate is ours)
        for candidate in (ours, rates, 100 * rates)
    ):
        records.checks.append(f"The expected loss agrees with {column!r}.")
        return
    finding = (
        f"olumn {column!r} of {records.name} sums to {amount_text(theirs)}, and exposure times pd "
        f"times LGD to {amount_text(ours)}"
    )
    ignoring = Option("ignore", column)
    for factor, unit in (0.01, "percent"), (100, "fraction"):
        if (
            abs(theirs / ours / factor - 1) < 2 * _SAME_LOSS
            and "pd" in records
            and "pd" not in records.units
        ):
            raise UnclearError(
                f"c{finding}, so the pd is in another unit. If that column means something else, "
                f"give {ignoring}.",
                [Option("units", unit, "pd")],
            )
    check = "Check the units"
    if theirs < ours and not (records.has("lgd") or records.has("recovery")):
        check = (
            f"It implies an LGD, which {Option('defaults', f'{theirs / ours:.3g}', 'lgd')} gives"
        )
    warn_of_data([f"C{finding}. {check}; if it means something else, give {ignoring}."])


def _notes(records: Records, terms: Mapping[str, Any]) -> list[str]:
    used = ", ".join(
        f"{records.header(name)!r} as {name}"
        for name in ("exposure", *SHARES, "sector")
        if name in records
    )
    notes = [f"Columns read: {used}."]
    if unused := [column.name for column in [*records.unread, *records.sheet.ignored]]:
        notes.append(f"Columns not used: {listing(unused, 40)}.")
    if "obligor" in records and "obligor" in terms:
        notes.append(f"Loans with the same {records.header('obligor')!r} default together.")
    if "sector" in terms and terms.keys().isdisjoint({"sector_correlation", "loadings"}):
        notes.append("No sector correlation is given, so all sectors share one factor.")
    return notes + records.notes
