"""The extreme VaR and ES of a sum of discrete lines, by linear programs over their couplings.

A coupling is a flow through a layered graph. Its nodes are the partial sums of the first lines, and
an arc adds one value of the next line. No value may carry more than its probability. Equal partial
sums share a node, so lines on one lattice give a small graph however many they are.
"""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail.bounds.internal import least_shortfall
from quantail.families.insurance.quantiles._quantiles import Quantiles

_MOST_ARCS = 8_000  # a bound needs a dozen programs or more, which then take some seconds
_FEW_VALUES = 20  # with more, the steps that a rearrangement can miss are small
_TOLERANCE = 1e-10  # the finest that HiGHS accepts
_TIE = 1e-9  # probabilities this close are equal
_LUMPED = 1e-7  # of the tail: rarer losses than this join the value before them
_DIGITS = 12  # to which partial sums must agree to share a node, as 0.1 + 0.2 and 0.3 do


class Atoms(NamedTuple):
    values: Floats
    probabilities: Floats


class NotDiscreteError(Exception):
    """A line has a continuous part where it matters, or the lines have too many values."""


def _atoms(table: Quantiles, nearest: float, furthest: float) -> Atoms:
    """A line's values between two of its tail probabilities, with their parts of that range."""
    native = table.severity.native
    low, high = table.at_hazards(np.maximum(-np.log([nearest, furthest]), 1e-300))
    values = np.unique(native.knots())
    values = values[(values >= low) & (values <= high)]
    if not 0 < len(values) <= _MOST_ARCS:
        raise NotDiscreteError
    under, over = (
        np.clip(native.survivals(x), furthest, nearest)
        for x in (np.nextafter(values, -np.inf), values)
    )
    probabilities = under - over
    if probabilities.sum() < (nearest - furthest) * (1 - _TIE):
        raise NotDiscreteError
    return Atoms(values[probabilities > 0], probabilities[probabilities > 0])


class _Couplings:
    """The flows of these lines' probabilities. `sums` are the totals of the last layer's arcs."""

    def __init__(self, lines: Sequence[Atoms]) -> None:
        from scipy import sparse

        unit = sum(float(np.abs(line.values).max()) for line in lines) or 1.0
        rows: list[list[sparse.coo_array | None]] = []
        loads, nodes, arriving, arcs = [], np.zeros(1), None, 0
        for layer, line in enumerate(lines):
            if (arcs := arcs + len(nodes) * len(line.values)) > _MOST_ARCS:
                raise NotDiscreteError
            sums = (nodes[:, None] + line.values).ravel()
            places = np.arange(len(sums))
            source, value = np.divmod(places, len(line.values))
            ones = np.ones(len(places))
            loads.append(sparse.coo_array((ones, (value, places))))
            if arriving is not None:
                rows.append([None] * len(lines))
                rows[-1][layer - 1 : layer + 1] = (
                    arriving,
                    sparse.coo_array((-ones, (source, places))),
                )
            keys = np.round(sums / unit, _DIGITS)
            _, firsts, target = np.unique(keys, return_index=True, return_inverse=True)
            nodes, arriving = sums[firsts], sparse.coo_array((ones, (target, places)))
        self.totals, self.sums = nodes, nodes[target]
        self._balance = sparse.block_array(rows, format="csr")
        self._loads = sparse.block_diag(loads, format="csr")
        self._probabilities = np.concatenate([line.probabilities for line in lines])

    def _cheapest(self, costs: Floats) -> Floats:
        """The flows on the last layer's arcs, for costs of about 1."""
        from scipy.optimize import linprog

        solution = linprog(  # type: ignore[call-overload]
            np.concatenate([np.zeros(self._loads.shape[1] - len(costs)), costs]),
            A_eq=self._balance,
            b_eq=np.zeros(self._balance.shape[0]),
            A_ub=self._loads,
            b_ub=self._probabilities,
            method="highs-ds",
            options={
                "presolve": False,
                "primal_feasibility_tolerance": _TOLERANCE,
                "dual_feasibility_tolerance": _TOLERANCE,
            },
        )
        if solution.status != 0:
            raise NotDiscreteError
        return np.asarray(solution.x[-len(costs) :])

    def greatest_chance(self, event: NDArray[np.bool_]) -> float:
        return float(self._cheapest(-event.astype(float))[event].sum())

    def least_excess(self, total: float) -> float:
        """Each unit of flow earns more than any costs, so that all the probability flows."""
        excess = np.maximum(self.sums - total, 0)
        return float(self._cheapest(excess / (excess.max() or 1) - 2) @ excess)


def worst_var(tables: Sequence[Quantiles], tail: float) -> float:
    """The greatest total that some coupling reaches with a probability over `tail`."""
    part = min(2 * tail, 1.0)  # only each line's greatest values help to reach it
    lines = [_atoms(table, part, _LUMPED * tail) for table in tables]
    for line in lines:
        line.probabilities[-1] += _LUMPED * tail
    couplings = _Couplings([Atoms(line.values, line.probabilities / part) for line in lines])
    out_of_reach = bisect.bisect(
        couplings.totals,
        False,
        lo=1,
        key=lambda total: couplings.greatest_chance(couplings.sums >= total) <= tail / part + _TIE,
    )
    return float(couplings.totals[out_of_reach - 1])


def best_var(tables: Sequence[Quantiles], tail: float) -> float:
    """The least total that some coupling passes with a probability of at most `tail`."""
    couplings = _Couplings([_atoms(table, 1.0, tail) for table in tables])
    enough = bisect.bisect(
        couplings.totals,
        False,
        hi=len(couplings.totals) - 1,
        key=lambda total: couplings.greatest_chance(couplings.sums <= total) >= 1 - tail - _TIE,
    )
    return float(couplings.totals[enough])


def best_es(tables: Sequence[Quantiles], tail: float, rtol: float) -> float:
    """Returns the least ES of the total over all couplings of the lines."""
    lines = []
    for table in tables:
        line = _atoms(table, 1.0, rest := _LUMPED * tail)
        mean = line.values[-1] + table.excess(line.values[-1:])[0] / rest
        line.probabilities[-1] += rest
        line.values[-1] += (mean - line.values[-1]) * rest / line.probabilities[-1]
        lines.append(Atoms(line.values, line.probabilities / tail))
    couplings = _Couplings(lines)

    def at(total: float) -> tuple[float, float]:
        above = couplings.least_excess(total)
        return above, total + above

    return least_shortfall(couplings.totals, at, rtol)


def has_few_values(table: Quantiles, tail: float) -> bool:
    """Whether a line is of the kind on which the rearrangement algorithm stops short."""
    try:
        return 1 < len(_atoms(table, 1.0, tail / 100).values) <= _FEW_VALUES
    except NotDiscreteError:
        return False
