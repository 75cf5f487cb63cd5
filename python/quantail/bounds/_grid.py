"""Discrete moment matching (Aditri, 2026): bounds over the distributions on a grid of losses."""

import bisect
from functools import cache

import numpy as np

from quantail._checks import Floats
from quantail.bounds._basis import Constraints, constraints
from quantail.bounds._least_shortfall import least_shortfall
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
        """Returns the distribution with the least ES, by a search over the possible VaRs."""
        first, lowest = self.var(tail, greatest=False)
        tried = {self.es(lowest, tail): lowest}

        def at(var: float) -> tuple[float, float]:
            excess = np.maximum(self.points - var, 0)
            distribution = self._best(excess)
            tried.setdefault(self.es(distribution, tail), distribution)
            return float(distribution @ excess) / tail, min(tried)

        last = self.var(tail, greatest=True)[0]
        return tried[least_shortfall(self.points[first : max(first, last) + 1], at)]
