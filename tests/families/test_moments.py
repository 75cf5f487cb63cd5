import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.engine import Budget, Run
from support import ROOT, book, quadratic, standard


def moments_of(model, order):
    budget = Budget.of(n=2000, rtol=None, seed=1, threads=1)
    return Run(model, [qt.VaR(0.9)], "auto", budget).moments(order)


def shape_of(model, order=4):
    """The mean, the variance, the skewness and the excess kurtosis."""
    found = moments_of(model, order)
    a, b, c, d = found.values
    variance = b - a * a
    return (
        found.loc + found.scale * a,
        found.scale**2 * variance,
        (c - 3 * a * b + 2 * a**3) / variance**1.5,
        (d - 4 * a * c + 6 * a * a * b - 3 * a**4) / variance**2 - 3,
    )


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (standard(7), stats.t(7)),
        (quadratic([2, 0, 0], [1, 1, 1]), stats.ncx2(3, 1, loc=-1)),
        (quadratic([0, 0], [0.5, 0.5], 11), stats.f(2, 11)),
        (qt.Discrete([0, 1], [0.9, 0.1]), stats.bernoulli(0.1)),
        (qt.AggregateLoss(stats.expon(5), 7), stats.gamma(7, 35)),
        (qt.AggregateLoss(stats.expon(), stats.geom(0.1)), stats.expon(scale=10)),
        (qt.AggregateLoss(stats.lomax(4.5), 1), stats.lomax(4.5)),
        (qt.AggregateLoss(qt.Discrete([0, 1]), stats.poisson(8)), stats.poisson(4)),
        (qt.AggregateLoss(qt.Discrete([0, 1]), stats.binom(9, 0.4)), stats.binom(9, 0.2)),
        (qt.AggregateLoss(qt.Discrete([1]), stats.randint(3, 20)), stats.randint(3, 20)),
    ],
)
def test_exact_moments_against_scipy(model, law):
    assert shape_of(model) == pytest.approx(law.stats("mvsk"), rel=1e-4, abs=1e-9)


def test_those_of_a_price():
    mean, variance, skewness, kurtosis = stats.lognorm(0.8, scale=np.exp(-0.32)).stats("mvsk")
    found = shape_of(qt.GBM(x0=1, drift=0, volatility=0.8, horizon=1))
    assert found == pytest.approx((1 - mean, variance, -skewness, kurtosis), abs=1e-9)


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (quadratic([1], [-1], 5), 2),  # its gains have the heavy tail
        (book([("call", 1, 100, 0.5)], 3.5, size=1), 3),
        (book([("put", -1, 100, 0.5)], 2.5, size=1), 4),
    ],
)
def test_none_is_used_that_does_not_exist(model, count):
    assert len(moments_of(model, 4).values) == count


@pytest.mark.parametrize("seed", [1, 2])
def test_the_example_books_bound_comes_with_its_error(seed):
    result = qt.run_job(ROOT / "examples" / "option_book.toml", seed=seed)
    bound = result["bounds"][0]
    assert abs(bound["upper"] - 25_444) < 4 * bound["upper_stderr"] < 300
    (row,) = (r for r in result["model_error"] if (r["kind"], r["measure"]) == ("moments", "VaR"))
    assert (row["upper"], row["upper_stderr"]) == (bound["upper"], bound["upper_stderr"])
