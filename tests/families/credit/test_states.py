"""Pools, shorts, migration, stresses and dependent LGDs, by every method."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import quantail as qt
from capital_truths import MATRIX, STATES, TRANSITIONS, Lattice, plain_losses, random_lattice

PRICES = [110, 109, 108, 107, 102, 98, 84, 51]
POOLS = qt.CreditPortfolio(
    [2000, 2000, 150],
    [0.03, 0.005, 0.002],
    count=[2000, 500, 1],
    asset_correlation=[0.04, 0.15, 0.2],
)
BONDS = qt.MigrationPortfolio(
    ["A"] * 80 + ["BBB"] * 80 + ["BB"] * 40, PRICES, TRANSITIONS, asset_correlation=0.2
)
TWO_BONDS = qt.MigrationPortfolio(
    ["BBB", "A"],
    [
        [109.37, 109.19, 108.66, 107.55, 102.02, 98.1, 83.64, 51.13],
        [106.59, 106.49, 106.3, 105.64, 103.15, 101.39, 88.71, 51.13],
    ],
    TRANSITIONS,
    asset_correlation=0.3,
)
THREE_BONDS = qt.MigrationPortfolio(
    ["BBB", "A", "CCC"],
    [
        [4.375, 4.368, 4.346, 4.302, 4.081, 3.924, 3.346, 2.125],
        [2.132, 2.13, 2.126, 2.113, 2.063, 2.028, 1.774, 1.023],
        [1.162, 1.161, 1.161, 1.157, 1.142, 1.137, 1.056, 0.551],
    ],
    TRANSITIONS,
    asset_correlation=[0.15, 0.6, 1 / 15],
)
HEDGED = qt.CreditPortfolio(
    [120, -90, 50, -20],
    [0.01, 0.01, 0.0003, 0.03],
    count=[40, 30, 2, 1],
    loadings=[[0.5, 0.3], [0.5, -0.3], [0.6, 0], [0.4, 0.4]],
)
SECTORS = qt.CreditPortfolio(
    300,
    [0.02, 0.01],
    count=[150, 300],
    asset_correlation=[0.25, 0.15],
    sector=["Property", "Other"],
    sector_correlation=0.5,
)
# The expected loss, and VaR and ES at 0.999, each worked out without quantail.
KNOWN = {
    "pools": (POOLS, 70.3, 359, 421.9304243946018),
    "bonds": (BONDS, 70.988, 1092, 1343.326791461793),
    "two bonds": (TWO_BONDS, 0.564877, 56.42, 59.1222230564597),
    "three bonds": (THREE_BONDS, 0.1074015, 2.177, 2.480272573740132),
    "long and short": (HEDGED, -0.285, 30, 37.16697912779081),
    "stressed": (SECTORS.given({"Property": 0.01}), 71.63737069159684, 190, 208.2130400268779),
}
MEASURES = [qt.VaR(0.999), qt.ES(0.999)]


def agrees(found, truth, slack=0.0):
    return abs(found.value - truth) <= 2 * (found.ci[1] - found.ci[0]) / 2 + slack + 1e-9 * abs(
        truth
    )


@pytest.mark.parametrize("name", KNOWN)
def test_known_books_are_exact(name):
    model, mean, var, es = KNOWN[name]
    found = qt.estimate(model, MEASURES)
    assert [own.method for own in found] == ["exact"] * 2
    assert [model.expected_loss, *map(float, found)] == pytest.approx([mean, var, es], rel=1e-6)


@pytest.mark.parametrize("method", ["simulate", "plain", qt.methods.TwoStep()], ids=str)
@pytest.mark.parametrize("name", KNOWN)
def test_known_books_are_simulated(name, method):
    model, _, var, es = KNOWN[name]
    found = qt.estimate(model, MEASURES, method, seed=1)
    assert agrees(found[0], var)
    assert agrees(found[1], es)
    assert method == "plain" or found[1].stderr < 0.006 * es


@pytest.mark.parametrize(
    ("model", "by", "parts"),
    [
        (BONDS, "rating", [259.7526030, 549.0206156, 534.5535728]),
        (HEDGED, "position", [36.9896525, -2.9128586, 4.8116494, -1.7214642]),
    ],
    ids=["migration", "shorts"],
)
def test_known_contributions(model, by, parts):
    found = qt.contributions(model, qt.ES(0.999), by, seed=1)
    assert np.all(np.abs(found.values - parts) < 4 * found.stderr)
    assert found.stderr.max() < 0.01 * sum(parts)
    assert found.values.sum() == pytest.approx(sum(parts))


@pytest.mark.parametrize("seed", range(12))
def test_random_books_agree_with_a_quadrature(seed):
    book = random_lattice(np.random.default_rng(seed), large=False)
    truth, model = book.solve(), book.model()
    measures = [
        qt.VaR(0.99),
        qt.ES(0.999),
        qt.TailProbability(truth.var(0.3)),
        qt.TailProbability(0),
    ]
    assert model.expected_loss == pytest.approx(truth.expected_loss, rel=1e-4, abs=1e-6)
    assert list(map(float, qt.estimate(model, measures, "exact"))) == pytest.approx(
        list(map(truth.of, measures)), rel=1e-5
    )
    assert agrees(
        qt.estimate(model, qt.ES(0.999), "simulate", n=20_000, seed=seed), truth.of(qt.ES(0.999))
    )


@pytest.mark.parametrize(
    "change", [{}, {"df": 6}, {"between": 0.4, "stress": {0: 0.05, 1: 0.2}}], ids=str
)
def test_the_transform_takes_many_bonds_in_rows_or_in_pools(change, monkeypatch):
    # The truth needs few sizes, whose parts would be left to the sampler.
    monkeypatch.setattr("quantail.families.credit._transform._FEWEST_SIZES", 0)
    rating, count = np.array([2, 3, 4, 5, 4]), np.array([300, 300, 200, 100, 60])
    prices = -np.array([[0, 0, 1, 1, 2, 4, 5, 11], [0, 1, 1, 2, 4, 5, 7, 13]])[[0, 1, 0, 1, 1]]
    losses = (prices[range(5), rating][:, None] - prices) * np.array([[1], [1], [1], [1], [-1]])
    terms = MATRIX[rating], losses, count, np.array([0.3, 0.2, 0.2, 0.15, 0.25]), np.arange(5) % 2
    pooled = Lattice(*terms, **change)
    single = Lattice(*(np.repeat(own, count, axis=0) for own in terms), **change)
    single.count = np.ones(count.sum(), int)
    truth = pooled.solve().es_parts(0.999)
    for book, by in (pooled, "position"), (single, np.repeat(range(5), count)):
        parts = qt.contributions(
            book.model(), qt.ES(0.999), by, method="simulate", n=30_000, seed=1
        )
        assert parts.total.method == "conditional transform"
        assert agrees(parts.total, truth.sum())
        assert np.all(np.abs(parts.values - truth) < 4 * parts.stderr)
        assert parts.stderr.max() < 0.004 * truth.sum()


def test_parts_follow_the_lattice_of_a_pool_that_fills_the_tail():
    losses = [
        [-1, 0, 0, 0, 1, 2, 2, 8],
        [-3, -2, -2, -1, -1, 0, 1, 4],
        [-6, -3, 0, 3, 3, 3, 3, 12],
        [-2, -2, -2, -1, -1, -1, 0, 7],
        [6, 6, 4, 2, 0, -2, -4, -14],
    ]
    count, correlation = np.array([1, 2, 5, 40, 1]), np.array([0.24, 0.21, 0.14, 0.12, 0.2])
    terms = MATRIX[[1, 5, 2, 6, 4]], np.array(losses), count, correlation, np.zeros(5, int)
    book = Lattice(*terms, stress={0: 0.0387})
    parts = qt.contributions(book.model(), qt.ES(0.999), method="simulate", n=5000, seed=1)
    assert np.all(np.abs(parts.values - book.solve().es_parts(0.999)) < 4 * parts.stderr)


def test_bonds_with_a_correlation_each_are_interpolated():
    rng, size = np.random.default_rng(1), 3000
    values = np.outer(rng.uniform(1, 2, size), PRICES)
    model = qt.MigrationPortfolio(
        rng.choice(STATES[2:6], size),
        values,
        TRANSITIONS,
        asset_correlation=rng.uniform(0.1, 0.3, size),
    )
    ours = qt.estimate(model, qt.ES(0.999), "simulate", n=20_000, seed=1)
    drawn = qt.estimate(model, qt.ES(0.999), qt.methods.TwoStep(), n=3000, seed=1)
    assert ours.method == "conditional transform"
    assert abs(ours.value - drawn.value) < 4 * drawn.stderr < 0.03 * ours.value


def test_a_huge_pool_is_vasiceks():
    pool = qt.CreditPortfolio(1, 0.02, 0.5, lgd_sd=0.2, count=10**8, asset_correlation=0.1)
    truth = 0.5 * special.ndtr((special.ndtri(0.02) + 0.1**0.5 * special.ndtri(0.999)) / 0.9**0.5)
    assert agrees(qt.estimate(pool, qt.VaR(0.999), seed=1), truth)
    assert agrees(qt.estimate(pool, qt.VaR(0.999), "plain", n=30_000, seed=1), truth)


def test_a_huge_pool_whose_beta_lgds_move_with_the_factor():
    terms = {"count": 10**7, "asset_correlation": 0.1, "lgd_sd": 0.3, "lgd_correlation": 0.2}
    worst = special.ndtri(0.999)
    rate = special.ndtr((special.ndtri(0.02) + 0.1**0.5 * worst) / 0.9**0.5)
    share = stats.beta(0.4 * 5 / 3, 0.6 * 5 / 3).expect(
        lambda x: special.ndtr((special.ndtri(x) + 0.2**0.5 * worst) / 0.8**0.5)
    )
    found = qt.estimate(qt.CreditPortfolio(1, 0.02, 0.4, **terms), qt.VaR(0.999), n=20_000, seed=1)
    assert agrees(found, rate * share)


def test_a_pools_members_are_binomial_in_each_state():
    model = qt.MigrationPortfolio(
        "B", [0] * 6 + [-5000, 0], TRANSITIONS, count=5000, asset_correlation=0
    )
    law = stats.binom(5000, MATRIX[5, 6])
    for threshold in 180, 230:
        assert agrees(
            qt.estimate(model, qt.TailProbability(threshold), "plain", seed=1), law.sf(threshold)
        )


def test_lgds_that_rise_with_the_factor():
    pool = qt.CreditPortfolio(
        500, 0.01, 0.45, count=500, asset_correlation=0.2, lgd_correlation=0.1
    )
    var, es = qt.estimate(pool, MEASURES, seed=1)
    assert pool.expected_loss == pytest.approx(3.000364895858775)
    assert agrees(var, 60.4245, 0.01)
    assert agrees(es, 77.6898, 0.01)
    assert var.stderr < 0.002 * var.value


@pytest.mark.parametrize(("together", "moving"), [(True, 0), (False, 0), (True, 0.3)])
def test_facilities_with_their_own_pds_and_lgds(together, moving):
    obligor = np.repeat(range(6), 3)
    terms = (
        np.tile([3.0, 1, 2], 6),
        np.tile([0.02, 0.05, 0.02], 6),
        np.tile([0.3, 0.6, 0.5], 6),
        np.full(18, 0.2),
    )
    model = qt.CreditPortfolio(
        *terms[:3],
        lgd_sd=0.2,
        asset_correlation=0.2,
        obligor=obligor,
        lgd_correlation=moving,
        obligor_lgd="together" if together else "independent",
    )
    losses = plain_losses(
        np.random.default_rng(1),
        400_000,
        (*terms, np.full(18, 0.2), moving),
        obligor,
        together=together,
    )
    totals = losses.sum(axis=1)
    tail = losses[totals > np.quantile(totals, 0.99)].reshape(-1, 6, 3).sum(axis=1)
    errors = 1.5 * tail.std(axis=0) / math.sqrt(len(tail))  # the quantile's own error adds to it
    assert abs(model.expected_loss - totals.mean()) < 4 * totals.std() / math.sqrt(len(totals))
    for method in "auto", "simulate":
        parts = qt.contributions(model, qt.ES(0.99), np.tile(range(3), 6), method=method, seed=1)
        assert (parts.total.method == "exact") == (method == "auto" and not moving)
        assert np.all(np.abs(parts.values - tail.mean(axis=0)) < 4 * np.hypot(errors, parts.stderr))


def test_splitting_a_loan_changes_nothing_if_its_lgds_move_together():
    def var(pieces, **more):
        book = qt.CreditPortfolio(
            [100 / pieces] * pieces,
            0.01,
            0.45,
            lgd_sd=0.25,
            asset_correlation=0.2,
            obligor="one",
            **more,
        )
        return qt.estimate(book, qt.VaR(0.999)).value

    truth = 100 * stats.beta(0.45 * 2.96, 0.55 * 2.96).ppf(0.9)
    assert [var(1), var(10, obligor_lgd="together")] == pytest.approx([truth] * 2, rel=1e-3)
    assert var(10) < 0.75 * truth


def test_a_random_recovery_under_migration():
    model = qt.MigrationPortfolio(
        "BB", PRICES, TRANSITIONS, exposure=100, lgd_sd=0.25, asset_correlation=0.2
    )
    sharpness = 0.49 * 0.51 / 0.25**2 - 1
    truth = 2 + 100 * stats.beta(0.49 * sharpness, 0.51 * sharpness).isf(0.001 / 0.0106)
    for method in "exact", "simulate":
        assert agrees(qt.estimate(model, qt.VaR(0.999), method, seed=1), truth)
    assert model.expected_loss == pytest.approx(102 - MATRIX[4] @ PRICES)


def test_weights_with_an_r_squared_are_scaled_to_it():
    weights = pd.DataFrame([[2, 1], [0, 5], [1, 1]], columns=["US", "Banks"])
    between = pd.DataFrame([[1, 0.6], [0.6, 1]], ["Banks", "US"], ["Banks", "US"])
    terms = {"exposure": [40, 60, 50], "pd": 0.02, "count": [40, 30, 10]}
    given = qt.CreditPortfolio(
        **terms, loadings=weights, factor_correlation=between, asset_correlation=[0.2, 0.3, 0.4]
    )
    rows = weights.to_numpy() @ np.linalg.cholesky(between.to_numpy())
    plain = qt.CreditPortfolio(
        **terms,
        loadings=rows / np.linalg.norm(rows, axis=1)[:, None] * np.sqrt([[0.2], [0.3], [0.4]]),
    )
    for ours, theirs in (given, plain), (given.given({"US": 0.1}), plain.given({0: 0.1})):
        assert qt.estimate(ours, qt.ES(0.99)).value == pytest.approx(
            qt.estimate(theirs, qt.ES(0.99)).value
        )


def test_tranches_of_a_pool():
    pool = qt.CreditPortfolio(1, 0.02, 0.6, count=125, asset_correlation=0.3)
    for low, high, share in (
        (0, 0.03, 0.2813317),
        (0.03, 0.07, 0.06087723),
        (0.07, 0.15, 0.01207307),
        (0.15, 1, 0.000187193),
    ):
        tranche = qt.Layer(pool, deductible=low, limit=high - low)
        assert tranche.expected_recoveries / (high - low) == pytest.approx(share, rel=1e-5)


def test_a_book_with_gains_is_a_line_of_a_total():
    total = qt.Total({"bonds": TWO_BONDS, "costs": qt.Discrete([100.0])})
    assert qt.estimate(total, qt.ES(0.999), seed=1).value == pytest.approx(
        159.1222230564597, rel=1e-5
    )


def test_a_matrix_is_read_as_agencies_print_it():
    printed = pd.DataFrame(
        [[81, 7.2, 1.8, 10], [9, 72, 9.01, 10]], ["A", "CCC"], ["A", "CCC/C", "D", "NR"]
    )
    model = qt.MigrationPortfolio(
        {"x": "ccc", "y": "A"},
        pd.DataFrame({"D": [5, 4], "A": [10, 9], "CCC": [8, 7]}, ["y", "x"]),
        printed,
        asset_correlation=0.1,
    )
    assert model.transitions == pytest.approx(
        np.array([[0.9, 0.08, 0.02], [0.1, 0.8 - 1 / 9000, 0.1 + 1 / 9000], [0, 0, 1]])
    )
    assert model.names == ("y", "x")
    assert model.expected_loss == pytest.approx(
        0.08 * 2 + 0.02 * 5 - 0.1 * 2 + (0.1 + 1 / 9000) * 3
    )


def test_models_survive_a_pickle():
    for model in BONDS, SECTORS.given({"Property": 0.01}):
        assert pickle.loads(pickle.dumps(model)).expected_loss == model.expected_loss


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qt.CreditPortfolio(1, 0.1, count=2.5, asset_correlation=0), "whole number"),
        (lambda: qt.CreditPortfolio(1, 0.1, lgd_correlation=1, asset_correlation=0), "less than 1"),
        (
            lambda: qt.CreditPortfolio([1, 1], 0.1, count=[1, 2], obligor="a", asset_correlation=0),
            "their count",
        ),
        (
            lambda: qt.CreditPortfolio(1, 0.1, loadings=[[1, 1]], factor_correlation=0.5),
            "R squared",
        ),
        (lambda: SECTORS.given({"Energy": 0.01}), "'Property', 'Other'"),
        (lambda: SECTORS.given({"Property": 5}), "worst 1%"),
        (
            lambda: qt.MigrationPortfolio("AA+", PRICES, TRANSITIONS, asset_correlation=0),
            "no row for the rating",
        ),
        (
            lambda: qt.MigrationPortfolio("A", PRICES[1:], TRANSITIONS, asset_correlation=0),
            "column for each",
        ),
        (
            lambda: qt.MigrationPortfolio(0, [1, 0], [[0.9, 0.05]], asset_correlation=0),
            "adds up to 0.95",
        ),
        (
            lambda: qt.MigrationPortfolio(0, [1, 0], [[0.9, 0.1], [0.2, 0.8]], asset_correlation=0),
            "can leave",
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(qt.InputError, match=message):
        make()
