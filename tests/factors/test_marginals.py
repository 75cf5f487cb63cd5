import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import quantail as qt
from support import assert_within_error

DEPTHS = np.array([-12, -9, -6, -2, 0.1, 2, 6, 9, 12.0])


def mapped(law):
    return qt.Marginals([law])._from_gaussian(DEPTHS[:, None])[:, 0]


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (stats.norm(1, 2), 1 + 2 * DEPTHS),
        (stats.expon(), -special.log_ndtr(-DEPTHS)),
        (stats.lognorm(2), np.exp(2 * DEPTHS)),
        (stats.logistic(), special.log_ndtr(DEPTHS) - special.log_ndtr(-DEPTHS)),
        (stats.uniform(), special.ndtr(DEPTHS)),
        *([(stats.Normal(mu=1, sigma=2), 1 + 2 * DEPTHS)] if hasattr(stats, "Normal") else []),
    ],
)
def test_both_far_tails_keep_their_digits(law, truth):
    np.testing.assert_allclose(mapped(law), truth, rtol=1e-9)


def test_a_law_that_loses_its_tail_is_continued():
    class Pareto(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - x**-2.0

        def _ppf(self, u):
            return (1 - u) ** -0.5

    np.testing.assert_allclose(mapped(Pareto(a=1)()), special.ndtr(-DEPTHS) ** -0.5, rtol=1e-3)


@pytest.mark.parametrize(
    "law",
    [
        stats.poisson(5),
        stats.poisson(1e5, loc=-7),
        stats.binom(40, 0.3),
        stats.geom(0.01),
        stats.bernoulli(1e-12),
        stats.rv_discrete(values=([-1.5, 0, 2.25, 90], [0.3, 0.7 - 1e-9, 1e-9, 1e-20])),
    ],
)
def test_discrete_quantiles_are_exact(law):
    atoms = getattr(law, "xk", np.arange(-10, 120_000))
    masses = law.pmf(atoms)
    above = np.append(np.cumsum(masses[::-1])[-2::-1], 0)
    truth = [
        atoms[
            np.argmax(above <= special.ndtr(-z) if z > 0 else np.cumsum(masses) >= special.ndtr(z))
        ]
        for z in DEPTHS
    ]
    np.testing.assert_array_equal(mapped(law), truth)


@pytest.mark.parametrize("df", [np.inf, 4])
def test_a_copula_with_its_own_marginals_is_the_joint_law(df):
    shape = np.array([[1, 1.2], [1.2, 4]])
    joint = qt.Normal(cov=shape) if np.isinf(df) else qt.StudentT(df=df, shape=shape)
    laws = [stats.norm(scale=s) if np.isinf(df) else stats.t(df, scale=s) for s in (1, 2)]
    model = qt.BlackBox(lambda x: x[:, 1] - x[:, 0], qt.Marginals(laws, copula=joint))
    exact = qt.estimate(qt.LinearPortfolio([1, -1], joint), qt.ES(0.9999))
    assert_within_error(qt.estimate(model, qt.ES(0.9999), n=10_000, seed=1), exact.value)


def test_a_copulas_labels_are_matched_by_name():
    matrix = pd.DataFrame([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]], list("cab"), list("cab"))
    factors = qt.Marginals({name: stats.norm() for name in "abc"}, copula=matrix)
    assert factors.names == factors.copula.names == ("a", "b", "c")
    assert factors.copula.cov[0].tolist() == [1, 0, 0.9]


@pytest.mark.parametrize(
    ("laws", "copula", "message"),
    [
        ([], None, "give a list"),
        (stats.norm(), None, "give a list"),
        ([stats.norm(), 3], None, r"laws\[1\] is 3"),
        ([stats.gamma], None, "one frozen SciPy distribution"),
        ([stats.norm([0, 1])], None, "one frozen SciPy distribution"),
        ({"a": stats.norm(scale=-1)}, None, r"laws\['a'\] has invalid parameters"),
        ([stats.norm()] * 2, [[2, 0], [0, 1]], "correlation matrix"),
        ([stats.norm()] * 2, "gaussian", "copula is 'gaussian'"),
        ([stats.norm()] * 2, np.eye(3), "size 3"),
        ([stats.norm()] * 2, [[1, 2], [2, 1]], "eigenvalue -1"),
        ({"a": stats.norm()}, qt.Normal(cov={"b": 1}), "no entry for 'a'"),
    ],
)
def test_bad_input_is_named(laws, copula, message):
    with pytest.raises(qt.InputError, match=message):
        qt.Marginals(laws, copula)
