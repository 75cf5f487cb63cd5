"""Recoveries under aggregate terms: the part of a sum Y between two amounts."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from quantail.engine import (
    MOST_CELLS,
    ROUNDING,
    Estimate,
    Figure,
    OutOfReachError,
    Reading,
    exact_result,
    refine,
    result_of,
)
from quantail.families.insurance.fft._grid import Grid, grid_of, window_for_loss, window_for_tail
from quantail.families.insurance.fft._lattice import Lattice, unit_of
from quantail.families.insurance.fft._lumps import Lumps
from quantail.families.insurance.fft._measures import cancellation, distorted, estimate_sum
from quantail.families.insurance.fft._sum import Sum
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of, exponent_of

# A figure of one grid, and the losses at which it was cut.
_Functional = Callable[[Grid | Lattice], tuple[float, list[float]]]
_NEVER = 1e-12  # the chance of using up a cover that is taken as unlimited


class Cover:
    """min(max(Y - start, 0), width)."""

    def __init__(self, total: Sum, start: float, width: float) -> None:
        self._total, self._start, self._width = total, start - total.base, width

    def _recovered(self, loss: float) -> float:
        over, rounding = loss - self._total.base - self._start, 1e-14 * abs(loss)
        return 0.0 if over <= rounding else self._width if over >= self._width - rounding else over

    def estimate(self, measure: Measure, rtol: float) -> Estimate:
        total = self._total
        if isinstance(measure, TailProbability):
            if not 0 <= measure.threshold < self._width * (1 - 1e-15):
                return exact_result(measure, float(measure.threshold < 0))
            further = TailProbability(total.base + self._start + measure.threshold)
            return replace(estimate_sum(total, further, rtol), measure=measure)
        if total.chance == 0 or self._start >= total.greatest or self._start + self._width <= 0:
            return exact_result(measure, self._recovered(total.base))
        if isinstance(measure, VaR):
            return self._var(measure, rtol)
        if math.isinf(self._width) and exponent_of(measure) * total.tail_index <= 1:
            return exact_result(measure, math.inf)
        if isinstance(measure, ES):
            return result_of(measure, self._es(1 - measure.level, rtol))
        ends = self._start, self._start + self._width
        return result_of(measure, distorted(total, distortion_of(measure), rtol, ends))

    def _var(self, measure: VaR, rtol: float) -> Estimate:
        point = estimate_sum(self._total, measure, rtol)
        value = self._recovered(point.value)
        if 0 < value < min(point.value / 2, self._width):  # the error is a share of the larger
            finer = self._total.tolerance * max(2 * value / point.value, 0.05)
            point = estimate_sum(self._total, measure, min(rtol, finer))
        low, value, high = map(self._recovered, (point.ci[0], point.value, point.ci[1]))
        error = max(high - value, value - low)
        return result_of(measure, Figure(value, error, point.diagnostics.get("cells", 0)))

    def _es(self, tail: float, rtol: float) -> Figure:
        total, end = self._total, self._reached(self._start + self._width)
        if tail < total.least_tail:
            raise OutOfReachError(f"the tail is under {total.least_tail:g}")
        furthest, certain = max(self._start, 0), total.chance <= tail
        if not certain:
            furthest = max(furthest, window_for_tail(total, tail, narrowed=False).span / 2.5)

        def shortfall(grid: Grid | Lattice) -> tuple[float, list[float]]:
            beyond = end < math.inf and grid.probability(end) > tail
            var = end if beyond else min(max(0 if certain else grid.var(tail), self._start), end)
            if math.isinf(var):
                return var, []
            rest = grid.mean_between(var, end) / tail if var < end else 0.0
            return min(var - self._start + rest, self._width), [var, end] * (var < end)

        return self._figure(shortfall, end if end < math.inf else furthest, 1 / tail, rtol)

    def weighted_mean(self, edges: list[float], weights: list[float], plus: float = 0.0) -> float:
        """`plus`, and each weight times the mean recovery between two neighbouring edges."""
        ends = [self._start + edge for edge in edges]
        cuts = [self._reached(end) for end in ends]
        # What lies under the sum's base is certain.
        plus += sum(
            w * (min(b, 0) - min(a, 0)) for w, a, b in zip(weights, ends, ends[1:], strict=False)
        )
        cuts = [max(cut, 0) for cut in cuts]
        pieces = [
            (w, a, b) for w, a, b in zip(weights, cuts, cuts[1:], strict=False) if w and a < b
        ]
        if self._total.chance == 0 or not pieces:
            return plus
        if math.isinf(pieces[-1][2]) and self._total.tail_index <= 1:
            return math.inf

        def mean(grid: Grid | Lattice) -> tuple[float, list[float]]:
            return plus + sum(w * grid.mean_between(a, b) for w, a, b in pieces), cuts

        furthest = max(cut for cut in cuts if cut < math.inf) or self._total.mean
        return self._figure(mean, furthest, max(weights), 1).value

    def _reached(self, loss: float) -> float:
        """The loss, or infinity if it is too far out to matter."""
        total = self._total
        if math.isinf(loss) or total.chance <= _NEVER:
            return loss
        largest = sum(part.most_claims(_NEVER) * part.limit for part in total.parts)
        return math.inf if loss > largest else loss

    def _figure(self, read: _Functional, furthest: float, weight: float, rtol: float) -> Figure:
        """`weight` is the most that an error in a probability is multiplied by."""
        total, lumpy = self._total, self._total.lumpy
        tolerance = min(rtol, total.tolerance)
        window = window_for_loss(total, furthest or total.mean, narrowed=False)
        total.require_whole_counts(window.span)
        rounding = weight * ROUNDING * window.span / 100
        rounding += cancellation(total.mean, 1 / weight) if total.tail_index > 1 else 0
        unit = unit_of(total.parts, window.span) if lumpy else None
        if unit and (cells := Lattice.cells_for(window, unit)) <= MOST_CELLS:
            value, second = (
                read(Lattice(total, window, unit, n))[0] for n in (cells, cells // 4 * 5)
            )
            if (error := 4 * abs(second - value) + rounding + 1e-9 * value) > tolerance * value:
                raise OutOfReachError(f"rounding leaves an error above {tolerance:g} of the value")
            return Figure(value, error, cells)

        def reading(cells: int, thinned: bool) -> Reading:
            grid = grid_of(total, window, cells, thinned)
            value, cuts = read(grid)

            def error(*, proved: bool) -> float:
                near = [(x, grid.probability(x)) for x in cuts if 0 < x < math.inf]
                lumps = [Lumps(grid, x, chance, lumpy=lumpy) for x, chance in near]
                moved = sum(one.reach * one.probability_error(proved=proved) for one in lumps)
                return rounding + weight * moved

            return Reading(value, partial(error, proved=False), partial(error, proved=True))

        return refine(reading, tolerance, window.cells, MOST_CELLS, lumpy=lumpy)
