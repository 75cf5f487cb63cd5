"""Euler contributions to VaR and ES."""

from typing import Any

import numpy as np

from quantail import _checks, _core, _progress
from quantail._estimate import estimate, finished
from quantail._result import Estimate
from quantail.analysis._allocation import Allocation, Band
from quantail.analysis._results import Contributions, Scenarios
from quantail.errors import InputError
from quantail.measures import ES, VaR
from quantail.methods import Method
from quantail.methods._base import Budget
from quantail.methods._choose import choose
from quantail.methods._tilts import Plain, Simulation
from quantail.models import Empirical, LinearPortfolio, Model
from quantail.models._base import Portfolio

_NUMBERS_AT_ONCE = 1 << 22


def contributions(
    model: Model,
    measure: VaR | ES,
    by: str = "position",
    method: str | Method = "auto",
    n: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    *,
    history: Any = None,
    keep: int = 100,
) -> Contributions:
    """Splits VaR or ES among a portfolio's parts, so that they sum to it (Euler's allocation).

    A part's contribution is its mean loss when the whole loses its VaR, or over the tail for ES.

    Parameters
    ----------
    model
        A `LinearPortfolio`, a `DeltaGamma` or an `OptionBook`.
    by
        "position" or "factor". They differ only for an option book.
    method, n, seed, threads
        As for `estimate`. The parts and the total come from the same scenarios, and the total is
        the one that `estimate` gives. Only a linear portfolio has "exact"; "auto" simulates others.
    history
        Observed factors, of shape (observations, factors), to use instead of the model's law.
    keep
        The most scenarios to return.
    """
    if not isinstance(model, Portfolio):
        raise InputError(f"model is {_checks.show(model)}, which has no parts; give a portfolio.")
    if not isinstance(measure, VaR | ES):
        raise InputError(f"measure is {_checks.show(measure)}; give one VaR or ES.")
    _checks.one_of("by", by, "position", "factor")
    keep = _checks.whole("keep", keep, 0, 10**6)
    if history is not None:
        return _historical(model, measure, by, history, keep)
    if isinstance(model, LinearPortfolio):
        return split_linear(
            model, estimate(model, measure, method, n=n, seed=seed, threads=threads), keep
        )
    simulation = choose(model, "simulate" if method == "auto" else method)
    if not isinstance(simulation, Simulation):
        raise InputError(
            f"method is {method!r}, which gives no contributions here; give 'simulate'."
        )
    budget = Budget.of(n=n, rtol=None, seed=seed, threads=threads)
    with _progress.Progress(2 * budget.n):  # each scenario is drawn twice
        return _simulated(model, measure, by, simulation, budget, keep)


def _require_finite(value: float, measure: object) -> None:
    if not np.isfinite(value):
        raise InputError(f"{measure} is infinite for this model, so it cannot be split; use VaR.")


def split_linear(model: LinearPortfolio, total: Estimate, keep: int) -> Contributions:
    """Given the loss, the mean of elliptical factors is linear in it."""
    _require_finite(total.value, total.measure)
    law = model.factors
    slope = law.shape @ model.weights / -(model._scale**2 or np.inf)
    typical = law.mean + slope * (total.value - model._location)
    shares = np.abs(model.weights * slope)
    return Contributions(
        total=total,
        names=model._part_names("factor"),
        values=model._parts(typical, "factor"),
        stderr=np.multiply(shares, total.stderr, out=np.zeros_like(shares), where=shares > 0),
        typical=typical,
        scenarios=Scenarios(
            typical[None][:keep], np.array([total.value])[:keep], np.ones(1)[:keep]
        ),
    )


def _simulated(
    model: Portfolio, measure: VaR | ES, by: str, simulation: Simulation, budget: Budget, keep: int
) -> Contributions:
    """Runs once for the measure, and draws the same scenarios again for their parts."""
    sampler = simulation._sampler(model, [measure], budget)
    assert isinstance(sampler, _core.GuidedSampler)
    tail_share = 1 - measure.level if isinstance(simulation, Plain) else 0.3
    around = Band.measures(measure.level, budget.n * tail_share)
    whole, *found = sampler.simulate([measure._native(), *around], budget.native(), budget.threads)
    progress = _progress.of_run()
    progress.add(budget.n)
    _require_finite(whole.value, measure)
    total = finished(simulation._results(model, sampler, [whole], [measure], budget)[0])
    allocation = Allocation(model, by, measure, Band.of(found), keep)
    width = len(model._part_names("position")) + model.factors.dimension
    step = min(max(1, _NUMBERS_AT_ONCE // (1024 * width)), 256)
    for first in range(0, budget.n, step):
        losses, logs, factors, sections = sampler.replay(
            budget.native(), first, first + step, budget.threads
        )
        if len(losses) == 0:
            break
        allocation.add(losses, np.exp(np.minimum(logs, 69)), factors, sections)
        progress.add(len(losses))
    return allocation.result(total)


def _historical(
    model: Portfolio, measure: VaR | ES, by: str, history: Any, keep: int
) -> Contributions:
    rows = model._rows("history", history)
    sample = Empirical(model._loss(rows))
    around = Band.measures(measure.level, len(rows) * (1 - measure.level))
    allocation = Allocation(model, by, measure, Band.of(sample._native.estimate(around, 0)), keep)
    sections = np.arange(len(rows)) * _core.SECTIONS // len(rows)  # stretches of time
    allocation.add(sample.losses, np.ones(len(rows)), rows, sections)
    return allocation.result(estimate(sample, measure))
