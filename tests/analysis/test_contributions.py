from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quantail as qt
from support import REFERENCE_LEGS, book

COV = np.array([[4, 1, -1], [1, 2, 0.5], [-1, 0.5, 3]])
FACTORS = qt.StudentT(df=9, mean={"a": 0.1, "b": 0, "c": -0.2}, cov=COV)
WEIGHTS = np.array([1, -2, 0.5])
MEASURES = [qt.VaR(0.99), qt.ES(0.99)]


def by_euler(make, measure, count):
    """A part's contribution is the derivative of the exact measure in that part's size."""

    def value(k, step):
        return qt.estimate(make(1 + step * np.eye(count)[k]), measure, "exact").value

    return np.array([(value(k, 1e-4) - value(k, -1e-4)) / 2e-4 for k in range(count)])


def curved(sizes):
    return qt.DeltaGamma(sizes * WEIGHTS, sizes * [-0.4, 0.3, -0.1], FACTORS)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_linear_portfolio_is_split_exactly(measure):
    found = qt.contributions(qt.LinearPortfolio(WEIGHTS, FACTORS), measure)
    expected = by_euler(lambda sizes: qt.LinearPortfolio(sizes * WEIGHTS, FACTORS), measure, 3)
    assert [found[name] for name in "abc"] == pytest.approx(expected, rel=1e-6)
    assert -WEIGHTS @ found.typical == pytest.approx(found.total.value)
    assert not found.stderr.any()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("method", ["auto", "plain"])
def test_simulated_contributions_cover_the_derivatives(measure, method):
    expected = by_euler(curved, measure, 3)
    found = [
        qt.contributions(curved(1), measure, method=method, n=20_000, seed=s) for s in range(150)
    ]
    errors = np.array([(c.values - expected) / c.stderr for c in found])
    assert 0.90 < np.mean(np.abs(errors) < 2) < 0.985  # 450 correlated trials
    assert np.abs(errors.mean(axis=0)).max() < 0.4


@pytest.mark.parametrize("measure", MEASURES)
def test_a_books_parts_sum_to_the_estimate_of_the_same_run(measure):
    model = book(REFERENCE_LEGS, 5, size=4, correlation=0.3)
    positions, factors = (
        qt.contributions(model, measure, by, seed=1) for by in ("position", "factor")
    )
    assert positions.total.value == pytest.approx(
        qt.estimate(model, measure, seed=1).value, rel=1e-12
    )
    assert positions.values.sum() == pytest.approx(positions.total.value, rel=1e-10)
    np.testing.assert_allclose(factors.values, positions.values.reshape(4, 2).sum(axis=1))
    assert (np.abs(factors.values - factors.total.value / 4) < 4 * factors.stderr).all()
    assert "±" in repr(factors)

    scenarios = positions.scenarios
    np.testing.assert_allclose(model.loss(scenarios.factors), scenarios.losses)
    assert len(scenarios.losses) == 100
    assert scenarios.losses.min() > 0.9 * qt.estimate(model, qt.VaR(0.99), seed=1).value


def test_carry_is_a_part_of_its_own():
    found = qt.contributions(
        qt.DeltaGamma([1], [-1], qt.Normal(cov=1), carry=0.25), qt.ES(0.9), seed=1
    )
    assert found["carry"] == pytest.approx(-0.25)
    assert found.values.sum() == pytest.approx(found.total.value)


def test_historical_es_is_the_mean_of_the_worst_days():
    history = np.random.default_rng(1).normal(size=(1000, 3))
    found = qt.contributions(qt.LinearPortfolio(WEIGHTS, FACTORS), qt.ES(0.99), history=history)
    worst = history[np.argsort(history @ WEIGHTS)[:10]]
    np.testing.assert_allclose(found.values, -WEIGHTS * worst.mean(axis=0))
    np.testing.assert_allclose(found.scenarios.weights @ found.scenarios.factors, found.typical)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": qt.Empirical([1, 2])}, "no parts"),
        ({"measure": qt.TailProbability(1)}, "VaR or ES"),
        ({"by": "desk"}, "by is 'desk'"),
        ({"history": np.ones((5, 2))}, r"history has shape \(5, 2\)"),
        ({"model": qt.DeltaGamma(1, -1, qt.StudentT(df=2, shape=1))}, "infinite"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.contributions(**{"model": curved(1), "measure": qt.ES(0.99)} | arguments)


@pytest.mark.parametrize(
    "model", [curved(1), qt.CreditPortfolio(range(1, 40), 0.05, asset_correlation=0.3)]
)
def test_parts_take_a_tolerance_and_an_executor(model):
    parts = qt.contributions(model, qt.ES(0.99), method="simulate", rtol=0.005, seed=1)
    assert 0 < 1.96 * parts.stderr.max() <= 0.005 * parts.total.value
    alone = qt.contributions(model, qt.ES(0.99), n=20_000, seed=1)
    with ThreadPoolExecutor(2) as executor:
        shared = qt.contributions(model, qt.ES(0.99), n=20_000, seed=1, executor=executor)
    assert shared.values == pytest.approx(alone.values, rel=1e-12)
    with pytest.warns(qt.errors.ToleranceWarning):
        qt.contributions(model, qt.ES(0.99), n=2000, rtol=1e-6, seed=1)
