import math

import numpy as np
import pytest

import quantail as qt
from quantail.methods import ParametricBootstrap
from support import standard

Z = 2.3263478740408408


@pytest.mark.parametrize(("method", "efficiency"), [({"tilt": None}, 1), ({}, 37.075)])
def test_the_spread_of_a_probability_is_that_of_one_sample(method, efficiency):
    method = ParametricBootstrap(replicates=2000, **method)
    found = qt.estimate(standard(), qt.TailProbability(Z), method, n=10**6, seed=1)
    assert found.stderr == pytest.approx(
        math.sqrt(0.0099 / 500 / efficiency), rel=4 / math.sqrt(4000)
    )
    assert abs(found.value - 0.01) < 4 * found.diagnostics["mean_stderr"]


def test_plain_quantiles_are_the_expected_order_statistics():
    def mean_var(level, interpolate):
        method = ParametricBootstrap(replicates=4000, tilt=None, interpolate=interpolate)
        return qt.estimate(standard(), qt.VaR(level), method, n=80_000, seed=1)

    # The expected 18th and 19th of 20 normal draws (Harter, 1961).
    for level, interpolate, expected in (
        (0.925, False, 1.40760),
        (0.925, True, (1.13095 + 1.40760) / 2),
    ):
        found = mean_var(level, interpolate)
        assert abs(found.value - expected) < 4 * found.diagnostics["mean_stderr"]


def test_importance_resampling_narrows_var():
    tilted, plain = (
        qt.estimate(standard(5), qt.VaR(0.99), ParametricBootstrap(**settings), seed=2)
        for settings in ({"interpolate": True}, {"tilt": None})
    )
    assert tilted.value == pytest.approx(3.36493, abs=0.03)
    assert plain.stderr / tilted.stderr == pytest.approx(np.sqrt(47.64), rel=0.3)


@pytest.mark.parametrize(
    ("measure", "settings", "message"),
    [
        (qt.ES(0.9), {}, "takes VaR"),
        (qt.VaR(0.9), {"n": 300}, "n // replicates"),
        (qt.VaR(0.9), {"rtol": 0.1}, "fixed n"),
    ],
)
def test_what_it_cannot_do_is_refused(measure, settings, message):
    with pytest.raises(qt.InputError, match=message):
        qt.estimate(standard(), measure, ParametricBootstrap(), **settings)
