import math

import numpy as np
import pytest
from scipy import integrate, stats

import quantail as qt
from quantail.errors import DivergenceWarning
from support import LOGNORMAL_SUMS, LOMAX_SUMS


def exact(model, measure):
    return qt.estimate(model, measure, "exact")


@pytest.mark.parametrize(("shape", "terms", "level", "var", "es"), LOMAX_SUMS)
def test_lomax_sums_lie_within_their_error_bounds(shape, terms, level, var, es):
    model = qt.AggregateLoss(stats.lomax(shape), terms)
    for found, truth in zip(exact(model, [qt.VaR(level), qt.ES(level)]), (var, es), strict=True):
        assert (
            abs(found.value - truth)
            <= found.diagnostics["error_bound"] + 1e-7 * truth
            < 1e-4 * truth
        )


@pytest.mark.parametrize(("rate", "var"), LOGNORMAL_SUMS)
def test_compound_poisson_lognormal(rate, var):
    found = qt.estimate(qt.AggregateLoss(stats.lognorm(2), stats.poisson(rate)), qt.VaR(0.999))
    assert (found.method, found.value) == ("exact", pytest.approx(var, rel=1e-4))


@pytest.mark.parametrize(
    "count",
    [stats.poisson(0.3), stats.poisson(5000), stats.nbinom(2.5, 0.1), stats.binom(30, 0.2, loc=2)],
)
@pytest.mark.parametrize("level", [0.9, 1 - 1e-6])
def test_gamma_claims_match_their_series(count, level):
    n = np.arange(1, 7000)
    pmf = count.pmf(n)
    model = qt.AggregateLoss(stats.gamma(0.7, scale=3), count)
    var, es = (e.value for e in exact(model, [qt.VaR(level), qt.ES(level)]))

    def tail(x):
        return pmf @ stats.gamma(0.7 * n, scale=3).sf(x)

    assert tail(var * (1 + 1e-4)) < 1 - level < tail(var * (1 - 1e-4))
    excess = pmf @ (2.1 * n * stats.gamma(0.7 * n + 1, scale=3).sf(var)) - var * tail(var)
    assert es == pytest.approx(var + excess / (1 - level), rel=1e-4)
    assert exact(model, qt.TailProbability(var)).value == pytest.approx(tail(var), rel=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        stats.lomax(1.5, 2, 3),
        stats.pareto(b=2.5, loc=-1, scale=4),
        stats.genpareto(-0.3, scale=2),
        stats.genpareto(1e-8, 1),
        stats.expon(1, 1e6),
        stats.lognorm(0.4, 3, 1e-3),
        stats.weibull_min(c=0.4, scale=2),
        stats.weibull_min(3),
        stats.invgauss(0.5),
        stats.fisk(3),
        stats.beta(2, 3),
    ],
    ids=lambda law: law.dist.name,
)
def test_one_claim_has_its_own_law(law):
    model, var = qt.AggregateLoss(law, 1), law.isf(1e-4)
    es = integrate.quad(
        lambda s: law.isf(1e-4 * math.exp(-s)) * math.exp(-s),
        0,
        25 + 50 * (law.dist.name == "lomax"),
    )[0]
    for method, tolerance in ("exact", 1e-4), ("simulate", 1e-6):
        found = qt.estimate(model, [qt.VaR(0.9999), qt.ES(0.9999)], method, n=200, seed=1)
        assert [e.value for e in found] == pytest.approx([var, es], rel=tolerance)


def test_limits_make_atoms():
    model = qt.AggregateLoss(stats.lomax(0.5), 3, limit=10)  # each is at its limit 30% of the time
    top = 11**-1.5
    assert [e.value for e in exact(model, [qt.VaR(0.99), qt.ES(0.99)])] == pytest.approx(
        [30, 30], rel=1e-4
    )
    assert exact(model, qt.VaR(0.99)).value == 30
    assert exact(model, qt.TailProbability(30)).value == 0
    assert exact(model, qt.TailProbability(29.999)).value == pytest.approx(top, rel=2e-4)


def test_a_deductible_thins_exponential_claims():
    layered = qt.AggregateLoss(stats.expon(scale=2), stats.poisson(10), deductible=3)
    thinned = qt.AggregateLoss(stats.expon(scale=2), stats.poisson(10 * math.exp(-1.5)))
    for measure in qt.VaR(0.999), qt.ES(0.999), qt.TailProbability(0), qt.PowerTail(0.99, 0.8):
        assert exact(layered, measure).value == pytest.approx(
            exact(thinned, measure).value, rel=1e-4
        )


def test_a_distortion_of_a_gamma_total():
    total = stats.gamma(10)
    truth = integrate.quad(
        lambda x: min(1, total.sf(x) / 0.01) ** 0.8, 0, 100, points=[total.isf(0.01)]
    )[0]
    model = qt.AggregateLoss(stats.expon(), 10)
    assert exact(model, qt.PowerTail(0.99, 0.8)).value == pytest.approx(truth, rel=1e-4)
    assert exact(model, qt.Distortion(lambda u: u)).value == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_rare_claims_and_no_claims(method):
    rare, none = (qt.AggregateLoss(stats.expon(), count) for count in (stats.poisson(0.001), 0))
    measures = [qt.VaR(0.99), qt.ES(0.99), qt.TailProbability(-1)]
    assert [e.value for e in qt.estimate(rare, measures, method, seed=1)] == pytest.approx(
        [0, 0.1, 1], rel=1e-3
    )
    assert [e.value for e in qt.estimate(none, measures, method, seed=1)] == [0, 0, 1]


@pytest.mark.parametrize("method", ["exact", "simulate", "plain"])
@pytest.mark.parametrize(
    "law", [stats.lomax(1), stats.levy(), stats.halfcauchy()], ids=lambda law: law.dist.name
)
def test_an_infinite_mean_gives_an_infinite_es(law, method):
    with pytest.warns(DivergenceWarning):
        var, es = qt.estimate(
            qt.AggregateLoss(law, 4), [qt.VaR(0.99), qt.ES(0.99)], method, n=20_000, seed=1
        )
    assert es.value == math.inf
    if law.dist.name == "levy":  # a stable law
        assert var.value == pytest.approx(16 * law.ppf(0.99), rel=1e-4, abs=4 * var.stderr)


@pytest.mark.parametrize(
    ("law", "measure", "truth"),
    [
        (stats.expon(), qt.TailProbability(60), stats.gamma(5).sf(60)),
        (stats.norm(), qt.VaR(0.999), 5**0.5 * 3.0902323),
    ],
)
def test_auto_simulates_what_the_transform_cannot_reach(law, measure, truth):
    with pytest.raises(qt.InputError, match="give 'simulate'"):
        exact(qt.AggregateLoss(law, 5), measure)
    found = qt.estimate(qt.AggregateLoss(law, 5), measure, seed=1)
    assert abs(found.value - truth) < 4 * found.stderr < 0.1 * truth
