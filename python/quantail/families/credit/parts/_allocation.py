"""Euler contributions of loans, on the scenarios of a run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from quantail import _core, _warnings
from quantail._labels import Groups
from quantail.engine import Band, Budget, Contributions, Estimate, Progress, Run
from quantail.families.credit._simulation import LoanModel
from quantail.families.credit.parts._band import band_of, gap_warnings
from quantail.families.credit.parts._sums import NUMBERS_AT_ONCE, Sums


def split_loans(
    model: LoanModel,
    groupings: Sequence[Groups | None],
    run: Run,
    totals: Sequence[Estimate],
    keep: int,
) -> list[list[Contributions]]:
    """Returns each grouping's contributions to each total, from one pass over the run a level."""
    if tails := run.work:
        by_grouping: list[list[Contributions]] = tails.split(groupings, totals, keep)
        return by_grouping
    splits: dict[int, list[Contributions]] = {}
    levels = [total.measure.level for total in totals]  # type: ignore[attr-defined]
    for level in dict.fromkeys(levels):
        sums = _summed(model, groupings, run, level, keep)
        for k in (k for k, other_level in enumerate(levels) if other_level == level):
            for warning in (doubts := gap_warnings(model, totals[k], sums)):
                _warnings.warn(warning)
            splits[k] = sums.split(replace(totals[k], warnings=(*totals[k].warnings, *doubts)))
        del sums  # before the next one takes as much memory
    return [[splits[k][place] for k in range(len(totals))] for place in range(len(groupings))]


def _summed(
    model: LoanModel, groupings: Sequence[Groups | None], run: Run, level: float, keep: int
) -> Sums:
    band, blocks = band_of(model, run, level), run.draws.blocks()
    sums, size = Sums(model, groupings, level, band, keep), sum(span[1] for span, _ in blocks)
    sections: list[list[tuple[int, int]]] = [[] for _ in range(sums.sections)]
    for span, section in blocks:
        sections[section % sums.sections].append(span)
    loans, factors = len(model._loans.pd), model._loans.directions.shape[1]
    step = max(NUMBERS_AT_ONCE // (3 * loans + (2 + factors) * size // sums.sections), 1)
    starts = range(0, sums.sections, step)
    drawn = run.draws.map(partial(_sections, band), (sections[k : k + step] for k in starts))
    with Progress(size) as progress:
        for first in starts:
            for section, (count, by_loan, scenarios) in enumerate(next(drawn), first):
                sums.add(section, count, by_loan, scenarios)
                progress.add(count)
    return sums


def _sections(band: Band, record: _core.Record, budget: Budget, blocks: Any) -> Any:
    sampler: Any = record.sampler
    return sampler.sections(budget.seed, blocks, (band.low, band.var, band.high), budget.threads)
