import itertools
import math

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import DataWarning, DivergenceWarning
from support import assert_covers, assert_within_error, sorted_var_es
from validation.insurers import after_treaties

SUNDT = qt.AggregateLoss(stats.pareto(1.2, scale=100), stats.poisson(0.5))
MEASURES = [qt.VaR(0.995), qt.ES(0.995)]


@pytest.mark.parametrize(
    ("kept", "prices", "expected", "premium", "var", "es"),
    [
        (0, (), 27.847625, 27.847625, 100, 100),
        (0, (0,), 31.936044, 31.936044, 200, 200),
        (0, (1, 1), 32.332346, 24.506075, 228.215, 271.61228),
        (100, (), 4.0884194, 4.0884194, 100, 100),
        (100, (0,), 4.4847212, 4.4847212, 128.215, 171.61228),
        (100, (1, 1), 4.5130612, 4.3193504, 128.215, 177.28027),
    ],
)
def test_sundts_layer(kept, prices, expected, premium, var, es):
    layer = qt.Layer(
        SUNDT, deductible=100, limit=100, aggregate_deductible=kept, reinstatements=prices
    )
    assert (layer.expected_recoveries, layer.premium) == pytest.approx(
        (expected, premium), rel=1e-6
    )
    assert [e.value for e in qt.estimate(layer, MEASURES, "exact")] == pytest.approx(
        [var, es], rel=2e-5
    )
    for found, truth in zip(
        qt.estimate(layer, MEASURES, "simulate", 20_000, seed=1), (var, es), strict=True
    ):
        assert abs(found.value - truth) <= 4 * found.stderr + 1e-12 * truth


def test_the_simulation_covers():
    layer = qt.Layer(SUNDT, deductible=100, limit=100, reinstatements=(1, 1))
    runs = [
        qt.estimate(layer, qt.ES(0.995), "simulate", 4000, seed=k, threads=1) for k in range(400)
    ]
    assert_covers(runs, 271.61228)


def terms(deductible, limit, side, prices=None, kept=0):
    return {"deductible": deductible, "limit": limit, "side": side, "reinstatements": prices,
            "aggregate_deductible": kept}  # fmt: skip


@pytest.mark.parametrize(
    ("tower", "exact"),
    [
        ([terms(5, 10, "net", (1,))], True),
        ([terms(5, 10, "net", (1, 0.5), 7)], True),
        ([terms(0, 4, "net", None, 9)], True),
        ([terms(5, 10, "net"), terms(15, 20, "net", ())], True),
        ([terms(15, 20, "net", (2,)), terms(5, 10, "net")], True),
        ([terms(5, 10, "net", (1,)), terms(15, 20, "ceded", (1,), 3)], True),
        ([terms(5, 10, "net", (1,)), terms(15, 20, "net", (1,))], False),
    ],
)
def test_towers_against_every_count_of_three_events(tower, exact):
    rates, means = [1.5, 0.6, 0.2], np.array([3, 11, 40])
    counts = np.array(list(itertools.product(range(22), repeat=3)))
    chances = stats.poisson.pmf(counts, rates).prod(axis=1)
    paid = [counts @ np.clip(means - own["deductible"], 0, own["limit"]) for own in tower]
    truths = sorted_var_es(after_treaties(tower, counts @ means, paid, chances), chances, 0.995)
    model = qt.EventLosses(rates, means)
    for own in tower:
        model = qt.Layer(model, **own)
    for method in "auto", "simulate":
        for found, truth in zip(
            qt.estimate(model, MEASURES, method, 30_000, seed=1), truths, strict=True
        ):
            assert (found.method == "exact") == (exact and method == "auto")
            assert abs(found.value - truth) <= 4 * found.stderr + 1e-6 * truth


def naive_years(size, rate, severity, seed=1):
    """A row for each year, with its claims in order and then zeros."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rate, size)
    return severity.rvs((size, counts.max()), random_state=rng) * (
        np.arange(counts.max()) < counts[:, None]
    )


def recovered(claims, deductible, limit, kept=0, cover=math.inf):
    """Claim by claim."""
    sums = np.cumsum(np.clip(claims - deductible, 0, limit), axis=1)
    return np.diff(np.clip(sums - kept, 0, cover), axis=1, prepend=0)


def agrees(found, losses):
    naive = qt.estimate(qt.Empirical(losses), found.measure)
    return abs(found.value - naive.value) <= 4 * math.hypot(found.stderr, naive.stderr)


def test_the_net_loss_comes_from_the_joint_distribution():
    severity = stats.lognorm(1, scale=10)
    gross = qt.AggregateLoss(severity, stats.poisson(2))
    layer = {"deductible": 20, "limit": 40, "reinstatements": (1,), "aggregate_deductible": 10}
    net, claims = qt.Layer(gross, **layer, side="net"), naive_years(400_000, 2, severity)
    ceded = recovered(claims, 20, 40, 10, 80).sum(axis=1)
    losses = claims.sum(axis=1) - ceded + net.premium * np.minimum(ceded / 40, 1)
    exact = qt.estimate(net, MEASURES, "exact")
    for found, simulated in zip(exact, qt.estimate(net, MEASURES, "simulate", seed=1), strict=True):
        assert agrees(found, losses)
        assert_within_error(simulated, found.value)
    difference = (
        qt.estimate(gross, MEASURES[0]).value
        - qt.estimate(qt.Layer(gross, **layer), MEASURES[0]).value
    )
    assert abs(exact[0].value - difference) > 10


def test_an_inuring_layer_sees_what_is_left_of_each_claim_in_turn():
    severity = stats.lomax(3, scale=30)
    first = qt.Layer(
        qt.AggregateLoss(severity, stats.poisson(3)),
        deductible=10,
        limit=20,
        reinstatements=(),
        side="net",
    )
    claims = naive_years(300_000, 3, severity)
    left = claims - recovered(claims, 10, 20, 0, 20)
    second = qt.Layer(first, deductible=15, limit=50, side="net", inuring=True)
    losses = (left - recovered(left, 15, 50)).sum(axis=1)
    assert agrees(qt.estimate(second, qt.ES(0.99), seed=1), losses)
    with pytest.warns(DataWarning, match="overlaps the layer 20 xs 10"):
        assert "inuring" in repr(qt.Layer(first, deductible=15, limit=50, side="net"))
    with pytest.raises(qt.InputError, match="overlaps"):
        qt.Layer(first, deductible=15, limit=50, inuring=False)


def test_a_layer_of_recoveries_is_a_layer_higher_up():
    retro = qt.Layer(qt.Layer(SUNDT, deductible=100, limit=300), deductible=50, limit=100)
    direct = qt.AggregateLoss(SUNDT.severity, SUNDT.count, deductible=150, limit=100)
    assert qt.estimate(retro, qt.ES(0.999)).value == pytest.approx(
        qt.estimate(direct, qt.ES(0.999)).value
    )


def test_layers_apply_to_each_event_of_a_year_table(write):
    path = write("Year,Event,Loss\n1,1,30\n1,2,50\n1,3,25\n3,4,12\n4,5,100\n")
    own = {"deductible": 10, "limit": 20, "reinstatements": (1,)}
    years = qt.read_years(path, years=5)
    net = qt.Layer(years, **own, side="net")
    # The years recover 40, 0, 2, 20 and 0, and reinstate 1, 0, 0.1, 1 and 0 times.
    premium = 62 / 5 / (1 + 2.1 / 5)
    assert net.premium == pytest.approx(premium)
    assert qt.estimate(net, qt.VaR(0.8)).value == pytest.approx(65 + premium)
    assert qt.estimate(net, qt.VaR(0.6)).value == pytest.approx(10 + 0.1 * premium)
    largest = qt.Layer(years.with_basis("occurrence"), **own, side="net")
    assert qt.estimate(largest, qt.VaR(0.8)).value == 30


def test_an_infinite_mean_stays_with_the_insurer():
    gross = qt.AggregateLoss(stats.lomax(0.8), stats.poisson(1))
    own = {"deductible": 5, "limit": 10, "reinstatements": (1,)}
    assert qt.estimate(qt.Layer(gross, **own), qt.ES(0.9)).value <= 20
    for method in "auto", "simulate":
        with pytest.warns(DivergenceWarning):
            var, es = qt.estimate(qt.Layer(gross, **own, side="net"), MEASURES, method, seed=1)
        assert (700 < var.value < 800, es.value) == (True, math.inf)


def test_a_layer_that_no_claim_reaches():
    gross = qt.AggregateLoss(stats.uniform(), stats.poisson(3))
    own = {"deductible": 2, "limit": 1, "reinstatements": (1,)}
    assert (
        qt.Layer(gross, **own).premium
        == qt.estimate(qt.Layer(gross, **own), qt.ES(0.99)).value
        == 0
    )
    net = qt.estimate(qt.Layer(gross, **own, side="net"), qt.ES(0.99))
    assert net.value == pytest.approx(qt.estimate(gross, qt.ES(0.99)).value, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"deductible": -1}, "deductible is -1"),
        ({"limit": 0}, "limit is 0"),
        ({"reinstatements": 2}, r"such as \(1, 1\)"),
        ({"reinstatements": (1, -1)}, r"reinstatements\[1\]"),
        ({"reinstatements": (1,), "limit": math.inf}, "infinite"),
        ({"side": "gross"}, "side"),
        ({"model": "claims"}, "model is 'claims'"),
    ],
)
def test_bad_terms_are_named(changes, words):
    with pytest.raises(qt.InputError, match=words):
        qt.Layer(**{"model": SUNDT, "deductible": 1, "limit": 1} | changes)
