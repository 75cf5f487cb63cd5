import math

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from support import REFERENCE_LEGS, book

Z = 2.3263478740408408


@pytest.mark.parametrize("size", [1000, 80_000])
@pytest.mark.parametrize("block", [None, 1])
def test_a_normal_refit_has_the_closed_form_error(size, block):
    returns = np.random.default_rng(1).normal(0.1, 2, size)
    found = qt.bootstrap(returns, qt.VaR(0.99), "normal", replicates=400, block=block, seed=1)
    assert found.value == pytest.approx(Z * returns.std() - returns.mean())
    assert found.stderr == pytest.approx(2 * math.sqrt((1 + Z * Z / 2) / size), rel=0.15)
    assert found.n == size


@pytest.mark.parametrize("settings", [{}, {"df": 4}, {"df": 4, "fit_method": "moments"}])
def test_a_t_refit_matches_the_spread_over_fresh_data(settings):
    generator = np.random.default_rng(2)

    def draw():
        return (
            generator.normal(size=(1500, 2))
            @ [[1, 0.5], [0, 1]]
            / np.sqrt(generator.chisquare(4, (1500, 1)) / 4)
        )

    fits = (
        qt.fit(draw(), "t", df=settings.get("df"), method=settings.get("fit_method", "likelihood"))
        for _ in range(200)
    )
    fresh = [qt.estimate(qt.LinearPortfolio([1, 2], law), qt.VaR(0.99)).value for law in fits]
    found = [
        qt.bootstrap(draw(), qt.VaR(0.99), "t", [1, 2], replicates=60, seed=s, **settings)
        for s in range(6)
    ]
    assert np.mean([e.stderr for e in found]) == pytest.approx(np.std(fresh), rel=0.3)


def test_blocks_see_the_dependence_that_single_days_miss():
    days = np.random.default_rng(3).normal(size=3000)
    single = qt.estimate(qt.Empirical(-days), qt.ES(0.9))
    repeated = np.repeat(days, 4)  # four times the rows, and no more information
    naive, blocks = (
        qt.bootstrap(repeated, qt.ES(0.9), block=b, replicates=400, seed=1) for b in (1, 40)
    )
    assert blocks.value == pytest.approx(single.value)
    assert naive.stderr == pytest.approx(single.stderr / 2, rel=0.15)
    assert blocks.stderr == pytest.approx(single.stderr, rel=0.15)


def test_a_book_is_revalued_under_each_refit():
    returns = np.random.default_rng(4).normal(0, 0.06, (250, 3))
    model = book(REFERENCE_LEGS, size=3)
    full = qt.bootstrap(returns, qt.VaR(0.99), "normal", model, replicates=60, n=5000, seed=1)
    view = qt.bootstrap(returns, qt.VaR(0.99), "normal", model.delta_gamma(), replicates=60, seed=1)
    assert (full.value, full.stderr) == pytest.approx((view.value, view.stderr), rel=0.15)


def test_weights_are_matched_by_name_and_a_seed_repeats():
    frame = pd.DataFrame(np.random.default_rng(5).normal(size=(300, 2)), columns=["a", "b"])
    named = qt.bootstrap(frame, [qt.VaR(0.9)], portfolio={"b": 2, "a": 1}, replicates=50)
    assert named == qt.bootstrap(
        frame.a + 2 * frame.b, [qt.VaR(0.9)], replicates=50, seed=named[0].seed
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "gamma"}, "family is 'gamma'"),
        ({"replicates": 3}, "replicates is 3"),
        ({"block": 500}, "block is 500"),
        ({"returns": np.ones((9, 2))}, "each of the 2 factors"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.bootstrap(**{"returns": np.arange(100), "measure": qt.VaR(0.9)} | arguments)
