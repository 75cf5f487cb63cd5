"""Runs the core's samplers, here or on an executor."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._checks import Floats
from quantail.engine._budget import Budget
from quantail.engine._caveats import to_results
from quantail.engine._cluster import Parcel
from quantail.engine._contributions import Band, require_finite
from quantail.engine._estimate import choose
from quantail.engine._progress import run_progress
from quantail.engine._protocol import Method, Model, capabilities
from quantail.engine._result import Estimate
from quantail.errors import InputError
from quantail.measures import Measure
from quantail.measures.internal import to_native, to_natives

_Runner: TypeAlias = Callable[[bytes], bytes]
_TILTED_TAIL_SHARE = 0.3  # about this share of an aimed sampler's scenarios passes the VaR
_JOBS_IN_A_TASK = 16  # at most; the core cuts jobs of about 20 ms


class Simulation(Method):
    """A method that is given by its sampler. It gets every measure, `rtol` and the cluster."""

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _sampler(self, model: Any, measures: list[Measure], budget: Budget) -> _core.Sampler:
        """Workers call it again, and must get the same one."""

    def _facts(self, model: Any, sampler: _core.Sampler) -> dict[str, Any]:
        """Further diagnostics."""
        return {}

    def _run(self, model: Any, measures: list[Measure], budget: Budget) -> list[Estimate]:
        make = partial(self._sampler, model, measures)
        found = simulate(sampler := make(budget), make, measures, budget)
        return to_results(found, measures, self._name, budget.seed, self._facts(model, sampler))


class Replay:
    """A run that is aimed at these measures, and whose scenarios are then drawn again."""

    def __init__(
        self, model: Model, method: str | Method, aims: list[Measure], budget: Budget
    ) -> None:
        chosen = choose(model, "simulate" if method == "auto" else method, capabilities(model))
        if not isinstance(chosen, Simulation):
            raise InputError(
                f"method is {method!r}, which gives no contributions here; give 'simulate'."
            )
        self.sampler: Any = chosen._sampler(model, aims, budget)
        self.budget = budget
        self._method, self._facts = chosen._name, chosen._facts(model, self.sampler)

    def around(self, level: float, *, narrow: bool = False) -> list[_core.VaR]:
        """The measures of a band, for `run`."""
        tail_share = 1 - level if self._method == "plain" else _TILTED_TAIL_SHARE
        return Band.measures(level, self.budget.n * tail_share, narrow=narrow)

    def run(
        self, measures: Sequence[Measure], *bands: list[_core.VaR]
    ) -> tuple[list[Estimate], list[Band]]:
        """The measures and the bands, from the same scenarios."""
        budget, native = self.budget, [*map(to_native, measures), *chain(*bands)]
        found = iter(self.sampler.simulate(native, budget.native(), budget.threads))
        run_progress().add(budget.n)
        wholes = list(islice(found, len(measures)))
        totals = to_results(wholes, list(measures), self._method, budget.seed, self._facts)
        for total in totals:
            require_finite(total)
        return totals, [Band.of(list(islice(found, len(band)))) for band in bands]

    def scenarios(self, blocks: int) -> Iterator[tuple[Floats, Floats, Floats, NDArray[np.int64]]]:
        """Losses, log likelihood ratios, factors and sections, so many blocks at a time."""
        run, threads = self.budget.native(), self.budget.threads
        for first in range(0, self.budget.n, blocks):
            if not len((drawn := self.sampler.replay(run, first, first + blocks, threads))[0]):
                return
            yield drawn
            run_progress().add(len(drawn[0]))


def simulate(
    sampler: _core.Sampler,
    remake: Callable[[Budget], _core.Sampler],
    measures: list[Measure],
    budget: Budget,
) -> list[_core.Estimate]:
    """`remake` gives a worker the same sampler, by repeating its pilots."""
    progress = run_progress()
    if pilot := sampler.pilot_size:
        progress.add(pilot)
    native, workers, remote = to_natives(measures), budget.workers, budget.on_a_worker()
    if workers is None:
        found = sampler.simulate(native, budget.native(), budget.threads)
    else:
        here = partial(sampler.run_job, native, remote.threads)
        parcel: Parcel[_Runner] = Parcel(partial(_runner, remake, measures, remote), here)
        with ExitStack() as streams:

            def start(jobs: list[bytes]) -> Callable[[], bytes]:
                size = min(max(len(jobs) // (4 * workers.slots), 1), _JOBS_IN_A_TASK)
                tasks = (tuple(jobs[k : k + size]) for k in range(0, len(jobs), size))
                stream = closing(workers.in_order(_run_jobs, (parcel,), tasks))
                return chain.from_iterable(streams.enter_context(stream)).__next__

            found = sampler.simulate(native, budget.native(), budget.threads, start)
    progress.add(found[0].n - pilot)
    return found


def _runner(
    remake: Callable[[Budget], _core.Sampler], measures: list[Measure], budget: Budget
) -> _Runner:
    return partial(remake(budget).run_job, to_natives(measures), budget.threads)


def _run_jobs(runner: _Runner, jobs: tuple[bytes, ...]) -> list[bytes]:
    return [runner(job) for job in jobs]
