"""A loss net of one treaty with aggregate terms, from a joint distribution by a 2-D FFT.

The year's net loss is A + kept(Y). Y sums the layer's payments, A sums the rest of each claim, and
`kept` is what the insurer still pays of Y, with the reinstatement premiums.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from quantail._checks import Floats
from quantail.engine import OutOfReachError
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._frequency import Count
from quantail.families.insurance.fft._grid import (
    deficit_of,
    factors,
    fine_deficit_of,
    window_for_tail,
)
from quantail.families.insurance.fft._lattice import unit_of
from quantail.families.insurance.fft._sum import Part, Spread, Sum
from quantail.families.samples import Discrete

_MOST_CELLS = 1 << 24  # of the two axes together: about a second
_CELLS_AT_ONCE = 1 << 16  # they stay in the cache
# Along Y, what wraps around is damped by exp(-18), and only the first third is read.
_DAMPING, _PADDING = 18, 3
_ROWS_OF_MEAN = 1 << 16  # a point mass beside a knot then moves the mean by under 1e-7
_MANY_CLAIMS = 200  # a year; the noise of fewer is no obstacle
_FINENESS, _MOST_FINE_CELLS = 32, 1 << 23  # of the small claims' own grid, in a step and in all
_LOG_NEGLIGIBLE = -45  # of a probability, or of a transform that dampings will amplify
_LATTICE_TAIL = 1e-10  # a lattice is 1.6 times as long as this quantile, so next to nothing wraps
_LEAST_MASS = 1e-16  # under which a cell holds only rounding


@dataclass(frozen=True)
class Split:
    """One claim in two parts. While the layer's part grows, the rest stays at `retention`."""

    rest: Compound
    layer: Compound
    retention: float
    # kept(Y) is linear between these knots, and has the `slope` 0 or 1 after the last.
    knots: Floats
    kept: Floats
    slope: int

    def keeps(self, sums: Floats) -> Floats:
        beyond = self.slope * np.maximum(sums - self.knots[-1], 0)
        return np.asarray(np.interp(sums, self.knots, self.kept) + beyond)

    @property
    def offset(self) -> float:
        """Past the last knot, kept(Y) is slope Y plus this."""
        return float(self.kept[-1] - self.slope * self.knots[-1])

    def passes_its_knots(self) -> bool:
        """Whether Y is all but certain to, by Chernoff's bound."""
        cells = 64
        step = min(self.layer.limit, self.knots[-1]) / cells
        falls = 2.0 ** np.arange(-10, 1)  # for each step
        survivals = self.layer._native.mean_survivals(0, step, cells)
        deficits = -np.expm1(-falls) * (np.exp(-np.outer(falls, np.arange(cells))) @ survivals)
        logs = self.layer._count.log_generating(np.minimum(deficits, 1 - 1e-9))
        return bool((logs + falls * self.knots[-1] / step).min() < _LOG_NEGLIGIBLE)

    def deficits(self, step: float, cells: int, transform: Any) -> tuple[Any, Any, Any]:
        """Returns, for the part a outside the layer, 1 - E z^a below it, z^retention, and above."""
        survivals = self.rest._native.mean_survivals(0, step, cells)
        low, under = self.below(step, survivals), _under(self.retention, step, cells)
        return transform(low), 1 - transform(under), transform(survivals - low)

    def below(self, step: float, survivals: Floats) -> Floats:
        """From the rest's mean survivals over each step, those of its part under the retention."""
        low: Floats = survivals * (_under(self.retention, step, len(survivals)) == 1)
        if (node := int(self.retention / step)) < len(low):
            low[node] = _integral(self.rest, node * step, self.retention) / step
        return low


def _under(amount: float, step: float, cells: int) -> Floats:
    """The mean of P(X > x) over each step, for an X that is this amount."""
    return np.clip(amount / step - np.arange(cells), 0, 1)


def _integral(model: Compound, low: float, high: float) -> float:
    """Integrates P(payment > x) from low to high."""
    if high <= low:
        return 0.0
    return float(model._native.mean_survivals(low, high - low, 1)[0]) * (high - low)


def _shifted_into(sums: Floats, masses: Floats, shift: float) -> None:
    """Adds the masses, moved up by a number of steps and spread to the two nearest nodes."""
    node = math.floor(shift + 1e-9)
    for place, share in (node, node + 1 - shift), (node + 1, shift - node):
        if place < len(sums):
            sums[place:] += share * masses[: len(sums) - place]


class NetPart(Part):
    """The whole year stands as one payment, whose distribution is worked out for each grid."""

    least_tail = 1e-6  # undoing two dampings amplifies rounding
    tolerance = 1e-4  # each halving of the step costs fourfold

    def __init__(self, gross: Compound, split: Split) -> None:
        super().__init__(gross)
        if not (split.retention or split.kept[1]):
            raise OutOfReachError("the chance of no net loss is not known")
        self._split, self._claims = split, gross._count
        self.paying = float(
            -np.expm1(self._claims.log_generating(np.float64(self.native.payment_survival(0))))
        )
        self.count, self.least_payment, self.base, self.atoms = Count(1), 0.0, 0.0, None
        self.limit, self.alignment = math.inf, split.layer.limit
        self.least_span = float(split.knots[-1])
        self.tail_index = gross._tail_index if split.slope else split.rest._tail_index
        if self._claims.rest:
            raise OutOfReachError("the count has a power tail")

    @cached_property
    def mean(self) -> float:
        return self._mean(self._split.knots[-1] / _ROWS_OF_MEAN, _ROWS_OF_MEAN)

    @property
    def spread_claims(self) -> float:
        return 1 if self._has_many_claims else self.model._mean_count

    @property
    def greatest(self) -> float:
        return math.inf

    @property
    def lumpy(self) -> bool:
        return not self._has_many_claims or super().lumpy

    @property
    def _has_many_claims(self) -> bool:
        return self.model._mean_count >= _MANY_CLAIMS

    def most_claims(self, chance: float) -> float:
        """Many small claims have a grid of their own, so their total is spread as one."""
        if self.lumpy:
            return super().most_claims(chance)
        return Part(self._split.layer).most_claims(chance) + 1

    def payment_quantile(self, tail: float) -> float:
        return (self.model if self._split.slope else self._split.rest)._native.payment_quantile(
            tail
        )

    def guess(self, tail: float) -> float:
        rest = Part(self._split.rest)
        return max(rest.guess(tail) if rest.paying else 0, self._split.kept[1], rest.base)

    def _layer_deficits(self, step: float, rows: int) -> tuple[Any, Any, Floats]:
        """1 - E w^y and w^limit at each damped frequency, and the damping of the rows."""
        cells = fft.next_fast_len(_PADDING * rows)
        decay = np.exp(-_DAMPING / cells * np.arange(cells))
        difference = -np.expm1((-_DAMPING - 2j * math.pi * np.arange(cells)) / cells)
        layer = self._split.layer
        survivals = layer._native.mean_survivals(0, step, cells), _under(layer.limit, step, cells)
        deficit, short = (
            difference * fft.fft(layer_survivals * decay) for layer_survivals in survivals
        )
        return deficit, 1 - short, decay[:rows]

    def _mean(self, step: float, rows: int) -> float:
        """With Y on this grid, since ES reads the mean's difference from the grid's own sum."""
        split, sums = self._split, step * np.arange(rows, dtype=float)
        deficit, _, decay = self._layer_deficits(step, rows)
        chances = fft.ifft(np.exp(self._claims.log_generating(deficit)))[:rows].real / decay
        claim = split.rest._native.payment_excess(0)
        claim += split.layer._native.payment_excess(0) if split.slope else 0
        offset = split.offset
        below = (chances * (split.keeps(sums) - split.slope * sums - offset)).sum()
        return float(self.model._mean_count * claim + offset + below)

    def spread(self, step: float, cells: int) -> Spread:
        """Past the last knot, the net loss is A + slope Y + offset, a compound distribution.

        That is taken for every Y, and then corrected row by row for those under the knot.
        """
        split = self._split
        offset = split.offset
        lead = math.ceil(max(-offset, 0) / step)  # nodes under 0
        # Y may have wider steps, as long as no two of its nodes lie more than a step apart in kept.
        steepest = max((np.diff(split.kept) / np.diff(split.knots)).max(), 1 / 8)
        stride = 2 ** max(
            math.floor(math.log2(min(1 / steepest, split.layer.limit / step / 16))), 0
        )
        rows = math.ceil(split.knots[-1] / (stride * step) - 1e-9) or 1
        if (cells / 2 + lead) * rows * _PADDING > _MOST_CELLS:
            raise OutOfReachError(f"the joint distribution needs over {_MOST_CELLS:,} cells")
        size = 2 * fft.next_fast_len(cells // 2 + lead)
        decay = factors(size)[0]
        low, retention, high = split.deficits(step, size, deficit_of)
        low, live = self._without_noise(step, size, low)
        paid, full = (
            deficit_of(split.slope * np.repeat(own, stride)[:size])
            for own in (
                split.layer._native.mean_survivals(0, stride * step, size // stride + 1),
                _under(split.layer.limit, stride * step, size // stride + 1),
            )
        )
        whole = np.exp(self._claims.log_generating(low + retention * paid + (1 - full) * high))
        masses, start = np.zeros(size), lead + offset / step
        _shifted_into(masses, fft.irfft(whole) / decay, start)
        sums = stride * step * np.arange(rows)
        joint = self._joint(low[:live], retention[:live], high[:live], stride * step, rows)
        for row, y, kept in zip(joint, sums, split.keeps(sums), strict=True):
            own = fft.irfft(row, size) / decay
            _shifted_into(masses, own, lead + kept / step)
            _shifted_into(masses, -own, start + split.slope * y / step)
        survivals = 1 - np.cumsum(masses)[lead : lead + cells]
        padded = np.pad(survivals, (0, cells - len(survivals)))
        return Spread(padded, self._mean(stride * step, rows))

    def _without_noise(self, step: float, cells: int, low: Any) -> tuple[Any, int]:
        """Returns a better `low` where many claims leave a smooth total, and the frequencies left.

        Their noise would call for a step too fine for two dimensions, so they get their own grid.
        Those that reach the retention stay where the other terms of a claim expect them.
        """
        split = self._split
        if not self._has_many_claims:
            return low, len(low)
        if cells * _FINENESS > _MOST_FINE_CELLS:
            raise OutOfReachError(f"the small claims need over {_MOST_FINE_CELLS:,} cells")
        fine, count = step / _FINENESS, min(int(split.retention / step) + 1, cells) * _FINENESS
        survivals = split.below(fine, split.rest._native.mean_survivals(0, fine, count))
        reaching = split.rest._native.payment_survival(split.retention * (1 - 1e-12))
        survivals -= reaching * _under(split.retention, fine, count)
        small = fine_deficit_of(survivals, cells, _FINENESS)
        # Whatever the other claims do, the total's transform is at most this.
        most = self._claims.log_generating(1 - reaching - np.abs(1 - reaching - small) + 0j).real
        if (live := int(np.flatnonzero(np.append(0, most) > _LOG_NEGLIGIBLE)[-1]) + 1) > cells // 4:
            return low, len(low)
        return small + reaching * deficit_of(_under(split.retention, step, cells)), live

    def _joint(self, low: Any, retention: Any, high: Any, step: float, rows: int) -> Any:
        """E (z^A; Y = y) for each of the first nodes y."""
        paid, full, decay = self._layer_deficits(step, rows)
        joint, chunk = np.empty((rows, len(low)), complex), max(_CELLS_AT_ONCE // len(paid), 1)
        for k in range(0, len(low), chunk):
            own = np.s_[k : k + chunk, None]
            logs = self._claims.log_generating(low[own] + retention[own] * paid + high[own] * full)
            joint[:, k : k + chunk] = (fft.ifft(np.exp(logs))[:, :rows] / decay).T
        return joint


def on_lattice(split: Split) -> Discrete | None:
    """The net loss itself, if both parts of every claim are multiples of a unit."""
    axes = []
    for model in split.rest, split.layer:
        part = Part(model)
        total = Sum([part])
        if not part.atoms or part.atoms.rest or part.count.rest or 0 < total.chance < 1e-6:
            return None
        span = window_for_tail(total, _LATTICE_TAIL, narrowed=False).span if total.chance else 0
        payments = np.clip(part.atoms.values - model.deductible, 0, model.limit)
        length = max(part.base + 0.64 * span, payments[-1])
        one = Part(model)
        one.least_payment, one.limit, one.paying = (
            0.0,
            model.limit,
            model._native.payment_survival(0),
        )
        if not (unit := unit_of([one], math.inf) if one.paying else 1.0):
            return None
        axes.append((unit, length / unit + 2))
    (step, cells), (rise, rows) = axes
    if cells * rows > _MOST_CELLS / 4:
        return None
    cells, rows = 2 * fft.next_fast_len(int(cells / 2) + 1), fft.next_fast_len(int(rows))

    def transform(survivals: Floats, way: Any = fft.rfft) -> Any:
        return way(np.diff(survivals, prepend=0))

    # A claim that reaches the layer has the retention as its rest, so that is on the lattice too.
    low, retention, high = split.deficits(step, cells, transform)
    paid = transform(split.layer._native.mean_survivals(0, rise, rows), fft.fft)[:, None]
    full = 1 - transform(_under(split.layer.limit, rise, rows), fft.fft)[:, None]
    logs = split.rest._count.log_generating(low + retention * paid + high * full)
    masses = fft.irfft2(np.exp(logs), (rows, cells))
    row, cell = np.nonzero(masses > _LEAST_MASS)
    losses = step * cell + split.keeps(rise * row.astype(float))
    # To twelve digits, so that equal sums are equal.
    digit = 10.0 ** (math.floor(math.log10(losses.max() or 1)) - 12)
    rounded = (
        np.round(losses / digit) * digit
        if digit >= 1
        else np.round(losses, round(-math.log10(digit)))
    )
    return Discrete(rounded, masses[row, cell])
