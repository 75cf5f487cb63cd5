"""The figures of the few other models that a validator tries first."""

from collections.abc import Iterable, Sequence
from typing import Any, overload

from quantail import _checks, _warnings
from quantail._display import Results
from quantail.engine import Estimate, Model, Rival, Run, capabilities, estimate, run_method
from quantail.errors import BeyondSampleWarning, InputError
from quantail.measures import Measure

# Rivals differ by tens of percent, so a rough figure serves. Together they get about this share of
# the run's scenarios, but each as many as an error bar needs.
_SHARE_OF_RUN = 0.2
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 400, 10_000


def rough_figures(
    run: Run, models: Sequence[Rival], measures: Sequence[Measure]
) -> dict[str, list[Estimate]]:
    """Returns each rival's estimates by its name, but for those that it cannot reach."""
    size = _SHARE_OF_RUN * run.budget.n / max(len(models), 1)
    size = int(min(max(size, _FEWEST_SCENARIOS), _MOST_SCENARIOS))
    budget = run.budget.roughly(size)
    figures = {}
    for name, model in models:
        offered = capabilities(model)
        # A family's exact method may take seconds where its simulation takes milliseconds.
        method = "simulate" if offered.costly_exact else "auto"
        try:
            with _warnings.captured():
                estimates = run_method(model, list(measures), budget, method)
        except InputError:
            continue
        figures[name] = [
            e for e in estimates if not any(type(w) is BeyondSampleWarning for w in e.warnings)
        ]
    return figures


@overload
def rivals(model: Model, measure: Measure, **settings: Any) -> dict[str, Estimate]: ...
@overload
def rivals(
    model: Model, measure: Iterable[Measure], **settings: Any
) -> dict[str, Results[Estimate]]: ...
def rivals(model: Model, measure: Any, **settings: Any) -> dict[str, Any]:
    """Estimates a measure under the few other models that a validator would try first.

    Parameters
    ----------
    model
        The model in doubt. Its family names the rivals, such as t copulas for a loan book. A black
        box, a diffusion and a bare sample have none.
    measure, settings
        As for `estimate`.

    Returns
    -------
    dict
        What `estimate` gives for each rival, by its name.

    Examples
    --------
    >>> import quantail as qt
    >>> pool = qt.CreditPortfolio([1] * 100, 0.01, asset_correlation=0.2)
    >>> qt.rivals(pool, qt.VaR(0.999))["A t copula with 10 degrees of freedom"].value
    30.0
    """
    if not (offered := capabilities(model)).methods:
        raise InputError(f"model is {_checks.show(model)}; give one such as CreditPortfolio(...).")
    measure = measure if isinstance(measure, Measure) else list(measure)
    return {name: estimate(rival, measure, **settings) for name, rival in offered.rivals()}
