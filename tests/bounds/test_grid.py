import itertools
import math

import numpy as np
import pytest
import scipy.optimize

import quantail as qt
from quantail.bounds import highest_feasible_order, moment_envelopes
from quantail.errors import MomentError, SolverError
from support import normal_moments, sorted_var_es

CASES = {
    "daily returns": (normal_moments(12, -0.00105, 0.01119), (-0.135, 0.133)),
    "exponential": ([math.factorial(k) for k in range(1, 13)], (0, 40)),
    "beta": ([math.prod((2 + r) / (9 + r) for r in range(k)) for k in range(1, 13)], (0, 1)),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("order", [1, 2, 3, 4, 7, 12])
def test_the_grid_agrees_with_the_native_search_and_its_laws_attain_the_bounds(case, order):
    moments, support = CASES[case][0][:order], CASES[case][1]
    grid, step = np.linspace(*support, 1201, retstep=True)
    measures = [qt.VaR(0.99), qt.ES(0.99)]
    sharp = qt.moment_bounds(moments, measures, support)
    for k, found in enumerate(qt.moment_bounds(moments, measures, grid=grid)):
        assert -1e-6 < (found.lower - sharp[k].lower) / step <= 2
        assert -1e-6 < (sharp[k].upper - found.upper) / step <= 2
        for law, value in (found.lower_law, found.lower), (found.upper_law, found.upper):
            x, p = law.points, law.probabilities
            assert sorted_var_es(x, p, 0.99 - 1e-10)[k] == pytest.approx(value, abs=1e-4 * step)
            for power, moment in enumerate([1, *moments]):
                assert abs(p @ x**power - moment) < 1e-6 * (p @ np.abs(x) ** power)


def test_every_bound_is_the_best_of_all_vertices_on_a_small_grid():
    grid, moments = np.array([-3, -1.5, -1, 0, 0.5, 1, 2, 2.5, 4]), [0, 1, 0.4]
    values = []
    for points in map(np.array, itertools.combinations(grid, 4)):
        p = np.linalg.solve(np.vander(points, increasing=True).T, [1, *moments])
        if p.min() >= -1e-14:
            values.append((*sorted_var_es(points, p, 0.93), p[points > 0.5].sum()))
    least, greatest = np.min(values, axis=0), np.max(values, axis=0)
    var, es, tail = qt.moment_bounds(
        moments, [qt.VaR(0.93), qt.ES(0.93), qt.TailProbability(0.5)], grid=grid
    )
    assert (var.lower, es.lower, tail.lower) == pytest.approx(least)
    assert (var.upper, tail.upper) == pytest.approx(greatest[[0, 2]])
    assert es.upper >= greatest[1] - 1e-9  # ES is concave, so its greatest may be off the vertices


def test_twenty_moments_stay_inside_the_sharp_bracket():
    found = qt.moment_bounds(normal_moments(20, -0.001, 0.01), qt.VaR(0.99), grid=2401)
    assert 1.7407608 <= (found.lower + 0.001) / 0.01 <= 1.7607608
    assert 2.7171514 <= (found.upper + 0.001) / 0.01 <= 2.7371514


def test_envelopes_on_a_grid_lie_just_inside_the_sharp_ones():
    x = [-20, -1.005, 0.005, 2.005, 20]
    sharp = moment_envelopes(normal_moments(4), x, (-12, 12))
    found = moment_envelopes(normal_moments(4), x, grid=np.linspace(-12, 12, 2401))
    for gap in found.lower - sharp.lower, sharp.upper - found.upper:
        assert gap.min() > -1e-9
        assert gap.max() < 0.005


def test_intervals_take_the_worst_of_their_moments():
    found = qt.moment_bounds([0, (1, 4)], qt.VaR(0.9), grid=np.linspace(-10, 10, 2001))
    assert (found.lower, found.upper) == pytest.approx((-2 / 3, 6), abs=0.0101)
    loose = qt.moment_bounds([0, 1, 0, (3, 9)], qt.VaR(0.999))
    assert loose.method == "grid"
    assert loose.upper == pytest.approx(
        qt.moment_bounds([0, 1, 0, 9], qt.VaR(0.999)).upper, abs=0.02
    )


def test_a_grid_too_narrow_names_the_first_order_that_it_cannot_hold():
    grid = np.linspace(-2, 2, 101)
    with pytest.raises(MomentError, match="order 6"):
        qt.moment_bounds(normal_moments(8), qt.VaR(0.99), grid=grid)
    assert highest_feasible_order(normal_moments(8), grid=grid) == 5
    assert highest_feasible_order(normal_moments(4), grid=grid) == 4


@pytest.mark.parametrize("fault", ["infeasible", "suboptimal"])
def test_a_wrong_solution_is_never_returned(monkeypatch, fault):
    solve = scipy.optimize.linprog

    def faulty(cost, **settings):
        found = solve(-cost if fault == "suboptimal" else cost, **settings)
        if fault == "infeasible" and found.status == 0:
            found.x *= 1.0001
        return found

    monkeypatch.setattr(scipy.optimize, "linprog", faulty)
    with pytest.raises(SolverError, match="residual check"):
        qt.moment_bounds(normal_moments(4), qt.VaR(0.99), grid=201)


@pytest.mark.parametrize("threshold", [1, 15, 1e5])
def test_a_range_of_variances_gives_cantellis_bound_for_the_greatest(threshold):
    bounds = qt.moment_bounds([0, (0.9, 1.1)], qt.TailProbability(threshold))
    assert bounds.upper == pytest.approx(1.1 / (1.1 + threshold**2), rel=1e-4)


@pytest.mark.parametrize("top", [1e6, None])
def test_a_range_of_means_gives_markovs_bound(top):
    var, es = (qt.moment_bounds([(1, 2)], m(0.99), support=(0, top)) for m in (qt.VaR, qt.ES))
    assert [var.upper, es.upper, es.lower] == pytest.approx([200, 200, 1], rel=2e-3)
