"""Rays and their ladders, on books whose losses have exact distributions by other routes."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail import _core
from support import assert_covers, assert_within_error
from validation.desks import Truth, book_of

VAR, ES = qt.VaR(0.99), qt.ES(0.99)


def option(kind, quantity, strike=100, expiry=0.25):
    return {
        "kind": kind,
        "quantity": quantity,
        "strike": strike,
        "expiry": expiry,
        "volatility": 0.3,
    }


def stock(quantity):
    return {"kind": "stock", "quantity": quantity}


STRADDLES = [([option("call", -10), option("put", -4)], 6), ([option("put", 3), stock(-2)], 3)]


@pytest.fixture(scope="module")
def straddles():
    return book_of(STRADDLES, 4), Truth(STRADDLES, 4, fineness=4)


@pytest.mark.parametrize("settings", [{"n": 8000}, {"rtol": 0.01}])
def test_intervals_cover(straddles, settings):
    book, truth = straddles
    runs = [qt.estimate(book, [VAR, ES], seed=seed, threads=1, **settings) for seed in range(500)]
    assert np.mean([run[0].diagnostics["ray_sampling"] for run in runs]) > 0.95
    for results, true in zip(zip(*runs, strict=True), truth.var_and_es(0.99), strict=True):
        assert_covers(results, true)


def test_a_loose_tolerance_takes_few_scenarios(straddles):
    assert qt.estimate(straddles[0], VAR, rtol=0.01, seed=1).n < 2000
    assert qt.estimate(book_of(STRADDLES, math.inf), VAR, rtol=0.01, seed=1).n < 4000


def test_a_loose_es_waits_for_the_far_shorts():
    kinds = [([option("put", -100, 55, 0.045), option("call", 5)], 4)]
    book, (_, es) = book_of(kinds, 8), Truth(kinds, 8, fineness=8).var_and_es(0.99)
    assert_covers([qt.estimate(book, ES, rtol=0.01, seed=s, threads=1) for s in range(400)], es)


def test_several_levels_and_a_threshold(straddles):
    book, truth = straddles
    (near, _), (far, shortfall) = truth.var_and_es(0.975), truth.var_and_es(0.9999)
    event = qt.TailProbability(2 * near)
    found = qt.estimate(book, [qt.VaR(0.975), qt.VaR(0.9999), qt.ES(0.9999), event], seed=1)
    assert found[0].diagnostics["ray_sampling"]
    for result, true in zip(found, (near, far, shortfall, truth.tail(2 * near)), strict=True):
        assert_within_error(result, true)


def test_they_gain_far_more_than_strata(straddles):
    book, truth = straddles
    found = qt.estimate(book, qt.TailProbability(truth.var_and_es(0.99)[0]), seed=1)
    assert 0.01 * 0.99 / found.n / found.stderr**2 > 4000  # strata give about 600


@pytest.mark.parametrize(("size", "df"), [(2, 5), (3, 2.6), (3, 5), (40, 2.6), (40, 5)])
def test_stock_has_a_closed_form(size, df):
    rng = np.random.default_rng(size)
    loadings, amounts = rng.normal(size=(size, size)) / 1e5, rng.normal(size=size)
    factors = qt.StudentT(df=df, mean=rng.normal(size=size) / 1e4, shape=loadings @ loadings.T)
    held = [stock(amount) | {"underlying": k} for k, amount in enumerate(amounts)]
    book = qt.OptionBook(held, spots=100, factors=factors, horizon=0.04)
    measures = [qt.VaR(0.999), qt.ES(0.999)]
    exact = qt.estimate(qt.LinearPortfolio(100 * amounts, factors), measures)
    for found, true in zip(qt.estimate(book, measures, n=200_000, seed=1), exact, strict=True):
        assert found.diagnostics["ray_sampling"]
        assert_within_error(found, true.value)


def test_the_weights_stand_for_the_whole_distribution():
    """The bands cut every ray into pieces that neither overlap nor leave a gap."""
    hump = [([option("call", -10), option("put", -10), option("call", 14, 125)], 4)]
    book, measures, size = book_of(hump, 4), [_core.VaR(0.95), _core.ES(0.995)], 1024
    sampler = _core.GuidedSampler.adaptive(book._best_guide, measures, _core.Run(10**5, 1, 0), 1)
    assert sampler.samples_rays
    spans = [(block * size, size) for block in range(400)]
    losses, log_ratios, factors = _core.Record(sampler, 0, 0).scenarios(1, spans, True, 1)
    np.testing.assert_allclose(losses, book.loss(factors), rtol=1e-9, atol=1e-9)
    squares = np.square(factors / 0.05).mean(axis=1)
    for tail in 1, 0.5, 0.1, 1e-2, 1e-3:
        terms = np.exp(log_ratios) * (squares >= stats.f(4, 4).isf(tail))
        blocks = terms.reshape(-1, size).mean(axis=1)
        assert abs(blocks.mean() - tail) < 4 * stats.sem(blocks) < 0.1 * tail


def test_a_peak_between_the_rungs_is_left_to_the_strata():
    long = [
        option("call", 1.3, 99, 0.1),
        option("call", 1.6, 96, 0.02),
        option("put", 2.1, 102, 0.02),
    ]
    kinds = [([*long, stock(0.2)], 20), ([option("put", 1.5, 104, 0.02), stock(-1.5)], 2)]
    book, (var, _) = book_of(kinds, 5), Truth(kinds, 5, fineness=2).var_and_es(0.99)
    for seed in range(10):
        found = qt.estimate(book, VAR, n=20_000, seed=seed)
        assert not found.diagnostics["ray_sampling"]
        assert_within_error(found, var)


def test_the_bits_depend_on_neither_threads_nor_workers(straddles):
    with ThreadPoolExecutor(2) as pool:
        runs = [
            qt.estimate(straddles[0], ES, n=300_000, seed=1, **settings)
            for settings in ({"threads": 1}, {"threads": 2}, {"executor": pool})
        ]
    assert runs[0] == runs[1] == runs[2]


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_unit_of_money_does_not_matter(straddles, unit):
    kinds = [([p | {"quantity": unit * p["quantity"]} for p in own], k) for own, k in STRADDLES]
    found = qt.estimate(book_of(kinds, 4), VAR, n=20_000, seed=1)
    assert found.diagnostics["ray_sampling"]
    assert_within_error(found, unit * straddles[1].var_and_es(0.99)[0])


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("move", [0.03, 0.15])
def test_ladders_follow_the_full_revaluation(exercise, move):
    rng = np.random.default_rng(1)
    positions = [
        option(("call", "put")[k % 2], rng.normal(), rng.uniform(85, 115), rng.uniform(0.06, 1))
        | {"underlying": k % 3, "exercise": exercise}
        for k in range(30)
    ]
    scales = np.array([0.05, 0.03, 0.08, move])
    factors = qt.StudentT(df=5, mean=0.1 * scales, shape=scales**2)
    book = qt.OptionBook(
        positions,
        spots=100,
        factors=factors,
        horizon=0.04,
        rate=0.04,
        volatility_factors={0: 3, 1: 3},
    )
    rows = scales * rng.standard_normal((5000, 4)) / np.sqrt(rng.chisquare(5, (5000, 1)) / 5)
    losses = book.loss(rows)
    errors = np.abs(book._rough_losses()(rows) - losses)
    assert np.quantile(errors, 0.99) < 2e-3 * np.quantile(np.abs(losses), 0.99)
