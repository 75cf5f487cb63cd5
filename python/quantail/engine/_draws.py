"""Running one of the core's samplers, here or on an executor, and keeping what it drew."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import cached_property, partial
from itertools import chain
from typing import Any, TypeAlias, TypeVar

from quantail import _core
from quantail._checks import Floats
from quantail.engine._budget import Budget
from quantail.engine._cluster import Parcel, as_is
from quantail.engine._progress import run_progress
from quantail.measures import Measure
from quantail.measures.internal import to_natives

Block: TypeAlias = tuple[tuple[int, int], int]  # its first scenario and its size, and its section
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Plan: TypeAlias = tuple[Any, list[Any]]  # a sampler, and the core's measures
# A task should take far longer than the 15 ms that Dask spends on it, and still let progress show.
_SHORTEST_TASK, _LONGEST_TASK = 0.05, 1.0  # seconds
_FIRST_ROUNDS = 8  # of the workers, in a stage whose pace is not yet known
# What a run keeps, in 32 MB and 256 MB. Any later scenario is drawn again from the seed if needed.
_MOST_SCENARIOS, _MOST_FACTORS = 1 << 21, 1 << 25


def simulate(
    sampler: _core.Sampler,
    remake: Callable[[Budget], _core.Sampler],
    measures: list[Measure],
    budget: Budget,
) -> list[_core.Estimate]:
    """Runs the sampler. `remake` gives a worker the same one, by repeating its pilots."""
    if budget.kept is None or budget.kept.draws:
        return Draws(sampler, remake, measures, budget).simulate()
    record = _core.Record(sampler, _MOST_SCENARIOS, _MOST_FACTORS * budget.kept.wants_factors)
    draws = budget.kept.draws = Draws(record, remake, measures, budget)
    return draws.simulate()


class Draws:
    """A simulation's plan. If its sampler is a `Record`, its scenarios can be read afterwards."""

    def __init__(
        self,
        sampler: Any,
        remake: Callable[[Budget], _core.Sampler],
        measures: list[Measure],
        budget: Budget,
    ) -> None:
        self.sampler, self.budget = sampler, budget
        self._remake, self._measures, self._native = remake, measures, to_natives(measures)
        self._seconds_a_job = 0.0  # on a worker

    @cached_property
    def _parcel(self) -> Parcel[_Plan]:
        rebuild = partial(_rebuilt, self._remake, self._measures, self.budget.on_a_worker())
        return Parcel(rebuild, (self.sampler, self._native))

    def simulate(self) -> list[_core.Estimate]:
        budget, progress, pilot = self.budget, run_progress(), self.sampler.pilot_size
        if pilot:
            progress.add(pilot)
        with ExitStack() as streams:
            cluster = partial(self._start, streams) if budget.workers else None
            estimates: list[_core.Estimate] = self.sampler.simulate(
                self._native, budget.native(), budget.threads, cluster
            )
        progress.add(estimates[0].n - pilot)
        return estimates

    def _start(self, streams: ExitStack, jobs: list[bytes]) -> Callable[[], bytes]:
        workers, threads = self.budget.workers, self.budget.on_a_worker().threads
        assert workers is not None
        size = self._jobs_in_a_task(len(jobs), workers.slots)
        tasks = ((threads, *jobs[k : k + size]) for k in range(0, len(jobs), size))
        stream = closing(workers.in_order(_run_jobs, (self._parcel,), tasks))
        return chain.from_iterable(map(self._timed, streams.enter_context(stream))).__next__

    def _jobs_in_a_task(self, jobs: int, slots: int) -> int:
        """By the pace of the run's last stage, in a whole number of rounds of the workers."""
        if not self._seconds_a_job:
            return math.ceil(jobs / (_FIRST_ROUNDS * slots))
        rounds = math.ceil(jobs * self._seconds_a_job / (slots * _LONGEST_TASK))
        return math.ceil(max(jobs / (slots * rounds), _SHORTEST_TASK / self._seconds_a_job))

    def _timed(self, task: tuple[float, list[bytes]]) -> list[bytes]:
        seconds, results = task
        self._seconds_a_job = seconds / len(results)
        return results

    def blocks(self, end: int = 2**63) -> list[Block]:
        """Returns the run's blocks, as far as they start before scenario `end`."""
        blocks: list[Block] = self.sampler.blocks(end)
        return blocks

    @cached_property
    def sample(self) -> tuple[Floats, Floats]:
        """The losses and log likelihood ratios of all scenarios, or of a long run's first ones."""
        spans = [span for span, _ in self.blocks(_MOST_SCENARIOS - _core.MAX_BLOCK_SIZE)]
        losses, log_ratios, _ = self.sampler.scenarios(
            self.budget.seed, spans, False, self.budget.threads
        )
        return losses, log_ratios

    def map(
        self, work: Callable[[_core.Record, Budget, _Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Yields the work on each item in order, done on the executor if there is one."""
        if (workers := self.budget.workers) is None:
            return (work(self.sampler, self.budget, item) for item in items)
        task = partial(_on_a_worker, work, self.budget.on_a_worker())
        return workers.in_order(_do, (self._parcel, Parcel(partial(as_is, task), task)), items)


def _rebuilt(
    remake: Callable[[Budget], _core.Sampler], measures: list[Measure], budget: Budget
) -> _Plan:
    return _core.Record(remake(budget), 0, 0), to_natives(measures)


def _run_jobs(plan: _Plan, task: tuple[Any, ...]) -> tuple[float, list[bytes]]:
    """Returns the seconds that it took, and each job's result."""
    (sampler, measures), (threads, *jobs), start = plan, task, time.perf_counter()
    results = [sampler.run_job(measures, threads, job) for job in jobs]
    return time.perf_counter() - start, results


def _do(plan: _Plan, task: Callable[[Any, _Item], _Result], item: _Item) -> _Result:
    return task(plan[0], item)


def _on_a_worker(work: Callable[..., _Result], budget: Budget, record: Any, item: Any) -> _Result:
    return work(record, budget, item)
