"""Exact figures of models near an edge, and the checks that confirm them."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import optimize, special, stats

import quantail as qt
from quantail.families.portfolios._quadratic import _Quadratic
from support import assert_within_error, quadratic

TWO = qt.Normal(cov=[1, 1])


def assert_holds(found, truth):
    assert found.method == "exact"
    assert found.ci[0] - 1e-12 * abs(truth) <= truth <= found.ci[1] + 1e-12 * abs(truth), found
    assert found.ci[1] - found.ci[0] <= 1.001e-4 * abs(truth)


@pytest.mark.parametrize(
    ("delta", "gamma", "var"),
    [([1, 0.3], [1e-16, 1e-8], 2.428778), ([1, 1], [1e-14, 1e-14], 3.289953)],
)
def test_a_gamma_that_is_round_off(delta, gamma, var):
    found = qt.estimate(qt.DeltaGamma(delta, gamma, TWO), qt.VaR(0.99), "exact")
    assert found.value == pytest.approx(var, abs=1e-6)


@pytest.mark.parametrize("df", [math.inf, 4])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("power", [-10, -13, -16, -20, -100, -300])
def test_tiny_squares_leave_the_linear_figures(df, sign, power):
    tiny, line = quadratic([0.6, 0.8], [sign * 10.0**power] * 2, df), quadratic([1], [0], df)
    measures = [qt.VaR(0.9), qt.VaR(0.9999), qt.ES(0.999), qt.TailProbability(3)]
    found, truths = (qt.estimate(model, measures, "exact") for model in (tiny, line))
    assert [e.value for e in found] == pytest.approx([e.value for e in truths], rel=1e-6)


def test_a_tiny_volatility_keeps_the_digits_of_es():
    model = qt.GBM(x0=1, drift=0, volatility=1e-12, horizon=1)
    truth = 1e-12 * stats.norm.pdf(stats.norm.isf(0.01)) / 0.01
    assert qt.estimate(model, qt.ES(0.99)).value == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("broken", "measure"),
    [
        ("quantile", qt.VaR(0.99)),
        ("es", qt.ES(0.99)),
        ("survival", qt.TailProbability(4)),
    ],
)
def test_a_figure_that_fails_its_check_is_simulated_or_refused(broken, measure, monkeypatch):
    model = quadratic([1, 2], [0.3, -0.2])
    truth, right = qt.estimate(model, measure).value, getattr(_Quadratic, broken)
    monkeypatch.setattr(_Quadratic, broken, lambda *arguments: 1.001 * right(*arguments))
    with pytest.raises(
        qt.InputError, match=r"cannot reach its accuracy: (two routes|the VaR)"
    ) as refusal:
        qt.estimate(model, measure, "exact")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
    found = qt.estimate(model, measure, seed=1)
    assert_within_error(found, truth)
    assert found.diagnostics["not_exact"] in str(refusal.value)


def test_only_the_measure_out_of_reach_is_simulated():
    model = qt.AggregateLoss(stats.expon(), 5)
    found = qt.estimate(model, [qt.TailProbability(60), qt.VaR(0.99)], seed=1)
    assert [result.method for result in found] == ["tilted conditional", "exact"]


def shifted_gamma_total(start, scale, count, level):
    """VaR and ES of claims that are `start` plus an exponential."""
    n = np.arange(max(count.ppf(1e-15), 1), count.isf(1e-15) + 1)
    chances = count.pmf(n)

    def tails(x, shape):
        return special.gammaincc(shape, np.maximum(x - n * start, 0) / scale)

    var = optimize.brentq(lambda x: tails(x, n) @ chances - (1 - level), 0, 1e9, xtol=1e-9)
    excesses = n * scale * tails(var, n + 1) - (var - n * start) * tails(var, n)
    return var, var + excesses @ chances / (1 - level)


def test_a_narrow_severity_far_from_zero():
    found = qt.estimate(qt.AggregateLoss(stats.expon(1e6, 1), 2), qt.VaR(0.99), "exact")
    assert_holds(found, 2e6 + stats.gamma(2).isf(0.01))
    assert found.value == pytest.approx(2_000_006.64, abs=0.005)


@pytest.mark.parametrize(
    ("start", "scale", "count", "level"),
    [
        (1, 0.02, stats.poisson(1), 0.9999),
        (1e6, 1, stats.poisson(1), 0.99),
        (1, 1e-4, stats.poisson(1000), 0.999),  # a coarse grid's noise hides its modes
        (50, 1, stats.binom(40, 0.999), 0.999),
        (0, 1, stats.poisson(1e6), 0.99),
    ],
)
def test_sums_with_separate_modes_or_many_claims(start, scale, count, level):
    model = qt.AggregateLoss(stats.expon(start, scale), count)
    found = qt.estimate(model, [qt.VaR(level), qt.ES(level)], "exact")
    for result, truth in zip(found, shifted_gamma_total(start, scale, count, level), strict=True):
        assert_holds(result, truth)


def test_a_million_heavy_claims_stay_exact():
    model = qt.AggregateLoss(stats.lomax(2.5), stats.poisson(1e6))
    # E max(L - x, 0) = (E L - x) / 2 + the integral of (1 - Re E exp(it (L - x))) / (pi t^2).
    t = (np.arange(1500) + 0.5) * 4e-6
    with mpmath.workdps(30):
        deficits = [complex(-1j * s * mpmath.exp(-1j * s) * mpmath.expint(2.5, -1j * s)) for s in t]
    transform = np.exp(-1e6 * np.array(deficits))

    def shortfall(x):
        waves = (transform * np.exp(-1j * t * x)).real
        integral = 4e-6 * ((1 - waves) / t**2).sum() + 1 / 6e-3
        return x + ((1e6 / 1.5 - x) / 2 + integral / math.pi) / 0.01

    truth = optimize.minimize_scalar(shortfall, bounds=(6.67e5, 6.8e5)).fun
    assert_holds(qt.estimate(model, qt.ES(0.99)), truth)


def test_a_count_that_spreads_over_tens_of_millions():
    """With size 2, a total of exponential claims is 0, one exponential or a sum of two."""
    p = 2e-6
    model = qt.AggregateLoss(stats.expon(), stats.nbinom(2, p))

    def tail(x):
        return math.exp(-p * x) * (2 * p * (1 - p) + (1 - p) ** 2 * (1 + p * x))

    var = optimize.brentq(lambda x: tail(x) - 0.01, 0, 1e8)
    assert_holds(qt.estimate(model, qt.VaR(0.99)), var)


def test_a_wide_count_is_simulated_too():
    p = 1e-4
    model = qt.AggregateLoss(stats.expon(), stats.geom(p))
    found = qt.estimate(model, qt.TailProbability(3e4), "simulate", n=1000, seed=1)
    assert_within_error(found, math.exp(-3))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_scipys_own_bad_quantiles_do_no_harm():
    """Its inverse Gaussian's least quantiles come out as 1e45."""
    law = stats.invgauss(0.452, 131.7)
    assert_holds(qt.estimate(qt.AggregateLoss(law, 1), qt.VaR(0.975)), law.isf(0.025))


def test_a_quantile_just_under_a_limits_point_mass():
    law = stats.uniform(93, 1)
    model = qt.AggregateLoss(law, stats.binom(1, 0.5), limit=93.999)
    assert_holds(qt.estimate(model, qt.VaR(0.999)), 93.998)
