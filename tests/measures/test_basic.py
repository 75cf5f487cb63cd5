import math
import pickle

import numpy as np
import pytest

import quantail as qt
from quantail.errors import LowLevelWarning

DATA = qt.Empirical(np.arange(1, 101))


@pytest.mark.parametrize("level", [0, 1, 99, -0.5, math.nan, math.inf, "0.99", None, True, [0.9]])
@pytest.mark.parametrize("kind", [qt.VaR, qt.ES, lambda level: qt.PowerTail(level, 1)])
def test_a_bad_level_is_refused_by_name(kind, level):
    with pytest.raises(qt.InputError, match="level is"):
        kind(level)


def test_a_percentage_gets_its_fraction_as_the_remedy():
    with pytest.raises(ValueError, match=r"0\.975 for 97\.5%"):
        qt.VaR(97.5)


def test_a_low_level_warns_at_the_caller_and_is_not_flipped():
    with pytest.warns(LowLevelWarning, match=r"did you mean 0\.95\?") as caught:
        measure = qt.VaR(0.05)
    assert caught[0].filename == __file__
    found = qt.estimate(DATA, measure)
    assert found.value == 5
    assert [type(warning) for warning in found.warnings] == [LowLevelWarning]


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda u: u + 0.1, r"g\(0\) is 0.1"),
        (lambda u: u / 2, r"g\(1\) is 0.5"),
        (lambda u: u + np.sin(2 * np.pi * u), "never falls"),
        (lambda u: np.where(abs(u - 0.5) < 0.1, np.nan, u), "nan"),
        (lambda u: "x", "result of g"),
        (3, "g is 3"),
    ],
)
def test_what_is_not_a_distortion_is_refused(g, message):
    with pytest.raises(qt.InputError, match=message):
        qt.Distortion(g)


def test_a_distortion_of_one_number_at_a_time_works():
    scalar, array = qt.estimate(DATA, [qt.Distortion(math.sqrt), qt.Distortion(np.sqrt)])
    assert scalar.value == array.value


def test_measures_are_values():
    assert qt.VaR(0.99) == qt.VaR(level=0.99) != qt.ES(0.99)
    assert qt.PowerTail(0.9, 2) != qt.PowerTail(0.9, 1)
    assert pickle.loads(pickle.dumps(qt.PowerTail(0.9, 2))) == qt.PowerTail(0.9, 2)
    with pytest.raises(AttributeError):
        qt.VaR(0.99).level = 0.5
