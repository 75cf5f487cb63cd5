"""Runs the core's samplers, here or on an executor, and turns what they find into results."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from typing import TypeAlias

from quantail import _core, _progress, errors
from quantail._cluster import Parcel
from quantail._core import Caveat
from quantail._result import Estimate
from quantail.measures import Measure
from quantail.measures._basic import _AtLevel
from quantail.methods._base import Budget

UNFINISHED_SEARCH = (
    "may be too low: the search ran out of budget while it was still finding new ways to a large "
    "loss. Raise n."
)
CROSS_CHECK = "raise n, and compare another method, such as 'plain'."
_Runner: TypeAlias = Callable[[bytes], bytes]
_JOBS_IN_A_TASK = 16  # at most; the core cuts jobs of about 20 ms


def simulate(
    sampler: _core.Sampler,
    remake: Callable[[Budget], _core.Sampler],
    measures: list[Measure],
    budget: Budget,
) -> list[_core.Estimate]:
    """`remake` gives a worker the same sampler, by repeating its pilots."""
    progress = _progress.of_run()
    if pilot := sampler.pilot_size:
        progress.add(pilot)
    found = _simulate(sampler, remake, measures, budget)
    progress.add(found[0].n - pilot)
    return found


def _simulate(
    sampler: _core.Sampler,
    remake: Callable[[Budget], _core.Sampler],
    measures: list[Measure],
    budget: Budget,
) -> list[_core.Estimate]:
    native, workers = [measure._native() for measure in measures], budget.workers
    if workers is None:
        return sampler.simulate(native, budget.native(), budget.threads)
    remote = budget.on_a_worker()
    parcel: Parcel[_Runner] = Parcel(
        partial(_runner, remake, measures, remote), partial(sampler.run_job, native, remote.threads)
    )
    with ExitStack() as streams:

        def start(jobs: list[bytes]) -> Callable[[], bytes]:
            size = min(max(len(jobs) // (4 * workers.slots), 1), _JOBS_IN_A_TASK)
            tasks = (tuple(jobs[k : k + size]) for k in range(0, len(jobs), size))
            stream = streams.enter_context(closing(workers.in_order(_run_jobs, (parcel,), tasks)))
            return chain.from_iterable(stream).__next__

        return sampler.simulate(native, budget.native(), budget.threads, start)


def _runner(
    remake: Callable[[Budget], _core.Sampler], measures: list[Measure], budget: Budget
) -> _Runner:
    native = [measure._native() for measure in measures]
    return partial(remake(budget).run_job, native, budget.threads)


def _run_jobs(runner: _Runner, jobs: tuple[bytes, ...]) -> list[bytes]:
    return [runner(job) for job in jobs]


def results(
    found: list[_core.Estimate], measures: list[Measure], method: str, seed: int | None
) -> list[Estimate]:
    return [
        Estimate(
            measure=measure,
            value=raw.value,
            stderr=raw.standard_error,
            ci=(raw.lower, raw.upper),
            n=raw.n,
            method=method,
            seed=seed,
            diagnostics=raw.diagnostics
            if seed is None
            else {**raw.diagnostics, **pareto_shape(raw)},
            warnings=tuple(_warning(c, raw, measure, seed is not None) for c in raw.caveats),
        )
        for raw, measure in zip(found, measures, strict=True)
    ]


def pareto_shape(raw: _core.Estimate) -> dict[str, float | None]:
    return {"pareto_k": None if math.isnan(raw.pareto_k) else raw.pareto_k}


def divergence(measure: Measure) -> errors.DivergenceWarning:
    return errors.DivergenceWarning(
        f"{measure} is infinite, because the loss's tail is too heavy; VaR is still finite."
    )


def _warning(
    caveat: Caveat, raw: _core.Estimate, measure: Measure, simulated: bool
) -> errors.QuantailWarning:
    better = "use method='simulate'"
    if caveat == Caveat.diverges:
        return divergence(measure)
    if caveat == Caveat.beyond_sample:
        need = "more"
        if isinstance(measure, _AtLevel):
            need = f"at least {math.ceil((1 - 1e-9) / (1 - measure.level))} equally weighted"
        points = "scenarios" if simulated else "observations"
        return errors.BeyondSampleWarning(
            f"{measure} lies beyond the largest of {raw.n} {points}, so the result may be far too "
            f"low; it needs {need} {points}. Otherwise {better if simulated else 'fit a model'}."
        )
    count, ess = raw.diagnostics["tail_count"], raw.diagnostics["tail_ess"]
    kind, text = {
        Caveat.too_little_weight: (
            errors.DegenerateWeightsWarning,
            "is not reached: all the weights together fall short of its tail probability. "
            "Check the likelihood ratios, or aim the sampler at smaller losses.",
        ),
        Caveat.degenerate_weights: (
            errors.DegenerateWeightsWarning,
            f"rests on a few large weights (tail ESS {ess:.3g} of {count} "
            "points), so its error bar may be too small; aim the sampler nearer, or draw more.",
        ),
        Caveat.few_tail_points: (
            errors.ErrorBarWarning,
            f"rests on {count} scenarios in the tail, too few for its error bar to hold; "
            f"raise n, or {better}.",
        ),
        Caveat.infinite_variance: (
            errors.ErrorBarWarning,
            "has an estimator of infinite variance here, so no error bar holds; "
            f"{better} or 'exact'.",
        ),
        Caveat.heavy_tailed_error: (
            errors.ErrorBarWarning,
            "has an estimator with no third moment here, so its interval covers too seldom; "
            f"{better} or 'exact'.",
        ),
        Caveat.tolerance_not_met: (
            errors.ToleranceWarning,
            f"did not reach rtol in {raw.n:,} scenarios: its interval is "
            f"[{raw.lower:.6g}, {raw.upper:.6g}]. Raise n or rtol.",
        ),
        Caveat.unfinished_search: (errors.ErrorBarWarning, UNFINISHED_SEARCH),
        Caveat.heavy_summands: (
            errors.DegenerateWeightsWarning,
            f"adds up terms with a Pareto tail of shape {raw.pareto_k:.2f}. They have no variance, "
            f"so it may be too low and its error bar too small; {CROSS_CHECK}",
        ),
        Caveat.stray_scenarios: (
            errors.DegenerateWeightsWarning,
            "has large losses where the sampler did not aim, which it meets too seldom for its "
            f"error bar to hold; {CROSS_CHECK}",
        ),
        Caveat.pilot_disagrees: (
            errors.ErrorBarWarning,
            "may be too low: its pilot met far more large losses than the run allows for; "
            f"{CROSS_CHECK}",
        ),
        Caveat.too_much_weight: (
            errors.DegenerateWeightsWarning,
            "is cut off at 1, since the weights add up to much more. Check the likelihood ratios.",
        ),
    }[caveat]
    return kind(f"{measure} {text}")
