"""The settings that every method is given."""

import operator
import os
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.engine._cluster import Parcel, Workers
from quantail.engine._result import Estimate
from quantail.errors import InputError
from quantail.measures import Measure

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_DEFAULT_N = 100_000  # about three digits of a VaR under importance sampling, in milliseconds
_DEFAULT_CAP = 100_000_000  # with rtol; seconds to minutes, so that a hopeless run still ends


@dataclass(slots=True)
class Kept:
    """Where a method leaves its work, for a run that will ask more of it."""

    wants_factors: bool
    later: Sequence[Measure] = ()  # that it will be asked, and that costly calls should serve too
    draws: Any = None  # the `Draws` of its first simulation
    read: Callable[[Measure], Estimate] | None = None  # by its exact method
    # A simulation with no `Draws` leaves a way to further estimates, and if it has them, its losses
    # with their log likelihood ratios and a way to their factors.
    answer: Callable[[Measure], Estimate] | None = None
    scenarios: tuple[Floats, Floats] | None = None
    factors: Callable[[], Floats] | None = None
    # One that draws no loss at all leaves a way to scenarios of the whole distribution, and what
    # its family makes contributions from.
    draw_scenarios: Callable[[], tuple[Floats, Floats]] | None = None
    work: Any = None


@dataclass(slots=True)
class Budget:
    """The checked settings of a run. `rtol`, `threads` and `rounds` are 0 if not given."""

    n: int
    rtol: float
    seed: int
    threads: int
    step_bias: bool = False
    workers: Workers | None = None
    checkpoint: Path | None = None
    rounds: int = 0  # the most trips to a black box's loss
    kept: Kept | None = None
    rough: bool = False  # only the values are wanted, and not their intervals

    @classmethod
    def of(cls, *, n: Any, rtol: Any, seed: Any, threads: Any, **checked: Any) -> "Budget":
        if n is None:
            n = _DEFAULT_N if rtol is None else _DEFAULT_CAP
        return cls(
            n=_checks.whole("n", n, 2, 10**13),
            rtol=0.0 if rtol is None else _checks.positive("rtol", rtol),
            seed=checked_seed(seed),
            threads=0 if threads is None else _checks.whole("threads", threads, 1, 1024),
            **checked,
        )

    def require_fixed(self, method: str) -> None:
        if self.rtol:
            raise InputError(f"rtol is {self.rtol:g}, but {method} needs a fixed n; give n alone.")

    def for_another_run(self) -> "Budget":
        """Returns the same settings, for work that is no part of the run in hand."""
        return replace(self, kept=None)

    def roughly(self, size: int) -> "Budget":
        """Returns the settings of a short run beside the one in hand, whose values alone count."""
        return Budget(size, 0.0, self.seed, self.threads, rough=True)

    def on_a_worker(self) -> "Budget":
        """An executor runs tasks side by side, so each takes one thread unless told otherwise."""
        threads = self.threads or 1
        return replace(self, workers=None, threads=threads, kept=None) if self.workers else self

    def map(
        self, work: Parcel[Callable[[_Item], _Result]], items: Iterable[_Item]
    ) -> Generator[_Result, None, None]:
        """The function in the parcel of each item, in order, on the executor if there is one."""
        if self.workers is None:
            return (work.open()(item) for item in items)
        return self.workers.in_order(operator.call, (work,), items)

    def native(self) -> _core.Run:
        return _core.Run(self.n, self.seed, self.rtol)


def checked_seed(seed: Any) -> int:
    """The seed, or a new one of 48 bits, which JSON readers and spreadsheets keep whole."""
    if seed is None:
        return int.from_bytes(os.urandom(6))
    return _checks.whole("seed", seed, 0, 2**64 - 1)
