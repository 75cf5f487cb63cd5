"""Factors with their own t distributions under a t copula, against SciPy's own fits."""

import pickle

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.factors.internal import from_joint, refit_copula, to_joint

DFS, SCALES = np.array([3, 6, 30]), np.array([0.01, 5e-4, 0.05])
SHAPE = np.array([[1, 0.5, -0.6], [0.5, 1, 0], [-0.6, 0, 1]])


def sample(size, seed, df=5):
    joint = stats.multivariate_t(shape=SHAPE, df=df).rvs(size, random_state=seed)
    return SCALES * (0.1 + stats.t.ppf(stats.t.cdf(joint, df), DFS))


def test_each_marginal_has_its_own_greatest_likelihood():
    rows = sample(3000, 1)
    fitted = qt.fit(rows, "t-copula")
    for column, law in zip(rows.T, fitted.laws, strict=True):
        best = stats.t.logpdf(column, *stats.t.fit(column, 5, loc=0, scale=column.std())).sum()
        assert law.logpdf(column).sum() > best - 0.2  # what rounding 1 / df may cost


@pytest.mark.parametrize("df", [3, 8, 1000])
def test_the_copula_is_recovered(df):
    fitted = qt.fit(sample(20_000, 2, df), "t-copula")
    assert 1 / fitted.copula.df == pytest.approx(1 / df, abs=0.025)
    assert fitted.copula.shape == pytest.approx(SHAPE, abs=0.025)


def test_the_tables_are_scipys_quantiles_both_ways():
    fitted = pickle.loads(pickle.dumps(qt.fit(sample(1000, 3), "t-copula")))
    joint = np.sinh(np.linspace(-7, 7, 501))[:, None] * np.ones(3)
    tails = stats.t.sf(np.abs(joint), fitted.copula.df)
    true = np.sign(joint) * stats.t.isf(tails, fitted.dfs)
    rows = from_joint(fitted, joint)
    assert (rows - fitted.locations) / fitted.scales == pytest.approx(true, rel=2e-5, abs=2e-5)
    assert to_joint(fitted, rows) == pytest.approx(joint, rel=1e-4, abs=1e-4)


def test_a_quick_refit_is_near_a_whole_one():
    fitted, other = qt.fit(sample(1500, 4), "t-copula"), sample(1500, 5)
    quick, whole = refit_copula(fitted, other), qt.fit(other, "t-copula")
    assert 1 / quick.copula.df == pytest.approx(1 / whole.copula.df, abs=0.011)
    assert 1 / quick.dfs == pytest.approx(1 / whole.dfs, abs=0.011)
    assert quick.scales == pytest.approx(whole.scales, rel=0.01)
    assert quick.copula.shape == pytest.approx(whole.copula.shape, abs=0.01)


def test_a_pegged_factor_and_a_sticky_one_keep_a_fit():
    rows = sample(600, 6)
    rows[:, 1], rows[::4, 0], rows[1::4, 0], rows[2::4, 0] = 0, 0, 0, 0
    with pytest.warns(qt.QuantailWarning, match="zero"):
        fitted = qt.fit(np.column_stack([rows, sample(600, 7), rows[:, 2]]), "t-copula")
    assert fitted.scales[1] == 0
    assert fitted.scales[0] > 0.05 * SCALES[0]
    assert fitted.copula.shape[2, -1] == pytest.approx(1)
