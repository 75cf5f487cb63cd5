"""Issuing the package's warnings, and capturing them without a change to the process's filters."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from quantail.errors import QuantailWarning

# `warnings.catch_warnings` swaps one list for all threads. A context variable is each thread's own.
_captured: ContextVar[list[QuantailWarning] | None] = ContextVar("captured", default=None)


def warn(warning: QuantailWarning) -> None:
    """Issues the warning at the first caller outside the package, unless it is being captured."""
    if (caught := _captured.get()) is not None:
        caught.append(warning)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "quantail":
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def captured() -> Iterator[list[QuantailWarning]]:
    """Meanwhile, this thread's warnings go to the list that it yields."""
    caught: list[QuantailWarning] = []
    token = _captured.set(caught)
    try:
        yield caught
    finally:
        _captured.reset(token)
