"""The moments of a model's loss, as the bounds take them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from quantail._checks import Floats

MOMENT_SECTIONS = 16  # independent parts of a simulation, enough for a jackknife


@dataclass(frozen=True)
class MomentSet:
    """E ((L - loc) / scale)^k for k = 1, 2 and so on, as far as they exist."""

    loc: float
    scale: float
    values: list[float]
    # If they are simulated, the same with each section left out in turn.
    jackknife: list[list[float]] = field(default_factory=list)

    @classmethod
    def of_points(cls, losses: Floats, weights: Floats | None, order: int) -> "MomentSet":
        """Rows of a matrix are independent sections."""
        loc = float(np.average(losses, weights=weights))
        scale = math.sqrt(np.average((losses - loc) ** 2, weights=weights)) or 1.0
        standard = (losses - loc) / scale
        power = np.ones_like(standard) if weights is None else weights.copy()
        rows = [power.sum(axis=-1)]
        rows += [np.multiply(power, standard, out=power).sum(axis=-1) for _ in range(order)]
        sums = np.reshape(rows, (order + 1, -1))
        whole = sums.sum(axis=1)
        others = (whole - sums.T) if losses.ndim == 2 else []
        return cls(
            loc, scale, (whole[1:] / whole[0]).tolist(), [(s[1:] / s[0]).tolist() for s in others]
        )

    @classmethod
    def of_scenarios(
        cls, losses: Floats, log_ratios: Floats, block_sizes: Sequence[int], order: int
    ) -> "MomentSet | None":
        """Each section is a stretch of whole blocks, if they are known and enough."""
        ends = np.cumsum(block_sizes)
        ends = ends if len(ends) >= MOMENT_SECTIONS else np.arange(1, len(losses) + 1)
        if len(ends) < MOMENT_SECTIONS:
            return None
        cuts = np.r_[0, ends[np.arange(1, MOMENT_SECTIONS + 1) * len(ends) // MOMENT_SECTIONS - 1]]
        places = cuts[:-1, None] + np.arange(np.diff(cuts).max())
        weights = np.exp(log_ratios.take(places, mode="clip")) * (places < cuts[1:, None])
        return cls.of_points(losses.take(places, mode="clip"), weights, order)


def existing_order(order: int, tail_index: float) -> int:
    """Up to which order, `order` at most, a power tail has moments."""
    return max(math.ceil(min(order + 1, tail_index)) - 1, 0)
