"""`estimate`, and the choice of its method."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import overload

from quantail import _checks, _warnings
from quantail._display import Results
from quantail.engine._budget import Budget
from quantail.engine._checkpoint import stored_seed
from quantail.engine._cluster import Workers
from quantail.engine._progress import Progress
from quantail.engine._protocol import Capabilities, Method, Model, capabilities
from quantail.engine._result import Estimate
from quantail.errors import InputError
from quantail.factors import Marginals
from quantail.factors.internal import Elliptical
from quantail.measures import Measure
from quantail.measures.internal import as_list, warnings_of

METHOD_NAMES = ("auto", "exact", "plain", "simulate")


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
    rounds: int | None = ...,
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
    rounds: int | None = ...,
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
    rounds: int | None = None,
    progress: bool = True,
) -> Estimate | Results[Estimate]:
    r"""Estimates a risk measure of a model's loss.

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
        Run until every 95% confidence interval's half-width is this share of its value, with `n` as
        the cap.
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
    rounds
        For a black box, the most trips to its function: each round's scenarios are known at once,
        and are one call unless it has a `batch_size`. Four lose little against no limit.
    progress
        Whether a run of more than a few seconds shows its progress on standard error.

    Returns
    -------
    Estimate
        With its standard error and 95% confidence interval. For a list of measures, a list.

    Raises
    ------
    InputError
        If an argument is invalid, or "exact" cannot reach its accuracy.

    Notes
    -----
    A simulation draws n scenarios with likelihood ratios w, and reads every measure from

    .. math:: P(L > x) \approx \frac{1}{n} \sum_{i : L_i > x} w_i

    References
    ----------
    Glynn (1996). Importance sampling for Monte Carlo estimation of quantiles.

    Glasserman (2004). Monte Carlo Methods in Financial Engineering. Springer.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.LinearPortfolio([1e6], qt.StudentT(df=4, cov=0.01**2))
    >>> qt.estimate(model, qt.ES(0.99999))
    ES(level=0.99999) = 220246.9 (exact)
    >>> found = qt.estimate(model, qt.ES(0.99999), "simulate", rtol=0.001, seed=1)
    >>> round(found.value, -4), found.stderr < 0.001 * found.value
    (220000.0, True)
    """
    measures, offered = as_list(measure), capabilities(model)
    chosen = choose(model, method, offered)
    budget = budget_for(
        model, offered, n, rtol, seed, threads, executor, step_bias, checkpoint, rounds
    )
    shown = _checks.flag("progress", progress)
    with Progress(budget.n, capped=bool(budget.rtol), shown=shown):
        estimates = chosen._run(model, measures, budget)
    results = [finished(result) for result in estimates]
    return results[0] if isinstance(measure, Measure) else Results(results)


def budget_for(
    model: Model,
    offered: Capabilities,
    n: float | None,
    rtol: float | None,
    seed: int | None,
    threads: int | None,
    executor: object = None,
    step_bias: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    rounds: int | None = None,
) -> Budget:
    """Checks the settings of `estimate` against what the model offers."""
    if _checks.flag("step_bias", step_bias) and not offered.step_bias:
        raise InputError(f"step_bias is True, but {model} has no time steps; leave it out.")
    path = None if checkpoint is None else _checks.path("checkpoint", checkpoint)
    if path and not offered.checkpoint:
        raise InputError(f"checkpoint keeps the calls of a BlackBox, not of {model}; leave it out.")
    if rounds is not None and not offered.checkpoint:
        raise InputError(f"rounds limits the trips to a BlackBox, not to {model}; leave it out.")
    return Budget.of(
        n=n,
        rtol=rtol,
        seed=stored_seed(path) if path and seed is None else seed,
        threads=threads,
        step_bias=bool(step_bias),
        workers=None if executor is None else Workers(executor),
        checkpoint=path,
        rounds=0 if rounds is None else _checks.whole("rounds", rounds, 1, 10**6),
    )


def finished(result: Estimate) -> Estimate:
    """Issues the result's warnings, and adds those that its measure issued when it was made."""
    for warning in result.warnings:
        _warnings.warn(warning)
    measure_warnings = warnings_of(result.measure)
    return (
        replace(result, warnings=(*measure_warnings, *result.warnings))
        if measure_warnings
        else result
    )


def run_method(
    model: Model, measures: list[Measure], budget: Budget, method: str | Method = "auto"
) -> list[Estimate]:
    """`estimate` with checked settings. Warnings are put on the results, not issued."""
    return choose(model, method, capabilities(model))._run(model, measures, budget)


def choose(model: object, method: object, offered: Capabilities) -> Method:
    if isinstance(method, str) and method in offered.methods:
        return offered.methods[method]
    if isinstance(model, Elliptical | Marginals):
        raise InputError(
            f"model is {model}, a distribution of risk factors and not of a loss; give "
            "LinearPortfolio(weights, factors), where a weight of 1 loses when the factor falls, "
            "or BlackBox(loss, factors)."
        )
    if not offered.methods:
        raise InputError(f"model is {_checks.show(model)}; give one such as Empirical(losses).")
    if isinstance(method, Method):
        if not isinstance(model, method._takes):
            raise InputError(f"method is {method}, which cannot take {model}; give 'auto'.")
        return method
    if not isinstance(method, str) or method not in METHOD_NAMES:
        raise InputError(
            f"method is {_checks.show(method)}; give {', '.join(map(repr, METHOD_NAMES))} or an "
            "object from quantail.methods."
        )
    raise InputError(
        f"method is {method!r}, which {type(model).__name__} does not have; give "
        f"{' or '.join(map(repr, offered.methods))}."
    )
