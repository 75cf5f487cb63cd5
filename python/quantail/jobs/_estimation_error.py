"""The estimation error of a case's figures, or the reason why they have none."""

from collections.abc import Mapping, Sequence

from quantail import _checks, _warnings
from quantail.analysis import bootstrap
from quantail.analysis.internal import (
    errors_by_refitting,
    errors_of_factors,
    errors_of_fits,
    errors_of_overlapping,
)
from quantail.cases import Case, History, Outcome, Subject, leaving_out
from quantail.engine import Budget, Estimate, Run, finished
from quantail.measures import Measure
from quantail.results import Row, errors_of


def estimation_errors(case: Case, subject: Subject, run: Run) -> Sequence[Estimate | None]:
    """Returns one for each of the run's estimates, which is None if it is not measured."""
    if case.replicates and _needs_refits(subject, run):
        with leaving_out("The estimation error"):
            return _refits(case, subject, run)
    return [None] * len(run.estimates)


def _needs_refits(subject: Subject, run: Run) -> bool:
    """A bare sample has its estimation error already, for independent observations."""
    first = run.estimates[0]
    sample = first.n > 0 and first.seed is None and first.method != "exact"
    return bool(subject.history or subject.refitted or (run.offered.refitted and not sample))


def _refits(case: Case, subject: Subject, run: Run) -> list[Estimate]:
    """Returns the estimation errors. Their warnings count unless the run had one of that type."""
    count = _checks.replicates("replicates", case.replicates)
    with _warnings.captured() as caught:
        if subject.history:
            refits = _of_history(subject.history, list(case.measures), count, run.budget)
        else:
            refits = list(map(finished, errors_of_fits(run, count, subject.refitted)))
    known = {type(warning) for estimate in run.estimates for warning in estimate.warnings}
    for warning in (warning for warning in caught if type(warning) not in known):
        _warnings.warn(warning)
    return refits


def _of_history(
    history: History, measures: list[Measure], count: int, budget: Budget
) -> list[Estimate]:
    (returns, family, settings, over_days, fitted), budget = history, budget.for_another_run()
    if fitted:
        budget = budget.roughly(settings["n"])
        return list(map(finished, errors_of_factors(fitted, measures, count, None, budget)))
    if not over_days:
        shared = {"replicates": count, "seed": budget.seed, "threads": budget.threads or None}
        return list(bootstrap(returns, measures, family, **settings, **shared))
    refit, days, daily_losses = over_days
    if daily_losses is None:
        refits = errors_by_refitting(-returns, refit, days, measures, count, budget)
    else:
        budget = budget.roughly(settings["n"])
        refits = errors_of_overlapping(returns, daily_losses, refit, days, measures, count, budget)
    return list(map(finished, refits))


def unmeasured(case: Case, outcomes: Mapping[str, Outcome], rows: list[Row]) -> dict[str, str]:
    """Says why the first model has no simulation error or no estimation error, if so."""
    lead, reasons = case.subjects[0], {}
    estimation, simulation = zip(
        *(errors_of(r) for r in rows if r["model"] == lead.name), strict=True
    )
    if not any(simulation):
        reasons["simulation"] = (
            "Nothing is simulated for these figures, so they have no simulation error."
        )
    if not any(estimation):
        reasons["estimation"] = (
            "Nothing was fitted to data here, so no estimation error is measured."
            if not _needs_refits(lead, outcomes[lead.name].run)
            else "The estimation error is left out, as a warning explains."
            if case.replicates
            else "The estimation error is not measured, since the replicates are 0."
        )
    return reasons
