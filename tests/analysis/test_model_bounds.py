"""The frequency band, the chi-square ball, rivals, and the estimation error of fitted parts."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, stats

import quantail as qt
from quantail.errors import DivergenceWarning
from support import assert_within_error, sorted_var_es, standard

T4 = qt.LinearPortfolio(1, qt.StudentT(df=4, shape=1))
LOMAX = qt.AggregateLoss(stats.lomax(3), 1)
POOL = qt.CreditPortfolio([1] * 1000, 0.01, asset_correlation=0.2)


def ends(bounds):
    return bounds.lower, bounds.upper


@pytest.mark.parametrize(
    ("model", "measure", "factor", "truths"),
    [
        (standard(), qt.VaR(0.999), 5, (2.5758293, 3.5400838)),
        (standard(), qt.VaR(0.9), 12, (-1.4395315, 2.3939798)),
        (standard(), qt.ES(0.9), 12, (-0.2103832, 2.7264041)),
        (T4, qt.ES(0.999), 2, (8.0811702, 11.5825036)),
        (T4, qt.ES(0.9), 12, (-0.2310920, 5.4947062)),
        (LOMAX, qt.ES(0.999), 5, (7.7720532, 24.6496392)),
        (qt.Discrete([0, 20, 250], [0.97, 0.028, 0.002]), qt.ES(0.995), 2, (66, 204)),
        (standard(), qt.TailProbability(0), 4, (0.125, 0.875)),
    ],
)
def test_the_band_matches_quadrature(model, measure, factor, truths):
    bounds = qt.model_bounds(model, measure, factor=factor)
    assert ends(bounds) == pytest.approx(truths, rel=1e-4)
    assert bounds.add_on == pytest.approx(truths[1] / qt.estimate(model, measure).value - 1, 1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_band_is_sharp_for_any_distortion(seed):
    """The extremes lie at corners of the band, where one chance at most is between its limits."""
    rng = np.random.default_rng(seed)
    losses, chances, factor = rng.normal(size=5), rng.dirichlet(np.ones(5)), rng.uniform(1.1, 6)
    measure, figures = [qt.PowerTail(0.7, 0.5), qt.measures.Wang(0.9), qt.ES(0.6)][seed % 3], []
    for free, signs in itertools.product(range(5), itertools.product([-1, 1], repeat=5)):
        other = chances * factor ** np.array(signs, float)
        other[free] += 1 - other.sum()
        if chances[free] / factor <= other[free] <= chances[free] * factor:
            figures.append(qt.estimate(qt.Discrete(losses, other), measure).value)
    bounds = qt.model_bounds(qt.Discrete(losses, chances), measure, factor=factor)
    assert ends(bounds) == pytest.approx((min(figures), max(figures)), abs=1e-7)


def test_a_black_box_gives_both_ends_from_its_own_calls():
    calls = []
    box = qt.BlackBox(lambda x: calls.append(len(x)) or x.sum(axis=1) / 2, qt.Normal(cov=np.eye(4)))
    bounds = qt.model_bounds(box, qt.ES(0.999), factor=5, n=6000, seed=1)
    assert sum(calls) <= 6000
    assert abs(bounds.lower - 2.8919486) < 4 * bounds.lower_stderr < 0.05
    assert abs(bounds.upper - 3.7892117) < 4 * bounds.upper_stderr < 0.05


@pytest.mark.parametrize(
    ("model", "level", "radius", "var", "greatest_es"),
    [
        (standard(), 0.99, 0.001, (2.2065649, 2.4418165), 2.8007577),
        (standard(), 0.999, 0.01, (2.2636683, 3.7630519), 4.0658348),
        (T4, 0.999, 0.001, (5.5284068, 9.2353681), 13.7081406),
        (LOMAX, 0.99, 0.01, (2.3808821, 5.3935750), 10.4134971),
    ],
)
def test_the_ball_matches_quadrature(model, level, radius, var, greatest_es):
    bounds = qt.model_bounds(model, [qt.VaR(level), qt.ES(level)], chi_square=radius)
    assert [*ends(bounds[0]), bounds[1].upper] == pytest.approx([*var, greatest_es], rel=1e-4)
    simulated = qt.model_bounds(model, qt.ES(level), chi_square=radius, method="simulate", seed=1)
    assert abs(simulated.upper - greatest_es) < 4 * simulated.upper_stderr + 1e-3 * greatest_es


@pytest.mark.parametrize("seed", range(4))
def test_the_least_es_in_a_ball_is_that_of_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    losses, chances, radius = np.sort(rng.gamma(2, size=12)), rng.dirichlet(np.full(12, 5)), 0.1
    limits = [
        {"type": "eq", "fun": lambda q: q.sum() - 1},
        {"type": "ineq", "fun": lambda q: radius - ((q - chances) ** 2 / chances).sum()},
    ]

    def least_at(start):
        excess = np.maximum(losses - start, 0) / 0.3
        solved = optimize.minimize(
            excess.__matmul__, chances, bounds=[(0, 1)] * 12, constraints=limits, tol=1e-12
        )
        return start + solved.fun

    bounds = qt.model_bounds(qt.Discrete(losses, chances), qt.ES(0.7), chi_square=radius)
    assert bounds.lower == pytest.approx(min(map(least_at, losses)), rel=1e-4)


def test_a_loss_with_no_variance_has_no_greatest_es_in_a_ball():
    with pytest.warns(DivergenceWarning, match="no variance"):
        bounds = qt.model_bounds(
            qt.AggregateLoss(stats.lomax(1.8), 1), qt.ES(0.99), chi_square=0.01
        )
    assert bounds.upper == math.inf


def test_the_factor_for_a_capital():
    assert qt.doubt_factor(T4, qt.VaR(0.999), 12).value == pytest.approx(1e-3 / stats.t(4).sf(12))
    assert qt.doubt_factor(T4, qt.ES(0.999), 14.634866).value == pytest.approx(5, rel=1e-5)
    simulated = qt.doubt_factor(T4, qt.VaR(0.999), 12, method="simulate", seed=1)
    assert_within_error(simulated, 1e-3 / stats.t(4).sf(12))
    assert qt.doubt_factor(T4, qt.VaR(0.999), 1).value == 1
    capped = qt.Discrete([0, 10, 100], [0.98, 0.015, 0.005])
    for measure in qt.VaR(0.99), qt.ES(0.99):
        assert qt.doubt_factor(capped, measure, 100).value == pytest.approx(2, rel=1e-5)
    assert qt.doubt_factor(qt.Discrete([1, 2]), qt.VaR(0.9), 3).value == math.inf


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"factor": 0.5}, "factor is 0.5"),
        ({"factor": 2, "chi_square": 0.1}, "give one of them"),
        ({"chi_square": -1}, "chi_square is -1"),
    ],
)
def test_refusals_name_their_cause(settings, cause):
    with pytest.raises(qt.InputError, match=cause):
        qt.model_bounds(T4, qt.VaR(0.99), **settings)


def test_a_pools_rivals_match_quadrature():
    rivals = qt.rivals(POOL, [qt.VaR(0.999), qt.ES(0.999)])
    for name, truths in {
        "A t copula with 10 degrees of freedom": (288, 360.91207),
        "A t copula with 4 degrees of freedom": (443, 533.26824),
        "A beta mixture with the same default correlation": (122, 142.02984),
    }.items():
        assert [e.value for e in rivals[name]] == pytest.approx(truths, rel=1e-5)


def test_a_clustered_count_keeps_its_mean_and_doubles_its_variance():
    counts = np.arange(200)
    truth = sorted_var_es(7.0 * counts, stats.nbinom(4, 0.5).pmf(counts), 0.995)[1]
    for model in qt.EventLosses([4], [7]), qt.AggregateLoss(qt.Discrete([7]), stats.poisson(4)):
        rival = qt.rivals(model, qt.ES(0.995))["Clustered counts, with twice the variance"]
        assert rival.value == pytest.approx(truth, rel=1e-4)


def test_a_rival_copula_keeps_kendalls_tau():
    """A Gumbel copula of 1.5 has a tau of 1/3, as a correlation of 1/2 has."""
    total = qt.Total([stats.norm(), stats.norm()], qt.copulas.Gumbel(1.5))
    rival = qt.rivals(total, qt.VaR(0.995), seed=1)["A Gaussian copula"]
    assert_within_error(rival, 3**0.5 * stats.norm.ppf(0.995))


def test_a_rival_severity_keeps_two_moments():
    model = qt.AggregateLoss(stats.expon(), 1)
    rival = qt.rivals(model, qt.VaR(0.99))["Lognormal claims with the same mean and variance"]
    truth = stats.lognorm(math.log(2) ** 0.5, scale=0.5**0.5).ppf(0.99)
    assert rival.value == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize("black_box", [False, True])
def test_the_error_of_fitted_factors_is_that_of_the_delta_method(black_box):
    fitted = qt.fit(np.random.default_rng(1).normal(size=2000))
    model = qt.BlackBox(lambda x: -x[:, 0], fitted) if black_box else qt.LinearPortfolio(1, fitted)
    var = qt.estimation_error(model, qt.VaR(0.99), n=8000, seed=1)
    assert var.stderr == pytest.approx(math.sqrt((1 + 2.326**2 / 2) / 2000), rel=0.25)


def test_a_sample_deep_in_a_model_brings_its_error():
    losses = np.random.default_rng(1).exponential(size=4000)
    layer = qt.Layer(qt.Empirical(losses), deductible=1, limit=100)
    var = qt.estimation_error(
        qt.Total([layer, qt.Discrete([5])]), qt.VaR(0.95), replicates=60, seed=1
    )
    assert var.stderr == pytest.approx(math.sqrt(0.95 / 0.05 / 4000), rel=0.4)
    assert_within_error(var, math.log(20) - 1 + 5)


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
def test_one_wild_replicate_does_not_set_the_error():
    tail = qt.fit_tail(stats.lomax(2.1).ppf((np.arange(2000) + 0.5) / 2000))
    runs = [qt.estimation_error(tail, qt.ES(0.995), seed=seed) for seed in range(8)]
    assert all(run.stderr < np.ptp(run.ci) / 2 or run.stderr == math.inf for run in runs)
    assert any("far larger for a few" in str(run.warnings) for run in runs)


def test_nothing_fitted_is_refused():
    with pytest.raises(qt.InputError, match="nothing was fitted"):
        qt.estimation_error(POOL, qt.VaR(0.99))
