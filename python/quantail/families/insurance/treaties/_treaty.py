"""The terms of excess-of-loss treaties, and what a stack of them does to one claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.insurance.compound._slices import WHOLE, Slices, within, without


@dataclass(frozen=True)
class Treaty:
    deductible: float
    limit: float
    aggregate_deductible: float
    reinstatements: tuple[float, ...] | None  # their prices, as shares of the premium
    net: bool
    inuring: bool  # it starts a tower, on what the treaties before it leave

    @property
    def top(self) -> float:
        return self.deductible + self.limit

    @property
    def cover(self) -> float:
        """The most that it recovers in a year."""
        return self.limit * (
            math.inf if self.reinstatements is None else len(self.reinstatements) + 1
        )

    @property
    def aggregate(self) -> bool:
        """Whether a recovery depends on the year's other claims."""
        return self.aggregate_deductible > 0 or self.cover < math.inf

    @property
    def priced(self) -> bool:
        return any(self.reinstatements or ())

    def native(self, premium: float) -> _core.Treaty:
        prices = None if self.reinstatements is None else [premium * c for c in self.reinstatements]
        return _core.Treaty(
            self.deductible, self.limit, self.aggregate_deductible, prices, self.net, self.inuring
        )

    def kept(self, premium: float) -> tuple[Floats, Floats]:
        """Knots of what the insurer pays itself of the year's sum in the layer, with premiums."""
        start = self.aggregate_deductible
        knots, kept = [0.0], [0.0]
        if start:
            knots, kept = [0.0, start], [0.0, start]
        for k, price in enumerate(
            () if math.isinf(self.cover) else (*(self.reinstatements or ()), 0), 1
        ):
            knots.append(start + k * self.limit)
            kept.append(kept[-1] + premium * price)
        return np.array(knots), np.array(kept)


def last_tower(treaties: Sequence[Treaty]) -> int:
    """The place of the first treaty that sees the same claim as the last one does."""
    return max((k for k, treaty in enumerate(treaties) if treaty.inuring), default=0)


def held(claim: Slices, treaties: Sequence[Treaty]) -> Slices:
    """What the treaties pass on of a claim, if their aggregate terms are left aside."""
    windows = WHOLE
    for treaty in treaties:
        if treaty.inuring:
            claim, windows = within(claim, windows), WHOLE
        layer = treaty.deductible, treaty.top
        windows = without(windows, *layer) if treaty.net else [layer]
    return within(claim, windows)
