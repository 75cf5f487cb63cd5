"""Books of many factors: the guide from the common factors, and single precision."""

import math

import numpy as np
import pytest

import quantail as qt
from quantail import _core
from quantail.families.portfolios._leading import leading_guide
from support import assert_within_error

SIZE = 280  # more than one block of the matrix product
MEASURES = [qt.VaR(0.99), qt.ES(0.99)]


def covariance(kind, rng):
    if kind == "independent":
        return np.diag(rng.uniform(0.001, 0.005, SIZE))
    if kind == "singular":
        return np.cov(rng.normal(0, 0.05, (SIZE, SIZE - 40)))
    loadings = rng.normal(0.02, 0.02, (SIZE, 3))
    return loadings @ loadings.T + np.diag(rng.uniform(0.001, 0.002, SIZE))


def options(rng):
    return [
        {
            "underlying": k % SIZE,
            "kind": ("call", "put")[rng.integers(2)],
            "quantity": rng.normal(-1, 5),
            "strike": rng.uniform(85, 115),
            "expiry": rng.choice([0.06, 0.25, 1]),
            "volatility": 0.3,
        }
        for k in range(6 * SIZE)
    ]


def book_of(positions, factors, **terms):
    return qt.OptionBook(positions, spots=100, factors=factors, horizon=0.04, **terms)


@pytest.mark.parametrize("kind", ["factors", "independent", "singular"])
def test_the_turned_variables_keep_the_covariance(kind):
    """Stock has a closed form, and any gamma turns the variables."""
    rng = np.random.default_rng(1)
    factors = qt.StudentT(df=6, mean=rng.normal(0, 0.001, SIZE), cov=covariance(kind, rng) / 25)
    amounts = rng.normal(size=SIZE)
    stock = [{"underlying": k, "kind": "stock", "quantity": x} for k, x in enumerate(amounts)]
    native = book_of(stock, factors)._native
    guide = leading_guide(100 * amounts, rng.normal(0, 100, SIZE), 0, factors, native)
    measures, run = [_core.VaR(0.99)], _core.Run(20_000, 1, 0)
    (found,) = _core.GuidedSampler.adaptive(guide, measures, run, 0).simulate(measures, run, 0)
    truth = qt.estimate(qt.LinearPortfolio(100 * amounts, factors), qt.VaR(0.99)).value
    assert abs(found.value - truth) < 4 * found.standard_error < 0.015 * truth


@pytest.mark.parametrize("kind", ["factors", "independent", "singular"])
@pytest.mark.parametrize("hedged", [False, True])
def test_a_short_run_agrees_with_the_full_guide(kind, hedged):
    rng = np.random.default_rng(2)
    factors, positions = qt.StudentT(df=5, cov=covariance(kind, rng)), options(rng)
    deltas = book_of(positions, factors).greeks().delta * hedged
    positions += [{"underlying": k, "kind": "stock", "quantity": -x} for k, x in enumerate(deltas)]
    book = book_of(positions, factors)
    quick = qt.estimate(book, MEASURES, rtol=0.02, seed=1)
    assert quick[0].n < 20_000
    assert "_best_guide" not in vars(book)
    for short, long in zip(quick, qt.estimate(book, MEASURES, n=30_000, seed=2), strict=True):
        assert abs(short.value - long.value) < 4 * math.hypot(short.stderr, long.stderr)


def test_a_moving_volatility_and_the_parts():
    rng = np.random.default_rng(3)
    positions = [p for p in options(rng) if p["underlying"] < SIZE - 1]
    moving = dict.fromkeys(range(SIZE - 1), SIZE - 1)
    book = book_of(positions, qt.Normal(cov=covariance("factors", rng)), volatility_factors=moving)
    parts = qt.contributions(book, qt.ES(0.99), n=8000, seed=1)
    assert parts.values.sum() == pytest.approx(parts.total.value)
    twin = qt.estimate(book, qt.ES(0.99), qt.methods.ExponentialTilt(), 10_000, seed=2)
    assert abs(parts.total.value - twin.value) < 4 * math.hypot(parts.total.stderr, twin.stderr)


def test_a_hidden_short_on_the_last_underlying_is_found():
    """The pilot has too few stresses for every factor. Nearly all the loss is this put's."""
    rng = np.random.default_rng(4)
    small = [p | {"quantity": p["quantity"] * 1e-6} for p in options(rng)]
    put = small[0] | {"underlying": SIZE - 1, "kind": "put", "quantity": -1, "strike": 72}
    book = book_of([*small, put | {"expiry": 0.01}], qt.Normal(cov=[0.0036] * SIZE))
    found = qt.estimate(book, qt.TailProbability(2), n=10_000, seed=1)
    assert_within_error(found, math.erfc(5 / math.sqrt(2)) / 2, slack=0.01)
    assert found.stderr < 0.2 * found.value
