"""The front door."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import overload

from quantail import _checks, _warnings
from quantail._checkpoint import stored_seed
from quantail._cluster import Workers
from quantail._display import Results
from quantail._progress import Progress
from quantail._result import Estimate
from quantail.errors import InputError
from quantail.measures import Measure
from quantail.measures._basic import _as_list, _doubts
from quantail.methods import Method
from quantail.methods._base import Budget
from quantail.methods._choose import choose
from quantail.models import BlackBox, Model
from quantail.models._paths import PathModel


@overload
def estimate(
    model: Model,
    measure: Measure,
    method: str | Method = ...,
    n: float | None = ...,
    rtol: float | None = ...,
    seed: int | None = ...,
    threads: int | None = ...,
    executor: object = ...,
    *,
    step_bias: bool = ...,
    checkpoint: str | PathLike[str] | None = ...,
    progress: bool = ...,
) -> Estimate: ...
@overload
def estimate(
    model: Model,
    measure: Iterable[Measure],
    method: str | Method = ...,
    n: float | None = ...,
    rtol: float | None = ...,
    seed: int | None = ...,
    threads: int | None = ...,
    executor: object = ...,
    *,
    step_bias: bool = ...,
    checkpoint: str | PathLike[str] | None = ...,
    progress: bool = ...,
) -> Results[Estimate]: ...
def estimate(
    model: Model,
    measure: Measure | Iterable[Measure],
    method: str | Method = "auto",
    n: float | None = None,
    rtol: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: object = None,
    *,
    step_bias: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Estimate | Results[Estimate]:
    """Estimates a risk measure of a model's loss.

    Parameters
    ----------
    model
        The loss, such as `Empirical` or `LinearPortfolio`.
    measure
        One measure, or a list of them, which gives a list of results from one run.
    method
        "exact" (a closed form), "plain" (plain Monte Carlo), "simulate" (the best simulation that
        the model has), "auto" (exact where it holds, else simulate), or an object from
        `quantail.methods`.
    n
        The budget of loss evaluations: 100,000 by default, or 100,000,000 with `rtol`.
    rtol
        Run until every 95% interval's half-width is this share of its value, with `n` as the cap.
    seed
        From 0 to 2**64 - 1. Without it, one is drawn and recorded on the result.
    threads
        By default, as many as the process may use. The result does not depend on it.
    executor
        A `concurrent.futures` executor or a `dask.distributed.Client` to simulate on. The result
        does not depend on it.
    step_bias
        For a diffusion, walk the same paths again in half steps, and report the time steps' bias.
    checkpoint
        For a black box, a file that keeps each finished call. The same call of `estimate` resumes
        from it, with its seed if none is given.
    progress
        Whether a run of more than a few seconds shows its progress on standard error.
    """
    measures = _as_list(measure)
    chosen = choose(model, method)
    if _checks.flag("step_bias", step_bias) and not isinstance(model, PathModel):
        raise InputError(f"step_bias is True, but {model} has no time steps; leave it out.")
    path = None if checkpoint is None else _checks.path("checkpoint", checkpoint)
    if path and not isinstance(model, BlackBox):
        raise InputError(f"checkpoint keeps the calls of a BlackBox, not of {model}; leave it out.")
    budget = Budget.of(
        n=n,
        rtol=rtol,
        seed=stored_seed(path) if path and seed is None else seed,
        threads=threads,
        step_bias=bool(step_bias),
        workers=None if executor is None else Workers(executor),
        checkpoint=path,
    )
    shown = _checks.flag("progress", progress)
    with Progress(budget.n, capped=bool(budget.rtol), shown=shown):
        found = chosen._run(model, measures, budget)
    results = [finished(result) for result in found]
    return results[0] if isinstance(measure, Measure) else Results(results)


def finished(result: Estimate) -> Estimate:
    """Issues the result's warnings, and adds those that its measure issued when it was made."""
    for warning in result.warnings:
        _warnings.warn(warning)
    doubts = _doubts(result.measure)
    return replace(result, warnings=(*doubts, *result.warnings)) if doubts else result
