"""`quantail inspect FILE`: how a file would be read, with no risk computed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

from quantail import _checks, _warnings
from quantail.cases import TableKind
from quantail.errors import InputError
from quantail.families import declared
from quantail.io import (
    LARGEST_LONG_FILE,
    OPTIONS,
    WEIGHTS,
    Account,
    ChoiceError,
    Format,
    NoFitError,
    Records,
    Schema,
    Source,
    loaded,
    matrix_with_source,
    read_series,
    read_table,
    weights_of,
)
from quantail.jobs._commands import inspect_options


class Inspection(NamedTuple):
    source: Source
    notes: list[str]  # what was assumed


def _kinds(choices: Mapping[str, Any]) -> dict[str, TableKind]:
    """Returns the kinds of table, in the order in which they are tried."""
    kinds = {
        name: kind
        for of in declared("_commands", "table_kinds")
        for name, kind in of(choices).items()
    }
    return kinds | {"weights": TableKind([], [replace(WEIGHTS, guessed=False)], weights_of)}


def inspect_file(file: Any, holds: str | None = None, **options: Any) -> Account:
    r"""Reads any table as its command would, and returns what became of each row and column.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame.
    holds
        "positions", "sensitivities", "loans", "ratings", "events", "years", "weights", "matrix" or
        "series". By default the columns show it.
    options
        Those of its reader. Every reader has these.

        - `columns={"exposure": "saldo"}`: the column of a field.
        - `where={"Scenario": "base"}`: only these rows. A list allows several values.
        - `exclude={"line": 4}`: not these rows, by their line or by any column.
        - `keep=[9]`: these lines are data, although they look like totals.
        - `units={"pd": "percent"}`: "fraction", "percent", "permille", "bp", or a number to
          multiply by.
        - `defaults={"volatility": 0.3}`: for a missing column or cell. A key such as
          "multiplier:/ES" is for one underlying, rating or sector.
        - `aliases={"ODAX": "DAX"}`: the name that another file uses.
        - `skip_unmodelled=True`: leave out what cannot be modelled, with a warning.

    Returns
    -------
    dict
        The file's `kind`, its number of `rows`, how many are `used`, those `left_out` with their
        reasons, its `columns`, the `totals` and `means` as read, and the `checks` that it passed.

    Examples
    --------
    >>> import io
    >>> import quantail as qt
    >>> tape = io.StringIO("Loan,EAD,PD,LGD\nA,100,1%,0.5\nB,250,2%,0.5\nBook,350,,\n")
    >>> account = qt.inspect_file(tape)
    >>> account["used"], account["left_out"][0]["reason"], account["left_out"][1]["reason"]
    (2, 'the header', 'a total')
    """
    account = inspection(file, holds, options).source.account
    assert account is not None
    return account


def inspection(file: Any, holds: str | None, options: Mapping[str, Any]) -> Inspection:
    own_options = [field.name for kind in inspect_options() for field in fields(kind)]
    choices = {name: x for name, x in options.items() if name in own_options}
    kinds = _kinds(choices)
    if holds is not None:
        _checks.one_of("--holds", holds, *kinds, "matrix", "series")
    shared = {name: x for name, x in options.items() if name in OPTIONS}
    of_series = {name: x for name, x in options.items() if name not in choices}
    file, form = loaded(file, LARGEST_LONG_FILE), Format(**shared)
    if of_series.keys() - shared.keys():
        holds = holds or "series"
    choosing = [None, *(name for name, kind in kinds.items() if kind.takes_choices)]
    if (choices and holds not in choosing) or (holds != "series" and len(of_series) > len(shared)):
        spare = next(iter(choices.keys() | (of_series.keys() - shared.keys())))
        raise InputError(f"--{spare.replace('_', '-')} does not apply to {holds}; leave it out.")
    if holds == "series":
        return _series(file, of_series)
    if holds == "matrix":
        return Inspection(matrix_with_source(file, form)[1], [])
    if holds is not None:
        schemas = [WEIGHTS] if holds == "weights" else [*kinds[holds].sure, *kinds[holds].loose]
        return _table(file, form, dict.fromkeys(schemas, kinds[holds].build))
    return _detected(file, form, kinds, of_series)


def _detected(
    file: Any, form: Format, kinds: Mapping[str, TableKind], options: Mapping[str, Any]
) -> Inspection:
    """A history is likelier than a table that has only some of a kind's columns."""
    sure = {schema: kind.build for kind in kinds.values() for schema in kind.sure}
    loose = {schema: kind.build for kind in kinds.values() for schema in kind.loose}
    try:
        return _table(file, form, sure)
    except NoFitError as error:
        misfit = error
    others = {schema.noun for schema in sure} - {misfit.nearest} if misfit.nearest else ()
    # The sure kinds stay, since a refusal's remedy may make one of them fit.
    loose = sure | {schema: build for schema, build in loose.items() if schema.noun not in others}
    for read in _fallbacks(file, form, loose, options):
        with suppress(_NotThisKindError), _warnings.captured() as caught:
            inspected = read()
            break
    else:
        # The guess may be a holding's value, in place of its quantity.
        holdings = {
            schema: kind.build
            for kind in kinds.values()
            if kind.guessed
            for schema in [*kind.sure, *kind.guessed]
        }
        try:
            return _table(file, form, holdings | sure)
        except NoFitError as error:
            misfit = error if "value" in (option.key for option in error.options) else misfit
        advice = f"{misfit.finding} If it holds something else, say what with --holds."
        raise NoFitError(advice, misfit.options)
    for warning in caught:
        _warnings.warn(warning)
    return inspected


class _NotThisKindError(Exception):
    pass


def _fallbacks(
    file: Any, form: Format, loose: Mapping[Schema, Any], options: Mapping[str, Any]
) -> Iterator[Callable[[], Inspection]]:
    def attempt(
        read: Callable[[], Inspection], misfit: type[Exception], needs: str = ""
    ) -> Inspection:
        try:
            inspected = read()
        except misfit:
            raise _NotThisKindError from None
        read_as = (
            [column["field"] for column in inspected.source.account["columns"]]
            if inspected.source.account
            else []
        )
        if needs and needs not in read_as:
            raise _NotThisKindError
        return inspected

    yield partial(attempt, partial(_series, file, options), InputError, "date")
    yield partial(attempt, partial(_table, file, form, loose), NoFitError)
    yield partial(attempt, lambda: Inspection(matrix_with_source(file, form)[1], []), InputError)
    yield partial(attempt, partial(_series, file, options, several=False), InputError)


def _table(
    file: Any, form: Format, builds: Mapping[Schema, Callable[[Records], object]]
) -> Inspection:
    def notes_of(records: Records) -> list[str]:
        builds[records.schema](records)
        return records.notes

    notes, source = read_table(file, form, list(builds), notes_of)
    return Inspection(source, list(dict.fromkeys(notes)))


def _series(file: Any, options: Mapping[str, Any], *, several: bool = True) -> Inspection:
    """With no choice among several series, it reads them all."""
    chosen = dict(options)
    for _ in range(2):
        try:
            return Inspection((series := read_series(file, **chosen)).source, [repr(series)])
        except ChoiceError as error:
            if not (several and error.names) or chosen.keys() & {"column", "weights"}:
                raise
            chosen["weights"] = error.names
        except InputError as error:
            if "kind" in chosen or "--kind" not in str(error):
                raise
            chosen["kind"] = "pnl"  # which takes any numbers as they stand
    return Inspection((series := read_series(file, **chosen)).source, [repr(series)])
