import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import BeyondSampleWarning, DivergenceWarning
from support import assert_covers, assert_within_error

RHO = math.sin(math.pi / 4)
TWO = [stats.lognorm(1, scale=10), stats.lomax(2.5, scale=20)]
STUDENT = qt.StudentT(df=4, shape=[[1, RHO], [RHO, 1]])
COMPANY = {
    "motor": qt.AggregateLoss(stats.gamma(2), stats.poisson(100)),
    "liability": qt.AggregateLoss(stats.lognorm(1.5, scale=math.e), stats.poisson(10)),
    "cat": qt.AggregateLoss(stats.lomax(2.5, scale=100), stats.poisson(0.5)),
}


@pytest.mark.parametrize(
    ("measure", "truth", "parts"),
    [
        (qt.VaR(0.995), 960.43614, [202.98656, 306.66696, 450.78262]),
        (qt.ES(0.995), 1403.1587, [202.19254, 381.65011, 819.31604]),
    ],
)
def test_independent_lines(measure, truth, parts):
    total = qt.Total(COMPANY)
    exact = qt.contributions(total, measure)
    assert (exact.total.method, exact.names) == ("exact", tuple(COMPANY))
    assert exact.total.ci[0] <= truth <= exact.total.ci[1]
    assert exact.values == pytest.approx(parts, rel=1e-4)
    simulated = qt.contributions(total, measure, "line", "simulate", seed=1)
    assert_within_error(simulated.total, truth)
    assert (np.abs(simulated.values - parts) < 4 * simulated.stderr).all()
    grouped = qt.contributions(total, measure, ["casualty", "casualty", "property"])
    assert grouped["casualty"] == pytest.approx(parts[0] + parts[1], rel=1e-4)
    alone = sum(qt.estimate(line, measure).value for line in COMPANY.values())
    assert total.diversification(measure).value == pytest.approx(alone - truth, rel=2e-4)


@pytest.mark.parametrize(
    ("copula", "level", "var", "es", "first_part"),
    [
        (None, 0.9999, 813.72365, 1337.3882, 76.994797),
        (qt.copulas.Clayton(2), 0.995, 213.46285, 325.54989, 115.41371),
        (qt.copulas.Clayton(2), 0.9999, 829.98878, 1353.2346, 92.935187),
        (RHO, 0.995, 248.71491, 389.15923, 154.89944),
        ([[1, RHO], [RHO, 1]], 0.9999, 998.72335, 1563.8967, 308.13565),
        (STUDENT, 0.995, 254.9258, 410.43734, 167.64281),
        (STUDENT, 0.9999, 1097.8464, 1724.8609, 445.90838),
        (qt.copulas.Gumbel(2), 0.995, 266.16747, 430.02624, 179.47213),
        (qt.copulas.Gumbel(2), 0.9999, 1150.0619, 1795.998, 501.18436),
        (qt.copulas.SurvivalClayton(2), 0.9999, 1170.6774, 1823.2913, 521.98469),
    ],
)
def test_two_lines_under_a_copula(copula, level, var, es, first_part):
    total = qt.Total(TWO, copula)
    assert_within_error(qt.estimate(total, qt.VaR(level), "simulate", 30_000, seed=1), var)
    parts = qt.contributions(total, qt.ES(level), method="simulate", n=30_000, seed=1)
    assert_within_error(parts.total, es)
    assert abs(parts.values[0] - first_part) < 4 * parts.stderr[0]
    chance = qt.estimate(total, qt.TailProbability(var), "simulate", 30_000, seed=1)
    assert_within_error(chance, 1 - level)
    assert level * (1 - level) / (chance.n * chance.stderr**2) > (30 if level < 0.999 else 1000)


@pytest.mark.parametrize(("size", "tail"), [(10, 1e-4), (100, 0.005), (10, 1e-12)])
def test_many_lines_whose_sum_is_beta_prime(size, tail):
    total = qt.Total([stats.lomax(2.5)] * size, qt.copulas.SurvivalClayton(0.4))
    threshold = 1 / stats.beta(2.5, size).ppf(tail) - 1
    found = qt.estimate(total, qt.TailProbability(threshold), n=30_000, seed=1)
    assert_within_error(found, tail)
    assert tail / (found.n * found.stderr**2) > (30 if tail > 1e-3 else 1000)


def test_it_finds_one_line_alone_and_all_together():
    """Thirty normal lines and one Pareto line each cause about half of the probability."""
    lines = [stats.norm()] * 30 + [stats.lomax(2, scale=0.075)]
    event = qt.TailProbability(24)
    exact = qt.estimate(qt.Total(lines), event, "exact").value
    assert 0.3 < stats.norm(0, 30**0.5).sf(24) / exact < 0.7
    found = qt.estimate(qt.Total(lines), event, "simulate", 50_000, seed=1)
    assert_within_error(found, exact)
    assert found.stderr < 0.03 * exact


def test_the_simulation_covers():
    total = qt.Total(TWO, qt.copulas.Gumbel(2))
    runs = [qt.estimate(total, qt.ES(0.9999), n=4000, seed=k, threads=1) for k in range(400)]
    assert_covers(runs, 1795.998)


@pytest.mark.parametrize("copula", [qt.copulas.Clayton(0.7), qt.copulas.Gumbel(1.4), STUDENT])
def test_plain_and_aimed_runs_agree_on_lines_with_steps(copula):
    total = qt.Total([qt.Discrete([0, 5, 40], [0.9, 0.08, 0.02]), stats.poisson(3)], copula)
    plain, aimed = (
        qt.estimate(total, qt.ES(0.99), m, 200_000, seed=1) for m in ("plain", "simulate")
    )
    assert abs(plain.value - aimed.value) < 4 * math.hypot(plain.stderr, aimed.stderr)


def test_a_compound_lines_table_holds_far_out():
    """Under a correlation of 1, quantiles add."""
    total = qt.Total(COMPANY, 1.0)
    for level in 0.99, 1 - 1e-8:
        truth = sum(qt.estimate(line, qt.VaR(level)).value for line in COMPANY.values())
        found = qt.estimate(total, qt.VaR(level), seed=1)
        assert_within_error(found, truth)
        assert found.stderr < 0.005 * truth


def test_any_model_with_quantiles_is_a_line():
    market = qt.LinearPortfolio([1], qt.Normal(mean=-3, cov=16))
    newer = stats.Normal(mu=0, sigma=5**0.5) if hasattr(stats, "Normal") else stats.norm(0, 5**0.5)
    total = qt.Total([market, qt.Total([stats.norm(1, 2), newer])])
    found = qt.estimate(total, qt.VaR(0.995), "exact")
    assert found.ci[0] <= stats.norm(4, 5).ppf(0.995) <= found.ci[1] < found.value * 1.0002
    # A line that can only be simulated brings the error of its table along.
    inner = qt.Total([stats.norm(0, 3)] * 2, -1 / 9)
    found = qt.estimate(qt.Total([inner, stats.norm(0, 3)]), qt.VaR(0.995), seed=1)
    assert_within_error(found, stats.norm(0, 5).ppf(0.995))
    assert 0 < found.diagnostics["table_error"] < 0.01 * found.value


def test_a_net_line_is_exact_in_a_sum():
    gross = qt.AggregateLoss(stats.lognorm(1, scale=10), stats.poisson(2))
    net = qt.Layer(gross, deductible=20, limit=40, reinstatements=(1,), side="net")
    total = qt.Total([net, stats.gamma(9, scale=5)])
    exact = qt.estimate(total, qt.ES(0.995), "exact")
    assert_within_error(qt.estimate(total, qt.ES(0.995), "simulate", seed=1), exact.value)


def test_a_copulas_labels_are_matched_by_name():
    names, lines = (
        ["c", "a", "b"],
        {"a": stats.norm(0, 1), "b": stats.norm(0, 2), "c": stats.norm(0, 9)},
    )
    matrix = pd.DataFrame([[1, 0, 0.8], [0, 1, 0], [0.8, 0, 1]], names, names)
    found = qt.estimate(qt.Total(lines, matrix), qt.VaR(0.99), seed=1)
    assert_within_error(found, math.sqrt(86 + 2 * 0.8 * 18) * stats.norm.ppf(0.99))


@pytest.mark.parametrize("copula", [None, qt.copulas.Gumbel(1.5)])
def test_an_infinite_mean(copula):
    total = qt.Total([stats.lomax(0.9), stats.expon()], copula)
    with pytest.warns(DivergenceWarning):
        var, es = qt.estimate(total, [qt.VaR(0.995), qt.ES(0.995)], seed=1)
    assert (359 < var.value < 370, es.value) == (True, math.inf)


def test_a_short_table_warns():
    total = qt.Total({"storm": qt.Empirical(np.arange(100.0)), "motor": stats.expon()})
    with pytest.warns(BeyondSampleWarning, match=r"100 losses of lines\['storm'\]"):
        qt.estimate(total, qt.VaR(0.995))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: qt.copulas.Clayton(-0.5), "theta is -0.5; Clayton"),
        (lambda: qt.copulas.SurvivalClayton(math.nan), "theta"),
        (lambda: qt.copulas.Gumbel(0.9), "Gumbel takes 1 to"),
        (lambda: qt.Total(TWO, 1.2), "copula is 1.2"),
        (lambda: qt.Total(TWO, np.eye(3)), "size 3"),
        (lambda: qt.Total([]), "lines is"),
        (lambda: qt.Total({"a": 3.0}), r"lines\['a'\] is 3"),
        (lambda: qt.Total([qt.BlackBox(np.sum, qt.Normal(cov=1))]), "no quantile function"),
        (lambda: qt.estimate(qt.Total(TWO, 0.5), qt.VaR(0.9), "exact"), "depend on each other"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(qt.InputError, match=words):
        make()
