import math

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import DivergenceWarning, PrecisionWarning


# Wang, Peng and Yang (2013).
@pytest.mark.parametrize(
    ("size", "level", "best", "worst", "worst_es"),
    [
        (3, 0.99, 9.0, 45.989795, 57.0),
        (8, 0.999, 30.622777, 465.28638, 497.96443),
        (56, 0.99, 45.818182, 1053.955, 1064.0),
    ],
)
def test_equal_pareto_lines(size, level, best, worst, worst_es):
    var, es = qt.dependence_bounds([stats.lomax(2)] * size, [qt.VaR(level), qt.ES(level)])
    assert (var.lower, var.upper) == pytest.approx((best, worst), rel=5e-4)
    assert var.lower < es.lower < es.upper == pytest.approx(worst_es, rel=1e-6)


def test_moscadellis_lines_with_infinite_means():
    shapes = [1.19, 1.17, 1.01, 1.39, 1.23, 1.22, 0.85, 0.98]
    scales = [774, 254, 233, 412, 107, 243, 314, 124]
    lines = [stats.genpareto(c, scale=scale) for c, scale in zip(shapes, scales, strict=True)]
    found = qt.dependence_bounds(lines, qt.VaR(0.999))
    assert (found.lower, found.upper) == pytest.approx((4383823, 43390500), rel=5e-4)
    with pytest.warns(DivergenceWarning):
        assert qt.dependence_bounds(lines, qt.ES(0.999)).lower == math.inf


@pytest.mark.parametrize("seed", range(5))
def test_two_lines_against_makarovs_formula(seed):
    rng = np.random.default_rng(seed)
    first = stats.lognorm(rng.uniform(0.3, 2), loc=rng.normal(0, 3))
    second, level = stats.t(rng.uniform(2, 9), scale=rng.uniform(0.1, 5)), rng.uniform(0.8, 0.999)
    u = (1 - np.cos(np.linspace(0, math.pi, 100_001)[1:-1])) / 2
    worst = (first.isf((1 - level) * u) + second.isf((1 - level) * (1 - u))).min()
    best = (first.ppf(level * u) + second.ppf(level * (1 - u))).max()
    found = qt.dependence_bounds([first, second], qt.VaR(level))
    assert (found.lower, found.upper) == pytest.approx((best, worst), rel=1e-3)


def test_the_best_es_of_two_lines_is_countermonotonic():
    found = qt.dependence_bounds([stats.norm(1, 3), stats.norm(0, 1)], qt.ES(0.99))
    factor = stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01
    assert (found.lower, found.upper) == pytest.approx((1 + 2 * factor, 1 + 4 * factor), rel=5e-3)


def test_the_bounds_hold_every_copula():
    lines = {
        "a": qt.AggregateLoss(stats.lomax(3), stats.poisson(4)),
        "b": stats.gamma(2),
        "c": stats.poisson(2),
    }
    found = qt.dependence_bounds(qt.Total(lines), qt.VaR(0.995), rtol=0.01)
    for copula in None, -0.5, 1.0, qt.copulas.Gumbel(3):
        assert (
            found.lower
            < qt.estimate(qt.Total(lines, copula), qt.VaR(0.995), seed=1).value
            < found.upper
        )


def test_lines_with_steps_and_a_single_line():
    """Each default is rarer than the level, but apart they are not."""
    found = qt.dependence_bounds([qt.Discrete([0, 100], [0.996, 0.004])] * 3, qt.VaR(0.995))
    assert (found.lower, found.upper) == (0, 200)
    one = qt.dependence_bounds([stats.expon()], qt.VaR(0.99))
    assert one.lower == one.upper == pytest.approx(math.log(100))


def test_a_tolerance_that_is_not_met_warns(monkeypatch):
    from quantail.families.insurance.lines import _dependence

    monkeypatch.setattr(_dependence, "_MOST_ROWS", 1024)
    with pytest.warns(PrecisionWarning, match="only known to lie") as caught:
        qt.dependence_bounds([stats.lomax(2)] * 8, qt.VaR(0.99), rtol=1e-3)
    assert "worst VaR" in str(caught[-1].message)
    assert "from 141." in str(caught[-1].message)


def test_other_measures_are_refused():
    with pytest.raises(qt.InputError, match="take VaR or ES"):
        qt.dependence_bounds([stats.expon()] * 2, qt.TailProbability(3))
