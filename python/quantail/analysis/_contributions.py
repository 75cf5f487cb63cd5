"""Euler contributions to VaR and ES."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail.analysis._allocation import Allocation
from quantail.engine import (
    Band,
    Budget,
    Contributions as Contributions,
    Method,
    Model,
    Parts,
    Progress,
    Refit,
    Replay,
    Scenarios as Scenarios,
    capabilities,
    estimate,
    finished,
)
from quantail.errors import InputError
from quantail.families.samples import Empirical
from quantail.measures import ES, VaR

_NUMBERS_AT_ONCE = 1 << 22  # 32 MB
_LARGEST_LOG_RATIO = 69  # 1e30, so that sums of squared weights stay finite


def contributions(
    model: Model,
    measure: VaR | ES,
    by: str | Iterable[Any] = "position",
    method: str | Method = "auto",
    n: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    *,
    history: Any = None,
    keep: int = 100,
) -> Contributions:
    r"""Splits VaR or ES among a model's parts: Euler allocation, or component VaR and ES.

    Parameters
    ----------
    model
        A `LinearPortfolio`, a `DeltaGamma`, an `OptionBook`, a `CreditPortfolio` or a `Total`.
    measure
        One `VaR` or `ES`.
    by
        "position", "factor", or a label for each position. An option book also has
        "underlying", and a credit portfolio has "sector" and "obligor" in place of "factor".
        The positions of a `Total` are its lines, which "line" names too.
    method, n, seed, threads
        As for `estimate`. The parts and the total come from the same scenarios, and the total is
        the one that `estimate` gives. Linear portfolios and independent lines have "exact".
    history
        Observed factors, of shape (observations, factors), to use instead of the model's
        distribution.
    keep
        The most scenarios to return.

    Returns
    -------
    Contributions
        The parts, which sum to the total, with their standard errors.

    Notes
    -----
    A part's contribution is its mean loss when the whole loses its VaR, or over the tail for ES:

    .. math:: E[L_i \mid L = \mathrm{VaR}], \qquad E[L_i \mid L \ge \mathrm{VaR}]

    References
    ----------
    Tasche (2008). Capital allocation to business units and sub-portfolios: the Euler principle.

    Examples
    --------
    >>> import quantail as qt
    >>> book = qt.LinearPortfolio({"A": 1, "B": 1}, qt.Normal(cov={"A": 3, "B": 1}))
    >>> qt.contributions(book, qt.VaR(0.99)).values.round(3).tolist()
    [3.49, 1.163]
    """
    offered = capabilities(model)
    if not offered.parts:
        raise InputError(f"model is {_checks.show(model)}, which has no parts; give a portfolio.")
    if not isinstance(measure, VaR | ES):
        raise InputError(f"measure is {_checks.show(measure)}; give one VaR or ES.")
    parts, keep = offered.parts(by), _checks.whole("keep", keep, 0, 10**6)
    if history is not None:
        if not (offered.refit and isinstance(parts, Parts)):
            raise InputError(
                f"history is given, but {model} is no function of observed factors; leave it out."
            )
        return _historical(parts, offered.refit, measure, history, keep)
    budget = Budget.of(n=n, rtol=None, seed=seed, threads=threads)
    in_one_pass = isinstance(parts, Parts) and parts.allocate
    with Progress(budget.n if in_one_pass else 2 * budget.n):  # a replay draws them twice
        if not isinstance(parts, Parts):
            return parts(measure, method, budget, keep)
        if parts.allocate and (found := parts.allocate(measure, method, budget, keep)):
            return found
        return _replayed(parts, Replay(model, method, [measure], budget), measure, keep)


def _replayed(parts: Parts, replay: Replay, measure: VaR | ES, keep: int) -> Contributions:
    (total,), (band,) = replay.run([measure], replay.around(measure.level))
    allocation = Allocation(parts, measure, band, keep)
    blocks = min(max(1, _NUMBERS_AT_ONCE // (1024 * (parts.terms + parts.dimension))), 256)
    for losses, logs, factors, sections in replay.scenarios(blocks):
        allocation.add(losses, np.exp(np.minimum(logs, _LARGEST_LOG_RATIO)), factors, sections)
    return allocation.result(finished(total))


def _historical(
    parts: Parts, refit: Refit, measure: VaR | ES, history: Any, keep: int
) -> Contributions:
    rows = refit.rows("history", history)
    sample = Empirical(refit.losses(rows))
    around = Band.measures(measure.level, len(rows) * (1 - measure.level))
    band = Band.of(_core.Sample.empirical(sample.losses, None).estimate(around, 0))
    allocation = Allocation(parts, measure, band, keep)
    sections = np.arange(len(rows)) * _core.SECTIONS // len(rows)  # stretches of time
    allocation.add(sample.losses, np.ones(len(rows)), rows, sections)
    return allocation.result(estimate(sample, measure))
