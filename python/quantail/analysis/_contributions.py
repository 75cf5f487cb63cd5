"""Euler contributions to VaR and ES."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from quantail import _checks, _core, _warnings
from quantail.engine import (
    Budget,
    Contributions as Contributions,
    Method,
    Model,
    Run,
    Scenarios as Scenarios,
    budget_for,
    capabilities,
    finished,
)
from quantail.errors import InputError, ToleranceWarning
from quantail.families.samples import Observed
from quantail.measures import ES, VaR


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
    rtol: float | None = None,
    executor: object = None,
    rounds: int | None = None,
) -> Contributions:
    r"""Splits VaR or ES among a model's parts: Euler allocation, or component VaR and ES.

    Parameters
    ----------
    model
        A `LinearPortfolio`, a `DeltaGamma`, an `OptionBook`, a `CreditPortfolio`, a `Total`, an
        `EventLosses`, a table from `read_years` that names its events, or a `BlackBox` with
        `parts`.
    measure
        One `VaR` or `ES`.
    by
        "position", "factor", or a label for each position. An option book also has
        "underlying", and a credit portfolio has "sector" and "obligor" in place of "factor".
        The positions of a `Total` are its lines, which "line" names too, and those of a
        catastrophe table its events, which "event" does.
    method, n, seed, threads, executor, rounds
        As for `estimate`, which gives the same total. The parts come from that total's scenarios.
        Those of an exact total are exact too for linear portfolios, independent lines and events,
        and are otherwise simulated and scaled to it.
    rtol
        Run until the 95% confidence interval of the total, and of each part, reaches no further
        than this share of the total.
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
    if not offered.splitter:
        raise InputError(
            f"model is of the type {type(model).__name__}, which has no parts; give a portfolio, a "
            "Total of lines, a gross catastrophe table, or a BlackBox with parts."
        )
    if not isinstance(measure, VaR | ES):
        raise InputError(f"measure is {_checks.show(measure)}; give one VaR or ES.")
    budget = budget_for(model, offered, n, rtol, seed, threads, executor, rounds=rounds)
    splitter, keep = offered.splitter([by]), _checks.whole("keep", keep, 0, 10**6)
    if history is not None:
        if not (refit := offered.refit):
            raise InputError(
                f"history is given, but {model} is no function of observed factors; leave it out."
            )
        rows = refit.rows("history", history)
        observed = Observed(rows, refit.losses(rows), refit.parts)
        return contributions(observed, measure, by, keep=keep)

    def split(larger_budget: Budget) -> tuple[Contributions, int]:
        with _warnings.captured():
            run = Run(model, [measure], method, larger_budget, splitting=True)
        if not run.splittable:
            raise InputError(
                f"{measure} is infinite for this model, so it cannot be split; use VaR."
            )
        finished(run.estimates[0])
        return splitter(run, run.splittable, keep)[0][0], run.size

    parts, size = split(budget)
    while budget.rtol and (ratio := _width_ratio(parts, budget.rtol)) > 1:
        if not 0 < size < budget.n or ratio == math.inf:
            _warnings.warn(ToleranceWarning(f"the parts of {measure} did not reach rtol; raise n."))
            break
        larger = min(math.ceil(size * 1.2 * _core.needed_growth(ratio)), budget.n)
        parts, size = split(replace(budget, n=larger, rtol=0.0))[0], larger
    return parts


def _width_ratio(parts: Contributions, rtol: float) -> float:
    """Returns the widest part's half-width over the one that `rtol` allows."""
    widest = 1.96 * float(parts.stderr.max())
    return widest and widest / (rtol * abs(parts.total.value) or math.ulp(0))
