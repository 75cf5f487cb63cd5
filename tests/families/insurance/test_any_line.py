"""Any model with a distribution is a line of a total, or lies under a layer."""

import numpy as np
import pytest
from scipy import integrate, stats

import quantail as qt
from support import assert_within_error, sorted_var_es, standard

COUNTS = np.arange(101)
POOL = qt.CreditPortfolio(np.ones(100), 0.01, asset_correlation=0.2)


def pool_chances():
    def given(factor):
        pd = stats.norm.cdf((stats.norm.ppf(0.01) + 0.2**0.5 * factor) / 0.8**0.5)
        return stats.binom.pmf(COUNTS, 100, pd) * stats.norm.pdf(factor)

    return integrate.quad_vec(given, -9, 9, epsabs=1e-13)[0]


def exactly(model, level=0.999):
    estimates = qt.estimate(model, [qt.VaR(level), qt.ES(level)])
    assert {estimate.method for estimate in estimates} == {"exact"}
    return [estimate.value for estimate in estimates]


def test_a_pool_keeps_its_exact_figures():
    chances = pool_chances()
    assert exactly(qt.Total([POOL])) == pytest.approx(
        sorted_var_es(COUNTS, chances, 0.999), rel=1e-5
    )
    both = sorted_var_es(np.arange(201), np.convolve(chances, chances), 0.999)
    assert exactly(qt.Total([POOL, POOL])) == pytest.approx(both, rel=1e-5)


@pytest.mark.parametrize("side", ["ceded", "net"])
def test_a_layer_on_a_pool(side):
    ceded = np.clip(COUNTS - 10, 0, 15)
    truth = sorted_var_es(ceded if side == "ceded" else COUNTS - ceded, pool_chances(), 0.999)
    assert exactly(qt.Layer(POOL, deductible=10, limit=15, side=side)) == pytest.approx(
        truth, rel=1e-5
    )


def test_a_layer_on_a_portfolio_or_on_a_total():
    excess = stats.norm.expect(lambda x: min(x - 1, 2), lb=stats.norm.ppf(0.99)) / 0.01
    layer = qt.Layer(standard(), deductible=1, limit=2)
    assert exactly(layer, 0.99) == pytest.approx([stats.norm.ppf(0.99) - 1, excess], rel=1e-4)
    assert_within_error(
        qt.estimate(layer, qt.ES(0.99), "simulate", 20_000, seed=1), excess, slack=1e-4
    )
    stop_loss = qt.Layer(qt.Total([stats.expon()] * 3), deductible=5, limit=100)
    assert exactly(stop_loss)[0] == pytest.approx(stats.gamma(3).ppf(0.999) - 5, rel=1e-4)


def test_the_parts_of_a_var_on_a_lattice_are_those_of_that_very_loss():
    total = qt.Total([POOL, qt.CreditPortfolio([2.37] * 50, 0.03, asset_correlation=0.1)])
    exact = qt.contributions(total, qt.VaR(0.99))
    simulated = qt.contributions(total, qt.VaR(0.99), method="simulate", n=400_000, seed=1)
    assert simulated.total.value == pytest.approx(exact.total.value)
    assert simulated.values == pytest.approx(exact.values, abs=1e-6)


def test_a_remote_layer_takes_little_of_a_simulated_tables_error():
    gross = qt.Total([stats.norm(-3, 3), stats.norm(0, 4)], 0.5)
    truth = stats.norm(-3, 37**0.5).expect(lambda x: min(x - 15, 5), lb=15) / 0.1
    estimate = qt.estimate(qt.Layer(gross, deductible=15, limit=5), qt.ES(0.9))
    assert_within_error(estimate, truth)
    assert 0 < estimate.stderr < 0.1 * truth
