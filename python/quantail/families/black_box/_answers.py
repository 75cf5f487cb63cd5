"""The file of losses that an outside engine answers with."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._labels import Names, listing
from quantail.errors import InputError
from quantail.families.black_box._totals import holds_its_total, total_columns
from quantail.io import (
    Field,
    Format,
    Key,
    Option,
    Records,
    Schema,
    UnclearError,
    key,
    read_table,
    words,
)

_MOST_PARTS = 2 * 10**8  # losses by scenario and trade in a round, which take 1.6 GB
_FAILED = re.compile(r"(?<!no )\b(fail(ed|ure)?|error|time ?out|timed out|aborted|invalid)\b")
_ANSWERS = Schema(
    noun="an engine's answers",
    rows="answers",
    fields=[
        Field("id", ["id", "scenario(id|label|name|number)?"], "number"),
        Field("loss", ["loss(es)?"], "number"),
        Field("pnl", ["pnl|pl|pandl|profit(andloss|loss)?|gain"], "number"),
        Field("trade", ["(trade|deal|position|contract|instrument|treaty|policy)(id|name|ref)?"]),
    ],
    needed=[["id"], ["loss", "pnl"]],
    keys=[Key(("id", "trade"), unique=True)],
    long=True,
)


class Answers(NamedTuple):
    losses: Floats
    parts: Floats | None
    names: Names
    sign: str  # the column, and how it was taken


class Expected(NamedTuple):
    ids: Any  # of the round's scenarios, rising by 1
    trades: Names | None  # of the earlier rounds, or None if there were none
    columns: Sequence[str]  # of the scenarios, which the engine may repeat
    omits_zeros: bool
    not_totals: Sequence[str]  # trades that only happen to equal the sum of others


def read_answers(path: Path, form: Format, expected: Expected) -> Answers:
    """Refuses a file that does not answer each scenario of the round, once, with a number."""
    if form.skip_unmodelled:
        raise InputError("no answer can be skipped, since each counts; leave skip_unmodelled out.")
    context = "|".join(re.escape(key(name)) for name in expected.columns)
    schema = replace(_ANSWERS, context=context)
    return read_table(path, form, [schema], partial(_answers, expected))[0]


def _answers(expected: Expected, records: Records) -> Answers:
    places, size = _places(records, expected.ids), len(expected.ids)
    losses, sign = _losses(records)
    _refuse_failures(records)
    if "trade" in records:
        parts, names = _by_trade(records, expected, places, losses)
        _refuse_totals(records, expected, parts, names)
        return Answers(parts.sum(axis=1), parts, names, sign)
    if expected.trades:
        raise InputError(
            f"{records.name} names no trades, and the earlier rounds did; give it their column."
        )
    counts = np.bincount(places, minlength=size)
    _require_all(records, expected, counts > 0)
    order = np.lexsort((losses, places))  # so that the sums do not depend on the rows' order
    _require_equal_counts(records, expected.ids, counts, losses[order])
    return Answers(np.bincount(places[order], losses[order], size).astype(float), None, (), sign)


def _places(records: Records, ids: Any) -> Any:
    places = records.written("id") - ids[0]
    if (foreign := np.flatnonzero(~np.isin(places, np.arange(len(ids))))).size:
        cause = (
            "They answer another round, which may have been told already, or another job"
            if len(foreign) == len(places)
            else "Leave those rows out"
        )
        raise InputError(
            f"{records.name} has ids that are not this round's, which run from {ids[0]} to "
            f"{ids[-1]}: {records.listed(foreign.tolist(), partial(records.cell, 'id'))}. "
            f"{cause}; each id must be copied whole from the scenarios."
        )
    return places.astype(np.intp)


def _losses(records: Records) -> tuple[Floats, str]:
    if "loss" in records and "pnl" in records:
        raise UnclearError(
            f"{records.name} has both {records.header('loss')!r} and {records.header('pnl')!r}; "
            "say which one to leave out.",
            [Option("ignore", records.header("pnl"))],
        )
    field = "loss" if "loss" in records else "pnl"
    values = records.loose(field)
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        listed = records.listed(
            wrong.tolist(),
            lambda row: f"id {records.cell('id', row)}: {records.cell(field, row) or 'empty'}",
        )
        raise InputError(
            f"{records.name} has no finite {field} on {listed}; the engine must value every "
            "scenario, extreme ones too."
        )
    meaning = "a loss is positive" if field == "loss" else "a loss is negative"
    return values if field == "loss" else -values, f"in {records.header(field)!r}, {meaning}"


def _refuse_failures(records: Records) -> None:
    for column in (own for own in records.unread if own.content == "text"):
        failed = column.each(lambda cell: bool(_FAILED.search(words(cell))), bool)[records.rows]
        if rows := np.flatnonzero(failed).tolist():
            listed = records.listed(rows, column.texts(records.rows).__getitem__)
            raise UnclearError(
                f"column {column.name!r} of {records.name} reports a failure on {listed}; the "
                "engine must value every scenario. If those answers are sound, leave it out.",
                [Option("ignore", column.name)],
            )


def _refuse_totals(records: Records, expected: Expected, parts: Floats, names: Names) -> None:
    order = [*dict.fromkeys([*records.labels("trade"), *names])]
    places = {name: k for k, name in enumerate(names)}
    totals = [order[k] for k in total_columns(parts[:, [places[name] for name in order]])]
    if totals := [name for name in totals if name not in expected.not_totals]:
        raise InputError(
            f"in {records.name}, {listing(totals)} is the sum of other trades in every scenario, "
            "and would count twice. In the job's [model.answers], leave it out with exclude = "
            f"{{ {json.dumps(records.header('trade'))} = {json.dumps(totals)} }}, or keep a real "
            f"trade with not_totals = {json.dumps(totals)}."
        )


def _require_all(records: Records, expected: Expected, present: Any) -> None:
    if not (present.all() or expected.omits_zeros):
        lacking = expected.ids[~present].tolist()
        raise InputError(
            f"{records.name} has no answer for {len(lacking):,} of the {len(present):,} scenarios: "
            f"the ids {listing(lacking)}. Add their rows. If the engine leaves out only what is 0, "
            "set omits_zeros = true in the job's [model.answers]."
        )


def _require_equal_counts(records: Records, ids: Any, counts: Any, by_id: Floats) -> None:
    """Rows with no name are trades if every scenario has as many, and they are no copies."""
    usual = int(np.bincount(counts[counts > 0]).argmax())
    remedy = "Give each once, or name each row's trade in a column called trade."
    if (odd := (counts != usual) & (counts > 0)).any():
        others = f"; so too for {listing(ids[odd][1:].tolist())}" * bool(odd.sum() > 1)
        raise InputError(
            f"{records.name} has {counts[odd][0]} rows for the id {ids[odd][0]}, and {usual} for "
            f"most{others}. {remedy}"
        )
    rows = by_id.reshape(-1, usual)
    alike = (np.diff(rows, axis=1) == 0).all(axis=0)  # each row and the next, in every scenario
    if usual > 1 and (np.r_[alike, False] | np.r_[False, alike]).all() and rows.any():
        raise InputError(
            f"{records.name} repeats every answer, as for the id {ids[counts > 0][0]}. {remedy}"
        )
    if holds_its_total(rows):
        raise InputError(
            f"in {records.name}, a row of each id is the sum of its others, and would count twice. "
            "Leave it out, or name each row's trade in a column called trade."
        )


def _by_trade(
    records: Records, expected: Expected, places: Any, losses: Floats
) -> tuple[Floats, Names]:
    labels, known, ids = records.labels("trade"), expected.trades, expected.ids
    new = sorted(set(labels).difference(known or ()))
    if new and known is not None and not (known and expected.omits_zeros):
        raise InputError(
            f"{records.name} has the trades {listing(new)}, which the earlier rounds lacked; "
            "value the same portfolio in each round, or give the job another checkpoint."
        )
    names = (*(known or ()), *new)
    if len(ids) * len(names) > _MOST_PARTS:
        raise InputError(
            f"{records.name} has {len(names):,} trades in {len(ids):,} scenarios, and the limit is "
            f"{_MOST_PARTS:,} losses; add them up by book."
        )
    columns = {name: k for k, name in enumerate(names)}
    cells = places * len(names) + np.fromiter(map(columns.__getitem__, labels), np.intp)
    counts = np.bincount(cells, minlength=len(ids) * len(names))
    if (repeated := np.flatnonzero(counts[cells] > 1)).size:
        listed = records.listed(
            repeated.tolist(), lambda row: f"id {ids[places[row]]}: {labels[row]}"
        )
        raise InputError(f"{records.name} repeats a trade's answer on {listed}; give each once.")
    present = counts.reshape(len(ids), -1) > 0
    _require_all(records, expected, present.any(axis=1))
    if not (present.all() or expected.omits_zeros):
        scenario, trade = np.argwhere(~present)[0]
        raise InputError(
            f"{records.name} has no answer for the trade {names[trade]!r} under the id "
            f"{ids[scenario]}, and lacks {(~present).sum():,} such rows in all. Add them. If the "
            "engine leaves out only what is 0, set omits_zeros = true in the job's [model.answers]."
        )
    parts = np.zeros(present.size)
    parts[cells] = losses
    return parts.reshape(present.shape), names
