"""The public functions, and the choice between the native search and a grid."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail._display import Results
from quantail.bounds._grid import GridClass
from quantail.bounds._problem import Problem
from quantail.bounds._results import Bounds, DiscreteLaw, Envelopes
from quantail.errors import InputError, MomentError, PrecisionWarning, QuantailWarning
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import as_list, native_point, warnings_of

_Bounded: TypeAlias = VaR | ES | TailProbability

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
    """Sharp bounds on a measure over all distributions with the given moments.

    Parameters
    ----------
    moments
        The raw moments E[L], E[L^2], ..., up to 20. An entry may be a pair (low, high).
    measure
        `VaR`, `ES` or `TailProbability`, or a list of them, which gives a list.
    support
        (low, high), with None or an infinity for an open end; the whole line by default.
    grid
        Losses to which the distributions are confined, or a number of equally spaced ones. The
        result then holds the distributions that attain the bounds. Moments given as pairs always
        use a grid, by default one that reaches over the whole support.
    loc, scale
        The moments are those of (L - loc) / scale. Centred moments keep more digits.

    Returns
    -------
    Bounds
        For a list of measures, a list.

    Raises
    ------
    quantail.errors.MomentError
        If no distribution has the moments. Its `order` is the first impossible one.

    Notes
    -----
    Without a grid, these are the Chebyshev-Markov-Stieltjes inequalities, which for two moments are
    Cantelli's. On a grid, they are linear programs.

    References
    ----------
    Karlin and Studden (1966). Tchebycheff Systems. Interscience.

    Aditri (2026). Efficiency versus robustness under tail misspecification. arXiv:2601.09927.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.moment_bounds([0, 1], qt.VaR(0.99))
    VaR(level=0.99) in [-0.1005038, 9.949874] (order 2, canonical)
    """
    measures = [_bounded(item) for item in as_list(measure)]
    problem = Problem.of(moments, support, loc, scale)
    tail = min((1 - m.level for m in measures if isinstance(m, VaR | ES)), default=_USUAL_TAIL)
    thresholds = [m.threshold for m in measures if isinstance(m, TailProbability)]
    moment_class, notes = _distributions(problem, grid, tail, thresholds)
    for note in notes:
        _warnings.warn(note)
    results = [_bounds(problem, moment_class, item, notes) for item in measures]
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
    """Sharp bounds on the distribution function, given the moments.

    Parameters
    ----------
    losses
        Shape (k,): the points x at which P(L <= x) is bounded.
    moments, support, grid, loc, scale
        As for `moment_bounds`.

    Returns
    -------
    Envelopes
        The least and the greatest probability at each point.

    References
    ----------
    Karlin and Studden (1966). Tchebycheff Systems. Interscience.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.bounds.moment_envelopes([0, 1], [3]).lower.round(6).tolist()
    [0.9]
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
    """How many of the first moments `moment_bounds` accepts, with the same arguments.

    Parameters
    ----------
    moments, support, grid, loc, scale
        As for `moment_bounds`.

    Returns
    -------
    int
        The number of leading moments that some distribution has.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.bounds.highest_feasible_order([0, 1, 0, 3, 0, 8])
    5
    """
    problem = Problem.of(moments, support, loc, scale)
    order = problem.order
    while order > 0:
        try:
            _distributions(problem.first(order), grid, _USUAL_TAIL)
        except MomentError as error:
            order = error.order - 1
        else:
            break
    return order


def _bounded(measure: Measure) -> _Bounded:
    if not isinstance(measure, _Bounded):
        raise InputError(f"measure is {measure}; moments bound VaR, ES and TailProbability.")
    return measure


def _distributions(
    problem: Problem, grid: Any, tail: float, thresholds: Sequence[float] = ()
) -> tuple[_core.MomentClass | GridClass, list[QuantailWarning]]:
    if problem.has_intervals:
        return GridClass(problem, problem.grid(grid, tail, thresholds)), []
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
    if grid is None:
        return native, notes
    return GridClass(problem, problem.grid(grid, tail, thresholds)), notes


def _bounds(
    problem: Problem,
    moment_class: _core.MomentClass | GridClass,
    measure: _Bounded,
    notes: list[QuantailWarning],
) -> Bounds:
    lower_law = upper_law = None
    if isinstance(moment_class, GridClass):
        lower, lower_law = _on_grid(moment_class, measure, greatest=False)
        upper, upper_law = _on_grid(moment_class, measure, greatest=True)
    elif isinstance(measure, TailProbability):
        threshold = (measure.threshold - problem.loc) / problem.scale
        lower, upper = moment_class.bounds(_core.TailProbability(threshold))
    else:
        lower, upper = (
            problem.loc + problem.scale * t for t in moment_class.bounds(native_point(measure))
        )
    return Bounds(
        measure=measure,
        lower=lower,
        upper=upper,
        order=problem.order,
        method="grid" if isinstance(moment_class, GridClass) else "canonical",
        lower_law=lower_law,
        upper_law=upper_law,
        warnings=(*warnings_of(measure), *notes),
    )


def _on_grid(
    moment_class: GridClass, measure: _Bounded, *, greatest: bool
) -> tuple[float, DiscreteLaw]:
    distribution: Floats
    if isinstance(measure, TailProbability):
        first = int(np.searchsorted(moment_class.points, measure.threshold, side="right"))
        value, distribution = moment_class.extreme_tail(first, greatest)
    elif isinstance(measure, VaR):
        place, distribution = moment_class.var(1 - measure.level, greatest)
        value = float(moment_class.points[place])
    else:
        tail = 1 - measure.level
        distribution = moment_class.greatest_es(tail) if greatest else moment_class.least_es(tail)
        value = moment_class.es(distribution, tail)
    return value, DiscreteLaw(moment_class.points[distribution > 0], distribution[distribution > 0])
