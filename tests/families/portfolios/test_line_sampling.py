"""Line sampling, on books whose losses have exact distributions by other routes."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import quantail as qt
from option_truths import black_scholes
from support import assert_covers, assert_within_error

HORIZON, N = 0.04, 45_000
VAR, ES = qt.VaR(0.99), qt.ES(0.99)


def option(underlying, kind, quantity, strike=100, expiry=0.25):
    terms = {"strike": strike, "expiry": expiry, "volatility": 0.3}
    return {"underlying": underlying, "kind": kind, "quantity": quantity} | terms


def book_of(positions, cov, df=math.inf):
    factors = qt.Normal(cov=cov) if math.isinf(df) else qt.StudentT(df=df, shape=cov)
    return qt.OptionBook(positions, spots=100, factors=factors, horizon=HORIZON)


def losses_of(positions, moves):
    def value(p, spot, elapsed):
        return black_scholes(p["kind"], spot, p["strike"], p["expiry"] - elapsed, p["volatility"])

    spots = 100 * np.maximum(1 + moves, 0)
    return sum(p["quantity"] * (value(p, 100, 0) - value(p, spots, HORIZON)) for p in positions)


def tail_of_one(positions, df, loss):
    """By every crossing of the loss along the one return."""
    law = stats.norm(scale=0.06) if math.isinf(df) else stats.t(df, scale=0.06)
    grid = np.linspace(-1, 3, 8001)
    above = losses_of(positions, grid) > loss
    ends = [
        optimize.brentq(lambda x: losses_of(positions, x) - loss, *grid[k : k + 2], xtol=1e-14)
        for k in np.flatnonzero(above[1:] != above[:-1])
    ]
    return -np.diff(law.sf([-np.inf, *ends, np.inf]))[int(not above[0]) :: 2].sum()


@pytest.fixture(scope="module")
def straddles():
    """Six independent ones, whose sum's distribution is a convolution. With its VaR and ES."""
    one = [option(0, "call", -10), option(0, "put", -4)]
    edges, step = np.linspace(-7, 7, 2_000_001), 0.01
    places = (losses_of(one, 0.03 * (edges[1:] + edges[:-1])) + 50) / step
    masses, cells, size = np.diff(stats.norm.cdf(edges)), places.astype(int), 2**18
    own = np.bincount(cells, masses * (1 - places + cells), size)
    own += np.bincount(cells + 1, masses * (places - cells), size)
    total = np.fft.irfft(np.fft.rfft(own) ** 6, size)
    grid = np.arange(size) * step - 300
    var = np.interp(0.99, np.cumsum(total), grid + step / 2)
    positions = [p | {"underlying": k} for k in range(6) for p in one]
    return book_of(positions, [0.0036] * 6), var, var + total @ np.maximum(grid - var, 0) / 0.01


def test_intervals_cover(straddles):
    book, var, es = straddles
    runs = [qt.estimate(book, [VAR, ES], n=N, seed=seed, threads=1) for seed in range(500)]
    assert np.mean([run[0].diagnostics["line_sampling"] for run in runs]) > 0.8
    assert_covers([run[0] for run in runs], var)
    assert_covers([run[1] for run in runs], es)


def test_the_variance_is_far_under_that_of_the_strata(straddles):
    book, var, _ = straddles
    found = qt.estimate(book, qt.TailProbability(var), seed=1)
    assert_within_error(found, 0.01)
    assert 0.01 * 0.99 / found.n / found.stderr**2 > 2500  # they give about 600


def test_each_level_has_its_own_lines(straddles):
    book, var, _ = straddles
    near, far = qt.estimate(book, [VAR, qt.VaR(0.999)], n=400_000, seed=2)
    assert near.diagnostics["line_sampling"]
    assert_within_error(near, var)
    twin = qt.estimate(book, qt.VaR(0.999), qt.methods.ExponentialTilt(), 2_000_000, seed=3)
    assert abs(far.value - twin.value) < 4 * math.hypot(far.stderr, twin.stderr)


def test_a_run_to_a_tolerance_and_its_bits(straddles):
    book, var, _ = straddles
    one, two = (qt.estimate(book, VAR, rtol=2e-4, seed=4, threads=k) for k in (1, 2))
    assert one.diagnostics["line_sampling"]
    assert (one.value, one.stderr, one.n) == (two.value, two.stderr, two.n)
    assert_within_error(one, var)
    assert not qt.estimate(book, VAR, rtol=0.01, seed=4).diagnostics["line_sampling"]


@pytest.mark.parametrize("measure", [qt.PowerTail(0.99, 2), [VAR, qt.VaR(0.995)], qt.VaR(1 - 1e-9)])
def test_lines_are_not_tried_where_they_cannot_serve(straddles, measure):
    found = np.ravel(qt.estimate(straddles[0], measure, seed=1))[0]
    assert not found.diagnostics["line_sampling"]


def test_lines_that_cross_the_loss_several_times():
    rng, taken = np.random.default_rng(1), 0
    for seed in range(40):
        df = (math.inf, 4, 8)[seed % 3]
        positions = [
            option(0, kind, rng.normal(-0.5), rng.uniform(80, 120), rng.choice([0.045, 0.06, 0.3]))
            for kind in ("call", "put") * 3
        ]
        book = book_of(positions, [0.0036], df)
        loss = qt.estimate(book, VAR, "plain", n=20_000, seed=seed).value * 0.999
        found = qt.estimate(book, qt.TailProbability(loss), n=N, seed=seed)
        taken += found.diagnostics["line_sampling"]
        assert_within_error(found, tail_of_one(positions, df, loss), errors=4.5)
    assert taken >= 10


@pytest.mark.parametrize("df", [7, math.inf])
def test_stock_has_a_closed_form(df):
    rng = np.random.default_rng(2)
    loadings, amounts = rng.normal(size=(5, 5)) / 500, rng.normal(size=5)
    stock = [{"underlying": k, "kind": "stock", "quantity": x} for k, x in enumerate(amounts)]
    book = book_of(stock, loadings @ loadings.T, df)
    found = qt.estimate(book, qt.VaR(0.999), n=200_000, seed=1)
    assert found.diagnostics["line_sampling"]
    quantile = stats.norm.isf(0.001) if math.isinf(df) else stats.t.isf(0.001, df)
    assert_within_error(found, quantile * np.linalg.norm(100 * amounts @ loadings))
