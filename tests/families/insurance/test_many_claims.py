"""Small inputs with very many claims, and tables with very many events."""

import math

import numpy as np
import pytest
from scipy import special, stats

import quantail as qt
from quantail.families.insurance.events._betas import BetaEvents
from support import sorted_var_es


def test_three_events_of_very_different_sizes():
    rates, amounts = [2000, 0.5, 0.004], [1234.56, 987654.3, 3.3e9]
    counts = np.meshgrid(np.arange(1500, 2500), np.arange(20), np.arange(8), indexing="ij")
    losses = sum(amount * count for amount, count in zip(amounts, counts, strict=True)).ravel()
    masses = math.prod(map(stats.poisson.pmf, counts, rates)).ravel()
    model = qt.EventLosses(rates, amounts)
    for level in 0.9, 0.995, 0.9999:
        found = qt.estimate(model, [qt.VaR(level), qt.ES(level)], "exact")
        truths = sorted_var_es(losses, masses, level)
        assert [result.value for result in found] == pytest.approx(truths, rel=1e-8)
    chance = qt.estimate(model, qt.TailProbability(5e6), "exact").value
    assert chance == pytest.approx(masses[losses > 5e6].sum(), rel=1e-8)


@pytest.mark.parametrize(("retention", "limit"), [(12, 2), (6, 2)], ids=["at times", "always"])
def test_net_of_a_layer_that_many_claims_use_up(retention, limit):
    """The claims that reach the layer are drawn, and the others' sum is nearly a gamma variable."""
    count, years, rng = 100_000, 200_000, np.random.default_rng(1)
    claims = qt.AggregateLoss(stats.expon(), stats.poisson(count))
    layer = qt.Layer(claims, deductible=retention, limit=limit, reinstatements=[1], side="net")
    reaching = rng.poisson(count * math.exp(-retention), years)
    excesses, year = rng.exponential(size=reaching.sum()), np.repeat(np.arange(years), reaching)
    recovered = np.minimum(np.bincount(year, np.minimum(excesses, limit), years), 2 * limit)
    large = retention * reaching + np.bincount(year, excesses, years) - recovered
    large += layer.premium * np.minimum(recovered, limit) / limit
    first, second, third = (
        count * math.factorial(k) * special.gammainc(k + 1, retention) for k in (1, 2, 3)
    )
    small = stats.pearson3(third / second**1.5, first, math.sqrt(second))
    found = qt.estimate(layer, qt.VaR(0.995), "exact")
    for end, side in zip(found.ci, (1, -1), strict=True):
        tails = small.sf(end - large)
        assert side * (tails.mean() - 0.005) > -4 * stats.sem(tails)
    assert np.ptp(found.ci) < 0.05 * math.sqrt(second)


def test_a_binned_table_keeps_every_rate_and_every_part():
    rng, size = np.random.default_rng(1), 120_000
    a = rng.uniform(1, 2, size)
    b, tops = a * rng.uniform(30, 60, size), rng.lognormal(10, 2, size)
    table = np.column_stack([rng.uniform(0, 1e-4, size), tops, a, b])
    events = BetaEvents(table)
    assert events._lattice is not None

    def above(rows, loss):
        return special.betaincc(rows[:, 2], rows[:, 3], np.minimum(loss / rows[:, 1], 1))

    losses = np.geomspace(10, 1e7, 9)
    truths = [table[:, 0] @ above(table, loss) for loss in losses]
    np.testing.assert_allclose(events.rates_above(losses), truths, rtol=2e-5)
    values, errors = events.each(lambda rows: np.stack([above(rows, 500), 0 * rows[:, 0]]))
    assert np.mean(np.abs(values - above(table, 500)) <= errors + 1e-9) > 0.95
    assert errors.max() < 1e-3
