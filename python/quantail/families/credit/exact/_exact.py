"""Measures from the distribution on a grid, which is refined until their error is known."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from quantail._checks import Floats
from quantail.engine import (
    MOST_CELLS,
    Budget,
    Estimate,
    ExactMethod,
    Figure,
    GridCurve,
    Knots,
    LatticeCurve,
    Model,
    OutOfReachError,
    Reading,
    exact_result,
    refine,
    result_of,
)
from quantail.families.credit._copula import spacing_for
from quantail.families.credit._expected_loss import expected_losses
from quantail.families.credit._loans import Loans
from quantail.families.credit._simulation import LoanModel, as_a_loss, certain_value
from quantail.families.credit.exact._grid import Grid
from quantail.families.credit.exact._quadrature import MOST_VARIABLES, Nodes, loadings_of
from quantail.families.credit.exact._states import Obligors
from quantail.families.samples import Discrete
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of, reach_of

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
_BLUR = 3  # cells, over which a grid spreads a point mass however fine it is
_TABLE_LEVELS = (
    0.5,
    1 - 1e-6,
    0.999,
)  # the ESs that a table of the whole distribution must get right


@dataclass(frozen=True)
class Convolution(ExactMethod):
    patient: bool

    def _reader(self, model: LoanModel, budget: Budget) -> Callable[[Measure], Estimate]:
        return _Reader(model._loans, self.patient, budget.rtol or 1).estimate


def tabulated(loans: Loans) -> Model | Knots:
    return _Reader(loans, patient=False, rtol=1).tabulated()


class _Curve(GridCurve):
    rounding = 3e-15  # less than a damped transform's


class _Reader:
    """The measures of one call share their distributions, and the work that is allowed."""

    def __init__(self, loans: Loans, patient: bool, rtol: float) -> None:
        self._loans, self._patient, self._rtol = loans, patient, rtol
        self._spent, self._allowed = 0.0, 0.0
        self._known: dict[tuple[float, float], tuple[float, Floats]] = {}  # by step and spacing
        self._last_step = 0.0

    def _require_few_variables(self, factors: int) -> None:
        if (count := factors + math.isfinite(self._loans.df)) > MOST_VARIABLES - (
            not self._patient
        ):
            raise OutOfReachError(f"it would integrate over {count} variables or more")

    @cached_property
    def _obligors(self) -> Obligors:
        loans = self._loans
        if len(loans.pd) > _MOST_LOANS_UNASKED and not self._patient:
            raise OutOfReachError(f"there are over {_MOST_LOANS_UNASKED:,} loans")
        if loans.lgd_correlation is not None:
            raise OutOfReachError("the LGDs move with the factors")
        # A few sectors' factors show at once what the sorted loans' would.
        sizes = np.abs(loans.mean)
        moved = loans.correlation * sizes * loans.pd * (1 - loans.pd) > 1e-6 * sizes.max()
        some = np.flatnonzero(np.bincount(loans.direction[moved]))[: 2 * MOST_VARIABLES]
        self._require_few_variables(
            np.linalg.matrix_rank(loans.directions[some], 1e-4) if len(some) else 0
        )
        return Obligors(self._loans)

    @cached_property
    def _loadings(self) -> Floats:
        loadings = loadings_of(self._loans, self._obligors.risks)
        self._require_few_variables(loadings.shape[1])
        if self._obligors.risks.correlation.max() > _STEEPEST:
            raise OutOfReachError(f"an asset correlation is above {_STEEPEST}")
        return loadings

    @cached_property
    def _spacing(self) -> float:
        """At first, enough for a single loan. It only ever narrows."""
        return spacing_for(self._obligors.risks.correlation.max())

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
        figure = self._on_lattice(measure) or self._refined(measure)
        if figure.error > min(_KEPT_PATIENTLY if self._patient else _KEPT, self._rtol) * abs(
            figure.value
        ):
            raise OutOfReachError(
                f"its grid leaves an error of {figure.error:.2g} in {figure.value:.6g}"
            )
        most = self._loans.range[1] if isinstance(measure, VaR | ES) else math.inf
        value = as_a_loss(min(figure.value, most))  # a cell of the grid may lie beyond it
        error = figure.error + 1e-11 * abs(value) * bool(figure.error)
        return result_of(measure, Figure(value, error, figure.cells))

    def tabulated(self) -> Model | Knots:
        """Returns the whole distribution: a `Discrete` on a lattice, or else its quantiles."""
        if (certain := certain_value(self._loans, VaR(0.5))) is not None:
            return Discrete([certain])
        if lattice := all(self._on_lattice(ES(level)) for level in _TABLE_LEVELS):
            step, error = self._last_step, 0.0
        else:
            error, step = self._refined(ES(_TABLE_LEVELS[-1])).error, self._last_step
            self._allowed += _WORK_ON_LATTICE
            for level in _TABLE_LEVELS:
                self._read(ES(level), step, 0, lattice=False)
        chance, *rest = np.fmin.accumulate(self._known[step, self._spacing][1][0])
        survivals = np.minimum([x for x in rest if x > _LEAST_TAIL / 100], 1)
        # Gains that are too rare to show are left out.
        skipped = int(np.count_nonzero(survivals > 1 - _LEAST_TAIL)) * math.isnan(chance)
        first, survivals = skipped - self._obligors.cells_under_zero(step), survivals[skipped:]
        if lattice:
            return Discrete(
                step * (first + np.arange(len(survivals) + 1)), -np.diff(np.r_[1, survivals, 0])
            )
        losses = step * (first + np.append([0, 0], np.arange(len(survivals)) + 0.5))
        chance = np.nan_to_num(chance, nan=1)
        return Knots(
            -np.log(np.append([1, chance], survivals)), losses, np.full(len(losses), error)
        )

    def _on_lattice(self, measure: Measure) -> Figure | None:
        """If all the losses are multiples of one unit, the grid adds no error."""
        obligors, nodes = self._obligors, 50 ** self._loadings.shape[1]
        if (unit := obligors.unit()) is None:
            return None
        self._allow(_WORK_ON_LATTICE)
        # A large pool needs few of its frequencies, so only distinct sizes count against it.
        work = obligors.span / unit / 2 * len(np.unique(obligors.largest)) * min(nodes, 60)
        return None if work > self._allowed else self._read(measure, unit, 0, lattice=True)

    def _refined(self, measure: Measure) -> Figure:
        """Refines the grid to each tolerance in turn, until the work runs out."""
        self._allow(_WORK)
        first, least = max(_FIRST_CELLS, 16 * self._obligors.spill), 0.0
        works: list[float] = []  # of each grid

        def read(cells: int, thinned: bool) -> Reading:
            nonlocal least
            step = self._obligors.span / cells * (4 / 3 if thinned else 1)
            before = self._spent
            figure = self._read(measure, step, least, lattice=False)
            works.append(self._spent - before)
            if len(works) == 2:
                self._require_in_reach(figure, *works)
            least = least or self._least_needed(measure, step)
            return Reading(figure.value, lambda: figure.error)

        tolerances = [_KEPT_PATIENTLY] * self._patient + [_KEPT, _TOLERANCE]
        best = refine(read, min(tolerances[0], self._rtol), first, MOST_CELLS, lumpy=False)
        with suppress(OutOfReachError):
            for tolerance in (t for t in tolerances[1:] if t >= _KEPT or self._spent < _WORK):
                best = refine(read, min(tolerance, self._rtol), first, MOST_CELLS, lumpy=False)
        self._last_step = self._obligors.span / best.cells
        return best

    def _require_in_reach(self, second: Figure, first_work: float, second_work: float) -> None:
        """From the first two grids. The error falls with the step, and the work grows as it did."""
        wanted = min(_KEPT_PATIENTLY if self._patient else _KEPT, self._rtol) * abs(second.value)
        if first_work and 0 < wanted < second.error:
            halvings = np.arange(1, min(math.log2(second.error / wanted), 30) + 1)
            work = second_work * (min(second_work / first_work, 2) ** halvings).sum()
            if work > self._allowed - self._spent:
                self._spent = self._allowed  # or the next measure would try again
                self._spend(1)

    def _least_needed(self, measure: Measure, step: float) -> float:
        """Well under the losses that the measure looks at, as a coarse grid shows them."""
        if isinstance(measure, TailProbability):
            return measure.threshold / 2
        survivals = self._known[step, self._spacing][1][0, 1:]
        beyond = self._obligors.spill + self._obligors.cells_under_zero(step)
        return step * max(int(np.count_nonzero(survivals > 2 * reach_of(measure))) - beyond, 0) / 2

    def _read(self, measure: Measure, step: float, least: float, *, lattice: bool) -> Figure:
        """On one grid, with the nodes drawn closer until the two rules agree."""
        tolerance = min(_TOLERANCE_OF_LATTICE if lattice else _TOLERANCE / 2, self._rtol / 2)
        while True:
            if self._known.get((step, self._spacing), (math.inf,))[0] > least:
                nodes = Nodes(
                    self._obligors, self._loadings, self._loans, self._spacing, self._spend
                )
                survivals = nodes.survivals(
                    Grid(self._obligors, step, self._spend), least, self._spend
                )
                self._known[step, self._spacing] = (
                    least,
                    np.column_stack([nodes.chance_of_loss(), survivals]),
                )
            least, (fine, coarse) = self._known[step, self._spacing]
            read = partial(self._value, measure, step, least, lattice=lattice)
            value, gap = read(fine), np.abs(fine - coarse)
            if isinstance(measure, TailProbability) and value < _LEAST_TAIL:
                raise OutOfReachError(f"the probability is under {_LEAST_TAIL:g}")
            unsure = np.maximum(gap - 2 * _Curve.rounding, 0)
            if read(fine + unsure) - read(fine - unsure) <= 2 * tolerance * abs(value):
                break
            self._spacing /= 2
        self._last_step = step
        high, low = (read(fine + side * (gap + _Curve.rounding)) for side in (1, -1))
        error = max(high - value, value - low) + (
            0 if lattice else _blur(measure, step, fine, self._obligors.cells_under_zero(step))
        )
        return Figure(value, error, len(fine))

    def _value(
        self, measure: Measure, step: float, least: float, chances: Floats, *, lattice: bool
    ) -> float:
        """`chances` are the true P(L > 0), and then the grid's, which hold from `least` on."""
        grid, under_zero = (
            _Curve(step, 0, np.clip(chances[1:], 0, 1)),
            self._obligors.cells_under_zero(step),
        )
        if least > 0:
            grid.survivals[: int(least / step) + under_zero] = 1
        curve, gain = LatticeCurve(grid) if lattice else grid, step * under_zero
        if isinstance(measure, TailProbability):
            return (
                curve.probability(gain + measure.threshold)
                if gain or measure.threshold > 0
                else chances[0]
            )
        if not isinstance(measure, VaR | ES):
            return step * (float(distortion_of(measure)(grid.survivals).sum()) - under_zero)
        if _has_no_loss(measure, chances):
            return (
                0.0
                if isinstance(measure, VaR)
                else float(expected_losses(self._loans).sum()) / (1 - measure.level)
            )
        return (curve.var if isinstance(measure, VaR) else curve.es)(1 - measure.level) - gain


def _has_no_loss(measure: VaR | ES, chances: Floats) -> bool:
    """True if the VaR is 0, as it is for one loan with a pd of 0.01 at the level 0.99."""
    return bool(chances[0] <= (1 - measure.level) * (1 + LatticeCurve.tie) + 2 * _Curve.rounding)


def _blur(measure: Measure, step: float, chances: Floats, under_zero: int) -> float:
    if not isinstance(measure, TailProbability):
        return (
            0 if isinstance(measure, VaR | ES) and _has_no_loss(measure, chances) else _BLUR * step
        )
    near = under_zero + measure.threshold / step - 0.5 + np.array([-2, 2])
    below, above = np.interp(near, np.arange(len(chances) - 1), chances[1:])
    return float(below - above) * (measure.threshold > 0 or under_zero > 0)
