"""Estimation error: how much a figure would move with other data of the same length."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, overload

import numpy as np

from quantail import _checks, _core, _labels, _warnings
from quantail._checks import Floats
from quantail._display import Results
from quantail.analysis._clustering import Clustering
from quantail.analysis._common_scenarios import Refigured
from quantail.analysis._estimation_error import errors_of_fits
from quantail.analysis._refits import Samples, refitted, with_refits, with_refits_of
from quantail.analysis._replicates import Whitening, drawn_from
from quantail.analysis._spread import with_interval
from quantail.engine import Budget, Estimate, Model, Refit, Run, capabilities, finished, run_method
from quantail.errors import InputError
from quantail.factors import Normal, fit
from quantail.factors.internal import (
    StudentMarginals,
    in_order_of_size,
    observations,
    refit_copula,
    source_of,
    stale_rows,
    to_joint,
)
from quantail.families.portfolios import LinearPortfolio
from quantail.families.samples import FEW_IN_THE_TAIL, Empirical, fit_tail
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures.internal import as_list, reach_of, to_natives

# Longer samples are refitted at this length, and their spread is scaled by the root of the ratio.
_LONGEST_REFIT = 10_000
# Resampled ones are cut too, but keep this many losses in the tail.
_TAIL_POINTS = 1000
_AMPLE_EXCESSES = 2000  # from which refits and the likelihood give the same interval
_LIKELY_TAILS = 400  # draws, of which 10 lie beyond each end of an interval
_PLAUSIBLE = 2.0  # standard errors, by which normal losses' kurtosis exceeds 3 once in 25 samples
_LONG_RUN_NUMBERS = 4_000_000  # 32 MB of factors
# A sample with light tails understates both a figure and its error. Efron's (1987) acceleration
# allows for that; this is its effect on the upper half of an interval, for t(5) factors and a day.
_ACCELERATION = 8
_COPULA_REPLICATES = 100  # each fits every marginal again, and these fix the error to 7%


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
    measure
        One measure, or a list of them.
    family
        "historical" resamples the returns in blocks. "normal" and "t" fit that distribution, and
        fit it again to each sample drawn from it, or from returns too heavy-tailed to be normal.
        "gpd" fits a Pareto tail to the losses, and again to each sample of blocks. Where volatility
        clusters, each of them instead takes histories that are rebuilt from a GARCH(1, 1) fit and
        its resampled residuals. Losses that are sorted by their size count as independent.
        "t-copula" is for an `OptionBook`, and fits 100 samples at most.
    portfolio
        Weights, or a portfolio whose holdings are kept while its factors' distribution is replaced.
        By default, one unit of the only factor.
    replicates
        The number of samples.
    block
        Resample blocks of this many rows, and 1 for independent rows, with no model of the
        volatility. With "normal" or "t", the error then does not rely on the distribution.
    df, fit_method
        The `df` and `method` of `fit`.
    threshold
        That of `fit_tail`.
    n, seed, threads
        As for `estimate`. `n` is for an option book's figure. Its replicates share up to 20,000
        scenarios.

    Returns
    -------
    Estimate
        Its standard error and confidence interval are the estimation error. For a list of measures,
        a list.

    References
    ----------
    Politis and Romano (1992). A circular block-resampling procedure for stationary data.

    Christoffersen and Gonçalves (2005). Estimation risk in financial risk management. Journal of
    Risk 7.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> returns = stats.norm(0, 0.01).rvs(1000, random_state=1)
    >>> found = qt.bootstrap(returns, qt.VaR(0.99), "normal", seed=1)
    >>> round(found.value, 3), round(found.stderr, 4)
    (0.022, 0.0006)
    """
    measures = as_list(measure)
    _checks.one_of("family", family, "historical", "normal", "t", "t-copula", "gpd")
    count = _checks.replicates("replicates", replicates)
    budget = Budget.of(n=n, rtol=None, seed=seed, threads=threads)
    model, data = _holdings(_labels.oldest_first("returns", returns), portfolio)
    if block is not None:
        block = _checks.whole("block", block, 1, len(data) // 2)
    with _warnings.captured() as of_the_fit:
        if family == "historical":
            results = _historical(model.losses(data), measures, count, block, budget)
        elif family == "gpd":
            results = _pareto_tail(model.losses(data), threshold, measures, count, block, budget)
        else:
            fitted = fit(data, family, df=df, method=fit_method)
            results = errors_of_factors(model.with_factors(fitted), measures, count, block, budget)
    results = [
        finished(replace(result, n=len(data), warnings=(*of_the_fit, *result.warnings)))
        for result in results
    ]
    return results[0] if isinstance(measure, Measure) else Results(results)


def errors_of_factors(
    model: Model, measures: list[Measure], count: int, block: int | None, budget: Budget
) -> list[Estimate]:
    """Returns the estimation errors of a portfolio whose factors `fit` has given."""
    refit = capabilities(model).refit
    source = refit and source_of(refit.factors)
    assert refit is not None
    assert source is not None
    data, family, df, method = source
    if family != "normal" and method == "likelihood":
        data = data[~stale_rows(data)]
    quick = Refigured(model, measures, budget)
    if isinstance(fitted := refit.factors, StudentMarginals):
        samples = _copula_samples(refit, quick.whitening, data, count, block, budget.seed)
        results = with_refits_of(
            quick.points,
            lambda rows: quick.of_factors(refit_copula(fitted, rows)),
            samples,
            budget.seed,
        )
        stretch = 1 if samples.clustering else 1 + _ACCELERATION / math.sqrt(len(data))
        return [with_interval(x, x.ci[0], x.value + stretch * (x.ci[1] - x.value)) for x in results]
    return with_refits_of(
        quick.points,
        lambda white: quick.figures(quick.whitening.refit(white, df, method)),
        _whitened_samples(refit, quick.whitening, data, count, block, budget.seed),
        budget.seed,
    )


def _holdings(returns: Any, portfolio: Any) -> tuple[Refit, Floats]:
    data, names = observations(returns)
    offered = capabilities(portfolio)
    if refit := offered.refit:
        return refit, refit.rows("returns", returns if hasattr(returns, "columns") else data)
    if offered.methods or (portfolio is None and data.shape[1] > 1):
        raise InputError(
            f"portfolio is {_checks.show(portfolio)}; give a weight for each of the "
            f"{data.shape[1]} factors, or a portfolio of them."
        )
    factors = Normal(mean=_labels.attach(np.zeros(data.shape[1]), names), cov=1)
    return _holdings(data, LinearPortfolio(1 if portfolio is None else portfolio, factors))


def _resampled_size(size: int, tail: float, block: int | None) -> int:
    return min(size, max(_LONGEST_REFIT, math.ceil(_TAIL_POINTS / tail), 100 * (block or 1)))


def _top(losses: Floats, kept: int) -> _core.Sample:
    """The largest losses, with the weight of all the others on the least of them."""
    rest = len(losses) - kept
    if rest < kept:
        return _core.Sample.empirical(losses, None)
    return _core.Sample.empirical(
        np.partition(losses, rest)[rest:], np.append(rest + 1.0, np.ones(kept - 1))
    )


def _historical(
    losses: Floats, measures: list[Measure], count: int, block: int | None, budget: Budget
) -> list[Estimate]:
    native, reaches = to_natives(measures), list(map(reach_of, measures))
    events = any(isinstance(measure, TailProbability) for measure in measures)
    size = len(losses) if events else _resampled_size(len(losses), min(reaches), block)

    def figures(sample: Floats) -> list[float]:
        top = _top(sample, math.ceil(len(sample) * max(reaches)) + 2)
        return [found.value for found in top.estimate(native, budget.threads)]

    samples = Samples.of_losses(losses, size, count, budget.seed, block)
    points = run_method(Empirical(losses), measures, budget)
    results = []
    for point, result in zip(
        points, with_refits(points, figures, samples, budget.seed), strict=True
    ):
        if math.isinf(point.stderr):
            result = replace(result, stderr=point.stderr, ci=point.ci)
        elif samples.clustering or (isinstance(point.measure, VaR) and not block):
            # It is never narrower than for independent days.
            ends = *result.ci, *point.ci
            result = with_interval(result, min(ends), max(ends))
        elif not isinstance(point.measure, VaR):
            # Percentiles of a skewed mean cover too seldom, so the sample's interval is scaled.
            ratio = max(result.stderr / point.stderr if point.stderr else 1, _few_beyond(point))
            result = with_interval(
                result, *(point.value + ratio * (x - point.value) for x in point.ci)
            )
        results.append(replace(result, diagnostics={**point.diagnostics, **result.diagnostics}))
    return results


def _few_beyond(point: Estimate) -> bool:
    """Resampling misses losses beyond the largest, which the sample's interval allows for."""
    return bool(point.diagnostics["tail_count"] < FEW_IN_THE_TAIL)


def _pareto_tail(
    losses: Floats,
    threshold: float | None,
    measures: list[Measure],
    count: int,
    block: int | None,
    budget: Budget,
) -> list[Estimate]:
    tail = fit_tail(losses, threshold)
    share = tail.exceedances / len(losses)
    size = _resampled_size(len(losses), share, block)
    samples = Samples.of_losses(losses, size, count, budget.seed, block)

    def refit(sample: Floats) -> Model:
        if not samples.clustering:
            return fit_tail(sample, tail.threshold)
        # A calm history may have few losses above the observed threshold, so the share is kept.
        rank = max(len(sample) - 1 - round(share * len(sample)), 0)
        return fit_tail(sample, float(np.partition(sample, rank)[rank]))

    results = refitted(tail, refit, samples, measures, budget)
    if tail.exceedances > _AMPLE_EXCESSES:
        return results
    # Refits to few excesses understate how heavy the tail may be, which its likelihood shows.
    with _warnings.captured():
        likely = errors_of_fits(Run(tail, measures, "auto", budget), min(count, _LIKELY_TAILS))
    return [
        with_interval(result, min(result.ci[0], other.ci[0]), max(result.ci[1], other.ci[1]))
        for result, other in zip(results, likely, strict=True)
    ]


def _whitened_samples(
    model: Refit, whitening: Whitening, data: Floats, count: int, block: int | None, seed: int
) -> Samples:
    """In the coordinates in which the fitted distribution is a standard one."""
    fitted, white, size = whitening.fitted, whitening.of_rows(data), min(len(data), _LONGEST_REFIT)
    losses = model.losses(data)
    if block or in_order_of_size(losses):
        return Samples.in_blocks(white, len(data), count, seed, block or 1)
    # A loss that is not linear does not scale with the factors, so their own size drives it.
    squares = np.square(losses - losses.mean()) if model.linear else np.square(white).sum(axis=1)
    if clustering := Clustering.of(white, squares):
        return _rebuilt(clustering, losses, size, count, seed, white.shape[1])
    if isinstance(fitted, Normal) and _is_heavy_tailed(losses[:, None] if model.linear else white):
        return Samples.in_blocks(white, len(data), count, seed, 1)  # normal draws would vary less
    draws = drawn_from(fitted, size, count, seed)
    return Samples(draws, count, size / len(data), "parametric bootstrap", {})


def _copula_samples(
    model: Refit, whitening: Whitening, data: Floats, count: int, block: int | None, seed: int
) -> Samples:
    """In the factors' own units, since their marginals are fitted again too."""
    losses, count = model.losses(data), min(count, _COPULA_REPLICATES)
    size, block = min(len(data), _LONGEST_REFIT), block or (1 if in_order_of_size(losses) else None)
    white = whitening.of_rows(to_joint(model.factors, data))
    squares = np.square(losses - losses.mean()) if model.linear else np.square(white).sum(axis=1)
    if not block and (clustering := Clustering.of(data, squares)):
        return _rebuilt(clustering, losses, size, count, seed, data.shape[1])
    return Samples.in_blocks(data, size, count, seed, block)


def _rebuilt(
    clustering: Clustering, losses: Floats, size: int, count: int, seed: int, factors: int
) -> Samples:
    most_rows = min(max(size, _LONG_RUN_NUMBERS // factors), 4 * _LONGEST_REFIT)
    return Samples.rebuilt(clustering, losses, size, count, seed, most_rows)


def _is_heavy_tailed(columns: Floats) -> bool:
    """True if their mean kurtosis is too large for normal variables."""
    squares = np.square(columns - columns.mean(axis=0))
    kurtosis = np.square(squares / (squares.mean(axis=0) + 1e-300)).mean()
    return bool(kurtosis - 3 > _PLAUSIBLE * math.sqrt(24 / columns.size))
