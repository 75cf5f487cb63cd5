import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import quantail as qt
from quantail.errors import BeyondSampleWarning, DegenerateWeightsWarning
from support import assert_covers, exact_var_es, sorted_var_es, standard

quiet = pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")


def var_es(model, level, **settings):
    return tuple(e.value for e in qt.estimate(model, [qt.VaR(level), qt.ES(level)], **settings))


@pytest.mark.parametrize(
    ("losses", "weights", "level", "expected"),
    [
        (range(100, 1001, 100), None, 0.8, (800, 950)),
        (range(1, 11), None, 0.9, (9, 10)),
        (range(1, 101), None, 0.95, (95, 98)),
        ([0] * 9 + [10], None, 0.8, (0, 5)),
        (range(5), None, 0.75, (3, 3.8)),
        (range(1, 6), [0, 1, 2, 1, 0], 0.75, (3, 4)),
        (range(-10, 0), None, 0.9, (-2, -1)),
        (range(1, 11), [0.1] * 10, 0.9, (9, 10)),
        (range(1, 11), [1e-310] * 10, 0.9, (9, 10)),
        (range(1, 11), [1e308] * 10, 0.9, (9, 10)),
    ],
)
def test_conventions(losses, weights, level, expected):
    assert var_es(qt.Empirical(losses, weights), level) == pytest.approx(expected, rel=1e-13)


@quiet
@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 4)), min_size=1, max_size=40).filter(
        lambda pairs: any(w for _, w in pairs)
    ),
    st.integers(1, 99),
)
def test_small_samples_match_the_definitions(pairs, percent):
    losses, weights = zip(*pairs, strict=True)
    level = percent / 100
    model = qt.Empirical(losses, weights)
    var, es = exact_var_es(losses, weights, level)
    assert var_es(model, level) == pytest.approx((var, es), abs=1e-11)
    assert qt.estimate(model, qt.PowerTail(level, 1)).value == pytest.approx(es, abs=1e-11)
    above = sum(w for x, w in pairs if x > 0) / sum(weights)
    found = qt.estimate(model, qt.TailProbability(0))
    assert found.value == pytest.approx(above)
    assert 0 <= found.ci[0] <= found.value <= found.ci[1] <= 1 + 1e-12


@quiet
@pytest.mark.parametrize("shape", ["random", "sorted", "reversed", "tied", "periodic", "one heavy"])
@pytest.mark.parametrize("level", [0.5, 0.99, 0.99999])
def test_large_samples_match_a_full_sort(shape, level):
    generator = np.random.default_rng(1)
    size = 300_007
    x, w = generator.standard_t(3, size), generator.random(size)
    w[::3] = 0
    x = {"sorted": np.sort(x), "reversed": np.sort(x)[::-1], "tied": x.round()}.get(shape, x)
    if shape == "periodic":
        x[::16] += 100
    if shape == "one heavy":
        x[1234], w[1234] = 20, 0.008 * w.sum()
    expected = sorted_var_es(x, w / w.sum(), level)
    with np.errstate(divide="ignore"):
        logs = np.log(w / w.mean())
    for model in qt.Empirical(x, w), qt.WeightedSample(x, logs):
        assert var_es(model, level, threads=1) == var_es(model, level, threads=2)
        assert var_es(model, level) == pytest.approx(expected, rel=1e-10)
        assert qt.estimate(model, qt.PowerTail(level, 1)).value == pytest.approx(expected[1])


@pytest.mark.parametrize("weight", [None, 0.1, 1 / 3])
def test_a_million_equal_weights_do_not_move_var_by_rounding(weight):
    model = qt.Empirical(np.arange(1.0, 1e6 + 1), weight and np.full(10**6, weight))
    assert [var_es(model, level)[0] for level in (0.9, 0.99, 0.999999)] == [9e5, 9.9e5, 999_999]


@pytest.mark.parametrize(
    "g", [np.sqrt, lambda u: u, lambda u: 1 - (1 - u) ** 3, lambda u: u > 0.31]
)
def test_a_distortion_is_integrated_exactly(g):
    generator = np.random.default_rng(2)
    x, w = generator.normal(size=200_000).round(3), generator.random(200_000)
    order = np.argsort(-x)
    heights = g(np.minimum(np.cumsum(w[order]) / w.sum(), 1)).astype(float)
    expected = x[order] @ np.diff(heights, prepend=0)
    found = qt.estimate(qt.Empirical(x, w), qt.Distortion(g))
    assert found.value == pytest.approx(expected, abs=1e-10)


def test_zero_weights_change_nothing_not_even_the_error_bar():
    x = np.random.default_rng(3).normal(size=500)
    padded = qt.Empirical(np.r_[x, 1e9, -1e9], np.r_[np.ones(500), 0, 0])
    for measure in qt.VaR(0.9), qt.ES(0.9), qt.TailProbability(1), qt.PowerTail(0.9, 0.5):
        one, other = qt.estimate(qt.Empirical(x), measure), qt.estimate(padded, measure)
        assert (other.value, other.stderr, *other.ci, other.n) == pytest.approx(
            (one.value, one.stderr, *one.ci, one.n)
        )


def test_a_level_beyond_the_data_warns_with_the_size_it_needs():
    with pytest.warns(BeyondSampleWarning, match="at least 100 "):
        found = qt.estimate(qt.Empirical(range(1, 51)), qt.VaR(0.99))
    assert (found.value, found.stderr) == (50, math.inf)
    assert isinstance(found.warnings[0], BeyondSampleWarning)


def test_certain_and_impossible_events():
    below, above = qt.estimate(qt.Empirical(range(100)), map(qt.TailProbability, (-1, 99)))
    assert (below.value, above.value) == (1, 0)
    assert 0.02 < above.ci[1] < 0.05
    assert below.ci[0] == pytest.approx(1 - above.ci[1])


@pytest.mark.parametrize("size", [100, 100_000])
def test_log_ratios_near_minus_700_give_a_probability_and_its_error(size):
    x = np.arange(size, dtype=float)
    logs = np.where(x >= size / 2, -700 + np.sin(x), 0)
    terms = np.where(x >= size / 2, np.exp(np.sin(x)), 0)
    found = qt.estimate(qt.WeightedSample(x, logs), qt.TailProbability(size / 2 - 0.5))
    assert found.value / math.exp(-700) == pytest.approx(terms.mean(), rel=1e-11)
    assert found.stderr / math.exp(-700) == pytest.approx(stats.sem(terms), rel=1e-9)


def test_likelihood_ratios_are_summed_from_the_top_and_never_rescaled():
    logs = np.log([1e300, 1, 1, 1, 1, 1, 0.5, 0.25, 0.125, 0.125])
    model = qt.WeightedSample(range(10), logs)
    with warnings.catch_warnings(action="ignore", category=DegenerateWeightsWarning):
        assert var_es(model, 0.95) == pytest.approx((6, 6 + (0.25 + 0.25 + 0.375) / 0.5))


def test_diagnostics_of_the_whole_and_of_the_tail():
    z = np.random.default_rng(4).normal(2, 1, 5000)
    w = np.exp(2 - 2 * z)
    found = qt.estimate(qt.WeightedSample(z, np.log(w)), qt.VaR(0.98))
    tail = w[z > found.value]
    facts = dict(found.diagnostics)
    assert 0 <= facts.pop("pareto_k") < 0.1  # the weights in the tail are bounded
    assert facts == pytest.approx(
        {
            "ess": w.sum() ** 2 / (w @ w),
            "max_weight": w.max() / w.sum(),
            "tail_count": len(tail),
            "tail_ess": tail.sum() ** 2 / (tail @ tail),
            "tail_max_weight": tail.max() / tail.sum(),
        }
    )


@pytest.mark.parametrize("measure", [qt.VaR(0.99), qt.ES(0.99), qt.TailProbability(2)])
@pytest.mark.parametrize("shift", [6, 12])
def test_a_sampler_aimed_too_far_is_noticed(measure, shift):
    z = np.random.default_rng(5).normal(shift, 1, 5000)
    with pytest.warns(DegenerateWeightsWarning):
        qt.estimate(qt.WeightedSample(z, shift**2 / 2 - shift * z), measure)


@pytest.mark.parametrize("df", [math.inf, 5])
def test_intervals_of_observations_cover(df):
    measures = [qt.VaR(0.975), qt.ES(0.975), qt.TailProbability(2), qt.PowerTail(0.975, 2)]
    generator = np.random.default_rng(6)
    samples = (qt.Empirical(generator.standard_t(min(df, 1e9), 2000)) for _ in range(1000))
    runs = [qt.estimate(sample, measures) for sample in samples]
    for column, exact in zip(
        zip(*runs, strict=True), qt.estimate(standard(df), measures), strict=True
    ):
        assert_covers(column, exact.value)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qt.Empirical([1, math.nan]), r"losses\[1\] is NaN"),
        (lambda: qt.Empirical([1, math.inf]), r"losses\[1\] is inf"),
        (lambda: qt.Empirical([]), "losses is empty"),
        (lambda: qt.Empirical([[1, 2], [3, 4]]), r"shape \(2, 2\)"),
        (lambda: qt.Empirical(["1", "2"]), "real numbers"),
        (lambda: qt.Empirical([1j]), "real numbers"),
        (lambda: qt.Empirical(np.ma.masked_equal([1, 2], 2)), "masked"),
        (lambda: qt.Empirical([1, 2], [1, -1]), r"weights\[1\] is -1"),
        (lambda: qt.Empirical([1, 2], [math.nan, 1]), r"weights\[0\] is NaN"),
        (lambda: qt.Empirical([1, 2], [0, 0]), "all zero"),
        (lambda: qt.Empirical([1, 2], [1]), "weights has 1 entries"),
        (lambda: qt.WeightedSample([1, 2], [0, math.inf]), r"ratios\[1\] is inf"),
        (lambda: qt.WeightedSample([1], [-math.inf]), "all -inf"),
    ],
)
def test_bad_arrays_are_refused(make, message):
    with pytest.raises(qt.InputError, match=message):
        make()


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("kind", [qt.Empirical, qt.WeightedSample])
def test_a_bad_entry_deep_in_a_large_array_is_named(kind, column, bad):
    arrays = np.random.default_rng(7).random((2, 200_000))
    arrays[column, 150_001] = bad
    with pytest.raises(qt.InputError, match=r"\[150001\] is"):
        qt.estimate(kind(*arrays), qt.VaR(0.99))


def test_arrays_are_read_in_place_and_left_alone():
    x, w = np.random.default_rng(8).random((2, 1000))
    before = x.copy()
    model = qt.Empirical(x, w)
    found = var_es(model, 0.9)
    assert np.shares_memory(model.losses, x)
    assert np.shares_memory(model.weights, w)
    assert x.flags.writeable
    assert (x == before).all()
    assert var_es(pickle.loads(pickle.dumps(model)), 0.9) == found


def test_series_are_matched_by_index():
    losses = pd.Series([1, 2, 3, 4], list("abcd"))
    weights = pd.Series([1, 1, 1, 7], list("dcba"))
    assert var_es(qt.Empirical(losses, weights), 0.7) == pytest.approx((1, 3))
