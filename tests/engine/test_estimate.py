import math
import pickle

import numpy as np
import pytest

import quantail as qt
from quantail.errors import ToleranceWarning
from support import REFERENCE_LEGS, assert_within_error, book, standard


def test_a_list_of_measures_comes_from_one_run():
    measures = [
        qt.VaR(0.9),
        qt.ES(0.9),
        qt.VaR(0.99999),
        qt.TailProbability(7),
        qt.PowerTail(0.99, 0.5),
    ]
    for model in (standard(), standard(5)):
        found = qt.estimate(model, measures, "simulate", n=50_001)
        assert [e.measure for e in found] == measures
        assert {(e.n, e.seed, e.diagnostics["ess"]) for e in found} == {
            (50_001, found[0].seed, found[0].diagnostics["ess"])
        }
        seeded = qt.estimate(model, measures, "simulate", n=50_001, seed=1)
        for simulated, exact in zip(seeded, qt.estimate(model, measures), strict=True):
            assert_within_error(simulated, exact.value)
            assert simulated.stderr < 0.03 * exact.value


def test_a_drawn_seed_is_recorded_and_repeats_the_run():
    first, second = (qt.estimate(standard(), qt.ES(0.99), "simulate", n=1000) for _ in range(2))
    assert first.seed != second.seed
    assert qt.estimate(standard(), qt.ES(0.99), "simulate", n=1000, seed=first.seed) == first


@pytest.mark.parametrize("method", ["plain", "simulate"])
def test_rtol_stops_soon_after_every_measure_meets_it(method):
    measures = [qt.VaR(0.99), qt.ES(0.99)]
    found = qt.estimate(standard(6), measures, method, rtol=0.003, seed=1)
    widths = [(e.ci[1] - e.ci[0]) / 2 / e.value for e in found]
    assert 0.0015 < max(widths) <= 0.003
    assert_within_error(found[1], qt.estimate(standard(6), measures[1]).value)


def test_rtol_goes_on_until_the_event_has_been_seen():
    found = qt.estimate(standard(), qt.TailProbability(4.5), "plain", rtol=0.5, seed=1)
    assert_within_error(found, 3.3977e-6)


def test_n_caps_rtol_and_says_so():
    with pytest.warns(ToleranceWarning):
        found = qt.estimate(standard(), qt.VaR(0.99), "plain", n=70_000, rtol=1e-5, seed=1)
    assert found.n == 70_000
    assert isinstance(found.warnings[0], ToleranceWarning)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n is 0"),
        ({"n": 10.5}, "n is 10.5"),
        ({"n": 1e18}, "n is 1e"),
        ({"n": math.nan}, "n is nan"),
        ({"rtol": -1}, "rtol is -1"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": 2**64}, "seed is"),
        ({"threads": 0}, "threads is 0"),
        ({"method": "fast"}, "method is 'fast'; give 'auto'"),
        ({"measure": 0.99}, "measure is 0.99"),
        ({"measure": []}, "empty"),
        ({"model": np.ones(3)}, "Empirical"),
        ({"model": qt.Normal(cov=1)}, "LinearPortfolio"),
        ({"model": qt.Empirical([1]), "method": "plain"}, "Empirical does not have"),
        ({"model": qt.Empirical([1]), "method": qt.methods.ExponentialTilt()}, "cannot take"),
        ({"model": book(REFERENCE_LEGS), "method": "exact"}, "OptionBook does not have"),
        ({"executor": 3}, "executor is 3"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.estimate(**{"model": standard(), "measure": qt.VaR(0.99)} | arguments)


def test_results_print_and_pickle():
    found = qt.estimate(standard(), qt.VaR(0.99), "simulate", n=1e4, seed=2**64 - 1)
    assert repr(found).startswith("VaR(level=0.99) = 2.32")
    assert "n=10,000" in repr(found)
    assert pickle.loads(pickle.dumps(found)) == found
