"""The best and the worst VaR and ES of a sum, over every dependence between its lines."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, overload

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail._display import Results
from quantail.bounds import Bounds
from quantail.engine import Progress, exact_result
from quantail.errors import InputError, PrecisionWarning
from quantail.families.insurance.lines._couplings import (
    NotDiscreteError,
    best_es,
    best_var,
    has_few_values,
    worst_var,
)
from quantail.families.insurance.lines._line_set import LineSet
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.measures import ES, Measure, VaR
from quantail.measures.internal import as_list

_RTOL = 1e-3
_ES_SLACK = 10  # the best ES needs rows over the whole distribution, and so gets a wider tolerance
_SWEEP_GAIN = 0.01  # of rtol; sweeps that gain less than this are not worth their time
_FEWEST_ROWS = 1 << 9
_MOST_ROWS, _MOST_ENTRIES = 1 << 21, 1 << 24  # of a matrix: under a minute, and 400 MB
_MOST_GROWTH = 16  # of the rows, in one round


class _Bracket(NamedTuple):
    low: float
    high: float


@overload
def dependence_bounds(
    lines: Iterable[Any] | Mapping[Hashable, Any], measure: VaR | ES, *, rtol: float = ...
) -> Bounds: ...
@overload
def dependence_bounds(
    lines: Iterable[Any] | Mapping[Hashable, Any], measure: Iterable[VaR | ES], *, rtol: float = ...
) -> Results[Bounds]: ...
def dependence_bounds(
    lines: Iterable[Any] | Mapping[Hashable, Any],
    measure: VaR | ES | Iterable[VaR | ES],
    *,
    rtol: float = _RTOL,
) -> Bounds | Results[Bounds]:
    r"""The best and the worst VaR or ES of a sum of lines, over every dependence between them.

    Parameters
    ----------
    lines
        As for `Total`, or a `Total`, whose copula is then set aside.
    measure
        One `VaR` or `ES`, or a list of them.
    rtol
        Each bound is bracketed by rounding the lines' quantiles down and up. They are refined until
        the bracket is this share of the bound; otherwise a warning says how wide it stayed.
        The best ES gets ten times that.

    Returns
    -------
    Bounds
        With `order` 0. For a list of measures, a list.

    Notes
    -----
    The rearrangement algorithm orders each line's quantiles against the sum of the others. Discrete
    lines with few enough values are coupled exactly, by linear programs. The worst ES is that of
    comonotonic lines:

    .. math:: \sum_i \mathrm{ES}(X_i)

    References
    ----------
    Embrechts, Puccetti and Rüschendorf (2013). Model uncertainty and VaR aggregation. Journal of
    Banking and Finance 37.

    Puccetti (2013). Sharp bounds on the expected shortfall for a sum of dependent random variables.
    Statistics and Probability Letters 83.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> found = qt.dependence_bounds([stats.lomax(2)] * 3, qt.VaR(0.99))
    >>> round(found.lower, 1), round(found.upper, 1)
    (9.0, 46.0)
    """
    measures, rtol = as_list(measure), _checks.positive("rtol", rtol)
    for one in measures:
        if not isinstance(one, VaR | ES):
            raise InputError(f"measure is {one}; dependence bounds take VaR or ES.")
    line_set = getattr(lines, "_set_of_lines", None) or LineSet(lines)
    with Progress(len(measures), "bounds") as progress:
        all_bounds = [bounds_of(line_set, one, rtol) for one in progress.each(measures)]
    for warning in (warning for bounds in all_bounds for warning in bounds.warnings):
        _warnings.warn(warning)
    return all_bounds[0] if isinstance(measure, Measure) else Results(all_bounds)


def bounds_of(lines: LineSet, measure: Any, rtol: float = _RTOL) -> Bounds:
    """For a VaR or an ES. Warnings are put on the result, not issued."""
    tables, tail = lines.tables, 1 - measure.level
    # A bound near 0 is judged against the lines' own spread.
    floor = 0.01 * max(table.isf(tail / 2) - table.isf(1 - measure.level / 2) for table in tables)
    refined = _Refinement(len(tables), rtol, floor)
    comonotonic = math.fsum(table.value(measure) for table in tables)
    notes = list(lines.beyond_samples(measure, tail))
    best = worst = _Bracket(comonotonic, comonotonic)
    rearranged = False

    def bound(exact: Callable[[], float], search: type["_Search"]) -> _Bracket:
        nonlocal rearranged
        if len(tables) > 2:  # the rearrangement of two lines is exact
            with suppress(NotDiscreteError):
                return _Bracket(value := exact(), value)
        rearranged = True
        return refined(search(lines, tail, rtol))

    if math.isinf(comonotonic):
        notes += exact_result(measure, comonotonic).warnings
    elif len(tables) > 1 and isinstance(measure, ES):
        refined = _Refinement(len(tables), _ES_SLACK * rtol, floor)
        best = bound(lambda: best_es(tables, tail, rtol), _BestES)
    elif len(tables) > 1:
        best = bound(lambda: best_var(tables, tail), _BestVaR)
        worst = bound(lambda: worst_var(tables, tail), _WorstVaR)
    if rearranged and sum(has_few_values(table, tail) for table in tables) > 2:
        notes.append(
            PrecisionWarning(
                f"The bounds of {measure} may be too narrow: the rearrangement algorithm can stop "
                "short on lines with a few large steps. Where every line is discrete, round their "
                "values to a common unit, so that the bounds can be found exactly."
            )
        )
    error = lines.error_at(tail / len(tables))
    notes += [
        PrecisionWarning(
            f"The {name} {measure} is only known to lie from {low - error:.6g} to "
            f"{high + error:.6g}, since its lines have steps or are not known more closely."
        )
        for name, (low, high) in (("best", best), ("worst", worst))
        if max(high - low, error) > refined.allowed(high)
    ]
    return Bounds(
        measure=measure,
        lower=float(min((best.low + best.high) / 2, comonotonic)),
        upper=float(max((worst.low + worst.high) / 2, comonotonic)),
        order=0,
        method="rearrangement",
        warnings=tuple(notes),
    )


class _Refinement:
    """The adaptive rearrangement algorithm (Hofert, Memartoluie, Saunders and Wirjanto, 2017)."""

    def __init__(self, lines: int, rtol: float, floor: float) -> None:
        self._rtol, self._floor = rtol, floor
        self._most = min(_MOST_ROWS, 1 << int(math.log2(_MOST_ENTRIES / lines)))

    def allowed(self, value: float) -> float:
        return self._rtol * max(abs(value), self._floor)

    def __call__(self, bracket: Callable[[int], _Bracket]) -> _Bracket:
        rows = _FEWEST_ROWS
        while True:
            ends = _Bracket(*sorted(bracket(rows)))
            gap, allowed = ends.high - ends.low, self.allowed(ends.high)
            if gap <= allowed or rows >= self._most:
                return ends
            # The gap falls as 1 / rows.
            growth = min(max(1.1 * gap / (allowed or 1e-300), 1.5), _MOST_GROWTH)
            rows = min(math.ceil(rows * growth), self._most)


class _Search(ABC):
    def __init__(self, lines: LineSet, tail: float, rtol: float) -> None:
        self._lines, self._tail, self._rtol = lines, tail, rtol

    @abstractmethod
    def __call__(self, rows: int) -> _Bracket: ...

    def _sums(self, column: Callable[[Quantiles], Floats]) -> Floats:
        """The rising sums of the rearranged columns."""
        firsts = self._lines.firsts
        columns_by_line = {
            k: np.maximum.accumulate(column(self._lines.tables[k])) for k in set(firsts)
        }
        return _core.rearranged_sums(
            [np.clip(columns_by_line[k], -1e290, 1e290) for k in firsts], _SWEEP_GAIN * self._rtol
        )

    def _at(self, hazards: Floats) -> Floats:
        return self._sums(lambda table: table.at_hazards(hazards))

    def _mean_under(self, table: Quantiles, level: float) -> float:
        """The mean of a line's lowest losses, of this probability, from below."""
        ends = np.concatenate([np.geomspace(1e-12, 0.01, 400), np.linspace(0.01, 1, 20_000)])
        hazards = -math.log1p(-level) * ends
        chances = -np.diff(np.exp(-np.append(0, hazards))) / level
        return float((chances * table.at_hazards(np.append(1e-300, hazards[:-1]))).sum())


class _WorstVaR(_Search):
    """The least row sum, among the losses beyond the level."""

    def __call__(self, rows: int) -> _Bracket:
        hazards = -np.log(self._tail * np.append(np.arange(rows, 0, -1) / rows, 1e-9 / rows))
        return _Bracket(self._at(hazards[:-1])[0], self._at(hazards[1:])[0])


class _BestVaR(_Search):
    """The greatest row sum, among the losses under the level."""

    def __init__(self, lines: LineSet, tail: float, rtol: float) -> None:
        super().__init__(lines, tail, rtol)
        # No dependence does better than one line's own VaR beside the least of the others, or than
        # the mean. These often meet the bound long before the matrix that is rounded down does.
        least = np.array([table.at_hazards(np.array([1e-300]))[0] for table in lines.tables])
        standalone = np.array([table.isf(tail) for table in lines.tables])
        means = {k: self._mean_under(lines.tables[k], 1 - tail) for k in set(lines.firsts)}
        self._floor = max(
            (standalone - least).max() + least.sum(), sum(means[k] for k in lines.firsts)
        )

    def __call__(self, rows: int) -> _Bracket:
        hazards = np.maximum(-np.log1p(-(1 - self._tail) * np.arange(rows + 1) / rows), 1e-300)
        hazards[-1] = -math.log(self._tail)
        high = self._at(hazards[1:])[-1]
        if high - self._floor <= self._rtol * abs(high):
            return _Bracket(self._floor, high)
        return _Bracket(max(self._at(hazards[:-1])[-1], self._floor), high)


class _BestES(_Search):
    """The mean of the greatest row sums. Each entry is a line's mean over its cell."""

    def __init__(self, lines: LineSet, tail: float, rtol: float) -> None:
        super().__init__(lines, tail, rtol)
        # One line's own ES, beside the means of the others' lowest losses.
        under = {k: self._mean_under(lines.tables[k], tail) for k in set(lines.firsts)}
        lowest = np.array([under[k] for k in lines.firsts])
        standalone = np.array([table.value(ES(1 - tail)) for table in lines.tables])
        self._floor = float((standalone - lowest).max() + lowest.sum())

    def _shortfall(self, rows: int) -> float:
        tails = np.arange(rows, 0, -1) / rows

        def means(table: Quantiles) -> Floats:
            values = table.at_hazards(np.maximum(-np.log(tails), 1e-12))
            above = tails * (values - values[rows // 2]) + table.excess(values)
            return np.asarray(values[rows // 2] - rows * np.diff(above, append=0))

        shares = np.clip(self._tail * rows - np.arange(rows), 0, 1)
        return max(float((self._sums(means)[::-1] * shares).sum() / shares.sum()), self._floor)

    def __call__(self, rows: int) -> _Bracket:
        """Means understate ES, by about twice what the last halving of the cells added."""
        coarse, fine = self._shortfall(rows // 2), self._shortfall(rows)
        # While the lines' tails together fill only a few rows, the figure may not move at all.
        unresolved = self._tail * rows < 16
        return _Bracket(fine, fine + (abs(fine) * 0.1 if unresolved else 2 * abs(fine - coarse)))
