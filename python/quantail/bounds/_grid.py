"""Discrete moment matching (Aditri, 2026): bounds over the distributions on a grid of losses."""

import bisect
import heapq
from functools import cache

import numpy as np

from quantail._checks import Floats
from quantail.bounds._basis import Constraints, constraints
from quantail.bounds._problem import Problem
from quantail.bounds._program import Program
from quantail.errors import MomentError, SolverError

# A probability this close to 1 - level counts as equal to it.
_TIE = 1 + 1e-8


class GridClass:
    """The distributions on `points` that have the moments, each an array of probabilities."""

    def __init__(self, problem: Problem, points: Floats) -> None:
        self.points = points
        self._standard = (points - problem.loc) / problem.scale
        self._system = self._constraints(problem)
        self._program = Program(self._system)
        self.extreme_tail = cache(self._extreme_tail)
        if self._infeasible(self._program):
            order = 1 + bisect.bisect(
                range(1, problem.order),
                False,
                key=lambda k: self._infeasible(Program(self._constraints(problem.first(k)))),
            )
            raise MomentError(
                f"no distribution on the grid from {points[0]:g} to {points[-1]:g} has these "
                f"moments: the one of order {order} is impossible given those before it. Use a "
                "wider or finer grid, or fewer moments.",
                order,
            )

    def _constraints(self, problem: Problem) -> Constraints:
        return constraints(problem.low, problem.high, self._standard)

    def _infeasible(self, program: Program) -> bool:
        return program.minimise(np.zeros_like(self.points)) is None

    def _best(self, cost: Floats, program: Program | None = None) -> Floats:
        distribution = (program or self._program).minimise(cost)
        if distribution is None:
            raise SolverError(
                "the moments are too near the edge of what the grid allows; widen it."
            )
        return distribution

    def _extreme_tail(self, first: int, greatest: bool) -> tuple[float, Floats]:
        """The extreme probability of the points from `first` on, and a distribution with it."""
        counted = (np.arange(len(self.points)) >= first).astype(float)
        distribution = self._best(-counted if greatest else counted)
        return float(min(distribution[first:].sum(), 1)) if first else 1.0, distribution

    def var(self, tail: float, greatest: bool) -> tuple[int, Floats]:
        """The place on the grid of the least or the greatest VaR, and its distribution."""
        place = bisect.bisect(
            range(1, len(self.points)),
            False,
            key=lambda first: self.extreme_tail(first, greatest)[0] <= tail * _TIE,
        )
        return place, self.extreme_tail(place if greatest else place + 1, greatest)[1]

    def es(self, distribution: Floats, tail: float) -> float:
        place = int(np.argmax(np.cumsum(distribution[::-1])[::-1] - distribution <= tail * _TIE))
        var = self.points[place]
        return float(var + distribution[place:] @ (self.points[place:] - var) / tail)

    def greatest_es(self, tail: float) -> Floats:
        """Splits the distribution in two, and maximises the mean of the part that weighs `tail`."""
        system, size = self._system, len(self.points)
        first = self.var(tail, greatest=False)[0]
        top_row = np.concatenate([np.zeros(size), system.mass[first:] / tail])
        split = Constraints(
            rows=np.vstack([np.hstack([system.rows, system.rows[:, first:]]), top_row]),
            slack=np.vstack([system.slack, np.zeros(system.slack.shape[1])]),
            target=np.append(system.target, 1),
            mass=np.concatenate([system.mass, system.mass[first:]]),
        )
        gain = self._standard[first:] - self._standard[first]
        parts = self._best(np.concatenate([np.zeros(size), -gain]), Program(split))
        distribution = parts[:size].copy()
        distribution[first:] += parts[size:]
        return distribution

    def least_es(self, tail: float) -> Floats:
        """The least h(v) = v + min E max(L - v, 0) / tail over the possible VaRs v.

        h is not convex, but h(v) - v never rises with v. That bounds h on a stretch of the grid
        from its value at the stretch's top, and branch and bound does the rest.
        """
        points = self.points
        first, best = self.var(tail, greatest=False)
        least = self.es(best, tail)

        def stretch(bottom: int, top: int) -> tuple[float, int, int, float]:
            nonlocal best, least
            excess = np.maximum(points - points[top], 0)
            distribution = self._best(excess)
            if (value := self.es(distribution, tail)) < least:
                best, least = distribution, value
            above = float(distribution @ excess) / tail
            return points[bottom] + above, bottom, top, above

        stretches = [stretch(first, self.var(tail, greatest=True)[0])]
        while stretches and stretches[0][0] < least:
            _, bottom, top, above = heapq.heappop(stretches)
            if bottom < top:
                middle = (bottom + top) // 2
                heapq.heappush(stretches, stretch(bottom, middle))
                heapq.heappush(stretches, (points[middle + 1] + above, middle + 1, top, above))
        return best
