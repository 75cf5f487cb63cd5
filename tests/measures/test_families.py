import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import quantail as qt
from path_truths import gbm
from quantail import measures as m
from support import assert_within_error, quadratic, standard

PHI, PPF = stats.norm.cdf, stats.norm.ppf
# Each with its distortion as Table 2 of Bettels and Weber (2026) has it, but for Gini's signs.
FAMILIES = {
    m.RangeVaR(0.95, 0.99): lambda u: min(max((u - 0.01) / 0.04, 0), 1),
    m.MinVaR(3): lambda u: 1 - (1 - u) ** 3,
    m.MaxVaR(2): lambda u: u**0.5,
    m.MinMaxVaR(2): lambda u: 1 - (1 - u**0.5) ** 2,
    m.MaxMinVaR(2): lambda u: (1 - (1 - u) ** 2) ** 0.5,
    m.ProportionalHazard(1.5): lambda u: u ** (1 / 1.5),
    m.DualPower(2.5): lambda u: 1 - (1 - u) ** 2.5,
    m.Gini(0.4): lambda u: 1.4 * u - 0.4 * u * u,
    m.ExponentialTransform(3): lambda u: (1 - math.exp(-3 * u)) / (1 - math.exp(-3)),
    m.ExponentialTransform(0): lambda u: u,
    m.InverseS(0.6, 0.01): lambda u: (u**3 / 6 - 0.3 * u * u + 0.19 * u) / (1 / 6 - 0.3 + 0.19),
    m.BetaTransform(0.7, 2): stats.beta(0.7, 2).cdf,
    m.Wang(0.9): lambda u: PHI(PPF(u) - PPF(0.1)),
}


@pytest.mark.parametrize("measure", FAMILIES, ids=repr)
def test_the_value_of_an_exponential_loss(measure):
    truth = integrate.quad(
        lambda x: FAMILIES[measure](math.exp(-x)), 0, 80, points=-np.log([0.05, 0.01]), limit=200
    )[0]
    assert qt.estimate(quadratic([0, 0], [0.5, 0.5]), measure).value == pytest.approx(truth, 1e-6)
    assert pickle.loads(pickle.dumps(measure)) == measure


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        (m.MinVaR(2), 1 / math.sqrt(math.pi)),
        (m.Gini(0.5), 0.5 / math.sqrt(math.pi)),
        (m.Wang(0.999), PPF(0.999)),
        (m.RangeVaR(0.9, 0.99), (stats.norm.pdf(PPF(0.9)) - stats.norm.pdf(PPF(0.99))) / 0.09),
    ],
)
def test_closed_forms_of_a_normal_loss(measure, truth):
    assert qt.estimate(standard(), measure).value == pytest.approx(truth, 1e-8)


GAMMA = quadratic([0] * 6, [0.5] * 6)


@pytest.mark.parametrize(
    ("model", "twin", "method"),
    [
        (standard(9), standard(9), "simulate"),
        (GAMMA, GAMMA, "simulate"),
        (gbm(), gbm(), "simulate"),
        (qt.AggregateLoss(stats.expon(), 3), GAMMA, "simulate"),
        (qt.BlackBox(lambda x: x.sum(axis=1), qt.Marginals([stats.expon()] * 3)), GAMMA, "auto"),
        (qt.Empirical(special.ndtr(np.random.default_rng(1).normal(size=20_000))), None, "auto"),
    ],
)
def test_every_family_has_an_error_bar_on_every_model(model, twin, method):
    truths = [integrate.quad(g, 0, 1, points=[0.01, 0.05])[0] for g in FAMILIES.values()]
    if twin:
        truths = [exact.value for exact in qt.estimate(twin, FAMILIES)]
    for found, truth in zip(
        qt.estimate(model, FAMILIES, method, n=20_000, seed=1), truths, strict=True
    ):
        assert_within_error(found, truth)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: m.RangeVaR(0.99, 0.95), "upper is 0.95; give a number between 0.99 and 1"),
        (lambda: m.RangeVaR(95, 99), "0.95 for 95%"),
        (lambda: m.MaxVaR(0.5), "n is 0.5; give a number that is 1 or more"),
        (lambda: m.Gini(2), "from 0 to 1"),
        (lambda: m.InverseS(0.5, -0.1), "beta is -0.1"),
        (lambda: m.BetaTransform(0, 1), "above 0"),
        (lambda: m.DualPower(math.nan), "gamma is nan"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(qt.InputError, match=message):
        make()
