"""Spending a run's calls: in batches or whole rounds, on an executor, and into a checkpoint."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple, Self

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import Budget, Checkpoint, Parcel, Record, as_is, run_progress
from quantail.errors import CheckpointWarning, DataWarning, InputError, LossError, QuantailWarning
from quantail.families.black_box._base import Called, LossFunction, OutsideLoss
from quantail.families.black_box._batch import call
from quantail.families.black_box._identity import identity, loss_digest
from quantail.measures import Measure

MOST_CALLS = 10**8  # each call's loss and weight are kept: 1.6 GB


class _Order(NamedTuple):
    """A batch to be valued."""

    start: int
    points: Floats
    wants_rows: bool
    stored: Record | None = None  # if some of its calls have finished

    @property
    def number(self) -> int | None:
        return self.stored.number if self.stored else None


class _Reply(NamedTuple):
    start: int
    called: Called
    rows: Floats | None
    number: int | None  # of the unfinished record that it replaces


def _serve(model: LossFunction, order: _Order) -> _Reply:
    rows, stored = model._gaussian.to_factors(order.points), order.stored
    called = call(model, rows, None if model.vectorised else stored)
    return _Reply(order.start, called, rows if order.wants_rows else None, order.number)


def stacked(parts: list[Floats], width: int) -> Floats:
    """Joins the parts of several batches. An earlier one lacks those that were named later."""
    return np.vstack([np.pad(batch, [(0, 0), (0, width - batch.shape[1])]) for batch in parts])


class Calls:
    """The one way to a black box's loss during a run, as a context manager."""

    def __init__(
        self, method: str, model: LossFunction, measures: list[Measure], budget: Budget
    ) -> None:
        _checks.whole("n for a black box", budget.n, 2, MOST_CALLS)
        self.model, self.budget = model, budget
        self.count = 0  # of the budget
        self.made = 0  # in this process's run, and not from a checkpoint
        self.rounds = 0
        self.loss_seconds = 0.0
        self.notes: list[QuantailWarning] = []
        self.part_names: Names = model.parts or ()
        self._started, self._waited, self._redrawn = time.perf_counter(), 0.0, False
        self._engine = model.loss if isinstance(model.loss, OutsideLoss) else None
        if self._engine:
            self._engine.notes = self.notes
        self._parcel = Parcel(partial(as_is, model))
        self.progress = run_progress()
        self.progress.restart(budget.n, "calls", capped=bool(budget.rtol))
        self._file: Checkpoint | None = None
        with ExitStack() as stack:
            if budget.checkpoint:
                self._file = stack.enter_context(closing(Checkpoint(budget.checkpoint)))
                self._open(self._file, identity(method, model, measures, budget))
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def overhead_seconds(self) -> float:
        """The time of this process, but for that in the loss or in waiting for it."""
        return time.perf_counter() - self._started - self._waited

    def at(self, points: Floats) -> Floats:
        """Returns the losses of one round, at points in Gaussian coordinates."""
        return self.round(len(points), lambda start, stop: points[start:stop])[0]

    def round(
        self, size: int, points_of: Callable[[int, int], Floats]
    ) -> tuple[Floats, Floats | None]:
        """Returns the losses at the points from each start to its stop, and any parts of them."""
        self.rounds += 1
        losses, parts = np.empty(size), dict[int, Floats]()
        failures: dict[int, LossError] = {}

        def fill(start: int, batch: Called | Record) -> None:
            losses[start : start + len(batch.losses)] = batch.losses
            parts.update({} if batch.parts is None else {start: batch.parts})
            self.count += len(batch.losses)
            self.progress.add(len(batch.losses), free=isinstance(batch, Record))

        def orders() -> Iterator[_Order]:
            for start in takewhile(lambda _: not failures, range(0, size, self.model.batch_size)):
                points = points_of(start, min(start + self.model.batch_size, size))
                stored = self._look_up(start, points)
                if stored and not np.isnan(stored.losses).any():
                    fill(start, stored)
                else:
                    yield _Order(start, points, bool(self._file), stored)

        # After a failure no batch is started, and those that are running are waited for and kept.
        with closing(self._replies(orders())) as trips:
            for replies in trips:
                self._keep(replies)
                for reply in replies:
                    if reply.called.failure:
                        failures[reply.start] = reply.called.failure
                    else:
                        fill(reply.start, reply.called)
        if failures:
            raise failures[min(failures)]
        if self._engine and self.rounds == 1 and losses.max() < 0:
            self._note(
                DataWarning(
                    "The engine reports a gain in every scenario of its first round. If those are "
                    "values, answer with each one's change from today's value."
                )
            )
        by_part = [parts[start] for start in sorted(parts)]
        return losses, stacked(by_part, len(self.part_names)) if parts else None

    def _note(self, warning: QuantailWarning) -> None:
        self.notes.append(warning)
        _warnings.warn(warning)

    def _open(self, file: Checkpoint, settings: dict[str, Any]) -> None:
        digest = self._engine.digest if self._engine else loss_digest(self.model.loss)
        resumed = bool(file.settings)
        file.claim(settings, loss=digest)
        if digest and resumed and (self._engine or file.settings["loss"] != digest):
            self._check_loss(file)
        for note in file.open_for_writing():
            self._note(note)
        self.part_names = self.part_names or tuple(file.settings.get("trades", ()))

    def _check_loss(self, file: Checkpoint) -> None:
        """Three stored losses must come again from an edited function, and from any engine.

        An engine's portfolio and market cannot be seen, and its files round its figures.
        """
        slack = 1e-4 if self._engine else 1e-12
        for record in file.records("ORDER BY id LIMIT 1"):
            ranked = np.argsort(record.losses)[: np.isfinite(record.losses).sum()]
            if not len(ranked):
                continue
            chosen = np.unique(ranked[[0, len(ranked) // 2, -1]])
            called, stored = self._value(record.rows[chosen], None), record.losses[chosen]
            if called.failure:
                raise called.failure
            if not np.allclose(called.losses, stored, rtol=1e-9, atol=slack * np.abs(stored).max()):
                raise InputError(
                    f"checkpoint is {file.path}, which is of another run: it has the losses "
                    f"{stored.tolist()} where this {'engine' if self._engine else 'function'} "
                    f"gives {called.losses.tolist()}. To start anew, delete it or give another "
                    "path."
                )

    def _value(self, rows: Floats, known_parts: Names | None) -> Called:
        return self._engine.value(rows, known_parts) if self._engine else call(self.model, rows)

    def _replies(self, orders: Iterator[_Order]) -> Any:
        """Yields the replies of each trip to the loss."""
        workers = self.budget.workers
        start = time.perf_counter()
        if workers is not None:
            for reply in workers.as_finished(_serve, (self._parcel,), orders):
                yield [reply]
            self._waited += time.perf_counter() - start
        elif self._engine or (self.budget.rounds and self.model._whole_rounds):
            yield from map(self._in_one_trip, filter(None, [list(orders)]))
            if self._engine:
                self._engine.after_round()
        else:
            for reply in map(partial(_serve, self.model), orders):
                self._waited += reply.called.seconds
                yield [reply]

    def _in_one_trip(self, orders: list[_Order]) -> list[_Reply]:
        rows = self.model._gaussian.to_factors(np.vstack([order.points for order in orders]))
        whole = self._value(rows, self.part_names if self.rounds > 1 else None)
        self._waited += whole.seconds
        self.part_names = whole.names
        replies, first = [], 0
        for order in orders:
            own = slice(first, first := first + len(order.points))
            called = whole._replace(
                losses=whole.losses[own],
                seconds=whole.seconds / len(orders),
                parts=None if whole.parts is None else whole.parts[own],
            )
            replies.append(_Reply(order.start, called, rows[own], order.number))
        return replies

    def _look_up(self, start: int, points: Floats) -> Record | None:
        """The stored batch of the same rows, up to another machine's rounding."""
        records = self._file.records_at(self.rounds, start) if self._file else []
        if not records:
            return None
        rows = self.model._gaussian.to_factors(points)
        slack = 1e-9 * np.abs(rows).max(axis=0)
        for record in records:
            if record.rows.shape == rows.shape and (np.abs(record.rows - rows) <= slack).all():
                return record
        if not self._redrawn:
            self._redrawn = True
            self._note(
                CheckpointWarning(
                    f"from call {self.count:,} on, {self.budget.checkpoint} holds other rows than "
                    "this release draws on this machine. They stay in the file, and the run makes "
                    "its own calls; the release that began it would reuse them."
                )
            )
        return None

    def _keep(self, replies: Iterable[_Reply]) -> None:
        records = {}
        for start, called, rows, number in replies:
            self.made += len(called.losses)
            self.loss_seconds += called.seconds
            if rows is not None and not np.isnan(called.losses).all():
                records[start] = Record(rows, called.losses, number, called.parts)
        if self._file and records:
            self._file.store(self.rounds, records, self.part_names if self._engine else ())
