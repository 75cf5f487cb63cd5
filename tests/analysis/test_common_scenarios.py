"""A replicate's figure from the scenarios of one run, beside a run of its own."""

import numpy as np
import pytest

import quantail as qt
from quantail.analysis._common_scenarios import Refigured
from quantail.engine import Budget

MEASURES = [qt.VaR(0.99), qt.ES(0.99)]


def book_of(factors, kind):
    terms = {"strike": 100, "expiry": 0.2, "volatility": 0.3} if kind == "put" else {}
    positions = [
        {"underlying": k, "kind": kind, "quantity": quantity} | terms
        for k, quantity in enumerate([-5, -3, 2])
    ]
    moving = {0: 3, 1: 3} if kind == "put" else None
    return qt.OptionBook(
        positions, spots=100, factors=factors, horizon=0.004, volatility_factors=moving
    )


@pytest.mark.parametrize("kind", ["put", "stock"])
@pytest.mark.parametrize("family", ["normal", "t"])
def test_a_moved_figure_is_that_of_the_refitted_model(kind, family):
    rng = np.random.default_rng(1)
    loadings = rng.normal(size=(4, 4)) * [0.01, 0.01, 0.01, 0.03]

    def fitted():
        rows = rng.standard_normal((300, 4)) / np.sqrt(rng.chisquare(5, (300, 1)) / 5)
        return qt.fit(rows @ loadings, family)

    budget = Budget.of(n=None, rtol=None, seed=1, threads=1)
    quick, refits = (
        Refigured(book_of(fitted(), kind), MEASURES, budget),
        [fitted() for _ in range(8)],
    )
    fits = list(map(quick.whitening.of_fit, refits))
    assert all(quick._quick(fit, quick.whitening.fitted) is not None for fit in fits)
    afresh = [
        [e.value for e in qt.estimate(book_of(own, kind), MEASURES, seed=2)] for own in refits
    ]
    errors = np.abs(np.subtract(list(map(quick.figures, fits)), afresh))
    assert (errors.max(axis=0) < 0.1 * np.std(afresh, axis=0)).all()
