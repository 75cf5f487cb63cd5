import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st

import quantail as qt
from quantail.bounds import highest_feasible_order, moment_envelopes
from quantail.errors import MomentError, PrecisionWarning
from support import exact_var_es, normal_moments

# VaR over all laws with the standard normal's moments: the order, then
# (lower, upper) at 0.99 and 0.999.
REFERENCE = [
    (2, (-0.10050378, 9.9498744), (-0.0316386, 31.606961)),
    (4, (0.67653813, 3.7464208), (0.83573879, 6.6848939)),
    (6, (1.1603026, 3.0198466), (1.4189682, 4.3640438)),
    (8, (1.3958094, 2.8984386), (1.8455731, 3.7710076)),
    (12, (1.5253764, 2.8434191), (2.1899825, 3.5894273)),
    (16, (1.6274759, 2.7933945), (2.3461464, 3.5287352)),
    (20, (1.7407608, 2.7371514), (2.4103623, 3.504549)),
]


def ends(*arguments, **settings):
    found = qt.moment_bounds(*arguments, **settings)
    return found.lower, found.upper


@pytest.mark.parametrize(("order", "at_99", "at_999"), REFERENCE)
@pytest.mark.parametrize(("mean", "deviation"), [(0, 1), (-0.00105, 0.01119), (2e5, 3e6)])
def test_reference_brackets_in_any_units(order, at_99, at_999, mean, deviation):
    for level, expected in (0.99, at_99), (0.999, at_999):
        raw = ends(normal_moments(order, mean, deviation), qt.VaR(level))
        moved = ends(normal_moments(order), qt.VaR(level), loc=mean, scale=deviation)
        for found in raw, moved:
            assert (np.array(found) - mean) / deviation == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("order", [3, 5, 19])
def test_an_odd_last_moment_adds_nothing_on_the_line(order):
    moments = normal_moments(order - 1)
    for measure in qt.VaR(0.99), qt.ES(0.99), qt.TailProbability(1):
        assert ends([*moments, 7], measure) == pytest.approx(ends(moments, measure))


def test_the_mean_alone_gives_markovs_bounds():
    assert ends([2], qt.VaR(0.99)) == (-math.inf, math.inf)
    assert ends([2], qt.VaR(0.99), (0, None)) == pytest.approx((0, 200))
    assert ends([2], qt.ES(0.99), (0, math.inf)) == pytest.approx((2, 200))
    assert ends([2], qt.TailProbability(10), (0, None)) == pytest.approx((0, 0.2))
    assert ends([2], qt.TailProbability(1), (0, 5)) == pytest.approx((0.25, 1))


def test_far_thresholds_keep_their_digits_and_distant_ends_do_not_matter():
    assert ends([0, 1], qt.TailProbability(1e12))[1] == pytest.approx(1e-24, rel=1e-12, abs=0)
    for measure in qt.VaR(0.99), qt.ES(0.99):
        far = ends([0, 1, 0, 3, 0], measure, (-1e100, 1e100))
        assert far == pytest.approx(ends([0, 1, 0, 3], measure))


@pytest.mark.filterwarnings("ignore::quantail.errors.PrecisionWarning")
@given(
    st.lists(st.integers(-8, 8), min_size=1, max_size=25),
    st.integers(1, 8),
    st.sampled_from([None, (-8, None), (None, 8), (-8, 8), (-20, 9)]),
    st.sampled_from([0.53, 0.91, 0.99]),
)
def test_every_law_lies_within_its_own_bounds(losses, order, support, level):
    moments = [sum(x**k for x in losses) / len(losses) for k in range(1, order + 1)]
    measures = [qt.VaR(level), qt.ES(level), qt.TailProbability(0.5)]
    truths = (*exact_var_es(losses, [1] * len(losses), level), np.mean(np.array(losses) > 0))
    for found, truth in zip(qt.moment_bounds(moments, measures, support), truths, strict=True):
        assert found.lower - 1e-5 <= truth <= found.upper + 1e-5


@pytest.mark.parametrize(
    ("moments", "support", "value"),
    [
        ([3, 9], None, 3),
        ([0, 1, 0, 1, 0, 1], None, 1),
        ([0.3, 0.3], (0, 1), 1),
        ([0], (0, None), 0),
    ],
)
def test_moments_that_leave_one_law_give_its_value(moments, support, value):
    for measure in qt.VaR(0.9), qt.ES(0.9):
        assert ends(moments, measure, support) == pytest.approx((value, value))


@pytest.mark.parametrize(
    ("moments", "support", "order"),
    [
        ([1, 0.5], None, 2),
        ([0, 1, 0, 0.9, 0, 15], None, 4),
        ([0, 1, 0, 3, 0, 8], None, 6),
        ([0, 1, 0, 1, 0.5], None, 5),
        ([-1, 2], (0, None), 1),
        ([1, 2, 3], (0, None), 3),
        ([0, 1, 0, 3], (-1.2, 1.2), 4),
    ],
)
def test_impossible_moments_name_the_order(moments, support, order):
    with pytest.raises(MomentError, match=f"order {order}") as caught:
        qt.moment_bounds(moments, qt.VaR(0.99), support)
    assert pickle.loads(pickle.dumps(caught.value)).order == order
    assert highest_feasible_order(moments, support) == order - 1


def test_moments_spoilt_by_rounding_warn_and_then_are_refused():
    with pytest.warns(PrecisionWarning):
        qt.moment_bounds(normal_moments(12, 10), qt.VaR(0.99))
    with pytest.raises(MomentError, match="rounding"):
        qt.moment_bounds(normal_moments(12, 1000), qt.VaR(0.99))


def test_envelopes_cross_the_level_at_the_bounds():
    lower, upper = ends(normal_moments(6), qt.VaR(0.99))
    found = moment_envelopes(normal_moments(6), [lower, upper])
    assert (found.upper[0], found.lower[1]) == pytest.approx((0.99, 0.99), abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"moments": []}, "0 entries"),
        ({"moments": normal_moments(21)}, "1 to 20"),
        ({"moments": 3}, "moments is 3"),
        ({"moments": [0, math.nan]}, "order 2 is nan"),
        ({"moments": [0, (2, 1)]}, r"order 2 is \[2.0, 1.0\]"),
        ({"support": (1, 0)}, r"support is \(1, 0\)"),
        ({"support": "positive"}, "support is 'positive'"),
        ({"measure": qt.PowerTail(0.9, 1)}, "moments bound VaR"),
        ({"grid": 1}, "grid is 1"),
        ({"grid": 10**9}, "100,000"),
        ({"grid": [-3, 0, 3], "support": (-2, 2)}, "outside the support"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.moment_bounds(**{"moments": [0, 1], "measure": qt.VaR(0.99)} | arguments)
