"""One batch of calls of the user's function, wherever it runs."""

import math
import time
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import LossError
from quantail.families.black_box._base import LossFunction


@dataclass(frozen=True)
class Called:
    losses: Floats  # NaN where a call has not finished
    seconds: float
    failure: LossError | None


def call(model: LossFunction, rows: Floats, known: Floats | None = None) -> Called:
    """The losses of the rows, of which a function of one row may skip the `known` ones."""
    losses = np.full(len(rows), math.nan) if known is None else known.copy()
    start, failure = time.perf_counter(), None
    try:
        if model.vectorised:
            _call_together(model, rows, losses)
        else:
            for k in np.flatnonzero(np.isnan(losses)):
                _call_once(model, rows[k : k + 1], losses[k : k + 1])
    except LossError as error:
        failure = error
    return Called(losses, time.perf_counter() - start, failure)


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
    shapes = (losses.shape, (len(rows), 1) if model.vectorised else ())
    if values is None or values.shape not in shapes:
        returned = _checks.show(result) if values is None else f"shape {values.shape}"
        wanted = f"shape {losses.shape}" if model.vectorised else "one number"
        raise _failure(model, f"returned {returned}, and not {wanted}, for {where}", rows[0], hint)
    values = values.ravel()
    finite = np.isfinite(values)
    losses[finite] = values[finite]
    if not finite.all():
        k = int(finite.argmin())
        returned = "NaN" if np.isnan(values[k]) else values[k]
        remedy = " It must be finite for extreme factors too."
        raise _failure(model, f"returned {returned} for the row", rows[k], remedy)


def _numbers(result: Any) -> Floats | None:
    try:
        return None if result is None else _checks.floats("the loss", result)
    except ValueError:
        return None


def _failure(model: LossFunction, what: str, row: Floats, remedy: str) -> LossError:
    values = row.tolist()
    shown = dict(zip(names, values, strict=True)) if (names := model.factors.names) else values
    return LossError(f"the loss {what} {shown}.{remedy}", tuple(values))
