"""Showing how far a long run has come, on standard error."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Self, TypeVar

_Item = TypeVar("_Item")

# In seconds. Nothing is shown before the pace is known, nor for a run that will soon be over.
_QUIET = 2.0
_SHORTEST_SHOWN = 5.0  # a shorter run is over before it is read
_REDRAW = 0.5  # between updates on a terminal or in a notebook
_LOG = 60.0  # between lines in a log
_FAR_FROM_CAP = 0.01  # under this share of a cap, the time to reach it says nothing of the run's

_current: ContextVar["Progress | None"] = ContextVar("progress", default=None)
if hasattr(os, "register_at_fork"):  # a worker is no part of the run that happened to fork it
    os.register_at_fork(after_in_child=lambda: _current.set(None))


class Progress:
    """Work of `total` units, as a context manager. Inside another, it is part of one unit.

    With `capped`, the work may end sooner, so the time left is an upper bound until `expect`.
    Units that are not `alike` say nothing of the time left. Work inside one of them shows its own.
    """

    def __init__(
        self,
        total: float,
        unit: str = "scenarios",
        *,
        capped: bool = False,
        shown: bool = True,
        alike: bool = True,
    ) -> None:
        self._total, self._unit, self._capped, self._shown = total, unit, capped, shown
        self._done = self._furthest = self._free = 0.0
        self._note, self._width, self._begun = "", 0, False
        self._outer: Progress | None = None
        self._alike, self._is_a_step = alike, False
        self._start = time.monotonic()
        self._due = self._start + _QUIET
        self._of_a_run = unit == "scenarios"

    def __enter__(self) -> Self:
        self._outer, self._token = _current.get(), _current.set(self)
        if (outer := self._outer) and not (outer._alike or outer._outer):
            self._outer, self._shown, self._is_a_step = None, outer._shown, True
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def add(self, units: float, *, free: bool = False) -> None:
        """`free` units took no time, as those from a checkpoint do."""
        self._done += units
        self._free += units * free
        if self._outer or time.monotonic() >= self._due:
            self._reach(self._done)

    def each(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """Counts each item once the caller has dealt with it."""
        for item in items:
            yield item
            self.add(1)

    def expect(self, total: float) -> None:
        if self._capped:  # a log should not keep the upper bound for a minute more
            self._due = self._start + _QUIET
        self._total, self._capped = total, False

    def restart(
        self, total: float, unit: str, *, capped: bool = False, note: str = "", alike: bool = True
    ) -> None:
        """For work of another kind. The note is shown once, if any progress is."""
        self._total, self._unit, self._capped, self._note = total, unit, capped, note
        self._done = self._furthest = self._free = 0.0
        self._start, self._alike = time.monotonic(), alike

    def _reach(self, done: float) -> None:
        done = self._furthest = min(max(self._furthest, done), self._total)
        if self._outer:
            self._outer._reach(self._outer._done + done / self._total)
        elif self._shown and done > self._free and (now := time.monotonic()) >= self._due:
            spent = now - self._start
            left = spent * (self._total - done) / (done - self._free)
            if (
                spent + left * self._alike >= _SHORTEST_SHOWN
                and (left or self._begun)
                and sys.stderr
            ):
                self._begun = True  # the end alone is not worth a line
                self._show(done, spent, left)

    def _show(self, done: float, spent: float, left: float) -> None:
        if not self._alike:
            text = f"quantail: {done:,.0f} of {self._total:,.0f} {self._unit} in {_clock(spent)}"
        elif self._capped and done < _FAR_FROM_CAP * self._total:
            text = f"quantail: {done:,.0f} {self._unit} in {_clock(spent)}, until rtol is met"
        else:
            text = (
                f"quantail: {done / self._total:.0%} of {self._total:,.0f} {self._unit} in "
                f"{_clock(spent)}, {'at most' if self._capped else 'about'} {_clock(left)} left"
            ) + " in this step" * self._is_a_step
        if self._note:
            print(f"quantail: {self._note}", file=sys.stderr)
        if redrawn := sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._width = max(self._width, len(text))
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
        else:
            print(text, file=sys.stderr, flush=True)
        self._note, self._due = "", self._start + spent + (_REDRAW if redrawn else _LOG)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def run_progress() -> Progress:
    """Returns the progress of the `estimate` in hand, or elsewhere one that shows nothing."""
    progress = _current.get()
    return progress if progress and progress._of_a_run else Progress(1, shown=False)


def report_drawn(done: int, expected: int) -> None:
    """The core calls this while it works, with the scenarios of its present call."""
    progress = run_progress()
    if progress._unit != "scenarios":
        return
    if expected:
        progress.expect(progress._done + expected)
    progress._reach(progress._done + done)
