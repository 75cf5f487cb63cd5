"""Euler contributions from weighted scenarios, a chunk at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine._budget import Budget
from quantail.engine._contributions import Band, Contributions, Scenarios
from quantail.engine._draws import Block
from quantail.engine._progress import Progress
from quantail.engine._protocol import Parts
from quantail.engine._result import Estimate
from quantail.engine._run import Run
from quantail.measures import ES

_NUMBERS_AT_ONCE = 1 << 22  # 32 MB
_LEAST_ON_AN_ATOM = 30  # scenarios, for a mean with an error bar
_LARGEST_LOG_RATIO = 69  # 1e30, so that sums of squared weights stay finite


class _Tally(NamedTuple):
    """What some scenarios add towards one measure's contributions."""

    sections: Any
    sizes: Any
    # By section, and for the weights in the band, those times L - VaR, and those above VaR: the
    # sums of 1, of L - VaR, of each part and of each factor.
    sums: Floats
    heaviest: Scenarios


def split_scenarios(
    groupings: Sequence[Parts], run: Run, totals: Sequence[Estimate], keep: int
) -> list[list[Contributions]]:
    """Splits the totals on the run's own scenarios."""
    bands = _bands(run, totals, run.draws.sample[0])
    allocation, blocks = _Allocation(groupings, totals, bands, keep), run.draws.blocks()
    width = max(parts.terms for parts in groupings) + groupings[0].dimension
    step = min(max(1, _NUMBERS_AT_ONCE // (_core.MAX_BLOCK_SIZE * width)), 256)
    chunks = [blocks[k : k + step] for k in range(0, len(blocks), step)]
    with Progress(len(chunks), "batches of contributions") as progress:
        tallies = run.draws.map(partial(_tally_blocks, allocation), chunks)
        return allocation.results(progress.each(tallies))


def split_kept(
    groupings: Sequence[Parts],
    run: Run,
    rows: Floats,
    terms: Floats,
    sections: Any,
    totals: Sequence[Estimate],
    keep: int,
) -> list[list[Contributions]]:
    """Splits the totals of a run that has kept its `rows` of factors and their parts' `terms`."""
    assert run.scenarios is not None
    losses, weights = run.scenarios[0], np.exp(np.minimum(run.scenarios[1], _LARGEST_LOG_RATIO))
    allocation = _Allocation(groupings, totals, _bands(run, totals, losses), keep)
    return allocation.results([allocation.tally(losses, weights, rows, sections, terms)])


def split_observations(
    groupings: Sequence[Parts], rows: Floats, losses: Floats, totals: Sequence[Estimate], keep: int
) -> list[list[Contributions]]:
    """Splits the totals of equally likely losses, which come from these rows of factors."""
    sample, size = _core.Sample.empirical(losses, None), len(rows)
    bands = [Band.of(sample, level, size * (1 - level), 0) for level in map(_level, totals)]
    allocation = _Allocation(groupings, totals, bands, keep)
    sections = np.arange(size) * _core.SECTIONS // size  # stretches of time
    return allocation.results([allocation.tally(losses, np.ones(size), rows, sections)])


def _level(total: Estimate) -> float:
    level: float = total.measure.level  # type: ignore[attr-defined]
    return level


def _bands(run: Run, totals: Sequence[Estimate], losses: Floats) -> list[Band]:
    levels = map(_level, totals)
    return [_on_an_atom(_centred(run.band(level), run.var(level)), losses) for level in levels]


def _centred(band: Band, var: Estimate | None) -> Band:
    """Moves the band to the reported VaR, which may be exact or rest on more scenarios."""
    if var is None:
        return band
    shift = var.value - band.var
    return Band(
        var.value, var.stderr, min(band.low + shift, var.value), max(band.high + shift, var.value)
    )


def _on_an_atom(band: Band, losses: Floats) -> Band:
    """Narrows the band to the VaR itself if that loss is common: its neighbours may differ."""
    rounding = 1e-9 * (abs(band.var) + band.high - band.low)
    same = losses[np.abs(losses - band.var) <= rounding]
    if len(same) < _LEAST_ON_AN_ATOM:
        return band
    return Band(float(same.max()), band.stderr, float(same.min()), float(same.max()))


def _tally_blocks(
    allocation: "_Allocation", record: _core.Record, budget: Budget, blocks: list[Block]
) -> list[_Tally]:
    spans, sections = zip(*blocks, strict=True)
    losses, log_ratios, factors = record.scenarios(budget.seed, spans, True, budget.threads)
    weights = np.exp(np.minimum(log_ratios, _LARGEST_LOG_RATIO))
    return allocation.tally(losses, weights, factors, np.repeat(sections, [n for _, n in spans]))


class _Allocation:
    """A part's contribution to VaR is E[part | L = VaR], and to ES its mean over the tail.

    The first is the intercept of a line fitted in the band, so the parts sum to the VaR exactly.
    Standard errors are the jackknife's over sections.
    """

    def __init__(
        self, groupings: Sequence[Parts], totals: Sequence[Estimate], bands: list[Band], keep: int
    ) -> None:
        self._groupings, self._totals, self._bands, self._keep = groupings, totals, bands, keep

    def tally(
        self,
        losses: Floats,
        weights: Floats,
        factors: Floats,
        sections: Any,
        kept: Floats | None = None,
    ) -> list[_Tally]:
        """The parts are valued from the factors, or from the terms that were `kept`."""
        present, sizes = np.unique(sections, return_counts=True)
        wanted = [
            (losses >= band.low) & ((losses <= band.high) | isinstance(total.measure, ES))
            for total, band in zip(self._totals, self._bands, strict=True)
        ]
        used = np.flatnonzero(np.any(wanted, axis=0))
        used = used[np.argsort(sections[used], kind="stable")]
        losses, weights, factors = losses[used], weights[used], factors[used]
        ends = np.searchsorted(sections[used], present, side="right")
        members = list(map(slice, [0, *ends[:-1]], ends))
        kinds, offsets, heaviest = [], [], []
        for total, band, used_rows in zip(self._totals, self._bands, wanted, strict=True):
            offsets.append((losses - band.var) / (band.high - band.low or 1.0))
            inside, above = (
                weights * used_rows[used] * x for x in (losses <= band.high, losses > band.var)
            )
            kinds += [inside, inside * offsets[-1], above]
            shares = above if isinstance(total.measure, ES) else inside
            heaviest.append(self._top(factors, losses, shares))
        stacked = np.array(kinds)

        def summed(columns: Floats) -> Floats:
            """Returns the sums by section, total, kind of weight and column."""
            sums = np.array([stacked[:, rows] @ columns[rows] for rows in members])
            return sums.reshape(len(members), len(self._totals), 3, -1)

        # Groupings of the same terms share their revaluation.
        inputs = factors if kept is None else kept[used]
        terms = {of: summed(of(inputs)) for of in {parts.losses for parts in self._groupings}}
        sums = [parts.grouped(terms[parts.losses]) for parts in self._groupings]
        own = summed(np.column_stack([np.ones(len(losses)), *offsets]))
        rest = np.concatenate([*sums, summed(factors)], axis=-1)
        return [
            _Tally(
                present, sizes, np.concatenate([own[:, k][..., [0, k + 1]], rest[:, k]], -1), top
            )
            for k, top in enumerate(heaviest)
        ]

    def _top(self, factors: Floats, losses: Floats, weights: Floats) -> Scenarios:
        top = np.argsort(-weights, kind="stable")[: min(self._keep, np.count_nonzero(weights))]
        return Scenarios(factors[top], losses[top], weights[top])

    def results(self, chunks: Iterable[list[_Tally]]) -> list[list[Contributions]]:
        ends = list(accumulate(len(parts.names) for parts in self._groupings))
        dimension, sizes = self._groupings[0].dimension, np.zeros(_core.SECTIONS)
        sums = np.zeros((len(self._totals), _core.SECTIONS, 3, 2 + ends[-1] + dimension))
        heaviest = [Scenarios(np.empty((0, dimension)), np.empty(0), np.empty(0))] * len(sums)
        for tallies in chunks:
            sizes[tallies[0].sections] += tallies[0].sizes
            for k, tally in enumerate(tallies):
                sums[k, tally.sections] += tally.sums
                both = zip(vars(heaviest[k]).values(), vars(tally.heaviest).values(), strict=True)
                heaviest[k] = self._top(*map(np.concatenate, both))
        results: list[list[Contributions]] = [[] for _ in self._groupings]
        for total, band, measure_sums, top in zip(
            self._totals, self._bands, sums, heaviest, strict=True
        ):
            means, errors = _means_and_errors(total, band, measure_sums, sizes)
            whole = (
                (1 - _level(total)) * sizes.sum()
                if type(total.measure) is ES
                else measure_sums[:, 0, 0].sum()
            )
            for split, parts, end in zip(results, self._groupings, ends, strict=True):
                places = slice(end - len(parts.names), end)
                split.append(
                    Contributions(
                        total=total,
                        names=parts.names,
                        values=means[places],
                        stderr=errors[places],
                        typical=means[ends[-1] :],
                        scenarios=replace(top, weights=top.weights / whole),
                    )
                )
        return results


def _means_and_errors(
    total: Estimate, band: Band, by_section: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """Returns the conditional mean of each part and factor, and its standard error."""
    whole, unit, is_es = (
        by_section.sum(axis=0),
        band.high - band.low or 1.0,
        type(total.measure) is ES,
    )

    def solve(sums: Floats, size: float, *, to_total: bool) -> tuple[Floats, Floats]:
        # The section that is left out may hold the whole band.
        inside, tilted = (sums if sums[0, 0] > 0 else whole)[:2]
        mean, above = inside / inside[0], sums[2]
        spread = tilted[1] / inside[0] - mean[1] ** 2
        slope = (tilted / inside[0] - mean[1] * mean) / spread if spread > 1e-12 else 0 * mean
        value = mean - slope * mean[1]
        if is_es:
            excess = (above - above[0] * value) / ((1 - _level(total)) * size)
            scaled = to_total and excess[1] > 0
            value += excess * ((total.value - band.var) / (unit * excess[1]) if scaled else 1)
        return value[2:], slope[2:]

    # The parts of an exact ES share its exact excess over VaR. A simulated one has that excess.
    means, slope = solve(whole, sizes.sum(), to_total=True)
    others = [
        solve(whole - by_section[s], sizes.sum() - sizes[s], to_total=total.method == "exact")[0]
        for s in np.flatnonzero(sizes)
    ]
    variance = np.var(others, axis=0) * (len(others) - 1)
    if not np.isfinite(total.stderr):
        variance[:] = np.inf
    elif not is_es:
        variance += (slope * band.stderr / unit) ** 2
    return means, np.sqrt(variance)
