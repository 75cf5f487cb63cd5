"""One batch of calls of the user's function, wherever it runs."""

import math
import time
import traceback
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.engine import Record
from quantail.errors import LossError
from quantail.families.black_box._base import Called, LossFunction


def call(model: LossFunction, rows: Floats, stored: Record | None = None) -> Called:
    """Returns the losses of the rows. A function of one row skips those that are stored."""
    # A column for each part, or one for the whole. A row is NaN until its call has finished.
    values = np.full((len(rows), len(model.parts or [0])), math.nan)
    if stored:
        values[:] = stored.losses[:, None] if stored.parts is None else stored.parts
    start, failure = time.perf_counter(), None
    try:
        if model.vectorised:
            _call_together(model, rows, values)
        else:
            for k in np.flatnonzero(np.isnan(values[:, 0])):
                _call_once(model, rows[k : k + 1], values[k : k + 1])
    except LossError as error:
        failure = error
    seconds = time.perf_counter() - start
    parts = values if model.parts else None
    return Called(values.sum(axis=1), seconds, failure, parts, model.parts or ())


def _call_together(model: LossFunction, rows: Floats, losses: Floats) -> None:
    """If the function raises, halves of the rows are tried, to find the one that causes it."""
    try:
        _call_once(model, rows, losses)
    except LossError as error:
        if error.__cause__ is None or len(rows) == 1:
            raise
        failure = error
    else:
        return
    half = len(rows) // 2
    _call_together(model, rows[:half], losses[:half])
    _call_together(model, rows[half:], losses[half:])
    raise failure


def _call_once(model: LossFunction, rows: Floats, losses: Floats) -> None:
    where = "the row" if len(rows) == 1 else f"{len(rows)} rows at once, the first of which is"
    hint = " If it takes one row at a time, pass vectorised=False." * model.vectorised
    try:
        result = model.loss(rows.copy() if model.vectorised else rows[0].copy())
    except Exception as error:
        remedy = hint if isinstance(error, IndexError | TypeError) else ""
        failure = _failure(model, f"raised {error!r} for {where}", rows[0], remedy)
        # A worker cannot send the cause itself, which need not pickle.
        failure.add_note("".join(traceback.format_tb(error.__traceback__)[1:]).rstrip())
        raise failure from error
    values = _numbers(result)
    count = losses.shape[1]
    if model.vectorised:
        shapes = [losses.shape] if model.parts else [(len(rows),), losses.shape]
    else:
        shapes = [(count,)] if model.parts else [(), (1,)]
    if values is None or values.shape not in shapes:
        returned = _checks.show(result) if values is None else f"shape {values.shape}"
        wanted = f"shape {shapes[0]}" if shapes[0] else "one number"
        raise _failure(model, f"returned {returned}, and not {wanted}, for {where}", rows[0], hint)
    values = values.reshape(losses.shape)
    finite = np.isfinite(values).all(axis=1)
    losses[finite] = values[finite]
    if not finite.all():
        k = int(finite.argmin())
        wrong = values[k][~np.isfinite(values[k])][0]
        remedy = " It must be finite for extreme factors too."
        remedy += " If it overflows there, a mean over its tail may be infinite." * bool(wrong > 0)
        raise _failure(
            model, f"returned {'NaN' if np.isnan(wrong) else wrong} for the row", rows[k], remedy
        )


def _numbers(result: Any) -> Floats | None:
    try:
        return None if result is None else _checks.floats("the loss", result)
    except ValueError:
        return None


def _failure(model: LossFunction, what: str, row: Floats, remedy: str) -> LossError:
    values = row.tolist()
    shown = dict(zip(names, values, strict=True)) if (names := model.factors.names) else values
    return LossError(f"the loss {what} {shown}.{remedy}", tuple(values))
