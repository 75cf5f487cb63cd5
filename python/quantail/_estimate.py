"""The front door."""

from collections.abc import Iterable
from dataclasses import replace
from typing import overload

from quantail import _checks
from quantail._result import Estimate
from quantail.errors import InputError
from quantail.measures import Measure, _as_list, _doubts
from quantail.methods import Method
from quantail.methods._base import Budget
from quantail.methods._choose import choose
from quantail.models import Model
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
) -> list[Estimate]: ...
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
) -> Estimate | list[Estimate]:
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
        Must be None: every run stays in this process.
    step_bias
        For a diffusion, walk the same paths again in half steps, and report the time steps' bias.
    """
    measures = _as_list(measure)
    if executor is not None:
        raise InputError(f"executor is {_checks.show(executor)}; leave it out, and use threads.")
    budget = Budget.of(n=n, rtol=rtol, seed=seed, threads=threads)
    chosen = choose(model, method)
    if _checks.flag("step_bias", step_bias):
        if not isinstance(model, PathModel):
            raise InputError(f"step_bias is True, but {model} has no time steps; leave it out.")
        budget = replace(budget, step_bias=True)
    results = [finished(result) for result in chosen._run(model, measures, budget)]
    return results[0] if isinstance(measure, Measure) else results


def finished(result: Estimate) -> Estimate:
    """Issues the result's warnings, and adds those that its measure issued when it was made."""
    for warning in result.warnings:
        _checks.warn(warning)
    doubts = _doubts(result.measure)
    return replace(result, warnings=(*doubts, *result.warnings)) if doubts else result
