import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import quantail as qt
from quantail.errors import FitWarning

SHAPE = np.array([[2, 0.6], [0.6, 1]])


def test_normal_is_the_maximum_likelihood_law_with_the_columns_names():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 2)), columns=["a", "b"])
    law = qt.fit(frame, "normal")
    assert law.names == ("a", "b")
    np.testing.assert_allclose(law.mean, frame.mean())
    np.testing.assert_allclose(law.cov, frame.cov(ddof=0))


@pytest.mark.parametrize("df", [0.7, 2.5, 12])
@pytest.mark.parametrize("fixed", [None, 4])
def test_t_is_at_least_as_likely_as_scipys_fit(df, fixed):
    x = stats.t(df, 0.3, 2).rvs(3000, random_state=2)
    law = qt.fit(x, "t", df=fixed)
    ours = (law.df, law.mean[0], law.shape[0, 0] ** 0.5)
    theirs = stats.t.fit(x, fdf=fixed) if fixed else stats.t.fit(x, df, loc=0.3, scale=2)
    assert stats.t.nnlf(ours, x) <= stats.t.nnlf(theirs, x) + 1e-8
    assert ours == pytest.approx(theirs, rel=2e-3)


def test_the_t_fit_does_not_depend_on_the_units():
    x = stats.t(4).rvs(1000, random_state=3)
    large, small = qt.fit(x, "t"), qt.fit(1e-9 * x + 1e-5, "t")
    assert (small.df, small.shape[0, 0] * 1e18) == pytest.approx((large.df, large.shape[0, 0]))


def test_no_nearby_multivariate_t_law_is_more_likely():
    x = stats.multivariate_t([1, -1], SHAPE, df=4).rvs(1500, random_state=4)
    law = qt.fit(x, "t")

    def cost(p):
        return -stats.multivariate_t(p[:2], [p[2:4], p[3:5]], df=p[5]).logpdf(x).sum()

    start = np.r_[law.mean, law.shape[0], law.shape[1, 1], law.df]
    assert optimize.minimize(cost, start, method="Nelder-Mead").fun > cost(start) - 1e-6


def test_collinear_and_constant_factors_are_fitted_in_their_span():
    x = stats.multivariate_t([1, -1], SHAPE, df=4).rvs(500, random_state=5)
    mix = np.array([[1, 0], [0, 1], [1, 1], [0, 0]])
    plain, wide = qt.fit(x, "t"), qt.fit(x @ mix.T + 0.1, "t")
    assert wide.df == pytest.approx(plain.df)
    np.testing.assert_allclose(wide.mean, mix @ plain.mean + 0.1, atol=1e-7)
    np.testing.assert_allclose(wide.shape, mix @ plain.shape @ mix.T, atol=1e-7)


def test_light_tails_end_at_the_limit_with_a_warning():
    with pytest.warns(FitWarning, match="no heavier than normal"):
        assert qt.fit(np.linspace(-1, 1, 200), "t").df == 1000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan, 2], "normal"), r"returns\[1\] is NaN"),
        (([1], "normal"), "two or more"),
        (([1, 2, 3], "gamma"), "family is 'gamma'"),
        (([0.1] * 9, "t"), "all the same"),
        ((np.r_[np.zeros(80), np.linspace(-1, 1, 20)], "t"), "no maximum"),
    ],
)
def test_what_cannot_be_fitted_is_refused(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.fit(*arguments)


def test_the_papers_moment_estimates():
    x = stats.multivariate_t([1, -1], SHAPE, df=10).rvs(200_000, random_state=6)
    np.testing.assert_allclose(qt.fit(x[:9], "normal", method="moments").cov, np.cov(x[:9].T))
    np.testing.assert_allclose(qt.fit(x, "t", df=5, method="moments").cov, np.cov(x.T, ddof=0))
    assert qt.fit(x, "t", method="moments").df == pytest.approx(10, abs=0.8)


@pytest.mark.parametrize("df", [None, 4])
def test_more_factors_than_observations(df):
    x = 3 * np.random.default_rng(7).standard_t(4, (80, 200))
    x[:, 5] = 0.1
    with pytest.warns(FitWarning, match="too few for the joint likelihood"):
        law = qt.fit(x, "t", df=df)
    assert law.df == pytest.approx(4, abs=0.6)
    assert np.sqrt(np.median(law.shape.diagonal())) == pytest.approx(3, rel=0.06)
    for fitted in qt.fit(x), qt.fit(x, "t", df=df, method="moments"):
        model = qt.LinearPortfolio(np.ones(200), fitted)
        assert np.ones(200) @ fitted.cov @ np.ones(200) == pytest.approx(x.sum(axis=1).var())
        assert (
            qt.estimate(model, qt.VaR(0.99)).value > 2 * x.sum(axis=1).std() - x.sum(axis=1).mean()
        )


def t_rows(size):
    generator = np.random.default_rng(1)
    return generator.normal(size=(2500, size)) / np.sqrt(generator.chisquare(4, (2500, 1)) / 4)


@pytest.mark.parametrize(
    ("size", "every", "columns", "value"),
    [(5, 10, 5, 0), (1, 10, 1, 0), (20, 50, 20, 0), (5, 10, 4, 0), (5, 10, 5, 0.01)],
)
def test_filled_holidays_do_not_bend_a_t_fit(size, every, columns, value):
    rows = t_rows(size)
    rows[::every, :columns] = value
    with pytest.warns(FitWarning, match=f"{2500 // every} of the 2,500 rows"):
        assert qt.fit(rows, "t").df == pytest.approx(4, abs=0.6)


def test_returns_in_ticks_are_not_taken_for_stale_ones():
    assert qt.fit(np.round(t_rows(1), 1), "t").df == pytest.approx(4, abs=0.6)


def test_one_stale_factor_is_named():
    rows = t_rows(3)
    rows[::3, 2] = 0
    with pytest.warns(FitWarning, match="834 of the 2,500 returns of factor 2"):
        qt.fit(rows, "t")
