"""The public functions, and the choice between the native search and a grid."""

from collections.abc import Iterable
from typing import Any, TypeAlias, overload

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail._display import Results
from quantail.bounds._grid import GridLaws
from quantail.bounds._problem import Problem
from quantail.bounds._results import Bounds, DiscreteLaw, Envelopes
from quantail.errors import InputError, MomentError, PrecisionWarning, QuantailWarning
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures._basic import _as_list, _doubts

_Bounded: TypeAlias = VaR | ES | TailProbability

_DEFAULT_GRID = 2401
_USUAL_TAIL = 0.01  # sets the range of a grid when no level does


@overload
def moment_bounds(
    moments: Any,
    measure: Measure,
    support: Any = ...,
    grid: Any = ...,
    *,
    loc: float = ...,
    scale: float = ...,
) -> Bounds: ...
@overload
def moment_bounds(
    moments: Any,
    measure: Iterable[Measure],
    support: Any = ...,
    grid: Any = ...,
    *,
    loc: float = ...,
    scale: float = ...,
) -> Results[Bounds]: ...
def moment_bounds(
    moments: Any,
    measure: Measure | Iterable[Measure],
    support: Any = None,
    grid: Any = None,
    *,
    loc: float = 0.0,
    scale: float = 1.0,
) -> Bounds | Results[Bounds]:
    """The least and the greatest value of a measure over every law with the given moments.

    Parameters
    ----------
    moments
        The raw moments E[L], E[L^2], ..., up to 20. An entry may be a pair (low, high).
    measure
        `VaR`, `ES` or `TailProbability`, or a list of them, which gives a list.
    support
        (low, high), with None or an infinity for an open end; the whole line by default.
    grid
        Losses to which the laws are confined, or a number of equally spaced ones. The result then
        holds the laws that attain the bounds. Moments given as pairs always use a grid, by default
        of 2,401 points.
    loc, scale
        The moments are those of (L - loc) / scale. Centred moments keep more digits.

    Raises
    ------
    quantail.errors.MomentError
        If no law has the moments. Its `order` is the first impossible one.
    """
    measures = [_bounded(item) for item in _as_list(measure)]
    problem = Problem.of(moments, support, loc, scale)
    tail = min((1 - m.level for m in measures if isinstance(m, VaR | ES)), default=_USUAL_TAIL)
    laws, notes = _laws(problem, grid, tail)
    for note in notes:
        _warnings.warn(note)
    results = [_bounds(problem, laws, item, notes) for item in measures]
    return results[0] if isinstance(measure, Measure) else Results(results)


def moment_envelopes(
    moments: Any,
    losses: Any,
    support: Any = None,
    grid: Any = None,
    *,
    loc: float = 0.0,
    scale: float = 1.0,
) -> Envelopes:
    """The least and the greatest P(L <= x) at each x in `losses`, of shape (k,).

    The other arguments are those of `moment_bounds`.
    """
    points = _checks.finite_floats("losses", losses).flatten()
    thresholds = [TailProbability(x) for x in points]
    found = moment_bounds(moments, thresholds, support, grid, loc=loc, scale=scale)
    return Envelopes(
        losses=points,
        lower=1 - np.array([bounds.upper for bounds in found]),
        upper=1 - np.array([bounds.lower for bounds in found]),
        warnings=found[0].warnings,
    )


def highest_feasible_order(
    moments: Any, support: Any = None, grid: Any = None, *, loc: float = 0.0, scale: float = 1.0
) -> int:
    """How many of the first moments `moment_bounds` accepts, with the same arguments."""
    problem = Problem.of(moments, support, loc, scale)
    order = problem.order
    while order > 0:
        try:
            _laws(problem.first(order), grid, _USUAL_TAIL)
        except MomentError as error:
            order = error.order - 1
        else:
            break
    return order


def _bounded(measure: Measure) -> _Bounded:
    if not isinstance(measure, _Bounded):
        raise InputError(f"measure is {measure}; moments bound VaR, ES and TailProbability.")
    return measure


def _laws(
    problem: Problem, grid: Any, tail: float
) -> tuple[_core.MomentClass | GridLaws, list[QuantailWarning]]:
    if problem.has_intervals:
        return GridLaws(problem, problem.grid(_DEFAULT_GRID if grid is None else grid, tail)), []
    native = problem.native()
    notes: list[QuantailWarning] = []
    if native.rounding_error > 1e-4:
        notes.append(
            PrecisionWarning(
                f"rounding may have changed up to {native.rounding_error:.2%} of what the highest "
                "moments tell, so the bounds have few correct digits; use fewer moments, or "
                "centred ones with loc=."
            )
        )
    return native if grid is None else GridLaws(problem, problem.grid(grid, tail)), notes


def _bounds(
    problem: Problem,
    laws: _core.MomentClass | GridLaws,
    measure: _Bounded,
    notes: list[QuantailWarning],
) -> Bounds:
    lower_law = upper_law = None
    if isinstance(laws, GridLaws):
        lower, lower_law = _on_grid(laws, measure, greatest=False)
        upper, upper_law = _on_grid(laws, measure, greatest=True)
    elif isinstance(measure, TailProbability):
        threshold = (measure.threshold - problem.loc) / problem.scale
        lower, upper = laws.bounds(_core.TailProbability(threshold))
    else:
        lower, upper = (problem.loc + problem.scale * t for t in laws.bounds(measure._native()))
    return Bounds(
        measure=measure,
        lower=lower,
        upper=upper,
        order=problem.order,
        method="grid" if isinstance(laws, GridLaws) else "canonical",
        lower_law=lower_law,
        upper_law=upper_law,
        warnings=(*_doubts(measure), *notes),
    )


def _on_grid(laws: GridLaws, measure: _Bounded, *, greatest: bool) -> tuple[float, DiscreteLaw]:
    law: Floats
    if isinstance(measure, TailProbability):
        first = int(np.searchsorted(laws.points, measure.threshold, side="right"))
        value, law = laws.extreme_tail(first, greatest)
    elif isinstance(measure, VaR):
        place, law = laws.var(1 - measure.level, greatest)
        value = float(laws.points[place])
    else:
        tail = 1 - measure.level
        law = laws.greatest_es(tail) if greatest else laws.least_es(tail)
        value = laws.shortfall(law, tail)
    return value, DiscreteLaw(laws.points[law > 0], law[law > 0])
