"""Grids that are refined until the error of a figure is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from quantail.engine._exact import OutOfReachError, exact_result
from quantail.engine._result import Estimate
from quantail.measures import Measure, TailProbability

MOST_CELLS = 1 << 22  # about a second and 300 MB
_FINE_CELLS = 1 << 15  # a smooth distribution seldom needs more
TABLE_ERROR = 2e-6  # relative, of the core's table of the severity, and of what wraps around


@dataclass(frozen=True)
class Figure:
    value: float
    error: float
    cells: int


@dataclass(frozen=True)
class Reading:
    """A measure on one grid, and what that grid may have blurred, which is dear to work out."""

    value: float
    blur: Callable[[], float]
    proved_error: Callable[[], float] = lambda: math.inf


# Given the cells, and whether to take only three for each four, on the same span.
_Reader = Callable[[int, bool], Reading]


def refine(
    read: _Reader, tolerance: float, cells: int, most: int, *, lumpy: bool, atoms: bool = False
) -> Figure:
    """Halves the step until the error is proved or inferred to be within the tolerance.

    No grid resolves `atoms`, so what they blur falls only with the step. If the finest grid would
    still blur too much, it gives up at once.
    """
    values: list[float] = []
    while cells <= most:
        reading = read(cells, False)
        values.append(value := reading.value)
        allowed, table_error = (
            tolerance * abs(value),
            min(TABLE_ERROR, tolerance / 10) * abs(value),
        )
        proved = math.inf
        if cells >= _FINE_CELLS and math.isfinite(value):
            proved = reading.proved_error() + table_error
        if proved <= allowed < math.inf:
            return Figure(value, proved, cells)
        in_reach = allowed * most / cells
        if atoms and in_reach < proved < math.inf and reading.blur() > max(in_reach, proved / 2):
            break
        # Where a few more halvings will prove the error, that is cheaper than inferring it.
        soon_proved = proved <= allowed * min(8, most // cells) / 1.5
        if not soon_proved and len(values) >= 3 and all(map(math.isfinite, values[-3:])):
            # Among lumps the changes are erratic, and may be small by chance.
            room = (allowed - table_error) / (3 if lumpy else 1)
            if refined := _inferred(values, reading, partial(read, cells, True), room):
                return Figure(refined[0], allowed if lumpy else refined[1] + table_error, cells)
        cells *= 2
    raise OutOfReachError(f"{most:,} cells leave an error above {tolerance:g} of the value")


def _inferred(
    values: list[float], last: Reading, other_nodes: Callable[[], Reading], allowed: float
) -> tuple[float, float] | None:
    """Richardson's extrapolation of the values, and its error, if that is allowed."""
    before, change = values[-2] - values[-3], values[-1] - values[-2]
    ratio = before / change if change else 4.0
    # The error falls fourfold for a smooth distribution, and more slowly while the step is coarse.
    error = max(abs(change) / (min(max(ratio, 1.25), 3) - 1), abs(before) / 8)
    if error > allowed or (error := error + last.blur()) > allowed:
        return None
    # A step of 4/3 should undo from 0.26 to 0.33 of the last change, by the order of convergence.
    error = max(error, 3 * abs(other_nodes().value - (last.value - 0.28 * change)))
    rest = change / (min(ratio, 4) - 1) if 2.2 < ratio < 5 else 0
    return (last.value + rest, error) if error <= allowed else None


def result_of(measure: Measure, refined: Figure, base: float = 0.0) -> Estimate:
    value, error = refined.value, refined.error
    if isinstance(measure, TailProbability):
        value = min(value, 1.0)
        ci = max(value - error, 0.0), min(value + error, 1.0)
    else:
        value = base + value
        value = value if error else float(f"{value:.15g}")  # a multiple of a unit such as 0.1
        error += 4 * math.ulp(max(abs(value), abs(base))) * bool(error)
        ci = value - error, value + error
    facts = {"error_bound": error, "cells": refined.cells}
    return replace(exact_result(measure, value), ci=ci, diagnostics=facts)
