import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import DivergenceWarning
from support import standard


def exact(model, measure):
    return qt.estimate(model, measure, "exact").value


@pytest.mark.parametrize("df", [1.5, 3, 30, 1e6, math.inf])
@pytest.mark.parametrize("level", [0.5, 0.99, 1 - 1e-12])
def test_closed_forms_match_quadrature_of_the_density(df, level):
    def density(x):
        if math.isinf(df):
            return mp.npdf(x)
        return (1 + x * x / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(df / 2, 0.5)

    var, es = exact(standard(df), qt.VaR(level)), exact(standard(df), qt.ES(level))
    cuts = [var + max(var, 1) * (2.0**k - 2.0**-6) for k in (-6, -3, -1, 1, 4, 8, 16, 32)]
    with mp.workdps(30):
        tail = mp.quad(density, [*cuts, mp.inf])
        mean = mp.quad(lambda x: x * density(x), [*cuts, mp.inf]) / tail
    assert float(tail) == pytest.approx(1 - level, rel=1e-9, abs=0)
    assert es == pytest.approx(float(mean), rel=1e-9)
    assert exact(standard(df), qt.TailProbability(var)) == pytest.approx(1 - level, rel=1e-9, abs=0)
    assert exact(standard(df), qt.PowerTail(level, 1)) == pytest.approx(es, rel=1e-7)


def test_tiny_tails_keep_their_digits():
    assert exact(standard(), qt.TailProbability(9.26234)) == pytest.approx(1e-20, rel=1e-5, abs=0)


@pytest.mark.parametrize(("gamma", "value"), [(0.5, 3.4283), (1, 3.1701), (2, 3.02942)])
def test_the_power_family_of_a_normal_loss(gamma, value):
    assert exact(standard(), qt.PowerTail(0.998, gamma)) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize(
    ("g", "df", "value"),
    [
        (lambda u: u, 3, 0),
        (lambda u: 1 - (1 - u) ** 2, math.inf, 1 / math.sqrt(math.pi)),  # the larger of two draws
        (lambda u: 1 - (1 - u) ** 2, 2, math.pi / math.sqrt(8)),
        (lambda u: stats.norm.cdf(stats.norm.ppf(u) + 0.7), math.inf, 0.7),  # Wang's shift
        (lambda u: u > 0.0123, 4, stats.t(4).isf(0.0123)),
        (lambda u: (1.0 * (u > 0.1) + (u > 0.8)) / 2, 4, stats.t(4).isf([0.1, 0.8]).mean()),
    ],
)
def test_distortions_with_known_values(g, df, value):
    assert exact(standard(df), qt.Distortion(g)) == pytest.approx(value, abs=1e-7)


def test_a_tail_that_barely_converges_is_followed_to_the_end():
    model = standard(1.02)
    assert exact(model, qt.PowerTail(0.99, 1)) == pytest.approx(exact(model, qt.ES(0.99)), rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "plain", "simulate"])
@pytest.mark.parametrize(
    ("df", "measure"),
    [
        (1, qt.ES(0.99)),
        (0.5, qt.ES(0.99)),
        (2, qt.PowerTail(0.99, 0.5)),
        (2, qt.Distortion(np.sqrt)),
        (1, qt.Distortion(lambda u: 1 - (1 - u) ** 2)),
    ],
)
def test_a_measure_that_diverges_is_infinite(df, measure, method):
    with pytest.warns(DivergenceWarning):
        found, var = qt.estimate(standard(df), [measure, qt.VaR(0.9)], method, n=5000, seed=1)
    assert found.value == math.inf
    assert var.value == pytest.approx(stats.t(df).ppf(0.9), rel=0.3)


def test_the_loss_is_minus_the_weighted_return():
    model = qt.LinearPortfolio([100], qt.Normal(mean=0.05, cov=1e-4))
    found = qt.estimate(model, qt.VaR(0.99))
    assert found.value == pytest.approx(-5 + 2.326347874)
    assert (found.stderr, found.n, found.seed, found.method) == (0, 0, None, "exact")
