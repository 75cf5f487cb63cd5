"""Measures from the distribution on a grid, which is refined until their error is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quantail._checks import Floats
from quantail.engine import Budget, Estimate, ExactMethod, OutOfReachError, exact_result
from quantail.families.credit._curve import ROUNDING, Curve
from quantail.families.credit._grid import MOST_CELLS, Grid, Obligors
from quantail.families.credit._loans import Loans
from quantail.families.credit._quadrature import MOST_VARIABLES, Nodes, loadings_of
from quantail.families.credit._simulation import LoanModel, as_a_loss, certain_value
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import reach_of

_TOLERANCE_OF_LATTICE = 1e-6  # relative, where the grid adds no error
_TOLERANCE = 1e-4  # relative: what refining aims at
# If the work runs out first: "auto" keeps what beats a simulation, and "exact" what is of any use.
_KEPT, _KEPT_PATIENTLY = 1e-3, 1e-2
# In complex products, of about 2 ns each. A result with no error at all is worth a longer wait.
_WORK, _WORK_ON_LATTICE, _PATIENT_WORK = 2e8, 1.5e9, 1e10
_LEAST_TAIL = 1e-11  # deeper, the FFT's rounding shows
_STEEPEST = 0.999  # asset correlation; a higher one makes the chance of default all but a step
_MOST_LOANS_UNASKED = 200_000  # merely to sort more takes as long as to simulate them
_FIRST_CELLS = 1 << 11


@dataclass(frozen=True)
class Convolution(ExactMethod):
    patient: bool

    def _reader(self, model: LoanModel, budget: Budget) -> Callable[[Measure], Estimate]:
        return _Reader(model._loans, self.patient, budget.rtol or 1).estimate


@dataclass(frozen=True)
class _Figure:
    value: float
    error: float
    cells: int


class _Reader:
    """The measures of one call share their distributions, and the work that is allowed."""

    def __init__(self, loans: Loans, patient: bool, rtol: float) -> None:
        self._loans, self._patient, self._rtol = loans, patient, rtol
        self._spent, self._allowed = 0.0, 0.0
        self._known: dict[tuple[float, float], tuple[float, Floats]] = {}  # by step and spacing

    @cached_property
    def _obligors(self) -> Obligors:
        if len(self._loans.pd) > _MOST_LOANS_UNASKED and not self._patient:
            raise OutOfReachError(f"there are over {_MOST_LOANS_UNASKED:,} loans")
        return Obligors(self._loans)

    @cached_property
    def _loadings(self) -> Floats:
        _, correlations, directions = self._obligors.risks.T
        found = loadings_of(self._loans, directions, correlations)
        if (count := found.shape[1] + math.isfinite(self._loans.df)) > MOST_VARIABLES - (
            not self._patient
        ):
            raise OutOfReachError(f"it would integrate over {count} variables")
        if correlations.max() > _STEEPEST:
            raise OutOfReachError(f"an asset correlation is above {_STEEPEST}")
        return found

    @cached_property
    def _spacing(self) -> float:
        """At first, enough for a single loan. It only ever narrows."""
        steepest = self._obligors.risks[:, 1].max()
        return 0.4 * min(1.0, math.sqrt((1 - steepest) / (steepest or 0.5)))

    def _spend(self, work: float) -> None:
        self._spent += work
        if self._spent > self._allowed:
            raise OutOfReachError("a grid that is fine enough would take too long")

    def _allow(self, work: float) -> None:
        self._allowed = _PATIENT_WORK if self._patient else work

    def estimate(self, measure: Measure) -> Estimate:
        if (known := certain_value(self._loans, measure)) is not None:
            return exact_result(measure, known)
        if not isinstance(measure, TailProbability) and reach_of(measure) < _LEAST_TAIL:
            raise OutOfReachError(f"the tail is under {_LEAST_TAIL:g}")
        found = self._on_lattice(measure) or self._refined(measure)
        if found.error > min(_KEPT_PATIENTLY if self._patient else _KEPT, self._rtol) * found.value:
            raise OutOfReachError(
                f"its grid leaves an error of {found.error:.2g} in {found.value:.6g}"
            )
        most = self._loans.largest.sum() if isinstance(measure, VaR | ES) else math.inf
        value = as_a_loss(min(found.value, most))  # a cell of the grid may lie beyond it
        error = found.error + 1e-11 * value * bool(found.error)
        facts = {"error_bound": error, "cells": found.cells}
        return replace(
            exact_result(measure, value), ci=(value - error, value + error), diagnostics=facts
        )

    def _on_lattice(self, measure: Measure) -> _Figure | None:
        """If all the losses are multiples of one unit, the grid adds no error."""
        obligors, nodes = self._obligors, 50 ** self._loadings.shape[1]
        if (unit := obligors.unit()) is None:
            return None
        self._allow(_WORK_ON_LATTICE)
        # A large pool needs few of its frequencies, so only distinct sizes count against it.
        work = obligors.total / unit / 2 * len(np.unique(obligors.largest)) * min(nodes, 60)
        return None if work > self._allowed else self._read(measure, unit, 0, lattice=True)

    def _refined(self, measure: Measure) -> _Figure:
        """Halves the step until the changes are within the tolerance, or the work runs out."""
        self._allow(_WORK)
        cells = max(_FIRST_CELLS, 16 * self._obligors.spill)
        step, values, best, least = self._obligors.total / cells, list[float](), None, 0.0
        try:
            while cells <= MOST_CELLS:
                found = self._read(measure, step, least, lattice=False)
                values.append(found.value)
                if len(values) >= 3:
                    changes = np.abs(np.diff(values[-3:]))
                    best = replace(found, error=found.error + max(2 * changes[1], changes[0]))
                    aim = _TOLERANCE if self._spent < _WORK else _KEPT
                    if best.error <= min(aim, self._rtol) * best.value:
                        break
                least = least or self._least_needed(measure, step)
                step, cells = step / 2, 2 * cells
        except OutOfReachError:
            if best is None:
                raise
        if best is None:
            raise OutOfReachError("there are too many loans for a grid")
        return best

    def _least_needed(self, measure: Measure, step: float) -> float:
        """Well under the losses that the measure looks at, as a coarse grid shows them."""
        if isinstance(measure, TailProbability):
            return measure.threshold / 2
        survivals = self._known[step, self._spacing][1][0, 1:]
        return (
            step
            * max(
                int(np.count_nonzero(survivals > 2 * reach_of(measure))) - self._obligors.spill, 0
            )
            / 2
        )

    def _read(self, measure: Measure, step: float, least: float, *, lattice: bool) -> _Figure:
        """On one grid, with the nodes drawn closer until the two rules agree."""
        tolerance = min(_TOLERANCE_OF_LATTICE if lattice else _TOLERANCE / 2, self._rtol / 2)
        while True:
            if self._known.get((step, self._spacing), (math.inf,))[0] > least:
                nodes = Nodes(self._obligors, self._loadings, self._loans.df, self._spacing)
                self._spend(20 * nodes.chances.size)
                survivals = nodes.survivals(
                    Grid(self._obligors, step, self._spend), least, self._spend
                )
                self._known[step, self._spacing] = (
                    least,
                    np.column_stack([nodes.chance_of_loss(), survivals]),
                )
            least, (fine, coarse) = self._known[step, self._spacing]
            curve = Curve(step, least, lattice, float(self._loans.mean @ self._loans.pd))
            value, gap = curve.read(measure, fine), np.abs(fine - coarse)
            if isinstance(measure, TailProbability) and value < _LEAST_TAIL:
                raise OutOfReachError(f"the probability is under {_LEAST_TAIL:g}")
            unsure = np.maximum(gap - 2 * ROUNDING, 0)
            if (
                curve.read(measure, fine + unsure) - curve.read(measure, fine - unsure)
                <= 2 * tolerance * value
            ):
                break
            self._spacing /= 2
        high, low = (curve.read(measure, fine + side * (gap + ROUNDING)) for side in (1, -1))
        error = max(high - value, value - low) + (0 if lattice else curve.blur(measure, fine))
        return _Figure(value, error, len(fine))
