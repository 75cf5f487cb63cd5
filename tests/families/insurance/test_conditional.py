import math

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import ErrorBarWarning, ToleranceWarning
from quantail.methods import AsmussenKroese, ConditionalMixture, ScalingMixture
from support import LOGNORMAL_SUMS, LOMAX_SUMS, assert_covers, assert_within_error

# The least standard deviation that Hult and Svensson (2009) print for VaR and ES in each case.
PAPERS_BEST = [
    (0.246, 1.06), (0.847, 3.6), (1.51, 30.9), (0.395, 2.22), (1.53, 5.0), (1.487, 59.8),
    (0.09, 0.167), (0.171, 0.327), (0.553, 1.326), (0.287, 0.902), (0.286, 0.416), (0.273, 1.47),
]  # fmt: skip


def runs(model, measures, seeds, n=10_000, method="simulate"):
    found = (qt.estimate(model, measures, method, n=n, seed=s, threads=1) for s in range(seeds))
    return list(zip(*found, strict=True))


@pytest.mark.parametrize(("case", "best"), list(zip(LOMAX_SUMS, PAPERS_BEST, strict=True)))
def test_half_the_papers_deviation_with_no_bias(case, best):
    shape, terms, level, *truths = case
    columns = runs(qt.AggregateLoss(stats.lomax(shape), terms), [qt.VaR(level), qt.ES(level)], 40)
    for column, truth, printed in zip(columns, truths, best, strict=True):
        values = np.array([e.value for e in column])
        assert values.std(ddof=1) < min(printed / 2, 0.15 * terms / 10)
        assert abs(values.mean() - truth) < 4 * values.std(ddof=1) / 40**0.5


@pytest.mark.parametrize(
    ("model", "level"),
    [
        (qt.AggregateLoss(stats.lomax(2), 10), 0.99999),
        (qt.AggregateLoss(stats.lognorm(2), stats.poisson(10)), 0.999),
        (qt.AggregateLoss(stats.expon(), stats.nbinom(5, 0.3)), 0.9999),
        (qt.AggregateLoss(stats.lomax(1.2), stats.poisson(5), deductible=1, limit=50), 0.999),
    ],
)
@pytest.mark.filterwarnings("ignore::quantail.errors.DegenerateWeightsWarning")
def test_intervals_cover(model, level):
    measures = [qt.VaR(level), qt.ES(level)]
    truths = qt.estimate(model, measures, "exact", rtol=1e-6)
    for column, truth in zip(runs(model, measures, 1000, 6000), truths, strict=True):
        assert_covers(column, truth.value)
        assert sum(bool(run.warnings) for run in column) < 10


@pytest.mark.parametrize(
    "method", ["simulate", AsmussenKroese(), ConditionalMixture(), ScalingMixture()]
)
@pytest.mark.filterwarnings(
    "ignore:.*Pareto tail"
)  # the mixtures, where many claims share the loss
def test_every_method_finds_the_reference_values(method):
    for shape, terms, level, var, es in LOMAX_SUMS:
        measures = [qt.VaR(level), qt.TailProbability(var)] + [qt.ES(level)] * (shape > 2)
        found = qt.estimate(
            qt.AggregateLoss(stats.lomax(shape), terms), measures, method, n=40_000, seed=1
        )
        for result, truth in zip(found, (var, 1 - level, es), strict=False):
            assert_within_error(result, truth)
            assert result.n == 40_000
    for rate, var in LOGNORMAL_SUMS:
        model = qt.AggregateLoss(stats.lognorm(2), stats.poisson(rate))
        assert_within_error(
            qt.estimate(model, qt.VaR(0.999), method, n=10_000, seed=1), var, slack=5e-5
        )


@pytest.mark.parametrize(
    "model",
    [
        qt.AggregateLoss(stats.gamma(2, scale=3), stats.poisson(20)),
        qt.AggregateLoss(stats.lomax(4.5), 50),
    ],
)
@pytest.mark.parametrize("level", [0.9, 0.995])
def test_light_tails_are_tilted_and_beat_plain_monte_carlo(model, level):
    measures = [qt.VaR(level), qt.ES(level), qt.PowerTail(level, 2)]
    ours, plain = (qt.estimate(model, measures, m, n=20_000, seed=1) for m in ("simulate", "plain"))
    for tilted, untilted, truth in zip(
        ours, plain, qt.estimate(model, measures, "exact"), strict=True
    ):
        assert_within_error(tilted, truth.value)
        assert_within_error(untilted, truth.value)
        assert tilted.stderr < untilted.stderr / 1.5
    assert ours[0].diagnostics["hazard_tilt"] > 0.05


@pytest.mark.parametrize(
    "g",
    [np.sqrt, lambda u: u * (2 - u), lambda u: u > 0.001, lambda u: np.clip(100 * u - 0.1, 0, 1)],
)
def test_distortions_match_the_quantiles_of_a_gamma_total(g):
    u = np.geomspace(1e-40, 1, 400_001)
    truth = stats.gamma(6).isf(np.sqrt(u[1:] * u[:-1])) @ np.diff(1.0 * g(u))
    found = qt.estimate(
        qt.AggregateLoss(stats.expon(), 6), qt.Distortion(g), "simulate", n=30_000, seed=1
    )
    assert_within_error(found, truth)
    assert found.stderr < 0.005 * truth


def test_ties_at_a_limit():
    model = qt.AggregateLoss(stats.lomax(0.5), 3, limit=10)
    var, es, top, over = qt.estimate(
        model,
        [qt.VaR(0.99), qt.ES(0.99), *map(qt.TailProbability, (30 - 1e-9, 30))],
        "simulate",
        seed=1,
    )
    assert (var.value, es.value, over.value) == (30, 30, 0)
    assert_within_error(top, 11**-1.5)


def test_rtol_long_runs_and_threads():
    model = qt.AggregateLoss(stats.lomax(3), 10)
    one, two = (
        qt.estimate(model, qt.VaR(0.99), "simulate", rtol=1.3e-4, seed=1, threads=k) for k in (1, 2)
    )
    assert one == two
    assert one.n > 2**20
    assert one.ci[1] - one.value <= 1.3e-4 * one.value
    assert_within_error(one, 14.200844)
    with pytest.warns(ToleranceWarning):
        assert qt.estimate(model, qt.VaR(0.99), "simulate", n=50_000, rtol=1e-6, seed=1).n == 50_000


def test_a_threshold_above_the_quantile_is_lowered():
    found = qt.estimate(
        qt.AggregateLoss(stats.lomax(2), 10), qt.VaR(0.99), ConditionalMixture(threshold=60), seed=1
    )
    assert found.diagnostics["threshold"] < found.ci[0]
    assert_within_error(found, 40.172175)


@pytest.mark.parametrize("method", ["plain", ConditionalMixture(), ScalingMixture()])
def test_an_infinite_variance_gets_no_normal_interval(method):
    with pytest.warns(ErrorBarWarning, match="infinite variance"):
        found = qt.estimate(qt.AggregateLoss(stats.lomax(2), 10), qt.ES(0.99), method, seed=1)
    assert found.stderr == math.inf
    assert found.value == pytest.approx(71.84, rel=0.1)


@pytest.mark.parametrize("method", [ConditionalMixture(), ScalingMixture()])
@pytest.mark.parametrize(
    "model",
    [
        qt.AggregateLoss(stats.expon(), 5),
        qt.AggregateLoss(stats.t(3), 5),
        qt.AggregateLoss(stats.lomax(2), 5, limit=99),
    ],
)
def test_the_mixtures_name_a_method_that_can(model, method):
    with pytest.raises(qt.InputError, match="simulate"):
        qt.estimate(model, qt.VaR(0.99), method)


@pytest.mark.parametrize(("terms", "threshold"), [(2, 60), (5, 25), (5, 150), (30, 120)])
def test_far_out_in_a_light_tail(terms, threshold):
    model = qt.AggregateLoss(stats.expon(), terms)
    found = qt.estimate(model, qt.TailProbability(threshold), "simulate", seed=1)
    truth = stats.gamma(terms).sf(threshold)
    assert abs(found.value - truth) < 4 * found.stderr < 0.1 * truth


def test_claims_whose_least_quantiles_underflow():
    var = qt.estimate(qt.AggregateLoss(stats.gamma(0.01), stats.poisson(3)), qt.VaR(0.995)).value
    counts = np.arange(1, 40)
    tail = stats.poisson(3).pmf(counts) @ stats.gamma(0.01 * counts).sf(var)
    assert tail == pytest.approx(0.005, rel=1e-4)
