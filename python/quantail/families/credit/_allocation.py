"""Euler contributions of loans: the runs behind them, and the band that stands in for L = VaR."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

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
from quantail.errors import ErrorBarWarning
from quantail.families.credit._simulation import LoanModel, aims_of
from quantail.families.credit._sums import NUMBERS_AT_ONCE, Sums
from quantail.measures import ES, Measure, VaR

# Where a few defaults can make up the VaR, the parts change abruptly with the loss. A loan may have
# all of its loss just above a gap in the distribution, and none just below.
_CONCENTRATED = 0.25  # one obligor's loss, as a share of economic capital
_LOPSIDED = 3  # a side of a band that is so many times the other spans a gap
_UNSETTLED = 0.1  # the width of an interval that may span one, as a share of that loss or capital
_FEW_OBLIGORS = 20  # with fixed lgds, the next possible loss is one of quite other defaults


def allocate(
    model: LoanModel,
    groups: Groups | None,
    measure: VaR | ES,
    method: str | Method,
    budget: Budget,
    keep: int,
) -> Contributions:
    replay = Replay(model, method, [measure], budget)
    (total,), bands = _run(model, replay, [measure])
    sums = _summed(model, replay, [groups], measure.level, bands[measure.level], keep)
    return sums.split(finished(_with_doubt(model, total)), total)[0]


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
            simulated, bands = _run(model, replay, [*measures.values()])
            for level, band in bands.items():
                sums = _summed(
                    model, replay, groupings, level, _moved(band, reported.get(level)), 0
                )
                for (k, measure), own in zip(measures.items(), simulated, strict=True):
                    if measure.level == level:
                        _pass_on_doubts(model, results[k], own)
                        found[k] = sums.split(results[k], own)
                del sums  # before the next one takes as much memory
    return found


def _run(
    model: LoanModel, replay: Replay, measures: Sequence[VaR | ES]
) -> tuple[list[Estimate], dict[float, Band]]:
    """The measures, and the band of each of their levels."""
    levels = list(dict.fromkeys(measure.level for measure in measures))
    totals, bands = replay.run(
        measures,
        *(replay.around(level, narrow=narrow) for level in levels for narrow in (False, True)),
    )
    return totals, {
        level: _open(_short(narrow) if _is_concentrated(model, wide.var) else wide)
        for level, wide, narrow in zip(levels, bands[::2], bands[1::2], strict=True)
    }


def _is_concentrated(model: LoanModel, var: float) -> bool:
    return bool(model._loans.obligor_losses.max() > _CONCENTRATED * (var - model.expected_loss))


def _short(band: Band) -> Band:
    reach = _LOPSIDED * min(band.var - band.low, band.high - band.var)
    return replace(band, low=max(band.low, band.var - reach), high=min(band.high, band.var + reach))


def _open(band: Band) -> Band:
    """Without its ends, which may be point masses that outweigh all between them."""
    inward = 1e-4  # of each side: more than the rounding of a loss
    return replace(
        band,
        low=band.low + inward * (band.var - band.low),
        high=band.high - inward * (band.high - band.var),
    )


def _moved(band: Band, var: Estimate | None) -> Band:
    """To the VaR that is reported, which a gap may set far from that of another run."""
    if var is None or var.ci[0] <= band.var <= var.ci[1]:
        return band
    if band.low <= var.value <= band.high:
        return replace(band, var=var.value)
    reach = max(band.var - band.low, band.high - band.var, var.ci[1] - var.ci[0])
    return replace(band, var=var.value, low=var.value - reach, high=var.value + reach)


def _with_doubt(model: LoanModel, total: Estimate) -> Estimate:
    (low, high), losses = total.ci, model._loans.obligor_losses
    if not (isinstance(total.measure, VaR) and total.stderr and _is_concentrated(model, low)):
        return total
    lumpy = np.count_nonzero(losses) <= _FEW_OBLIGORS and not model._loans.lgd_sd.any()
    scale = 0 if lumpy else max(total.value - model.expected_loss, losses.max())
    if high - low <= _UNSETTLED * scale:
        return total
    doubt = ErrorBarWarning(
        f"{total.measure} lies between {low:.6g} and {high:.6g}, where quite different loans may "
        "default, so the errors of its contributions may be too small; raise n, or split ES."
    )
    return replace(total, warnings=(*total.warnings, doubt))


def _pass_on_doubts(model: LoanModel, result: Estimate, own: Estimate) -> None:
    """The result's own warnings have been issued."""
    issued = set(map(str, result.warnings))
    for warning in own.warnings:
        if str(warning) not in issued:
            _warnings.warn(type(warning)(f"In the run for the contributions: {warning}"))
    for warning in _with_doubt(model, replace(result, warnings=())).warnings:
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
        for found in replay.sampler.sections(
            budget.native(),
            first,
            min(step, sums.sections - first),
            sums.sections,
            (band.low, band.var, band.high),
            budget.threads,
        ):
            sums.add(*found)
            run_progress().add(found[0])
    return sums
