"""Showing how far a long run has come, on standard error."""

import sys
import time
from datetime import timedelta

_QUIET = 5.0  # seconds before anything is shown
_REDRAW = 0.5  # between updates on a terminal or in a notebook
_LOG = 60.0  # between lines in a log


class Progress:
    def __init__(self, total: int, *, capped: bool, shown: bool) -> None:
        self._total, self._capped = total, capped
        self._start = time.monotonic()
        self._due = self._start + (_QUIET if shown and sys.stderr else float("inf"))
        self._redrawn = False

    def update(self, done: int, made: int) -> None:
        """`made` of the `done` calls were made now, and the rest came from a checkpoint."""
        if (now := time.monotonic()) < self._due or not made:
            return
        text = f"quantail: {done:,} calls in {timedelta(seconds=round(now - self._start))}"
        if not self._capped:
            left = timedelta(seconds=round((now - self._start) * (self._total - done) / made))
            text += f", {done / self._total:.0%} of {self._total:,}, about {left} left"
        self._redrawn = sys.stderr.isatty() or "ipykernel" in sys.modules
        print(f"\r{text:79}" if self._redrawn else f"{text}\n", end="", file=sys.stderr, flush=True)
        self._due = now + (_REDRAW if self._redrawn else _LOG)

    def close(self) -> None:
        if self._redrawn:
            print(f"\r{'':79}\r", end="", file=sys.stderr, flush=True)
