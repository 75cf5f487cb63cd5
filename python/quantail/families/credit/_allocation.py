"""Euler contributions of loans: the runs behind them."""

from dataclasses import replace

from quantail import _warnings
from quantail._labels import Groups
from quantail.engine import (
    Band,
    Budget,
    Contributions,
    Estimate,
    Method,
    Progress,
    Replay,
    finished,
    run_progress,
)
from quantail.families.credit._band import doubts, moved, run_with_bands
from quantail.families.credit._simulation import LoanModel, aims_of
from quantail.families.credit._sums import NUMBERS_AT_ONCE, Sums
from quantail.measures import ES, Measure, VaR


def allocate(
    model: LoanModel,
    groups: Groups | None,
    measure: VaR | ES,
    method: str | Method,
    budget: Budget,
    keep: int,
) -> Contributions:
    replay = Replay(model, method, [measure], budget)
    (total,), bands = run_with_bands(model, replay, [measure])
    sums = _summed(model, replay, [groups], measure.level, bands[measure.level], keep)
    total = replace(total, warnings=(*total.warnings, *doubts(model, total)))
    return sums.split(finished(total), total)[0]


def split_results(
    model: LoanModel,
    results: list[Estimate],
    groupings: list[Groups | None],
    method: str | Method,
    budget: Budget,
) -> list[list[Contributions]]:
    """An exact result has no scenarios, so its parts are simulated and scaled to it."""
    found: list[list[Contributions]] = [[] for _ in results]
    reported = {e.measure.level: e for e in results if isinstance(e.measure, VaR)}
    for exact in False, True:
        alike = {k: e for k, e in enumerate(results) if (e.method == "exact") == exact}
        measures = {k: e.measure for k, e in alike.items() if isinstance(e.measure, VaR | ES)}
        if not measures:
            continue
        aims: list[Measure] = (
            [*measures.values()]
            if exact
            else aims_of(model._loans, [e.measure for e in alike.values()])
        )
        with Progress(budget.n * (1 + len({m.level for m in measures.values()}))):
            replay = Replay(model, "simulate" if method == "exact" else method, aims, budget)
            simulated, bands = run_with_bands(model, replay, [*measures.values()])
            for level, band in bands.items():
                sums = _summed(model, replay, groupings, level, moved(band, reported.get(level)), 0)
                for (k, measure), own in zip(measures.items(), simulated, strict=True):
                    if measure.level == level:
                        _pass_on_doubts(model, results[k], own)
                        found[k] = sums.split(results[k], own)
                del sums  # before the next one takes as much memory
    return found


def _pass_on_doubts(model: LoanModel, result: Estimate, own: Estimate) -> None:
    """The result's own warnings have been issued."""
    issued = set(map(str, result.warnings))
    for warning in own.warnings:
        if str(warning) not in issued:
            _warnings.warn(type(warning)(f"In the run for the contributions: {warning}"))
    for warning in doubts(model, result):
        _warnings.warn(warning)


def _summed(
    model: LoanModel,
    replay: Replay,
    groupings: list[Groups | None],
    level: float,
    band: Band,
    keep: int,
) -> Sums:
    sums, budget = Sums(model, groupings, level, band, keep), replay.budget
    loans, factors = len(model._loans.pd), model._loans.directions.shape[1]
    step = max(NUMBERS_AT_ONCE // (3 * loans + (2 + factors) * budget.n // sums.sections), 1)
    for first in range(0, sums.sections, step):
        drawn = replay.sampler.sections(
            budget.native(),
            first,
            min(step, sums.sections - first),
            sums.sections,
            (band.low, band.var, band.high),
            budget.threads,
        )
        for section, (size, by_loan, scenarios) in enumerate(drawn, first):
            sums.add(section, size, by_loan, scenarios)
            run_progress().add(size)
        del drawn  # before the next ones take as much memory
    return sums
