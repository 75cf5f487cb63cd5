"""Bounds over the Pareto tails that a sample does not reject, at several thresholds."""

import math
from collections.abc import Sequence
from functools import partial
from statistics import NormalDist

import numpy as np

from quantail._checks import Floats
from quantail.bounds._pareto_region import LEAST_SHAPE, UNCAPPED, Excesses, Region
from quantail.errors import FitWarning, InputError, QuantailWarning
from quantail.measures import ES, Measure, TailProbability, VaR

_FEWEST = 25  # excesses, for which the likelihood ratio is near its chi-square limit
# Dependence thins out towards the largest losses, so any threshold's excesses are taken to be worth
# this many independent ones at least. With fewer, next to no tail would be rejected.
_LEAST_WORTH = 3
_FEWEST_DISTINCT = 10  # with fewer, two parameters cannot be told apart
_USUAL_SHARE, _WIDEST_SHARE = 0.1, 0.25  # of the losses above the lowest threshold
_ROOM = 2.5  # times a measure's tail must lie above a threshold, so that z stays above that tail
_TIED = 0.1  # the share of repeats among the largest losses from which they count as rounded
_PILED = 0.02  # the share of the excesses at the largest loss that shows a limit, if 3 or more
# A pile under the largest loss is this share of the excesses, and so many times its neighbours.
# Smaller ones, such as claims at round sums, move a fit little.
_INNER_PILE, _LEAST_PILE = 0.15, 5


class ParetoTails:
    """Dependence between the losses widens each region by the `design_effect`."""

    def __init__(
        self,
        losses: Floats,
        weights: Floats | None,
        *,
        confidence: float = 0.95,
        tail_index: float = 2.0,
        design_effect: float = 1.0,
    ) -> None:
        kept = np.arange(len(losses)) if weights is None else np.flatnonzero(weights)
        if weights is None and len(losses) > 1000:  # only the top is read
            kept = np.argpartition(losses, 2 * len(losses) // 3)[2 * len(losses) // 3 :]
        order = kept[np.argsort(-losses[kept], kind="stable")]
        self._losses, self._size = losses[order], len(losses)
        self._weights = np.ones(len(order)) if weights is None else weights[order] / weights.max()
        reached = np.cumsum(self._weights)
        self._shares = reached / (len(losses) if weights is None else reached[-1])
        self._effective = reached**2 / np.maximum(np.cumsum(self._weights**2), 1e-300)
        self._design_effect = design_effect
        self._critical = NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2
        self._usual, self._widest = (
            int(np.searchsorted(self._shares, share * (1 + 1e-12), "right"))
            for share in (_USUAL_SHARE, _WIDEST_SHARE)
        )
        self._fewest = int(np.argmax(np.append(self._effective >= _FEWEST - 1e-9, True))) + 1
        if self._fewest > self._widest:
            worth = "" if weights is None else " of equal weight"
            raise InputError(
                f"the {len(losses):,} losses are too few for bounds on their tail, which need "
                f"{_FEWEST / _WIDEST_SHARE:.0f}{worth}; give more, or use model_bounds."
            )
        self.warnings: list[QuantailWarning] = []
        top = self._losses[: max(self._usual, self._fewest)]
        piled = int((top == top[0]).sum())
        self._cap = float(top[0]) if piled >= max(3, _PILED * len(top)) else math.inf
        distinct = len(np.unique(top))
        self._tied = distinct < (1 - _TIED) * (len(top) - piled - (top == top[-1]).sum())
        self._refuse_a_lower_limit(len(top))
        self._settle_shape(tail_index, piled)

    def _refuse_a_lower_limit(self, used: int) -> None:
        """A limit that binds only some losses piles them up within the tail, which then breaks."""
        values, starts, counts = np.unique(-self._losses, return_index=True, return_counts=True)
        inner = counts[1:-1]
        piles = (
            (starts[1:-1] < used)
            & (inner >= max(_LEAST_PILE, _INNER_PILE * used))
            & (inner >= _LEAST_PILE * np.maximum(counts[:-2], counts[2:]))
        )
        for place in 1 + np.flatnonzero(piles)[:1]:
            raise InputError(
                f"{counts[place]:,} of the largest losses are all {-values[place]:g}, as under a "
                "limit that others pass, and no one Pareto tail holds across that; bound the "
                "losses of each limit apart, or use model_bounds."
            )

    def _settle_shape(self, tail_index: float, piled: int) -> None:
        lowest = self._excesses(max(self._usual, self._fewest))
        if lowest is None:
            raise InputError(
                f"the largest losses take fewer than {_FEWEST_DISTINCT} values, or fewer than "
                f"{_FEWEST} lie above the least one, so no tail can be fitted; use model_bounds."
            )
        shape = Region(lowest, LEAST_SHAPE, UNCAPPED, self._critical * self._design_effect).shape
        self.tail_index = tail_index if shape * tail_index <= 1 else 1 / UNCAPPED
        if shape * tail_index > 1:
            self.warnings.append(
                FitWarning(
                    f"The largest losses fit a tail index of {1 / shape:.2g}, under the "
                    f"{tail_index:g} that the bounds on the tail assume, so they assume none."
                )
            )
        if self._cap < math.inf:
            self.warnings.append(
                FitWarning(
                    f"{piled:,} losses equal the largest, {self._cap:g}, so the bounds on the tail "
                    "take that for a limit, and are for the loss up to it."
                )
            )

    def _excesses(self, count: int) -> Excesses | None:
        """A threshold never parts equal losses. It passes them, unless they fill the body."""
        losses, tie = self._losses, self._losses[count - 1]
        threshold = losses[count]
        if threshold == tie:
            count = int((losses >= tie).sum())
            count = count if count <= self._widest else int((losses > tie).sum())
            threshold = (losses[count - 1] + losses[count]) / 2
        if count < self._fewest or len(np.unique(losses[:count])) < _FEWEST_DISTINCT:
            return None
        weights = self._weights[:count] * self._effective[count - 1] / self._weights[:count].sum()
        sizes, share = losses[:count] - threshold, float(self._shares[count - 1])
        return Excesses(float(threshold), sizes, weights, share, self._cap < math.inf)

    def _tail_of(self, measure: Measure) -> float:
        if isinstance(measure, TailProbability):
            above = int((self._losses > measure.threshold).sum())
            return float(self._shares[above - 1]) if above else 0.0
        if not isinstance(measure, VaR | ES):
            raise InputError(
                f"measure is {measure}; a sample's tail bounds VaR, ES and TailProbability, and "
                "model_bounds any measure."
            )
        return 1 - measure.level

    def counts_for(self, measure: Measure) -> list[int]:
        """Returns the number of losses above each threshold that serves the measure."""
        needed = int(np.searchsorted(self._shares, _ROOM * self._tail_of(measure) * (1 - 1e-9))) + 1
        least = max(needed, self._fewest)
        counts = [self._usual >> k for k in range(64) if self._usual >> k >= least] or [least]
        lowest = self._excesses(counts[0]) if least <= self._widest else None
        if lowest is None or lowest.share < _ROOM * self._tail_of(measure) * (1 - 1e-9):
            raise InputError(
                f"{measure} lies in the body of the losses, where no Pareto tail holds; give a "
                "higher level, or use bootstrap."
            )
        return counts

    def bounds(self, measures: Sequence[Measure]) -> Floats:
        """Returns a row of the lower and the upper bound for each measure."""
        counts = list(map(self.counts_for, measures))
        ends = np.tile([np.inf, -np.inf], (len(measures), 1))
        for count in set().union(*counts):
            if (excesses := self._excesses(count)) is None:
                continue
            served = [k for k, measure_counts in enumerate(counts) if count in measure_counts]
            figures = partial(
                _figures, [measures[k] for k in served], excesses.threshold, self._cap
            )
            slack = self._critical * min(self._design_effect, count / _LEAST_WORTH)
            region = Region(excesses, LEAST_SHAPE, 1 / self.tail_index, slack)
            lower, upper = region.extremes(figures, len(served))
            # A tail that seems to end may still go on as an exponential one does.
            if region.shape < 0:
                endless = Region(excesses, 0, 1 / self.tail_index, slack)
                upper = np.maximum(upper, endless.extremes(figures, len(served))[1])
            ends[served] = np.column_stack(
                [np.minimum(ends[served, 0], lower), np.maximum(ends[served, 1], upper)]
            )
        for k in (k for k, measure in enumerate(measures) if self._tied and type(measure) is VaR):
            ends[k] = self._to_seen_losses(*ends[k])
        return ends

    def _to_seen_losses(self, lower: float, upper: float) -> tuple[float, float]:
        """The VaR of losses that repeat is one of them, on either side of a smooth tail's."""
        below, above = self._losses[self._losses <= lower], self._losses[self._losses >= upper]
        return below[0] if len(below) else lower, above[-1] if len(above) else upper


def _figures(
    measures: Sequence[Measure],
    threshold: float,
    cap: float,
    chances: Floats,
    scales: Floats,
    shapes: Floats,
) -> Floats:
    """Returns each measure of the loss up to the cap. The arrays' second axis has the measures."""

    def column(values: Sequence[float]) -> Floats:
        return np.reshape(values, (-1, 1, 1))

    def survival(losses: Floats | float) -> Floats:
        growth = np.maximum(shapes * (losses - threshold) / scales, -1)
        return np.asarray(chances * np.exp(-np.log1p(growth) / shapes))

    def excess(losses: Floats | float) -> Floats:
        return survival(losses) * (scales + shapes * (losses - threshold)) / (1 - shapes)

    tails = column([1 - getattr(measure, "level", 0.5) for measure in measures])
    var = np.minimum(threshold + scales * np.expm1(shapes * np.log(chances / tails)) / shapes, cap)
    beyond = (
        excess(var) - excess(cap) if cap < math.inf else np.where(shapes < 1, excess(var), np.inf)
    )
    figures = np.where(column([type(m) is ES for m in measures]), var + beyond / tails, var)
    events = column([getattr(measure, "threshold", math.nan) for measure in measures])
    if np.isnan(events).all():
        return figures
    return np.where(np.isnan(events), figures, survival(np.minimum(events, 1e300)) * (events < cap))
