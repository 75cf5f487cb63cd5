"""A VaR bracket without a linear program, beside bisection with HiGHS on 2,401 points."""

import bisect
import math

import numpy as np
from scipy.optimize import linprog

import quantail as qt
from timing import best_times, heading, row

GRID = np.linspace(-12, 12, 2401)
LEVEL = 0.99
REPEATS = 100


def highs_bracket(order: int) -> tuple[float, float]:
    """The normal law's moments, stated in Hermite polynomials so that HiGHS can hold them."""
    norms = np.sqrt([float(math.factorial(k)) for k in range(order + 1)])
    rows = (np.polynomial.hermite_e.hermevander(GRID, order) / norms).T
    target = np.eye(order + 1)[0]

    def first_to_reach(sign: int) -> float:
        def reaches(k: int) -> bool:
            found = linprog(sign * (GRID[k] >= GRID), A_eq=rows, b_eq=target, method="highs")
            return found.fun is not None and sign * found.fun >= LEVEL

        return float(GRID[bisect.bisect(range(len(GRID)), False, key=reaches)])

    return first_to_reach(-1), first_to_reach(1)


def race(order: int) -> None:
    moments = [0 if k % 2 else math.prod(range(1, k, 2)) for k in range(1, order + 1)]

    def ours() -> list[qt.Bounds]:
        return [qt.moment_bounds(moments, qt.VaR(LEVEL)) for _ in range(REPEATS)]

    found = ours()[0]
    assert np.allclose((found.lower, found.upper), highs_bracket(order), atol=0.02)
    mine, theirs = best_times(ours, lambda: highs_bracket(order), rounds=3)
    row(f"{order} moments", mine / REPEATS, theirs)


def main() -> None:
    heading("one VaR bracket", "HiGHS")
    for order in (4, 8, 12):
        race(order)


if __name__ == "__main__":
    main()
