"""The estimation error of a model with fitted parts, however deep within it they lie."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, overload

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail._display import Results
from quantail.analysis._refits import Samples, refitted, with_refits
from quantail.engine import Estimate, Model, Run, budget_for, capabilities, finished
from quantail.errors import InputError
from quantail.measures import Measure
from quantail.measures.internal import as_list, to_natives

_REPLICATE_RUN = 10_000  # scenarios; with common random numbers, their noise all but cancels
_MOST_SPREAD = 0.7  # of the log weights; beyond it, a few scenarios would stand for a replicate
_NORMALISING_DRAWS = 10_000  # of the factors, which fix the weights' mean to 1%


def errors_of_fits(
    run: Run, replicates: int, refit: Callable[[int], Model] | None = None
) -> list[Estimate]:
    """`refit` gives each replicate's model from its seed, by default as the run's model does."""
    refit, measures = refit or run.offered.refitted, [e.measure for e in run.estimates]
    assert refit is not None
    seeds: Any = np.random.SeedSequence(run.budget.seed).generate_state(replicates).tolist()
    samples = Samples(seeds, replicates, 1.0, "bootstrap of the fitted parts", {})
    if run.offered.log_density:
        figures = _reweighed(run, refit, measures)
        return with_refits(list(run.estimates), figures, samples, run.budget.seed)
    budget = run.budget.roughly(min(run.budget.n, _REPLICATE_RUN))
    return refitted(run.model, refit, samples, measures, budget)  # type: ignore[arg-type]


def _reweighed(run: Run, refit: Callable[[int], Model], measures: list[Measure]) -> Any:
    """Costly calls are not made again. The run's own are weighted for each replicate's factors."""
    rows, scenarios, density = run.factors, run.scenarios, run.offered.log_density
    if rows is None or scenarios is None or density is None:
        raise InputError("this method keeps no scenarios to weigh anew; give 'simulate'.")
    own, weights = density(rows), np.exp(scenarios[1])

    def changes(seed: int) -> Any:
        return capabilities(refit(seed)).log_density(rows) - own  # type: ignore[misc]

    with _warnings.captured():
        spread = np.median([np.average(changes(k) ** 2, weights=weights) for k in range(5)]) ** 0.5
    # Among many factors, a replicate lies too far away to be weighed. It is then taken a share of
    # the way, and its offset is stretched back. Those weights must be scaled to a mean of 1.
    share, native = min(_MOST_SPREAD / (spread or 1), 1.0), to_natives(measures)

    def values(log_ratios: Floats) -> Floats:
        sample = _core.Sample.importance(scenarios[0], log_ratios)
        return np.array([raw.value for raw in sample.estimate(native, run.budget.threads)])

    points = values(scenarios[1])
    usual = run.offered.draw_factors(_NORMALISING_DRAWS) if share < 1 else rows[:0]  # type: ignore[misc]
    at_usual = density(usual)

    def figures(seed: int) -> list[float]:
        other: Any = capabilities(refit(seed)).log_density
        total = np.mean(np.exp(share * (other(usual) - at_usual))) if share < 1 else 1
        moved = values(scenarios[1] + share * (other(rows) - own) - np.log(total))
        return list(points + (moved - points) / share)

    return figures


@overload
def estimation_error(model: Model, measure: Measure, **settings: Any) -> Estimate: ...
@overload
def estimation_error(
    model: Model, measure: Iterable[Measure], **settings: Any
) -> Results[Estimate]: ...
def estimation_error(  # type: ignore[misc]
    model: Model,
    measure: Measure | Iterable[Measure],
    *,
    replicates: int = 200,
    n: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Estimate | Results[Estimate]:
    """A measure of a model, with the error that comes of the data that its parts were fitted to.

    Parameters
    ----------
    model
        A model that is or holds a result of `fit_tail` or `fit`, or a sample such as a year loss
        table, however deep within layers and totals. For a history whose volatility clusters,
        `bootstrap` allows for more of that.
    measure
        One measure, or a list of them.
    replicates
        The number of times that every fitted part is drawn anew.
    n, seed, threads
        As for `estimate`. A replicate takes 10,000 scenarios at most, and a black box no new call.

    Returns
    -------
    Estimate
        Its standard error and confidence interval are the estimation error. For a list of measures,
        a list.

    Notes
    -----
    Samples are resampled, and factors are fitted to resampled blocks of their rows. A Pareto tail's
    shape and scale are drawn from their likelihood, since refits understate how heavy it may be.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> severity = qt.fit_tail(stats.lognorm(1).rvs(2000, random_state=1))
    >>> year = qt.AggregateLoss(severity, stats.poisson(20), limit=50)
    >>> var = qt.estimation_error(year, qt.VaR(0.99), replicates=20, seed=1)
    >>> 0.02 < var.stderr / var.value < 0.15
    True
    """
    measures, offered = as_list(measure), capabilities(model)
    count = _checks.replicates("replicates", replicates)
    if not offered.refitted:
        raise InputError(
            f"model is {_checks.show(model)}, in which nothing was fitted to data; give one with a "
            "result of fit or fit_tail, or with a sample."
        )
    with _warnings.captured():
        run = Run(model, measures, "auto", budget_for(model, offered, n, None, seed, threads))
    results = list(map(partial(_around, run), errors_of_fits(run, count)))
    return results[0] if isinstance(measure, Measure) else Results(results)


def _around(run: Run, refits: Estimate) -> Estimate:
    """A replicate may be simulated more coarsely than the run, so only its offsets count."""
    value = run[refits.measure].value
    shift = value - refits.value if np.isfinite(value + refits.value) else 0.0
    return finished(replace(refits, value=value, ci=(refits.ci[0] + shift, refits.ci[1] + shift)))
