"""A loss distribution as a table of its quantiles, which holds far out in the tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Estimate, MomentSet, exact_result, existing_order
from quantail.families.insurance.claims._aggregate import Claims
from quantail.families.insurance.compound._distortions import TabulatedDistortion
from quantail.families.insurance.compound._frequency import Count
from quantail.families.insurance.compound._severity import Severity
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of, exponent_of, reach_of

# Where a table starts from: down to 1e-12 in the lower tail, and to 1e-52 in the upper.
HAZARDS: Floats = np.concatenate(
    [np.geomspace(1e-12, 0.1, 60), np.arange(0.2, 40, 0.1), np.arange(40.0, 121)]
)
_HAZARD_MISS = 1e-6  # in the middle of a cell, which is the relative error of a probability there
_MOST_KNOTS = 1 << 19  # added by halving; 8 MB
_NARROWEST = 1e-11  # a cell that is this share of its loss stands for a point mass
_TIE = 1e-12  # a probability that is within this share of a level is taken to be at it
_READING_ERROR = 1e-5  # relative: the misses, those of the function tabulated, and a margin


@dataclass(frozen=True)
class Quantiles:
    severity: Severity
    # Rising hazards, and the standard error of the quantile at each, if it comes from a grid or a
    # simulation.
    hazards: Floats = field(default_factory=lambda: np.zeros(1))
    errors: Floats = field(default_factory=lambda: np.zeros(1))
    simulated: bool = False

    @classmethod
    def of_knots(
        cls, hazards: Floats, values: Floats, tail_index: float, errors: Floats | None = None
    ) -> "Quantiles":
        """Past the last knot a power tail keeps its index, and another its last slope."""
        hazards, values = (
            np.maximum.accumulate(np.maximum(hazards, 0)),
            np.maximum.accumulate(values),
        )
        earlier = max(int(np.searchsorted(hazards, hazards[-1] - 2)) - 1, 0)
        shape, length = 1 / tail_index, max(hazards[-1] - hazards[earlier], 1e-3)
        scale = (values[-1] - values[earlier]) / (
            -math.expm1(-shape * length) / shape if shape else length
        )
        quantiles = cls(Severity(_core.Severity.tabulated(hazards, values, shape, scale)))
        return quantiles if errors is None else replace(quantiles, hazards=hazards, errors=errors)

    @classmethod
    def of_survival(
        cls, survival: Callable[[Floats], Floats], losses: Floats, tail_index: float, jumps: Floats
    ) -> "Quantiles":
        """The cells between the losses are halved until the hazard is linear in each.

        `jumps` are the known point masses, and the top of a bounded distribution.
        """

        def hazard(x: Floats) -> Floats:
            return np.asarray(-np.log(np.clip(survival(x), 1e-300, 1)))

        x = np.unique(np.concatenate([losses[np.abs(losses) < 1e200], jumps]))
        h = hazard(x)
        under = hazard(np.nextafter(jumps, -np.inf))
        places = np.searchsorted(x, jumps)
        x, h = np.insert(x, places, jumps), np.insert(h, places, under)
        end = int(np.searchsorted(np.maximum.accumulate(h), 690)) + 1
        x, h = x[:end], h[:end]
        knots, rough = [(x, h)], np.array([x[:-1], x[1:], h[:-1], h[1:]])
        room = _MOST_KNOTS
        while rough.size and room > 0:
            low, high, first, last = rough
            wide = high - low > _NARROWEST * np.maximum(np.abs(low), np.abs(high)) + 1e-290
            live = (last - first > _HAZARD_MISS * np.clip(first, 0.01, 1)) & (first < HAZARDS[-1])
            low, high, first, last = rough[:, wide & live]
            h = hazard(x := (low + high) / 2)
            # Tails under 1e-13 count too seldom to be worth as many knots.
            allowed = _HAZARD_MISS * np.clip(h, 0.01, None) * np.where(h > 30, 30, 1)
            missed = np.abs(h - (first + last) / 2) > allowed
            knots.append((x, h))
            halves = np.array([low, x, first, h]), np.array([x, high, h, last])
            rough, room = np.hstack([half[:, missed] for half in halves]), room - len(x)
        x, h = np.concatenate(knots, axis=1)
        order = np.lexsort((h, x))
        return cls.of_knots(h[order], x[order], tail_index)

    @classmethod
    def of_severity(cls, severity: Severity) -> "Quantiles":
        """Tabulates a severity that runs in Python, so that threads can read it."""
        if not severity.slow:
            return cls(severity)
        native = severity.native
        jumps = np.unique(native.knots())
        return cls.of_survival(native.survivals, native.claims(HAZARDS), native.tail_index, jumps)

    @property
    def tail_index(self) -> float:
        return self.severity.native.tail_index

    def at_hazards(self, hazards: Floats) -> Floats:
        """The least x with P(L > x) <= exp(-hazard)."""
        return self.severity.native.claims(np.maximum(hazards - _TIE, hazards / 2))

    def isf(self, tail: float) -> float:
        return float(self.at_hazards(np.array([-math.log(tail)]))[0])

    def sf(self, loss: float) -> float:
        return float(self.severity.native.survivals(np.array([loss]))[0])

    @cached_property
    def _payment(self) -> _core.AggregateLoss:
        return Claims(lambda: self.severity, Count(1))._native

    def excess(self, losses: Floats) -> Floats:
        """E max(L - x, 0)."""
        return self._payment.payment_excess(losses)

    def error_at(self, tail: float) -> float:
        """The most that the quantiles are off. Those beyond this tail count by their chance."""
        beyond = np.maximum(self.hazards + math.log(max(2 * tail / 3, 1e-300)), 0)
        return float((self.errors * np.exp(-beyond)).max())

    def error_for(self, measure: Measure) -> float:
        """Returns how far the losses that a measure looks at may be off."""
        event = isinstance(measure, TailProbability)
        return self.error_at(max(self.value(measure), 1e-7) if event else reach_of(measure))

    def value(self, measure: Measure) -> float:
        if isinstance(measure, TailProbability):
            return self.sf(measure.threshold)
        if isinstance(measure, VaR):
            return self.isf(1 - measure.level)
        if exponent_of(measure) * self.tail_index <= 1:
            return math.inf
        if isinstance(measure, ES):
            var = self.isf(1 - measure.level)
            return var + self._payment.payment_excess(var) / (1 - measure.level)
        steps = self.severity.native.survivals(np.array(self.severity.native.knots()))
        jumps = -np.log(steps[steps > 0])
        return TabulatedDistortion(distortion_of(measure)).of_quantiles(self.at_hazards, jumps)

    def estimate(self, measure: Measure) -> Estimate:
        """For a table of a function that is known exactly."""
        value = low = high = self.value(measure)
        if isinstance(measure, VaR):
            hazard = -math.log(1 - measure.level)
            ends = hazard + _READING_ERROR * min(hazard, 1) * np.array([-1, 1])
            low, high = self.at_hazards(ends).tolist()
        error = _READING_ERROR * abs(value) if math.isfinite(value) else 0.0
        low, high = low - error, high + error
        high = min(high, 1.0) if isinstance(measure, TailProbability) else high
        facts = {"error_bound": max(high - value, value - low)} if error else {}
        return replace(exact_result(measure, value), ci=(low, high), diagnostics=facts)

    def moments(self, order: int) -> MomentSet | None:
        """By the midpoint rule. The last moment that a power tail has lies too deep for it."""
        if (order := existing_order(order, self.tail_index - 0.5)) < 2:
            return None
        edges = np.concatenate([[0], np.geomspace(1e-9, 1, 20_000), np.arange(1.001, 60, 0.001)])
        losses = self.at_hazards((edges[:-1] + edges[1:]) / 2)
        if losses[0] == losses[-1]:
            return None
        return MomentSet.of_points(losses, -np.diff(np.exp(-edges)), order)
