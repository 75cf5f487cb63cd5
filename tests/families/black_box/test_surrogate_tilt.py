import sys

import numpy as np
import pytest

import quantail as qt
from quantail.methods import SurrogateTilt
from quantail.studies.black_box._cases import CASES
from support import assert_within_error

# Its weights are rightly reported as heavy-tailed.
GAUSSIAN_SVM = pytest.param(
    "gaussian_svm", marks=pytest.mark.filterwarnings("ignore:.*(Pareto tail|few large weights)")
)


def run(name, n=4000, seed=1, **settings):
    case = CASES[name]
    method = SurrogateTilt(**{"pivots": 600, "levels": 5, "steps": 2} | settings)
    found = qt.estimate(case.model, qt.ES(case.level), method, n=n, seed=seed)
    assert_within_error(found, case.exact[1])
    assert found.n == n
    return found


@pytest.mark.parametrize(
    "kind", ["linear", "polynomial", "linear_svm", "polynomial_svm", "knn", GAUSSIAN_SVM]
)
def test_every_class_of_surrogate_beats_plain_monte_carlo_on_a_sum(kind):
    """A Gaussian kernel falls to zero past the pivots, so it needs some in the tail."""
    refine, seeds = (320, [1, 2, 3]) if kind == "gaussian_svm" else (0, [1])  # its gain is erratic
    found = [run("sum", seed=seed, surrogate=kind, refine=refine).diagnostics for seed in seeds]
    assert found[0]["surrogate"] == kind
    ratios = [own["variance_ratio"] for own in found]
    assert min(ratios) > 1
    assert max(ratios) > 4


@pytest.mark.parametrize(
    ("name", "picked"),
    [
        ("identity", "linear"),
        ("product, means 2", "polynomial"),
        ("sum of squares", "polynomial"),
        ("sine", "knn"),
    ],
)
def test_validation_picks_a_class_that_fits(name, picked):
    found = run(name)
    assert found.diagnostics["surrogate"] == picked
    assert found.diagnostics["variance_ratio"] > 4


def test_any_regressor_serves_without_scikit_learn(monkeypatch):
    class Cubic:  # its tilt has no integral, but for the ceiling
        def fit(self, x, y):
            self.terms = np.polyfit(x[:, 0], y, 3)

        def predict(self, x):
            return np.polyval(self.terms, x[:, 0])

    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert run("logistic", surrogate=Cubic()).diagnostics["surrogate"] == "Cubic"
    with pytest.raises(qt.InputError, match="need scikit-learn"):
        run("logistic")
    assert qt.estimate(CASES["sum"].model, qt.ES(0.99), n=3000, seed=1).method == "guided tilt"


def test_refinement_reaches_a_tail_that_the_pivots_miss():
    model, measure = CASES["sum"].model, qt.ES(1 - 2e-5)
    exact = qt.estimate(qt.LinearPortfolio([1, 1], model.factors), measure).value
    direct, refined = (
        qt.estimate(model, measure, SurrogateTilt(surrogate="linear", **pivots), n=20_000, seed=1)
        for pivots in ({"pivots": 1000}, {"pivots": 500, "refine": 500})
    )
    assert_within_error(refined, exact)
    assert refined.stderr < direct.stderr / 2


def test_conditioning_puts_more_draws_in_the_tail():
    free, held = (run("logistic", surrogate="knn", condition=level) for level in (None, 0.98))
    assert held.diagnostics["tail_count"] > 1.1 * free.diagnostics["tail_count"]


def test_individual_estimators():
    case = CASES["sum"]
    measures = [qt.PowerTail(0.998, 0.5), qt.VaR(0.998), qt.TailProbability(4)]
    method = SurrogateTilt(surrogate="linear", estimator="individual", levels=2)
    truths = qt.estimate(qt.LinearPortfolio([1, 1], case.model.factors), measures)
    for found, truth in zip(
        qt.estimate(case.model, measures, method, n=10_000, seed=1), truths, strict=True
    ):
        assert_within_error(found, truth.value)
    found = [
        run("sum", seed=k, surrogate="linear", estimator="individual", levels=1) for k in range(2)
    ]
    assert all("individual_levels" in result.diagnostics for result in found)


def test_the_constants_error_is_in_the_error_bar(monkeypatch):
    monkeypatch.setattr("quantail.families.black_box._chains._POOL", 16)
    found = [run("sum", seed=k, surrogate="linear") for k in range(24)]
    assert np.median([result.diagnostics["constant_error"] for result in found]) > 0.005
    errors = [(result.value - CASES["sum"].exact[1]) / result.stderr for result in found]
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.45


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"surrogate": "forest"}, "surrogate is 'forest'"),
        ({"pivots": 4000}, "n is 4,000"),
        ({"condition": 0.999}, "inside the tail"),
        ({"condition": 90}, "confidence level"),
        ({"estimator": "both"}, "'pooled' or 'individual'"),
        ({"folds": 1}, "folds is 1"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(qt.InputError, match=message):
        run("sum", **settings)
