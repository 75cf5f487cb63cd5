"""Spending a run's calls: in batches, on an executor, and into a checkpoint."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from typing import Any, Self

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail.engine import Budget, Checkpoint, Parcel, Record, as_is, run_progress
from quantail.errors import CheckpointWarning, InputError, QuantailWarning
from quantail.families.black_box._base import LossFunction
from quantail.families.black_box._batch import Called, call
from quantail.families.black_box._identity import identity, loss_digest
from quantail.families.black_box._mixture import Stage
from quantail.measures import Measure

MOST_CALLS = 10**8  # each call's loss and weight are kept: 1.6 GB


@dataclass(frozen=True)
class _Order:
    """A batch for a worker. It draws the points of a stage itself."""

    start: int
    stop: int
    points: Floats | None
    wants_rows: bool
    stored: Record | None = None


@dataclass(frozen=True)
class _Reply:
    start: int
    called: Called
    log_ratios: Floats
    rows: Floats | None
    number: int | None  # of the unfinished record that it replaces


def _draw(model: LossFunction, stage: Stage | None, order: _Order) -> tuple[Floats, Floats]:
    """The rows of factors, and their log likelihood ratios."""
    if order.points is not None:
        return model._gaussian.to_factors(order.points), np.zeros(len(order.points))
    assert stage
    points, log_ratios = stage.draw(order.start, order.stop)
    return model._gaussian.to_factors(points), log_ratios


def _serve(model: LossFunction, stage: tuple[Stage | None], order: _Order) -> _Reply:
    rows, log_ratios = _draw(model, stage[0], order)
    stored = order.stored
    called = call(model, rows, stored.losses if stored and not model.vectorised else None)
    return _Reply(
        order.start,
        called,
        log_ratios,
        rows if order.wants_rows else None,
        stored.number if stored else None,
    )


class Calls:
    """The one way to a black box's loss during a run, as a context manager."""

    def __init__(
        self, method: str, model: LossFunction, measures: list[Measure], budget: Budget
    ) -> None:
        _checks.whole("n for a black box", budget.n, 2, MOST_CALLS)
        self.model, self.budget = model, budget
        self.count = 0  # of the budget
        self.made = 0  # in this process's run, and not from a checkpoint
        self.loss_seconds = 0.0
        self.notes: list[QuantailWarning] = []
        self._started, self._waited = time.perf_counter(), 0.0
        self._stage, self._redrawn = 0, False
        self._parcel = Parcel(partial(as_is, model))
        self.progress = run_progress()
        self.progress.restart(budget.n, "calls", capped=bool(budget.rtol))
        self._file: Checkpoint | None = None
        with ExitStack() as stack:
            if budget.checkpoint:
                self._file = stack.enter_context(closing(Checkpoint(budget.checkpoint)))
                digest = loss_digest(model.loss)
                self._file.claim(identity(method, model, measures, budget), loss=digest)
                if self._file.settings["loss"] != digest:
                    self._check_loss(self._file)
                for note in self._file.open_for_writing():
                    self.notes.append(note)
                    _warnings.warn(note)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def left(self) -> int:
        return self.budget.n - self.count

    @property
    def overhead_seconds(self) -> float:
        """The time of this process, but for that in the loss or in waiting for it."""
        return time.perf_counter() - self._started - self._waited

    def at(self, points: Floats) -> Floats:
        """The losses at points in Gaussian coordinates."""
        return self._evaluate(len(points), None, points)[0]

    def of(self, stage: Stage) -> tuple[Floats, Floats]:
        """The losses and the log likelihood ratios of a stage."""
        return self._evaluate(stage.size, stage, None)

    def _check_loss(self, file: Checkpoint) -> None:
        """An edited function must still give the stored losses of three rows."""
        for record in file.records("ORDER BY id LIMIT 1"):
            ranked = np.argsort(record.losses)[: np.isfinite(record.losses).sum()]
            if not len(ranked):
                continue
            chosen = np.unique(ranked[[0, len(ranked) // 2, -1]])
            called, stored = call(self.model, record.rows[chosen]), record.losses[chosen]
            if called.failure:
                raise called.failure
            if not np.allclose(called.losses, stored, rtol=1e-9, atol=1e-12 * np.abs(stored).max()):
                raise InputError(
                    f"checkpoint is {file.path}, which is of another run: it has the losses "
                    f"{stored.tolist()} where this function gives {called.losses.tolist()}. Give "
                    "another path."
                )

    def _evaluate(
        self, size: int, stage: Stage | None, points: Floats | None
    ) -> tuple[Floats, Floats]:
        self._stage += 1
        losses, log_ratios = np.empty(size), np.empty(size)
        failures: dict[int, Any] = {}

        def fill(start: int, batch_losses: Floats, ratios: Floats, *, stored: bool) -> None:
            (
                losses[start : start + len(batch_losses)],
                log_ratios[start : start + len(batch_losses)],
            ) = (
                batch_losses,
                ratios,
            )
            self.count += len(batch_losses)
            self.progress.add(len(batch_losses), free=stored)

        def orders() -> Iterator[_Order]:
            for start in takewhile(lambda _: not failures, range(0, size, self.model.batch_size)):
                stop = min(start + self.model.batch_size, size)
                order = _Order(
                    start, stop, None if points is None else points[start:stop], bool(self._file)
                )
                stored, ratios = self._look_up(stage, order)
                if stored and not np.isnan(stored.losses).any():
                    fill(start, stored.losses, ratios, stored=True)
                else:
                    yield replace(order, stored=stored)

        # After a failure no batch is started, and those that are running are waited for and kept.
        with closing(self._replies(stage, orders())) as replies:
            for reply in replies:
                self._keep(reply)
                if reply.called.failure:
                    failures[reply.start] = reply.called.failure
                else:
                    fill(reply.start, reply.called.losses, reply.log_ratios, stored=False)
        if failures:
            raise failures[min(failures)]
        return losses, log_ratios

    def _replies(self, stage: Stage | None, orders: Iterator[_Order]) -> Any:
        if (workers := self.budget.workers) is None:
            for order in orders:
                reply = _serve(self.model, (stage,), order)
                self._waited += reply.called.seconds
                yield reply
            return
        start = time.perf_counter()
        yield from workers.as_finished(
            _serve, (self._parcel, Parcel(partial(as_is, (stage,)))), orders
        )
        self._waited += time.perf_counter() - start

    def _look_up(self, stage: Stage | None, order: _Order) -> tuple[Record | None, Floats]:
        """The stored batch of the same rows, up to another machine's rounding."""
        records = self._file.records_at(self._stage, order.start) if self._file else []
        if not records:
            return None, np.empty(0)
        rows, log_ratios = _draw(self.model, stage, order)
        slack = 1e-9 * np.abs(rows).max(axis=0)
        for record in records:
            if record.rows.shape == rows.shape and (np.abs(record.rows - rows) <= slack).all():
                return record, log_ratios
        if not self._redrawn:
            self._redrawn = True
            self.notes.append(
                CheckpointWarning(
                    f"from call {self.count:,} on, {self.budget.checkpoint} holds other rows than "
                    "this release draws on this machine. They stay in the file, and the run makes "
                    "its own calls; the release that began it would reuse them."
                )
            )
            _warnings.warn(self.notes[-1])
        return None, log_ratios

    def _keep(self, reply: _Reply) -> None:
        losses = reply.called.losses
        self.made += len(losses)
        self.loss_seconds += reply.called.seconds
        if self._file and reply.rows is not None and not all(map(math.isnan, losses)):
            self._file.store(self._stage, reply.start, Record(reply.rows, losses, reply.number))
