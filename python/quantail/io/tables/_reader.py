"""The one reader of tables: from a file and a schema to a model, with an account of every row."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from quantail import _warnings
from quantail._labels import listing
from quantail.errors import InputError, QuantailWarning
from quantail.io._account import Account, amount_text
from quantail.io._remedies import SKIP, RowsError, UnclearError
from quantail.io.bytes._frames import is_frame
from quantail.io.bytes._source import LARGEST_FILE, LARGEST_LONG_FILE, Source
from quantail.io.tables._column import Indices, Mask
from quantail.io.tables._filters import unwanted_rows
from quantail.io.tables._format import OPTIONS, Format, loaded
from quantail.io.tables._keys import check_keys, dated_lots
from quantail.io.tables._records import Records, warn_of_data
from quantail.io.tables._schema import Schema
from quantail.io.tables._sheet import read_sheet
from quantail.io.tables._totals import Totals
from quantail.io.tables._unread import judge_unread

_Built = TypeVar("_Built")
_SMALL_FILE = 2**21  # bytes. Such a file is read again, to try a refusal's own remedy.
_MOST_TRIES = 8  # remedies that are tried, one after the other


def read_table(
    file: Any, form: Format, schemas: Sequence[Schema], build: Callable[[Records], _Built]
) -> tuple[_Built, Source]:
    """Reads the file by the first schema that fits, and gives its rows to `build`.

    `build` raises a `RowsError` for rows that it cannot model. If the user allows that, they are
    left out and it is called again. Any `InputError` has the `account` so far, or None.
    """
    limit = LARGEST_LONG_FILE if any(schema.long for schema in schemas) else LARGEST_FILE
    held = [loaded(file, limit)]
    small = held[0].size < _SMALL_FILE // 8 if is_frame(file) else len(held[0].data) < _SMALL_FILE

    def attempt(file_form: Format) -> tuple[_Built, Source]:
        # A large file's bytes are let go as soon as they are cut.
        source, grids = file_form.grids(held[0] if small else held.pop(), limit=limit)
        sheet = read_sheet(source, grids, file_form, schemas, whole=False)
        del grids
        return _built(Records(source, file_form, sheet), build)

    try:
        return attempt(form)
    except UnclearError as error:
        if not (small and error.options):
            raise
        raise _with_further_remedies(error, form, attempt) from None


def frame_records(frame: Any, name: str, schema: Schema) -> Records:
    """Takes every row of a DataFrame as a record. The caller then calls `judge_unread`."""
    form = Format()
    source, grids = form.grids(frame)
    source = replace(source, name=name)
    return Records(source, form, read_sheet(source, grids, form, [schema], whole=True))


def account_of(error: InputError) -> Account | None:
    """Returns the account of a file as far as it was read before this error."""
    return getattr(error, "account", None)


def _built(table: Records, build: Callable[[Records], _Built]) -> tuple[_Built, Source]:
    records, skipped = table, list[tuple[Indices, str]]()
    try:
        _choose_rows(table)
        while True:
            records = table.copy()
            with _warnings.captured() as caught:
                try:
                    _skip(records, skipped)
                    if skipped:  # those rows may have hidden that the others repeat
                        with _warnings.captured():
                            check_keys(records)
                    built = build(records)
                    judge_unread(records)
                    break
                except RowsError as error:
                    some = len(error.rows) < len(records)
                    if not (some and table.form.skip_unmodelled):
                        raise _refusal(error, records, may_skip=some) from None
                    skipped.append((records.rows[np.asarray(error.rows)], error.reason))
    except InputError as error:
        vars(error)["account"] = records.account()
        raise
    _reissue(caught, records)
    return built, replace(records.source, account=records.account())


def _refusal(error: RowsError, records: Records, *, may_skip: bool) -> UnclearError:
    if error.options or not may_skip:
        return UnclearError(error.finding, error.options)
    rows = "that row" if len(error.rows) == 1 else "those rows"
    worth = _worth(records, records.mask_of(records.rows[list(error.rows)]), records, error.reason)
    return UnclearError(f"{error.finding} The rest can be run without {rows}{worth}.", [SKIP])


def _worth(records: Records, chosen: Mask, everything: Records, reason: str) -> str:
    """Returns a clause on how much the chosen rows hold, if they have an amount."""
    if not (amount := records.amount_of(chosen)):
        return ""
    main = records.schema.sums[0]
    values = everything.loose(main)
    # A share of the whole means nothing across currencies, or where signs cancel.
    whole = main in records and records.header(main) == amount[0]
    whole &= not (values < 0).any() and "currency" not in reason
    share = f" of the {amount_text(float(np.nansum(values)))}" * whole
    unconverted = ", unconverted" * ("currency" in reason)
    return f", with {amount_text(amount[1])}{share} in {amount[0]!r}{unconverted}"


def _choose_rows(records: Records) -> None:
    """Leaves out what the user does not want, and the totals; and checks that the rest may add."""
    unwanted = list(unwanted_rows(records))
    excluded, wanted = np.zeros(len(records), bool), np.ones(len(records), bool)
    for rows, reason in unwanted:
        excluded |= rows & reason.startswith("by")
        wanted &= ~rows
    if (lots := dated_lots(records)).any():
        unwanted.insert(0, (lots, "lots of the row above them"))
        records.checks.append("The lots add up to their summaries.")
    totals = Totals(records, excluded | lots)
    records.leave_out(totals.found, "a total" if totals.found.sum() == 1 else "totals")
    for rows, reason in unwanted:
        records.leave_out(rows[records.rows], reason)
    totals.report(wanted)
    if not len(records):
        cause = "that all the options allow" if unwanted else "beside its totals"
        raise InputError(f"{records.name} has no {records.schema.rows} {cause}.")
    check_keys(records)


def _skip(records: Records, skipped: list[tuple[Indices, str]]) -> None:
    everything = records.copy()
    for rows, reason in skipped:
        chosen = records.mask_of(rows)
        listed = records.listed(
            np.flatnonzero(chosen).tolist(), lambda row: records.name_of(int(records.rows[row]))
        )
        worth = _worth(records, chosen, everything, reason)
        warn_of_data(
            [
                f"{records.name} has {reason} on {listed}{worth}. "
                f"{'That row is' if len(rows) == 1 else 'Those rows are'} left out, and so is "
                f"{'its' if len(rows) == 1 else 'their'} risk."
            ]
        )
        records.leave_out(chosen, f"skipped for {reason}")


def _reissue(caught: list[QuantailWarning], records: Records) -> None:
    for warning in caught:
        _warnings.warn(warning)
    if unused := records.unused_aliases:
        warn_of_data([f"--alias names {listing(unused)}, which {records.name} does not have."])


def _with_further_remedies(
    first: UnclearError, form: Format, attempt: Callable[[Format], object]
) -> UnclearError:
    """Tries the refusal's own options, so that one message has all that the file needs."""
    findings, options, error = [first.finding], list(first.options), first
    for _ in range(_MOST_TRIES):
        if any(option.argument not in OPTIONS for option in error.options):
            break
        try:
            with _warnings.captured():
                attempt(form.with_options(options))
        except UnclearError as further:
            error = further
            findings.append(further.finding)
            if new := [option for option in further.options if option not in options]:
                options += new
                continue
        except InputError as further:
            findings.append(str(further))
        break
    whole = type(first)(" Also, ".join(dict.fromkeys(findings)), options)
    vars(whole).update(vars(first) | vars(whole))
    return whole
