import math

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import BeyondSampleWarning, DegenerateWeightsWarning, ErrorBarWarning
from quantail.methods import Bisection, ExponentialTilt
from support import assert_covers, assert_within_error, standard


def runs(model, measure, method, n, seeds=1000):
    return [qt.estimate(model, measure, method, n=n, seed=s, threads=1) for s in range(seeds)]


def three_measures(df, level):
    return qt.VaR(level), qt.ES(level), qt.TailProbability(stats.t(df).ppf(level))


@pytest.mark.parametrize("df", [math.inf, 5, 1.5])
@pytest.mark.parametrize("level", [0.99, 0.99999])
def test_the_default_simulation_covers(df, level):
    for measure in three_measures(df, level):
        truth = qt.estimate(standard(df), measure).value
        assert_covers(runs(standard(df), measure, "simulate", 10_000), truth)


@pytest.mark.parametrize("df", [math.inf, 5])
@pytest.mark.parametrize("method", ["plain", ExponentialTilt(), ExponentialTilt(stratified=True)])
def test_the_other_simulations_cover(df, method):
    measures = three_measures(df, 0.99)
    columns = zip(*runs(standard(df), measures, method, 10_000), strict=True)
    for column, exact in zip(columns, qt.estimate(standard(df), measures), strict=True):
        assert_covers(column, exact.value)


@pytest.mark.parametrize("df", [math.inf, 4])
@pytest.mark.parametrize(
    "measure",
    [
        qt.PowerTail(0.99, 0.5),
        qt.Distortion(lambda u: u * (2 - u)),
        qt.Distortion(lambda u: u > 0.01),
    ],
)
def test_distortions_cover(df, measure):
    truth = qt.estimate(standard(df), measure).value
    assert_covers(runs(standard(df), measure, "simulate", 3000, seeds=2000), truth)


@pytest.mark.parametrize(
    ("df", "p", "efficiency"),
    [(math.inf, 0.01, 37.075), (math.inf, 0.001, 286.56), (5, 0.01, 47.64), (5, 0.001, 440.98)],
)
def test_the_tilt_has_its_exact_efficiency_and_strata_add_to_it(df, p, efficiency):
    measure, n = qt.TailProbability(stats.t(df).isf(p)), 10**6
    loose, tight = (
        qt.estimate(standard(df), measure, ExponentialTilt(stratified=s), n=n, seed=1)
        for s in (False, True)
    )
    assert p * (1 - p) / n / loose.stderr**2 == pytest.approx(efficiency, rel=0.01)
    assert tight.stderr < loose.stderr / 2


def test_the_tails_ess_is_the_one_that_counts():
    found = qt.estimate(standard(), qt.VaR(0.99), ExponentialTilt(), n=10_000, seed=1)
    assert found.diagnostics["tail_ess"] == pytest.approx(2720, rel=0.05)
    assert found.diagnostics["ess"] < 500


@pytest.mark.parametrize("df", [math.inf, 3])
@pytest.mark.parametrize("stratified", [False, True])
def test_bisection_agrees_with_selection(df, stratified):
    tilt, measures = ExponentialTilt(stratified=stratified), [qt.VaR(0.99), qt.VaR(0.9999)]
    selected = qt.estimate(standard(df), measures, tilt, n=10_000, seed=2)
    bisected = qt.estimate(standard(df), measures, Bisection(tilt=tilt), n=10_000, seed=2)
    assert [e.value for e in bisected] == pytest.approx([e.value for e in selected], abs=1e-9)


@pytest.mark.parametrize("df", [math.inf, 0.5, 4, 1e7])
@pytest.mark.parametrize("threshold", [-3, 0, 9.26234, 37])
def test_events_from_common_to_vanishing(df, threshold):
    measure = qt.TailProbability(threshold)
    found = qt.estimate(standard(df), measure, "simulate", seed=3)
    assert_within_error(found, stats.t(df).sf(threshold))
    assert found.stderr < 0.01 * found.value


def test_certain_and_impossible_events():
    assert qt.estimate(standard(), qt.TailProbability(-math.inf), "simulate").value == 1
    assert qt.estimate(standard(), qt.TailProbability(math.inf)).value == 0
    with pytest.warns(BeyondSampleWarning):
        found = qt.estimate(standard(), qt.TailProbability(9), "plain", n=1000, seed=1)
    assert found.value == 0
    assert found.ci[1] > 3 / 1000


@pytest.mark.parametrize("method", ["plain", ExponentialTilt()])
def test_an_error_bar_that_cannot_hold_says_so(method):
    with pytest.warns(ErrorBarWarning, match="infinite variance"):
        found = qt.estimate(standard(2), qt.ES(0.99), method, seed=1)
    assert found.stderr == math.inf
    with pytest.warns(ErrorBarWarning, match="third moment"):
        qt.estimate(standard(2.5), qt.ES(0.99), method, seed=1)


def test_a_thin_tail_and_a_bad_aim_warn():
    with pytest.warns(ErrorBarWarning, match="5 scenarios"):
        qt.estimate(standard(), qt.ES(0.99), "plain", n=500, seed=1)
    with pytest.warns(DegenerateWeightsWarning):
        qt.estimate(standard(), qt.ES(0.99), ExponentialTilt(aim=7), seed=1)


def test_a_distortion_too_long_to_sort_at_once_is_still_right():
    measure = qt.PowerTail(0.998, 0.5)
    short, long = (qt.estimate(standard(), measure, "simulate", n=n, seed=1) for n in (5e5, 5e6))
    assert_within_error(long, qt.estimate(standard(), measure).value)
    assert short.stderr / long.stderr == pytest.approx(np.sqrt(10), rel=0.3)
