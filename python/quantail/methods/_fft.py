"""The law of an aggregate loss by a damped fast Fourier transform that picks its own grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail._result import Estimate
from quantail.errors import InputError
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.methods._base import Budget, Method
from quantail.methods._exact import exact_result
from quantail.methods._tabulated import TabulatedDistortion
from quantail.models import AggregateLoss, Model

_TOLERANCE = 5e-5
_FEWEST_CELLS = 512
_MOST_CELLS = 1 << 22
_LEAST_TAIL = 1e-10
_ROUNDING = 1e-13  # of a probability read from the grid
# What wraps around the grid is damped by exp(-16). Undoing that amplifies rounding, so only the
# first half of the grid is read.
_DAMPING = 16


class OutOfReachError(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"method 'exact' cannot reach its accuracy: {reason}; give 'simulate'.")


@dataclass(frozen=True)
class _Grid:
    """The mean of P(L > x) over each step, if each payment is spread to its two nearest nodes."""

    model: AggregateLoss
    step: float
    survivals: Floats

    @classmethod
    def of(cls, model: AggregateLoss, span: float, cells: int) -> "_Grid":
        step = span / cells
        if step < model.limit < math.inf:  # puts the atoms at multiples of the limit on nodes
            step = model.limit / 2 ** math.floor(math.log2(model.limit / step))
        decay = np.exp(np.arange(cells) * (-_DAMPING / cells))
        difference = -np.expm1((-_DAMPING - 2j * math.pi * np.arange(cells // 2 + 1)) / cells)
        deficit = difference * np.fft.rfft(model._native.mean_survivals(step, cells) * decay)
        total = np.fft.irfft(-np.expm1(model._count.log_generating(deficit)) / difference)
        return cls(model, step, total[: cells // 2] / decay[: cells // 2])

    def _atom_near(self, x: float) -> float | None:
        atom = (
            round(x / self.model.limit) * self.model.limit if math.isfinite(self.model.limit) else 0
        )
        return atom if abs(x - atom) <= self.step else None

    def probability(self, x: float) -> float:
        """Interpolates the logarithm between cells' middles, but never across an atom."""
        first = max(int(x / self.step - 0.5), 0)
        if (atom := self._atom_near(x)) is not None:
            first = max(round(atom / self.step) - (2 if x < atom else 0), 0)
        low, high = np.log(np.maximum(self.survivals[first : first + 2], _ROUNDING))
        return math.exp(min(low + (high - low) * (x / self.step - 0.5 - first), 0))

    def var(self, tail: float) -> float:
        """Infinite if it lies past the half of the grid that is read."""
        k = int(np.argmax(self.survivals <= tail))
        if self.survivals[k] > tail:
            return math.inf
        if k == 0:
            return self.step / 4
        before, after = self.survivals[k - 1], max(self.survivals[k], 1e-300)
        atom = self._atom_near(k * self.step)
        if atom and round(atom / self.step) == k and self.probability(atom) <= tail:
            return atom
        return self.step * (k - 0.5 + math.log(before / tail) / math.log(before / after))

    def es(self, tail: float) -> float:
        """What lies past the VaR is the whole mean, known from the severity, less the rest."""
        var, loss = self.var(tail), self.model._native
        if math.isinf(var):
            return var
        k = int(var / self.step)
        rest = var - k * self.step
        under = self.step * math.fsum(self.survivals[:k]) + rest * self.probability(var - rest / 2)
        return var + max(loss.mean_count * loss.payment_excess(0) - under, 0) / tail


def _chance_of_a_loss(model: AggregateLoss) -> float:
    return float(
        -np.expm1(model._count.log_generating(np.float64(model._native.payment_survival(0))))
    )


def _span_for(model: AggregateLoss, tail: float) -> float:
    """A span of about 2.5 times the VaR, found on coarse grids."""
    loss = model._native
    guess = loss.payment_quantile(
        min(tail / loss.mean_count, 0.5)
    ) + loss.mean_count * loss.payment_quantile(0.4)
    span = 3 * (guess or loss.payment_quantile(loss.payment_survival(0) / 2))
    for _ in range(60):
        var = _Grid.of(model, span, _FEWEST_CELLS).var(tail)
        if span / 16 < var < math.inf:
            return 2.5 * var
        span = 4 * min(span, var)
    raise OutOfReachError("no grid holds the quantile")


def _refine(read: Callable[[int], float], tolerance: float) -> tuple[float, float, int]:
    """Halves the step until the changes bound the error. Gives the value, bound and cells."""
    values: list[float] = []
    cells = _FEWEST_CELLS
    while cells <= _MOST_CELLS:
        values.append(read(cells))
        if len(values) >= 3 and all(map(math.isfinite, values[-3:])):
            before, change = values[-2] - values[-3], values[-1] - values[-2]
            ratio = before / change if change else 4.0
            # The error falls fourfold for a smooth law, and more slowly while the step is coarse.
            bound = max(abs(change) / (min(max(ratio, 1.25), 3) - 1), abs(before) / 8)
            if bound <= tolerance * abs(values[-1]):
                return (
                    values[-1] + (change / (min(ratio, 4) - 1) if 2.2 < ratio < 5 else 0),
                    bound,
                    cells,
                )
        cells *= 2
    raise OutOfReachError(f"{_MOST_CELLS:,} cells leave an error above {tolerance:g} of the value")


def _distortion(
    model: AggregateLoss, g: _core.Distortion, tolerance: float
) -> Callable[[int], float]:
    """Joins grids of growing span, each of which is accurate for a range of the tail."""
    integral, chance = TabulatedDistortion(g), _chance_of_a_loss(model)
    spans = [_span_for(model, min(g.reach, chance / 2))]
    deepest = _span_for(model, min(1e-9, chance / 4))
    while spans[-1] < deepest:
        spans.append(min(4 * spans[-1], deepest))

    def read(cells: int) -> float:
        losses, survivals = [np.zeros(1)], [np.array([chance])]
        for span in spans:
            grid = _Grid.of(model, span, cells)
            middles = (np.arange(cells // 2) + 0.5) * grid.step
            new = (middles > losses[-1].max(initial=0)) & (
                np.minimum.accumulate(grid.survivals) > 1e-9
            )
            if new.any():
                losses.append(middles[new])
                survivals.append(grid.survivals[new])
        value, continued = integral(
            np.concatenate(losses), np.concatenate(survivals), model._native.tail_index
        )
        # A known power continues far better than a last slope does.
        if (
            continued * (0.02 if math.isfinite(model._native.tail_index) else 0.5)
            > tolerance * value
        ):
            raise OutOfReachError("the measure weighs tails under 1e-9")
        return value

    return read


class Fourier(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        assert isinstance(model, AggregateLoss)
        if model._native.payment_quantile(1) < 0:
            raise OutOfReachError("the severity can be negative")
        return [
            self._one(model, measure, min(budget.rtol or 1, _TOLERANCE)) for measure in measures
        ]

    def _one(self, model: AggregateLoss, measure: Measure, tolerance: float) -> Estimate:
        if (known := _without_a_grid(model, measure)) is not None:
            return exact_result(measure, known)
        if isinstance(measure, TailProbability):
            x = measure.threshold

            def read(cells: int) -> float:
                found = _Grid.of(model, 2.5 * x, cells).probability(x)
                if found < _LEAST_TAIL:
                    raise OutOfReachError(f"the probability is under {_LEAST_TAIL:g}")
                return found

        elif isinstance(measure, VaR | ES):
            tail, reading = 1 - measure.level, _Grid.var if isinstance(measure, VaR) else _Grid.es
            if tail < _LEAST_TAIL:
                raise OutOfReachError(f"the tail is under {_LEAST_TAIL:g}")
            span = _span_for(model, tail)

            def read(cells: int) -> float:
                return reading(_Grid.of(model, span, cells), tail)

        else:
            read = _distortion(model, measure._distortion(), tolerance)  # type: ignore[assignment]
        value, bound, cells = _refine(read, tolerance)
        facts = {"error_bound": bound, "cells": cells}
        return replace(
            exact_result(measure, value), ci=(value - bound, value + bound), diagnostics=facts
        )


def _without_a_grid(model: AggregateLoss, measure: Measure) -> float | None:
    """The value, where it is certain, infinite or set by the chance of no loss."""
    loss, chance, count = model._native, _chance_of_a_loss(model), model._count
    if isinstance(measure, TailProbability):
        most = count.fixed + {"none": 0, "binom": count.size}.get(count.family, math.inf)
        top = loss.payment_quantile(1e-300)
        if measure.threshold <= 0:
            return chance if measure.threshold == 0 else 1.0
        bounded = top == loss.payment_quantile(1e-250)
        impossible = chance == 0 or measure.threshold >= (most * top if bounded else math.inf)
        return 0.0 if impossible else None
    if chance == 0:
        return 0.0
    if isinstance(measure, VaR):
        return 0.0 if chance <= 1 - measure.level else None
    exponent = 1.0 if isinstance(measure, ES) else measure._distortion().exponent
    if exponent * loss.tail_index <= 1:
        return math.inf
    if isinstance(measure, ES) and chance <= 1 - measure.level:
        return loss.mean_count * loss.payment_excess(0) / (1 - measure.level)
    return None
