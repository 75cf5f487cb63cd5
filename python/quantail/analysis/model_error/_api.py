"""Bounds on any model's measures, and the doubt that would use up a capital."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, overload

from quantail import _checks, _warnings
from quantail._display import Results
from quantail.analysis.model_error._chi_square import ChiSquareBall
from quantail.analysis.model_error._doubt import Doubt
from quantail.analysis.model_error._frequency import FrequencyBand, factor_to_reach
from quantail.bounds import Bounds
from quantail.cases import USUAL_DOUBT
from quantail.engine import Estimate, Method, Model, Run, budget_for, capabilities, choose
from quantail.errors import InputError
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import as_list

_SETTINGS = "n", "rtol", "seed", "threads", "executor", "checkpoint"


def _run(
    model: Model,
    measures: list[Measure],
    method: str | Method = "auto",
    progress: bool = True,
    **settings: Any,
) -> Run:
    """Makes one run of all the measures, and leaves its warnings on its estimates."""
    for name in settings.keys() - set(_SETTINGS):
        raise TypeError(f"{name} is no argument; give method, progress or {', '.join(_SETTINGS)}.")
    choose(model, method, offered := capabilities(model))
    given: dict[str, Any] = dict.fromkeys(_SETTINGS) | settings
    budget = budget_for(model, offered, **given)
    with _warnings.captured():
        return Run(model, list(dict.fromkeys(measures)), method, budget, shown=progress)


@overload
def model_bounds(model: Model, measure: Measure, **settings: Any) -> Bounds: ...
@overload
def model_bounds(model: Model, measure: Iterable[Measure], **settings: Any) -> Results[Bounds]: ...
def model_bounds(
    model: Model,
    measure: Measure | Iterable[Measure],
    *,
    factor: float | None = None,
    chi_square: float | None = None,
    **settings: Any,
) -> Bounds | Results[Bounds]:
    r"""Bounds a measure over every distribution that is near the model's, sharply.

    Parameters
    ----------
    model
        Any model, a black box too.
    measure
        One measure, or a list of them.
    factor
        Any loss may be up to this many times as likely as the model says, or as rare. It is 2
        unless `chi_square` is given.
    chi_square
        In its place, the radius of a ball of chi-square divergence, for `VaR`, `ES` and
        `TailProbability`.
    settings
        The `method`, `n`, `rtol`, `seed`, `threads`, `executor`, `checkpoint` and `progress` of
        `estimate`. One run gives the model's own figure and both bounds.

    Returns
    -------
    Bounds
        With the model's own `value`, the `add_on`, and the standard errors of both ends. For a list
        of measures, a list.

    Notes
    -----
    With a factor k, an event of the model's chance u has a chance of at most

    .. math:: \min(k u, 1 - (1 - u) / k)

    So for a tail p up to 1 / (k + 1), the bounds on VaR and ES are the model's own at the tails
    p k and p / k. In a ball of radius r, that chance is at most :math:`u + \sqrt{r u (1 - u)}`.
    There the greatest ES is infinite if the loss has no variance, which an `Empirical` cannot show.

    References
    ----------
    Barrieu and Scandolo (2015). Assessing financial model risk. European Journal of Operational
    Research 242.

    Examples
    --------
    >>> import quantail as qt
    >>> bounds = qt.model_bounds(qt.LinearPortfolio(1, qt.Normal(cov=1)), qt.VaR(0.99))
    >>> round(bounds.lower, 3), round(bounds.upper, 3), round(bounds.add_on, 3)
    (2.054, 2.576, 0.107)
    """
    measures = as_list(measure)
    doubt: Doubt = FrequencyBand(USUAL_DOUBT if factor is None else factor)
    if chi_square is not None:
        if factor is not None:
            raise InputError("factor and chi_square are two kinds of doubt; give one of them.")
        for other in (m for m in measures if not isinstance(m, VaR | ES | TailProbability)):
            raise InputError(
                f"measure is {other}; chi_square bounds VaR, ES and TailProbability, and a factor "
                "any measure."
            )
        doubt = ChiSquareBall(chi_square)
    method = settings.get("method", "auto")
    simulated = method not in ("auto", "exact") or "exact" not in capabilities(model).methods
    needed = [end for one in measures for end in doubt.needs(one, simulated=simulated)]
    run = _run(model, [*measures, *needed], **settings)
    results = [
        replace(bounds, warnings=(*run[bounds.measure].warnings, *bounds.warnings))
        for bounds in doubt.bounds(run, measures)
    ]
    for warning in (warning for bounds in results for warning in bounds.warnings):
        _warnings.warn(warning)
    return results[0] if isinstance(measure, Measure) else Results(results)


def doubt_factor(model: Model, measure: Measure, capital: float, **settings: Any) -> Estimate:
    """Finds how many times as likely the losses must be for a measure to reach a capital.

    It is the reverse of `model_bounds`: the least `factor` whose upper bound is the capital.

    Parameters
    ----------
    model, measure, settings
        As for `model_bounds`, with one measure.
    capital
        In the measure's units.

    Returns
    -------
    Estimate
        Its value is the factor. That is 1 if the model's own figure reaches the capital, and
        infinite if no factor up to a million takes it there.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.LinearPortfolio(1, qt.Normal(cov=1))
    >>> round(qt.doubt_factor(model, qt.VaR(0.99), 3.0902).value, 2)
    10.0
    """
    if not isinstance(measure, Measure):
        raise InputError(f"measure is {_checks.show(measure)}; give one such as VaR(0.99).")
    capital = _checks.number("capital", capital)
    beyond = measure if isinstance(measure, TailProbability) else TailProbability(capital)
    run = _run(model, [measure, beyond], **settings)
    factor, error = factor_to_reach(run, measure, capital)
    notes = tuple(warning for estimate in run.estimates for warning in estimate.warnings)
    for warning in notes:
        _warnings.warn(warning)
    ci = max(factor - 1.96 * error, 1.0), factor + 1.96 * error
    return replace(run[measure], value=factor, stderr=error, ci=ci, diagnostics={}, warnings=notes)
