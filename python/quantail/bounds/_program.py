"""Linear programs over the distributions on a grid, solved by HiGHS and checked here."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail.bounds._basis import Constraints
from quantail.errors import SolverError

_RESIDUAL = 1e-7  # HiGHS's default tolerance of feasibility
_GAP = 1e-6  # to the dual; far under a step of the grid
_SETTINGS = (("highs-ds", 1e-10), ("highs-ipm", 1e-10), ("highs-ds", 1e-8))
_INFEASIBLE = 2  # the status by which linprog says so


@dataclass(frozen=True)
class _Solution:
    x: Floats
    reduced: Floats  # the reduced cost of every point
    residual: float
    gap: float  # by the dual solution, no distribution on the whole grid does better by more

    @property
    def holds(self) -> bool:
        return self.residual <= _RESIDUAL and self.gap <= _GAP


class Program:
    """Minimises expected costs under one set of constraints.

    An optimal distribution has few points, so HiGHS sees only a working set of them, which grows
    where the dual solution shows a gain (column generation). Its word is not taken: a distribution
    is returned only if it meets the constraints and the dual solution proves it optimal on the
    whole grid.
    """

    def __init__(self, system: Constraints) -> None:
        self._system = system
        self._size = len(system.mass)
        self._matrix = np.hstack([system.rows, system.slack])
        self._kept = np.zeros(self._size, dtype=bool)
        self._kept[np.linspace(0, self._size - 1, 48).astype(int)] = True

    def minimise(self, cost: Floats) -> Floats | None:
        """The best law's probabilities, or None if no distribution meets the constraints."""
        objective = np.zeros(self._matrix.shape[1])
        objective[: self._size] = cost * self._system.mass
        objective /= np.abs(objective).max() or 1
        solution = self._on_working_set(objective) or self._on_whole_grid(objective)
        if solution is None:
            return None
        variables = solution.x[: self._size]
        self._kept |= variables > 0
        return variables * self._system.mass

    def _on_working_set(self, objective: Floats) -> _Solution | None:
        working = self._kept.copy()
        while isinstance(solution := self._solve(objective, working, *_SETTINGS[0]), _Solution):
            padded = np.pad(solution.reduced, 1, constant_values=np.inf)
            dips = (solution.reduced <= np.minimum(padded[:-2], padded[2:])) & (
                solution.reduced < -1e-10
            )
            if not (dips & ~working).any():
                return solution if solution.holds else None
            near = np.flatnonzero(dips)[:, None] + np.array([-9, -3, -1, 0, 1, 3, 9])
            working[np.clip(near, 0, self._size - 1)] = True
        return None

    def _on_whole_grid(self, objective: Floats) -> _Solution | None:
        infeasible = False
        for settings in _SETTINGS:
            solution = self._solve(objective, np.ones(self._size, dtype=bool), *settings)
            if isinstance(solution, _Solution) and solution.holds:
                return solution
            infeasible |= solution == _INFEASIBLE
        if infeasible:
            return None
        raise SolverError(
            "HiGHS gave no solution that passes the residual check. Use fewer moments or a "
            "narrower grid, or leave the grid out."
        )

    def _solve(
        self, objective: Floats, points: NDArray[np.bool_], method: str, tolerance: float
    ) -> _Solution | int:
        """A solution on some of the points, or HiGHS's status if it has none."""
        from scipy.optimize import linprog

        matrix, target, size = self._matrix, self._system.target, self._size
        columns = np.concatenate([np.flatnonzero(points), np.arange(size, len(objective))])
        limits = np.where((columns < size)[:, None], [0, np.inf], [-1, 1])
        solution = linprog(  # type: ignore[call-overload]
            objective[columns],
            A_eq=matrix[:, columns],
            b_eq=target,
            bounds=limits,
            method=method,
            options={
                "presolve": False,
                "primal_feasibility_tolerance": tolerance,
                "dual_feasibility_tolerance": tolerance,
            },
        )
        if solution.status != 0:
            return int(solution.status)
        x = np.zeros_like(objective)
        x[columns] = np.clip(solution.x, limits[:, 0], limits[:, 1])
        residual = np.abs(matrix @ x - target) / np.maximum(1, np.abs(matrix) @ np.abs(x))
        reduced = objective - solution.eqlin.marginals @ matrix
        floor = (
            solution.eqlin.marginals @ target
            - np.abs(reduced[size:]).sum()
            + min(0, reduced[:size].min()) * max(len(matrix), x[:size].sum())
        )
        gap = (objective @ x - floor) / max(1, abs(floor))
        return _Solution(x, reduced[:size], float(residual.max()), float(gap))
