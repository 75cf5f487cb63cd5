import math

import numpy as np
import pandas as pd
import pytest

import quantail as qt

NAMES = ["SPY", "IEF", "GLD"]
COV = pd.DataFrame([[4, 1, 0], [1, 2, -0.5], [0, -0.5, 1]], NAMES, NAMES)
MEAN = pd.Series([0.1, 0.2, 0.3], NAMES)
INDEFINITE = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]
Z = 2.3263478740408408


def var(weights, factors, level=0.99, **settings):
    return qt.estimate(qt.LinearPortfolio(weights, factors), qt.VaR(level), **settings).value


def test_labelled_inputs_are_matched_by_name():
    w = np.array([1, 2, -3])
    expected = -w @ MEAN + Z * math.sqrt(w @ COV @ w)
    shuffled = COV.loc[["GLD", "SPY", "IEF"], ["IEF", "GLD", "SPY"]]
    for cov in shuffled, shuffled.to_dict():
        factors = qt.Normal(mean=MEAN[::-1], cov=cov)
        assert var({"IEF": 2, "GLD": -3, "SPY": 1}, factors) == pytest.approx(expected)
        assert var(pd.Series(w, NAMES)[::-1], factors) == pytest.approx(expected)


def test_shape_and_covariance_of_a_t_law_are_not_confused():
    assert var(1, qt.StudentT(df=3, mean=0, shape=1), 0.95) == pytest.approx(2.353363, abs=1e-6)
    assert var(1, qt.StudentT(df=3, mean=0, cov=1), 0.95) == pytest.approx(1.358715, abs=1e-6)
    assert qt.StudentT(df=3, shape=1).cov == pytest.approx(3)
    assert qt.StudentT(df=2, shape=1).cov == math.inf


@pytest.mark.parametrize("method", ["exact", "simulate", "plain"])
def test_a_singular_covariance_is_valid_and_a_perfect_hedge_is_certain(method):
    factors = qt.Normal(mean=[0.5, 0, 0], cov=np.ones((3, 3)))
    assert var([1, 1, 1], factors, method=method, seed=1) == pytest.approx(3 * Z - 0.5, rel=0.03)
    assert var([0.3, -0.1, -0.2], factors, method=method) == -0.15


def test_an_indefinite_covariance_is_refused_with_its_eigenvalue_or_repaired():
    with pytest.raises(qt.InputError, match=r"eigenvalue -0\.8\. .*repair=True"):
        qt.Normal(mean=0, cov=INDEFINITE)
    units = np.outer([1e-8, 1, 1e8], [1e-8, 1, 1e8])
    with pytest.raises(qt.InputError, match="semidefinite"):
        qt.Normal(cov=INDEFINITE * units)
    repaired = qt.Normal(cov=INDEFINITE * units, repair=True).cov / units
    np.testing.assert_allclose(repaired, [[1, 0.5, 0.5], [0.5, 1, -0.5], [0.5, -0.5, 1]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: var({"SPY": 1, "IEF": 1, "TLT": 1}, qt.Normal(cov=COV)), "'TLT'.*'GLD'"),
        (lambda: var([1, 2], qt.Normal(cov=COV)), "weights is of size 2"),
        (lambda: var([1, math.nan, 1], qt.Normal(cov=COV)), r"weights\[1\] is NaN"),
        (lambda: var(1, "normal"), "factors is 'normal'"),
        (lambda: qt.Normal(mean=MEAN[:2], cov=COV), "no entry for 'GLD'"),
        (lambda: qt.Normal(mean=[0, 0], cov=np.eye(3)), "mean is of size 2"),
        (lambda: qt.Normal(cov=-1), "cov is -1"),
        (lambda: qt.Normal(cov=[[1, 0.5], [0.4, 1]]), r"cov\[0, 1\] is 0.5"),
        (lambda: qt.Normal(cov=[[0, 1e-9], [1e-9, 1]]), "semidefinite"),
        (lambda: qt.Normal(cov=np.ones((2, 3))), "square"),
        (lambda: qt.Normal(cov=[[1, math.nan], [0, 1]]), r"cov\[0, 1\] is NaN"),
        (lambda: qt.Normal(cov=pd.DataFrame(np.eye(2), ["a", "a"], ["a", "a"])), "repeats 'a'"),
        (lambda: qt.StudentT(df=3, shape=1, cov=1), "exactly one"),
        (lambda: qt.StudentT(df=3), "exactly one"),
        (lambda: qt.StudentT(df=2, cov=1), "give its shape"),
        (lambda: qt.StudentT(df=0, shape=1), "df is 0"),
    ],
)
def test_bad_laws_are_refused(make, message):
    with pytest.raises(qt.InputError, match=message):
        make()


def test_laws_are_immutable_copies():
    cov = np.eye(2)
    law = qt.Normal(cov=cov)
    cov[0, 0] = 9
    assert law.cov[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        law.cov[0, 0] = 9
    with pytest.raises(AttributeError):
        law.mean = 1
    with pytest.raises(TypeError):
        qt.Normal(0, 1)
