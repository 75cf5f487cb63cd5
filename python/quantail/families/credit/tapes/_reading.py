"""Reading a loan tape: its arguments, and the schema that they leave it."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from quantail import _checks
from quantail.errors import InputError
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit._transitions import transitions_of
from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._default_history import (
    history_with_source,
)
from quantail.families.credit.tapes._ratings import (
    ratings_with_source,
)
from quantail.families.credit.tapes._tape import Tape, tape_of
from quantail.families.credit.tapes._tape_schema import BARE_TAPE, SHARES, TAPE
from quantail.families.credit.tapes._values import (
    curves_with_source,
    transitions_with_source,
)
from quantail.io import (
    OPTIONS,
    Format,
    Source,
    key,
    read_table,
    warn_of_data,
)

_ARGUMENTS = tuple(inspect.signature(CreditPortfolio).parameters)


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
