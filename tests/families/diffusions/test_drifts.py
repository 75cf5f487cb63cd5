import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import quantail as qt
from path_truths import EULER, HESTON, LOGNORMAL, gbm, heston, heston_tail, passage, var_and_es
from quantail.errors import StepBiasWarning
from quantail.methods import (
    ConstantElasticity,
    GridElasticity,
    LognormalElasticity,
    QuadratureElasticity,
)
from support import assert_covers, assert_within_error

P = qt.TailProbability
AIMED = [
    LognormalElasticity(),
    QuadratureElasticity(nodes=16),
    GridElasticity(interpolation="linear"),
]


def variance_ratio(found, truth):
    return truth * (1 - truth) / found.n / found.stderr**2


@pytest.mark.parametrize("method", ["plain", "simulate", ConstantElasticity(-7.5), *AIMED], ids=str)
@pytest.mark.parametrize(("scheme", "truths"), [("exact", LOGNORMAL), ("euler", EULER)])
def test_gbm_has_the_reference_probabilities(method, scheme, truths):
    found = qt.estimate(gbm(scheme=scheme), list(map(P, truths)), method, n=20_000, seed=1)
    for result, truth in zip(found, truths.values(), strict=True):
        assert_within_error(result, truth, slack=5e-6)


@pytest.mark.parametrize("method", ["plain", "simulate", ConstantElasticity(-4), AIMED[0]], ids=str)
def test_heston_has_the_reference_probabilities(method):
    found = qt.estimate(heston(steps=50), list(map(P, HESTON)), method, n=50_000, seed=1)
    for result, truth in zip(found, HESTON.values(), strict=True):
        assert_within_error(result, truth)


@pytest.mark.parametrize(
    ("threshold", "method", "ratio"),
    [
        (10, ConstantElasticity(-5), 4.3),
        (10, ConstantElasticity(-7.5), 5.7),
        (10, ConstantElasticity(-15), 1.3),
        (10, GridElasticity(), 46),
        (20, ConstantElasticity(-5), 12),
        (20, ConstantElasticity(-7.5), 30),
        (20, ConstantElasticity(-15), 94),
        (20, ConstantElasticity(-20), 42),
        (20, LognormalElasticity(), 840),
    ],
)
def test_the_published_methods_have_their_variance_ratios(threshold, method, ratio):
    found = qt.estimate(gbm(scheme="euler"), P(threshold), method, n=100_000, seed=1)
    assert variance_ratio(found, EULER[threshold]) == pytest.approx(ratio, rel=0.12)


@pytest.mark.parametrize("threshold", [10, 45])
@pytest.mark.parametrize(
    ("method", "agreement"),
    [(QuadratureElasticity(), 1e-7), (GridElasticity(), 0.4), (AIMED[2], 1)],
)
def test_each_approximation_steers_as_the_closed_form_does(method, agreement, threshold):
    """On the same paths, so they agree to a share of the standard error."""
    model = gbm(steps=4)
    ours, closed = (qt.estimate(model, P(threshold), m, n=2000, seed=1) for m in (method, AIMED[0]))
    assert abs(ours.value - closed.value) < agreement * closed.stderr


@pytest.mark.parametrize(
    ("model", "threshold", "truth", "least"),
    [
        (gbm(scheme="euler"), 10, EULER[10], 150),
        (gbm(scheme="euler"), 20, EULER[20], 3000),
        (heston(), 20, HESTON[20], 20),
        (heston(), 30, HESTON[30], 200),
    ],
)
def test_simulate_beats_the_published_methods(model, threshold, truth, least):
    assert variance_ratio(qt.estimate(model, P(threshold), n=20_000, seed=1), truth) > least


@pytest.mark.parametrize("volatility", [0.2, 1.5])
def test_the_closed_form_agrees_with_quadrature(volatility):
    model = gbm(volatility=volatility, horizon=2)
    value = stats.lognorm(volatility * 2**0.5, scale=50 * math.exp(0.1 - volatility**2))
    measures = [
        qt.VaR(0.999),
        qt.ES(0.999),
        P(20),
        qt.Distortion(np.sqrt),
        qt.Distortion(lambda u: u),
    ]
    truths = [
        50 - value.ppf(0.001),
        50 - integrate.quad(value.ppf, 0, 0.001, epsabs=0)[0] / 0.001,
        value.cdf(30),
        50 - integrate.quad(lambda s: value.ppf(s * s), 0, 1, limit=200)[0],
        50 - value.mean(),
    ]
    found = qt.estimate(model, measures)
    assert {result.method for result in found} == {"exact"}
    np.testing.assert_allclose([result.value for result in found], truths, rtol=1e-4)


@pytest.mark.parametrize("method", ["simulate", *AIMED], ids=str)
@pytest.mark.parametrize("tail", [0.3, 1e-2, 1e-8])
def test_quantile_measures_match_their_closed_forms(method, tail):
    measures = [qt.VaR(1 - tail), qt.ES(1 - tail), qt.PowerTail(1 - tail, 0.5)]
    found = qt.estimate(gbm(steps=20), measures, method, n=20_000, seed=1)
    for result, exact in zip(found, qt.estimate(gbm(), measures), strict=True):
        assert_within_error(result, exact.value)
        assert result.stderr < (0.04 if tail > 0.1 else 0.02) * exact.value
        assert result.n == 20_000


@pytest.mark.parametrize(
    "changes",
    [{}, {"xi": 1, "kappa": 0.5, "rho": -0.9}, {"rho": -1}, {"rho": 0.7, "v0": 0}, {"kappa": 0}],
    ids=str,
)
def test_heston_far_in_the_tail_matches_its_transform(changes):
    model = heston(**changes)
    truths = var_and_es(heston_tail(model), 0.9999, 5, 49.99)
    found = qt.estimate(model, [qt.VaR(0.9999), qt.ES(0.9999)], n=10_000, seed=1)
    for result, truth in zip(found, truths, strict=True):
        assert_within_error(result, truth)


@pytest.mark.parametrize("method", ["simulate", AIMED[0]], ids=str)
@pytest.mark.parametrize("model", [gbm(steps=25, worst=True), heston(xi=0, steps=25, worst=True)])
def test_the_worst_loss_matches_a_recursion(model, method):
    truth = passage(-math.log(0.5), 25, 0.04, shift=-0.03 / 25)
    event, var = qt.estimate(model, [P(25), qt.VaR(1 - truth)], method, n=20_000, seed=1)
    assert_within_error(event, truth)
    assert_within_error(var, 25)
    assert event.stderr < 0.05 * truth


@pytest.mark.parametrize(
    ("model", "measure", "truth"),
    [
        (gbm(), qt.ES(0.9999), qt.estimate(gbm(), qt.ES(0.9999)).value),
        (heston(steps=20), P(20), HESTON[20]),
    ],
)
def test_intervals_cover(model, measure, truth):
    assert_covers(
        [qt.estimate(model, measure, "simulate", 3000, seed=k) for k in range(600)], truth
    )


def test_the_step_bias_is_eulers_distance_from_the_exact_law():
    with pytest.warns(StepBiasWarning, match="more steps than 100"):
        found = qt.estimate(gbm(scheme="euler"), P(20), n=30_000, seed=1, step_bias=True)
    assert abs(found.step_bias - (EULER[20] - LOGNORMAL[20])) < 4 * found.step_bias_stderr < 3e-5
    assert found.value == qt.estimate(gbm(scheme="euler"), P(20), n=30_000, seed=1).value
    assert "step bias +" in repr(found)


@pytest.mark.filterwarnings("ignore::quantail.errors.StepBiasWarning")
def test_the_step_bias_has_the_error_that_it_reports():
    measures = [qt.VaR(0.99), qt.ES(0.99), P(20), qt.PowerTail(0.99, 2)]
    runs = [
        qt.estimate(heston(steps=6), measures, n=3000, seed=k, step_bias=True) for k in range(80)
    ]
    for column in zip(*runs, strict=True):
        spread = np.std([result.step_bias for result in column])
        assert 0.7 < np.mean([result.step_bias_stderr for result in column]) / spread < 1.4


@pytest.mark.parametrize("limits", [{"n": 30_000}, {"rtol": 0.02}])
def test_the_worst_loss_is_biased_against_continuous_watching(limits):
    depth, drift = -math.log(0.6) / 0.2, 0.03 / 0.2
    continuous = stats.norm.sf(depth + drift) + math.exp(-2 * drift * depth) * stats.norm.sf(
        depth - drift
    )
    with pytest.warns(StepBiasWarning):
        found = qt.estimate(gbm(worst=True), P(20), seed=1, step_bias=True, **limits)
    error = math.hypot(found.stderr, found.step_bias_stderr)
    assert (
        abs(found.value - found.step_bias - continuous)
        < 4 * error
        < continuous - found.value + error
    )


@pytest.mark.parametrize(
    ("model", "method"), [(gbm(), "auto"), (gbm(), AIMED[0]), (heston(), "auto")]
)
def test_a_small_step_bias_gives_no_warning(model, method):
    found = qt.estimate(model, qt.ES(0.99), method, n=5000, seed=1, step_bias=True)
    assert abs(found.step_bias) <= found.stderr / 2


@pytest.mark.parametrize("method", ["auto", "plain", "simulate", AIMED[0]], ids=str)
@pytest.mark.parametrize("model", [gbm(), gbm(scheme="euler"), heston(steps=10, worst=True)])
def test_impossible_and_certain_events(model, method):
    *never, always = qt.estimate(model, [P(50), P(math.inf), P(-1e4)], method, n=2000, seed=1)
    assert [(result.value, result.stderr) for result in never] == [(0, 0)] * 2
    assert always.value == pytest.approx(1, abs=4 * always.stderr + 1e-9)


def test_long_euler_steps_can_lose_more_than_everything():
    model = gbm(scheme="euler", steps=3, volatility=0.5)
    one = stats.norm.sf((1 + 0.05 / 3) / (0.5 / 3**0.5))
    assert_within_error(qt.estimate(model, P(50), seed=1), (1 - (1 - 2 * one) ** 3) / 2)


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
@given(
    st.tuples(*[st.sampled_from([0, 0.01, 0.5, 3])] * 4),
    st.sampled_from([-1, -0.5, 0, 1]),
    st.integers(1, 9),
    st.sampled_from([2, 70, 1500]),
    st.booleans(),
    st.sampled_from(["plain", "simulate", AIMED[2]]),
)
def test_any_parameters_give_ordered_finite_measures(variance, rho, steps, n, worst, method):
    named = dict(zip(("v0", "kappa", "theta", "xi"), variance, strict=True))
    for model in (
        heston(**named, rho=rho, steps=steps, worst=worst),
        gbm(volatility=variance[0], steps=steps, worst=worst),
    ):
        var, es, event = qt.estimate(model, [qt.VaR(0.9), qt.ES(0.9), P(5)], method, n, seed=1)
        assert -math.inf < var.value <= es.value + 1e-9 < math.inf
        assert var.value <= 50
        assert event.value >= 0


@pytest.mark.parametrize("model", [gbm(steps=9, worst=True), heston(steps=9)])
def test_threads_do_not_change_the_bits(model):
    one, two = (qt.estimate(model, [qt.ES(0.999), P(25)], seed=1, threads=k) for k in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gbm(x0=0), "x0 is 0"),
        (lambda: gbm(volatility=-0.2), "volatility is -0.2"),
        (lambda: gbm(steps=2.5), "steps is 2.5"),
        (lambda: gbm(steps=10**7), "1,000,000"),
        (lambda: gbm(scheme="milstein"), "'exact' or 'euler'"),
        (lambda: gbm(worst="yes"), "True or False"),
        (lambda: heston(rho=1.1), "rho is 1.1"),
        (lambda: heston(v0=math.nan), "v0 is nan"),
        (lambda: GridElasticity(interpolation="quintic"), "'linear' or 'cubic'"),
        (lambda: QuadratureElasticity(nodes=1), "nodes is 1"),
        (lambda: qt.estimate(gbm(scheme="euler"), P(1), "exact"), "only with scheme='exact'"),
        (lambda: qt.estimate(heston(), P(1), "exact"), "Heston does not have"),
        (lambda: qt.estimate(qt.Empirical([1]), P(1), AIMED[0]), "cannot take"),
        (lambda: qt.estimate(qt.Empirical([1]), P(1), step_bias=True), "no time steps"),
        (lambda: qt.estimate(heston(drift=1.1e4), P(1), seed=1), "overflowed at step 7 of 100"),
        (lambda: qt.estimate(gbm(drift=1e4), P(1), seed=1), "Check the units"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(qt.InputError, match=message):
        call()
