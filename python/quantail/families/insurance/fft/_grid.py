"""The distribution of an aggregate loss on one grid, by an exponentially tilted FFT."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.engine import GridCurve, OutOfReachError
from quantail.families.insurance.compound._frequency import one_less_exp
from quantail.families.insurance.fft._sum import Spread, Sum

FEWEST_CELLS = 512  # of the first grid; a smaller one saves no time
# What wraps around the grid is damped by exp(-16) (Grübel and Hermesmeier, 1999). Undoing that
# amplifies rounding, so only the first half of the grid is read.
_DAMPING = 16
_SPAN = 2.5  # of the grid, over the distance to the loss that is read
_LOG_NEGLIGIBLE = -40  # of the probability under a grid's start
# In cells. The factors of all small grids are kept, and of the last few that take under 25 MB.
_SMALL_GRID, _LARGEST_KEPT = 1 << 14, 1 << 20


@dataclass(frozen=True)
class Window:
    """Where a grid lies. With fewer `cells`, too much of the spread total would fall under it."""

    start: float
    span: float
    cells: int = FEWEST_CELLS


def _factors(cells: int) -> tuple[Floats, Any, Any]:
    """The damping at each node; and at each frequency, log z and 1 - z for one step."""
    halves = math.pi / cells * np.arange(cells // 2 + 1)  # of each angle
    sines, fall = np.sin(halves), math.exp(-_DAMPING / cells)
    # NumPy's complex expm1 is five times slower.
    difference = 2 * fall * sines * (sines + 1j * np.cos(halves)) - math.expm1(-_DAMPING / cells)
    return (
        np.exp(np.arange(cells) * (-_DAMPING / cells)),
        -_DAMPING / cells - 2j * halves,
        difference,
    )


_small_factors, _recent_factors = lru_cache(_factors), lru_cache(8)(_factors)


def factors(cells: int) -> tuple[Floats, Any, Any]:
    if cells > _LARGEST_KEPT:
        return _factors(cells)
    return (_small_factors if cells <= _SMALL_GRID else _recent_factors)(cells)


def step_of(total: Sum, window: Window, cells: int) -> float:
    """Returns a step that puts the point masses at the multiples of a limit on nodes."""
    step = window.span / cells
    if step < total.alignment < math.inf:
        return total.alignment / 2.0 ** math.floor(math.log2(total.alignment / step))
    return step


def deficit_of(survivals: Floats) -> Any:
    """1 - E z^X at each damped frequency, from P(X > k) at each node."""
    decay, _, difference = factors(len(survivals))
    return difference * np.fft.rfft(survivals * decay)


def fine_deficit_of(survivals: Floats, cells: int, fineness: int) -> Any:
    """The same at the frequencies of `cells`, from the first of a grid with that many to a cell."""
    nodes, exponent = cells * fineness, factors(cells)[1]
    damped = survivals * np.exp(np.arange(len(survivals)) * (-_DAMPING / nodes))
    return -np.expm1(exponent / fineness) * np.fft.rfft(damped, nodes)[: len(exponent)]


def log_transforms(total: Sum, payments: list[Spread]) -> Iterator[Any]:
    """log E z^X for each part."""
    for part, part_payments in zip(total.parts, payments, strict=True):
        yield part.count.log_generating(deficit_of(part_payments.survivals))


@dataclass(frozen=True)
class Grid(GridCurve):
    """The distribution of a sum. Only the half of the grid that can be read is held."""

    total: Sum
    payments: list[Spread]  # for each part, the survivals of one payment, from 0 on

    @classmethod
    def of(cls, total: Sum, start: float, step: float, cells: int) -> "Grid":
        decay, exponent, difference = factors(cells)
        first, payments = int(start / step), [part.spread(step, cells) for part in total.parts]
        if first or len(payments) > 1:
            deficit = one_less_exp(sum(log_transforms(total, payments)) - first * exponent)
        else:
            deficit = total.parts[0].count.generating_deficit(deficit_of(payments[0].survivals))
        damped = np.fft.irfft(deficit / difference)
        return cls(step, first, damped[: cells // 2] / decay[: cells // 2], total, payments)

    @property
    def limit(self) -> float:
        return self.total.limit

    def mean_beyond(self, node: int) -> float:
        """E max(total - x, 0) at a node: the whole mean, known from the severity, less the rest."""
        mean = sum(part_payments.mean for part_payments in self.payments)
        return mean - self.step * (self.first + float(self.survivals[:node].sum()))

    def mean_between(self, low: float, high: float) -> float:
        """The integral of P(total > x), on a grid from 0 that holds each finite end."""

        def within_cell(x: float) -> float:
            rest = x - int(self.place(x)) * self.step
            return rest * self.probability(x - rest / 2)

        if math.isinf(high):
            return max(self.mean_beyond(int(self.place(low))) - within_cell(low), 0)
        whole = self.survivals[int(self.place(low)) : int(self.place(high))].sum()
        return max(self.step * float(whole) + within_cell(high) - within_cell(low), 0)


def window_for_tail(total: Sum, tail: float, *, narrowed: bool) -> Window:
    """Finds a window that holds the VaR, on coarse grids."""
    span = 3 * sum(part.guess(tail) for part in total.parts)

    def var(window: Window) -> float:
        step = step_of(total, window, window.cells)
        return Grid.of(total, window.start, step, window.cells).var(tail)

    for _ in range(60):  # each changes the span at least fourfold
        quantile = var(Window(0, span))
        if span / 16 < quantile < math.inf:
            window = Window(0, _SPAN * quantile)
            return _narrowed(total, window, var) if narrowed else window
        span = 4 * min(span, quantile)
    raise OutOfReachError("no grid holds the quantile")


def window_for_loss(total: Sum, loss: float, *, narrowed: bool) -> Window:
    window = Window(0, _SPAN * loss)
    return _narrowed(total, window, lambda _: loss) if narrowed else window


def _narrowed(total: Sum, window: Window, target: Callable[[Window], float]) -> Window:
    """Many claims seldom fall far short of their mean, so the grid can start above 0.

    Chernoff's bound says how far. It is taken for the spread payments, whose added variance falls
    with the step, so each narrowing allows another.
    """
    # The generating function of a table has no digits under 1e-16.
    if any(part.count.family == "table" for part in total.parts):
        return window
    # With fewer cells, the variance that they add would keep the window from narrowing.
    cells = max(FEWEST_CELLS, 2 ** math.ceil(math.log2(64 * math.sqrt(total.mean_count))))
    window = Window(0, window.span, cells)
    while math.isfinite(loss := target(window)):
        step = step_of(total, window, cells)
        rates = _DAMPING / cells * 2.0 ** np.arange(10)  # for each step
        decays = np.exp(-np.outer(rates, np.arange(cells)))
        logs = np.zeros(len(rates))
        for part in total.parts:
            sums = (decays * part.spread(step, cells).survivals).sum(axis=1)
            logs += part.count.log_generating(np.minimum(-np.expm1(-rates) * sums, 1 - 1e-9))
        starts = (_LOG_NEGLIGIBLE - logs) / rates * step
        start, rate = float(starts.max()), float(rates[starts.argmax()]) / step
        # The bound covers a damping of up to its own rate.
        span = max(_SPAN * (loss - start), _DAMPING / rate)
        if start <= 0 or span > 0.7 * window.span:
            break
        window = Window(start, span, cells)
    return window


def grid_of(total: Sum, window: Window, cells: int, thinned: bool) -> Grid:
    step = step_of(total, window, cells)
    if thinned:
        return Grid.of(total, window.start, step * 4 / 3, cells // 4 * 3)
    return Grid.of(total, window.start, step, cells)
