"""Dependence bounds of discrete lines, against linear programs over every tuple of values."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import quantail as qt


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_are_those_of_every_coupling(seed):
    rng = np.random.default_rng(seed)
    size, level = 3 + seed % 2, rng.choice([0.5, 0.7, 0.9])
    values = np.sort(rng.choice(100, (size, 3), replace=False)).astype(float)
    chances = rng.dirichlet(np.ones(3), size)
    tuples = np.array(list(itertools.product(range(3), repeat=size)))
    sums = values[np.arange(size), tuples].sum(axis=1)
    margins = np.array([tuples[:, line] == k for line in range(size) for k in range(3)])

    def least(costs):
        return linprog(costs, A_eq=margins, b_eq=chances.ravel()).fun

    totals, tail = np.unique(sums), 1 - level
    truths = (
        next(s for s in totals if least(1.0 * (sums > s)) <= tail + 1e-9),
        next(s for s in totals if -least(-1.0 * (sums > s)) <= tail + 1e-9),
        min(s + least(np.maximum(sums - s, 0)) / tail for s in totals),
    )
    var, es = qt.dependence_bounds(
        list(map(qt.Discrete, values, chances)), [qt.VaR(level), qt.ES(level)]
    )
    assert (var.lower, var.upper, es.lower) == pytest.approx(truths, rel=1e-3)


def test_too_many_sums_warn_and_a_common_unit_mends_it():
    values = np.random.default_rng(1).random((8, 5))
    with pytest.warns(qt.errors.PrecisionWarning) as caught:
        rough = qt.dependence_bounds(list(map(qt.Discrete, values)), qt.VaR(0.7))
    assert "common unit" in str(caught[0].message)
    exact = qt.dependence_bounds(list(map(qt.Discrete, values.round(2))), qt.VaR(0.7))
    assert exact.lower + 0.04 < rough.lower  # by more than eight roundings could explain
