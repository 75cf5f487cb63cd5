import math

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.methods import Bisection, ExponentialTilt, LaplaceTilt, OptimalTilt
from support import (
    QUADRATIC_T,
    REFERENCE_LEGS,
    assert_covers,
    assert_within_error,
    book,
    quadratic,
    standard,
)

TILTS = [ExponentialTilt(), LaplaceTilt(), OptimalTilt()]
# df, level, VaR and ES of the reference book, by convolution; good to about four digits.
REFERENCE = [
    (math.inf, 0.99, 185.35, 218.06),
    (math.inf, 0.999, 259.52, 287.86),
    (5, 0.99, 312.93, 490.83),
    (5, 0.999, 730.78, 1059.7),
]


def runs(model, measure, n, seeds):
    return [qt.estimate(model, measure, "simulate", n=n, seed=s, threads=1) for s in range(seeds)]


@pytest.mark.parametrize(("slopes", "squares", "threshold", "probability"), QUADRATIC_T)
def test_every_tilt_finds_the_reference_probabilities(slopes, squares, threshold, probability):
    model, event = quadratic(slopes, squares, 5), qt.TailProbability(threshold)
    found = [qt.estimate(model, event, tilt, n=200_000, seed=1) for tilt in TILTS]
    for other in "plain", "simulate", LaplaceTilt(stratified=True):
        assert_within_error(qt.estimate(model, event, other, seed=1), probability)
    for result in found:
        assert_within_error(result, probability)
    assert found[0].stderr > found[1].stderr > 0.995 * found[2].stderr


@pytest.mark.parametrize(
    ("df", "p", "efficiencies"),
    [
        (math.inf, 0.3, (2.0249, 2.4491, 2.5288)),
        (math.inf, 0.05, (9.4942, 9.9701, 9.9778)),
        (math.inf, 0.001, (286.56, 290.89, 290.9)),
        (5, 0.3, (2.01, 2.36)),
        (5, 0.05, (10.61, 11.16)),
        (5, 0.001, (440.98, 453.89)),
    ],
)
def test_the_tilts_have_their_exact_efficiencies(df, p, efficiencies):
    event, n = qt.TailProbability(qt.estimate(standard(df), qt.VaR(1 - p)).value), 10**6
    for tilt, efficiency in zip(TILTS, efficiencies, strict=False):
        found = qt.estimate(standard(df), event, tilt, n=n, seed=1)
        assert p * (1 - p) / n / found.stderr**2 == pytest.approx(efficiency, rel=0.007)


@pytest.mark.parametrize(
    "model",
    [
        quadratic([1, 0, -0.5], [0.3, -0.6, 0]),
        quadratic([1, 0.2], [0.3, 0.1], 3),  # plain ES has no variance
        quadratic([1, 0.2], [-0.3, -1], 4),  # bounded
    ],
)
@pytest.mark.parametrize("level", [0.99, 0.99999])
def test_delta_gamma_intervals_cover(model, level):
    measures = [
        qt.VaR(level),
        qt.ES(level),
        qt.TailProbability(qt.estimate(model, qt.VaR(level)).value),
    ]
    columns = zip(*runs(model, measures, 4000, 1000), strict=True)
    for column, exact in zip(columns, qt.estimate(model, measures), strict=True):
        assert_covers(column, exact.value)


@pytest.mark.parametrize("method", ["simulate", ExponentialTilt(), OptimalTilt(stratified=True)])
def test_several_measures_of_a_quadratic_come_from_one_run(method):
    model = quadratic([1, 0, -0.5], [0.3, -0.6, 0], 12)
    measures = [qt.VaR(0.6), qt.ES(0.9999), qt.PowerTail(0.99, 0.9), qt.TailProbability(-3)]
    for found, exact in zip(
        qt.estimate(model, measures, method, seed=2), qt.estimate(model, measures), strict=True
    ):
        assert_within_error(found, exact.value)


@pytest.mark.parametrize(("df", "level", "var", "es"), REFERENCE)
def test_the_reference_book(df, level, var, es):
    model, measures = book(REFERENCE_LEGS, df), [qt.VaR(level), qt.ES(level)]
    for method in "auto", "plain", *TILTS:
        for found, truth in zip(
            qt.estimate(model, measures, method, seed=1), (var, es), strict=True
        ):
            assert_within_error(found, truth, slack=1e-4)
            assert found.n == 100_000


@pytest.mark.parametrize(("df", "level", "var", "es"), REFERENCE[::2])
def test_the_reference_books_intervals_cover(df, level, var, es):
    measures = [qt.VaR(level), qt.ES(level), qt.TailProbability(var)]
    columns = zip(*runs(book(REFERENCE_LEGS, df), measures, 6000, 1000), strict=True)
    for column, truth in zip(columns, (var, es, 1 - level), strict=True):
        assert_covers(column, truth)


@pytest.mark.parametrize(("df", "var"), [(math.inf, 185.35), (5, 312.93)])
def test_the_variance_is_300_times_below_plain(df, var):
    values = [e.value for e in runs(book(REFERENCE_LEGS, df), qt.TailProbability(var), 100_000, 60)]
    assert 0.01 * 0.99 / 100_000 / np.var(values, ddof=1) > 300


def hedged(legs, gamma_with=None):
    if gamma_with:
        kind, *terms = gamma_with
        unit = book([(kind, 1, *terms)], size=1).greeks().gamma[0]
        legs = [*legs, (kind, -book(legs, size=1).greeks().gamma[0] / unit, *terms)]
    return [*legs, ("stock", -book(legs, size=1).greeks().delta[0], None, None)]


POORLY_GUIDED = {
    "hedged": hedged([("call", 10, 100, 0.5)], ("put", 90, 0.1)),
    "long gamma": hedged([("call", 10, 100, 0.1), ("put", 10, 100, 0.1)]),
    "far short": [*REFERENCE_LEGS, ("put", -20_000, 76, 0.04)],
    "both sides": [("put", -100, 84, 0.05), ("call", -100, 118, 0.05)],
}


@pytest.mark.parametrize("name", POORLY_GUIDED)
@pytest.mark.parametrize(("df", "size"), [(math.inf, 1), (math.inf, 6), (5, 6)])
def test_a_poor_guide_costs_neither_the_answer_nor_variance(name, df, size):
    model, n, large, seeds = book(POORLY_GUIDED[name], df, size, 0.2), 20_000, 3_000_000, 25
    var = qt.estimate(model, qt.VaR(0.99), "plain", n=200_000, seed=98).value
    measures = [qt.VaR(0.99), qt.ES(0.99), qt.TailProbability(var)]
    for plain in qt.estimate(model, measures, "plain", n=large, seed=99):
        values = np.array([e.value for e in runs(model, plain.measure, n, seeds)])
        assert abs(values.mean() - plain.value) < 4 * math.sqrt(
            plain.stderr**2 + values.var() / seeds
        )
        assert values.var(ddof=1) < 1.5 * plain.stderr**2 * large / n


def test_a_threshold_that_only_a_far_short_reaches_is_found():
    model = book([("stock", 1, None, None), ("call", -1000, 135, 0.04)], size=1)
    found = qt.estimate(model, qt.TailProbability(model.loss([0.39])[0]), seed=1)
    assert_within_error(found, 4.016e-11, slack=1e-3)  # 6.5 standard deviations
    assert found.stderr < 0.05 * found.value


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
@pytest.mark.parametrize("n", [2, 50, 1999, 2000])
def test_tiny_budgets_and_certain_losses_run(n):
    assert qt.estimate(book(REFERENCE_LEGS, 5), qt.VaR(0.9), n=n, seed=1).n == n
    flat = book([("call", 1, 100, 0.5), ("call", -1, 100, 0.5)])
    still = qt.DeltaGamma([1], [[1]], qt.Normal(mean=2, cov=0))
    for model, loss in (flat, 0), (still, -4):
        assert qt.estimate(model, qt.ES(0.9), "simulate", n=n, seed=1).value == pytest.approx(loss)


def test_rtol_and_bisection_work_on_a_book():
    model = book(REFERENCE_LEGS)
    found = qt.estimate(model, qt.VaR(0.99), rtol=3e-4, seed=1)
    assert (found.ci[1] - found.ci[0]) / 2 < 3e-4 * found.value
    assert_within_error(found, 185.35, slack=1e-4)
    bisected, selected = (
        qt.estimate(model, qt.VaR(0.99), m, n=5000, seed=1) for m in (Bisection(), TILTS[0])
    )
    assert bisected.value == pytest.approx(selected.value, rel=1e-8)


def test_a_narrow_peak_at_an_expiring_strike_is_found():
    legs = [("put", 1, 93, 0.02), ("call", 1, 93, 0.02), ("call", -4, 128, 0.02)]
    model = book(legs, size=1)
    peak = model.loss([-0.07])[0]
    # The loss falls by 1 for each unit of the price from 93, until the short calls bring it back.
    law, slack = stats.norm(100, 6), 0.0005
    truth = law.cdf(93 + slack) - law.cdf(93 - slack) + law.sf((4 * 128 - 93 - slack) / 3)
    assert_within_error(
        qt.estimate(model, qt.TailProbability(peak - slack), n=10_000, seed=1), truth
    )
