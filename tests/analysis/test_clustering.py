"""The bootstrap of returns whose volatility clusters."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from arch.univariate import GARCH, ZeroMean
from scipy import stats

import quantail as qt
from quantail.errors import ErrorBarWarning, FitWarning
from quantail.factors.internal import fit_garch
from support import REFERENCE_LEGS, book

MEASURES = [qt.VaR(0.99), qt.ES(0.99)]
persistent = pytest.mark.filterwarnings("ignore:volatility is so persistent")


def histories(alpha, beta, count, days=2500, seed=1):
    """Rows of GARCH(1, 1) returns with t(6) shocks, after a long burn-in."""
    shocks = np.random.default_rng(seed).standard_t(6, (days + 1500, count)) / 1.5**0.5
    variance = np.ones(count)
    for day in shocks:
        day *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * day * day + beta * variance
    return shocks[1500:].T


@pytest.mark.parametrize(("alpha", "beta"), [(0.08, 0.9), (0.2, 0.3), (0.03, 0.965)])
def test_the_fit_is_archs(alpha, beta):
    returns = histories(alpha, beta, 1)[0]
    theirs = ZeroMean(returns, volatility=GARCH(), rescale=False).fit(disp="off")
    ours = fit_garch(returns**2)
    assert ours.converged
    assert [ours.omega, ours.alpha, ours.beta] == pytest.approx(list(theirs.params), abs=2e-3)


@persistent
@pytest.mark.parametrize(
    ("alpha", "beta", "least"), [(0.08, 0.9, 0.85), (0.1, 0.89, 0.8), (0, 0, 0.9)]
)
def test_intervals_cover_the_stationary_figures(alpha, beta, least):
    """`least` is three standard errors or so under the measured coverage."""
    many = histories(alpha, beta, 2000)
    truths = qt.estimate(qt.Empirical(-many.ravel()), MEASURES)
    found = [qt.bootstrap(many[k], MEASURES, replicates=200, seed=k) for k in range(120)]
    for column, truth in zip(zip(*found, strict=True), truths, strict=True):
        assert np.mean([e.ci[0] <= truth.value <= e.ci[1] for e in column]) >= least
        warned = np.mean([bool(e.warnings) for e in column])
        assert warned > 0.8 if alpha else warned < 0.03


@persistent
@pytest.mark.parametrize("family", ["historical", "normal", "t", "gpd"])
def test_every_family_matches_the_spread_over_fresh_histories(family):
    def of(days, **settings):
        return qt.bootstrap(days, MEASURES[0], family, seed=1, **settings)

    many = histories(0.1, 0.85, 150, 1500)
    # A few stormy histories would rule a standard deviation.
    fresh = stats.iqr([of(days, replicates=20, block=1).value for days in many], scale="normal")
    found, independent = (
        np.median([of(days, replicates=60, block=block).stderr for days in many[:30]])
        for block in (None, 1)
    )
    assert 0.65 * fresh < found < 1.5 * fresh  # each of the two is good to about an eighth
    assert independent < 0.8 * found


def test_persistence_warns_and_needs_no_other_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "arch", None)
    with pytest.warns(ErrorBarWarning, match="independent spells"):
        found = qt.bootstrap(histories(0.1, 0.89, 1)[0], qt.TailProbability(3), seed=1)
    assert found.method == "GARCH bootstrap"
    assert found.diagnostics["persistence"] > 0.96
    assert 0 <= found.ci[0] < found.value < found.ci[1] <= 1


@persistent
def test_a_books_factors_cluster_together():
    signs = np.random.default_rng(1).choice([-1, 1], (1000, 2))
    returns = 0.05 * histories(0.1, 0.87, 1, 1000).T * signs
    model = book(REFERENCE_LEGS, size=2).delta_gamma()
    clustered, independent = (
        qt.bootstrap(returns, MEASURES[0], "normal", model, replicates=100, block=block, seed=1)
        for block in (None, 1)
    )
    assert clustered.stderr > 1.5 * independent.stderr


def test_threads_leave_the_warning_filters_alone():
    days = np.random.default_rng(1).normal(size=300)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(
                lambda s: qt.bootstrap(days, MEASURES, "normal", replicates=100, seed=s), range(8)
            )
        )
    assert warnings.filters == before


def test_a_fits_warning_travels_on_the_result():
    with pytest.warns(FitWarning, match="stopped at its limit"):
        found = qt.bootstrap(np.linspace(-1, 1, 50), qt.VaR(0.9), "t", replicates=20, seed=1)
    assert [type(note) for note in found.warnings] == [FitWarning]
