"""Estimation error: how much a figure would move with other data of the same length."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, overload

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail._display import Results
from quantail._estimate import finished
from quantail._result import Estimate
from quantail.analysis._replicates import attempt, block_rows, parametric_fits, usual_block
from quantail.errors import ErrorBarWarning, FitWarning, InputError
from quantail.factors import Normal, StudentT, fit
from quantail.factors._fit import observations
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures._basic import _as_list, _reach
from quantail.methods._base import Budget
from quantail.methods._choose import choose
from quantail.models import Empirical, LinearPortfolio, Model, fit_tail
from quantail.models._base import Portfolio

# Longer samples are refitted at this length, and their spread is scaled by the root of the ratio.
_LONGEST_REFIT = 10_000
# Resampled ones are cut too, but keep this many losses in the tail.
_TAIL_POINTS = 1000


@overload
def bootstrap(
    returns: Any, measure: Measure, family: str = ..., portfolio: Any = ..., **settings: Any
) -> Estimate: ...
@overload
def bootstrap(
    returns: Any,
    measure: Iterable[Measure],
    family: str = ...,
    portfolio: Any = ...,
    **settings: Any,
) -> Results[Estimate]: ...
def bootstrap(  # type: ignore[misc]
    returns: Any,
    measure: Measure | Iterable[Measure],
    family: str = "historical",
    portfolio: Any = None,
    *,
    replicates: int = 1000,
    block: int | None = None,
    df: float | None = None,
    fit_method: str = "likelihood",
    threshold: float | None = None,
    n: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Estimate | Results[Estimate]:
    """A measure from observed returns, with the error that comes of having only so many.

    Parameters
    ----------
    returns
        Shape (observations,) or (observations, factors), oldest first.
    family
        "historical" resamples the returns in blocks, which keeps spells of high volatility
        together. "normal" and "t" fit that law, and fit it again to each sample drawn from it.
        "gpd" fits a Pareto tail to the losses, and again to each sample of blocks.
    portfolio
        Weights, or a portfolio whose holdings are kept while its factors' law is replaced. By
        default, one unit of the only factor.
    replicates
        The number of samples.
    block
        Rows in a block: by default the cube root of their number, and 1 for independent rows. With
        "normal" or "t", giving it refits to resampled rows, which does not rely on the law.
    df, fit_method
        The `df` and `method` of `fit`.
    threshold
        That of `fit_tail`.
    n, seed, threads
        As for `estimate`. `n` is for each valuation of an option book, all with the same seed.
    """
    measures = _as_list(measure)
    _checks.one_of("family", family, "historical", "normal", "t", "gpd")
    count = _checks.whole("replicates", replicates, 20, 10**6)
    budget = Budget.of(n=n, rtol=None, seed=seed, threads=threads)
    model, data = _holdings(returns, portfolio)
    if block is not None:
        block = _checks.whole("block", block, 1, len(data) // 2)
    if family == "historical":
        results = _historical(model._loss(data), measures, count, block, budget)
    elif family == "gpd":
        losses = model._loss(data)
        tail = fit_tail(losses, threshold)
        size = _resampled_size(len(data), tail._share, block)
        samples = block_rows(len(data), block or usual_block(len(data)), count, budget.seed, size)
        tails = (attempt(fit_tail, losses[rows], tail.threshold) for rows in samples)
        results = [
            replace(result, n=len(data), method="block bootstrap with refits")
            for result in _refitted(tail, tails, measures, budget, size / len(data))
        ]
    else:
        law = fit(data, family, df=df, method=fit_method)
        size = len(data) if block else min(len(data), _LONGEST_REFIT)
        laws: Iterator[Normal | StudentT | None]
        if block:
            samples = block_rows(size, block, count, budget.seed, size)
            laws = (attempt(fit, data[rows], family, df=df, method=fit_method) for rows in samples)
        else:
            laws = parametric_fits(law, size, count, budget.seed, df, fit_method)
        models = (model._with(other) if other else None for other in laws)
        name = "block bootstrap with refits" if block else "parametric bootstrap with refits"
        results = [
            replace(result, n=len(data), method=name)
            for result in _refitted(model._with(law), models, measures, budget, size / len(data))
        ]
    results = [finished(result) for result in results]
    return results[0] if isinstance(measure, Measure) else Results(results)


def _holdings(returns: Any, portfolio: Any) -> tuple[Portfolio, Floats]:
    data, names = observations(returns)
    if isinstance(portfolio, Portfolio):
        return portfolio, portfolio._rows(
            "returns", returns if hasattr(returns, "columns") else data
        )
    if isinstance(portfolio, Model) or (portfolio is None and data.shape[1] > 1):
        raise InputError(
            f"portfolio is {_checks.show(portfolio)}; give a weight for each of the "
            f"{data.shape[1]} factors, or a portfolio of them."
        )
    factors = Normal(mean=_labels.attach(np.zeros(data.shape[1]), names), cov=1)
    return LinearPortfolio(1 if portfolio is None else portfolio, factors), data


def _run(model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
    return choose(model, "auto")._run(model, measures, budget)


def _resampled_size(size: int, tail: float, block: int | None) -> int:
    return min(size, max(_LONGEST_REFIT, math.ceil(_TAIL_POINTS / tail), 100 * (block or 1)))


def _scaled(values: Floats, centre: float, share: float) -> Floats:
    """Replicates of a share of the sample's length, as those of the whole would spread."""
    return (
        centre + (values - centre) * math.sqrt(share)
        if share < 1 and math.isfinite(centre)
        else values
    )


def _top(losses: Floats, kept: int) -> Empirical:
    """The largest losses, with the weight of all the others on the least of them."""
    rest = len(losses) - kept
    if rest < kept:
        return Empirical(losses)
    return Empirical(np.partition(losses, rest)[rest:], np.append(rest + 1.0, np.ones(kept - 1)))


def _historical(
    losses: Floats, measures: list[Measure], count: int, block: int | None, budget: Budget
) -> list[Estimate]:
    block = block or usual_block(len(losses))
    native = [measure._native() for measure in measures]
    events = any(isinstance(measure, TailProbability) for measure in measures)
    size = (
        len(losses) if events else _resampled_size(len(losses), min(map(_reach, measures)), block)
    )
    kept = math.ceil(size * max(map(_reach, measures))) + 2
    samples = (
        _top(losses[rows], kept)
        for rows in block_rows(len(losses), block, count, budget.seed, size)
    )
    values = [
        [e.value for e in sample._native.estimate(native, budget.threads)] for sample in samples
    ]
    results = []
    for point, column in zip(
        _run(Empirical(losses), measures, budget), np.transpose(values), strict=True
    ):
        result = _with_spread(point, _scaled(column, point.value, size / len(losses)), budget.seed)
        if math.isinf(point.stderr):
            result = replace(result, stderr=point.stderr, ci=point.ci)
        elif not isinstance(point.measure, VaR):
            # Percentiles of a skewed mean cover too seldom, so the sample's interval is scaled.
            ratio = result.stderr / point.stderr if point.stderr else 1
            low, high = (point.value + ratio * (end - point.value) for end in point.ci)
            result = replace(result, ci=(low, high))
        facts = {**point.diagnostics, **result.diagnostics, "block": block}
        results.append(replace(result, method="block bootstrap", diagnostics=facts))
    return results


def _refitted(
    model: Model,
    refits: Iterator[Model | None],
    measures: list[Measure],
    budget: Budget,
    share: float,
) -> list[Estimate]:
    points = _run(model, measures, budget)
    with _warnings.captured():
        runs = [other and [e.value for e in _run(other, measures, budget)] for other in refits]
    values = [run for run in runs if run]
    if len(values) < 0.9 * len(runs):
        raise InputError(
            f"only {len(values)} of {len(runs)} samples could be fitted; give more returns."
        )
    notes = []
    if len(values) < len(runs):
        notes.append(FitWarning(f"{len(runs) - len(values)} of {len(runs)} samples had no fit."))
    results = []
    for point, column in zip(points, np.transpose(values), strict=True):
        result = _with_spread(point, _scaled(column, point.value, share), budget.seed)
        results.append(replace(result, warnings=(*result.warnings, *notes)))
    return results


def _with_spread(point: Estimate, values: Floats, seed: int) -> Estimate:
    """The estimate with the replicates' standard deviation and percentile interval."""
    ranked = np.sort(values)
    outer = max(0, round(0.025 * (len(values) + 1)) - 1)
    spread, notes = math.inf, point.warnings
    if np.isfinite(values).all():
        spread = float(values.std(ddof=1))
    elif math.isfinite(point.value):
        text = f"{point.measure} is infinite for some refitted laws, so it has no standard error."
        notes = (*notes, ErrorBarWarning(text))
    return replace(
        point,
        stderr=spread,
        ci=(float(ranked[outer]), float(ranked[-1 - outer])),
        seed=seed,
        diagnostics={"replicates": len(values)},
        warnings=notes,
    )
