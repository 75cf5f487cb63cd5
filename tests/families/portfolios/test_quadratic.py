import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import quantail as qt
from quantail.errors import DivergenceWarning
from support import QUADRATIC_T, quadratic


def tail(model, x):
    return qt.estimate(model, qt.TailProbability(x), "exact").value


@pytest.mark.parametrize(("slopes", "squares", "threshold", "probability"), QUADRATIC_T)
def test_reference_probabilities(slopes, squares, threshold, probability):
    assert tail(quadratic(slopes, squares, 5), threshold) == pytest.approx(probability, abs=1e-8)


@pytest.mark.parametrize("size", [1, 2, 7, 300])
@pytest.mark.parametrize("level", [0.5, 0.99, 1 - 1e-12])
@pytest.mark.parametrize("sign", [1, -1])
def test_equal_squares_are_chi_square_and_f_laws(size, level, sign):
    laws = {
        math.inf: stats.chi2(size),
        5: stats.f(size, 5, scale=size),
        0.5: stats.f(size, 0.5, scale=size),
    }
    for df, law in laws.items():
        found = qt.estimate(quadratic([0] * size, [sign] * size, df), qt.VaR(level)).value
        share = law.sf(found) if sign > 0 else law.cdf(-found)
        assert share == pytest.approx(1 - level, rel=1e-8, abs=0)


@given(
    st.sampled_from([0, 1e-6, 0.3, -2, 50]),
    st.sampled_from([1e-9, 1e-3, 0.5, 7]).flatmap(lambda x: st.sampled_from([x, -x])),
    st.sampled_from([0.7, 3, 40, 1e5, math.inf]),
    st.floats(-8, 8),
)
def test_one_factor_matches_the_roots_of_its_parabola(slope, square, df, root):
    threshold, other = slope * root + square * root**2, -slope / square - root
    if abs(root - other) < 1e-3:
        return
    low, high = sorted((root, other))
    outside = stats.t(df).cdf(low) + stats.t(df).sf(high)
    near, far = sorted((low, high), key=abs)
    between = abs(stats.t(df).sf(near * np.sign(far)) - stats.t(df).sf(abs(far)))
    expected = outside if square > 0 else between
    assert tail(quadratic([slope], [square], df), threshold) == pytest.approx(
        expected, rel=1e-7, abs=1e-300
    )


@pytest.mark.parametrize("squares", [(1, -1), (0.2, 0), (-0.3, 0), (-1, -0.01), (1e-7, -3)])
@pytest.mark.parametrize("threshold", [-2, 0, 0.2, 6])
def test_two_factors_match_quadrature(squares, threshold):
    slopes = (0.5, -0.2)
    b, q = slopes[0], squares[0]

    def given_second(z):
        disc = b * b + 4 * q * (threshold - slopes[1] * z - squares[1] * z * z)
        roots = np.sort((-b + np.array([-1, 1]) * math.sqrt(max(disc, 0))) / (2 * q))
        inside = float(np.diff(stats.norm._cdf(roots))[0])
        return (1 - inside if q > 0 else inside) * stats.norm._pdf(z)

    kinks = np.roots([squares[1], slopes[1], -threshold - b * b / (4 * q)])
    points = [k.real for k in kinks if k.imag == 0 and abs(k) < 9]
    expected = integrate.quad(given_second, -9, 9, points=points, epsabs=1e-11, limit=200)[0]
    assert tail(quadratic(slopes, squares), threshold) == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize("df", [1.5, 2, 2.1, 5, math.inf])
def test_zero_gamma_is_the_linear_portfolio(df):
    spread = [[2, 0.5], [0.5, 1]]
    law = (
        qt.Normal(mean=[1, 2], cov=spread)
        if math.isinf(df)
        else qt.StudentT(df=df, mean=[1, 2], shape=spread)
    )
    measures = [qt.VaR(0.999), qt.ES(0.999), qt.TailProbability(9), qt.PowerTail(0.9, 2)]
    ours = qt.estimate(qt.DeltaGamma([3, -1], np.zeros((2, 2)), law), measures)
    linear = qt.estimate(qt.LinearPortfolio([3, -1], law), measures)
    assert [e.value for e in ours] == pytest.approx([e.value for e in linear], rel=1e-7)


@pytest.mark.parametrize(
    ("square", "df"), [(0.5, math.inf), (0.5, 3), (-0.5, math.inf), (-0.5, 4), (-0.5, 1)]
)
def test_es_matches_quadrature_also_for_bounded_losses(square, df):
    var, es = (
        e.value for e in qt.estimate(quadratic([-1], [square], df), [qt.VaR(0.95), qt.ES(0.95)])
    )
    low, high = np.sort(np.roots([square, -1, -var]))
    pieces = [(-np.inf, low), (high, np.inf)] if square > 0 else [(low, high)]
    density = stats.t(df).pdf
    excess = sum(
        integrate.quad(lambda x: (square * x * x - x - var) * density(x), *p)[0] for p in pieces
    )
    assert es == pytest.approx(var + excess / 0.05, rel=1e-7)


def test_a_bounded_loss_has_nothing_above_its_top():
    model = qt.DeltaGamma([1, 1], np.ones((2, 2)), qt.StudentT(df=3, shape=[[1, 0.3], [0.3, 2]]))
    assert tail(model, 0.5) == tail(model, 0.50001) == 0 < tail(model, 0.49999)
    assert qt.estimate(model, qt.ES(0.99999)).value == pytest.approx(0.5, abs=1e-8)


def test_short_gamma_under_two_degrees_of_freedom_has_no_es():
    with pytest.warns(DivergenceWarning):
        assert qt.estimate(quadratic([1], [0.1], 2), qt.ES(0.99)).value == math.inf


def test_mean_carry_and_a_singular_covariance_against_numpy():
    generator = np.random.default_rng(1)
    root, bends = generator.normal(size=(4, 2)), generator.normal(size=(4, 4))
    mean, delta = generator.normal(size=(2, 4))
    gamma = bends + bends.T
    model = qt.DeltaGamma(delta, gamma, qt.Normal(mean=mean, cov=root @ root.T), carry=0.7)
    x = mean + generator.normal(size=(400_000, 2)) @ root.T
    losses = -(0.7 + x @ delta + np.einsum("ni,ij,nj->n", x, gamma, x) / 2)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).loss(x), losses, atol=1e-10)
    measures = [qt.VaR(0.9), qt.ES(0.9)]
    for exact, drawn in zip(
        qt.estimate(model, measures), qt.estimate(qt.Empirical(losses), measures), strict=True
    ):
        assert abs(exact.value - drawn.value) < 4 * drawn.stderr


def test_gamma_is_matched_by_name_and_must_be_symmetric():
    factors = qt.Normal(mean={"a": 0, "b": 0}, cov=[1, 2])
    gamma = pd.DataFrame([[1, 2], [2, 3]], ["b", "a"], ["b", "a"])
    assert qt.DeltaGamma({"b": 5, "a": 4}, gamma, factors).gamma.tolist() == [[3, 2], [2, 1]]
    with pytest.raises(qt.InputError, match=r"gamma\['a', 'b'\] is 2, but gamma\['b', 'a'\] is 0"):
        qt.DeltaGamma([0, 0], [[1, 2], [0, 1]], factors)
    with pytest.raises(qt.InputError, match="gamma is of size 3"):
        qt.DeltaGamma([0, 0], np.eye(3), factors)
