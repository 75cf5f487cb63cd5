"""Bounds from observed losses, against a separate search of the same regions, and by coverage."""

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.errors import BeyondSampleWarning, FitWarning

MEASURES = [qt.VaR(0.99), qt.ES(0.99), qt.VaR(0.999), qt.ES(0.999)]


def quantiles(law, size):
    return law.ppf((np.arange(size) + 0.5) / size)


def ends(bounds):
    return [end for one in bounds for end in (one.lower, one.upper)]


@pytest.mark.parametrize(
    ("law", "size", "design_effect", "truths"),
    [
        (
            stats.t(3),
            1000,
            1,
            [3.78884, 5.8326, 5.2781, 11.7732, 7.02274, 18.8853, 8.51465, 38.2643],
        ),
        (
            stats.norm,
            1000,
            1,
            [2.14523, 2.6385, 2.43635, 3.26037, 2.76381, 4.33931, 2.93041, 6.45775],
        ),
        (
            stats.lognorm(1),
            2500,
            1,
            [9.1088, 11.6757, 12.7619, 20.8557, 17.279, 33.4611, 21.1994, 66.4343],
        ),
        (
            stats.t(5),
            2500,
            3,
            [2.92342, 4.07081, 3.68482, 7.2621, 4.48545, 11.6646, 5.19504, 23.1276],
        ),
    ],
)
def test_the_ends_are_those_of_nested_searches(law, size, design_effect, truths):
    bounds = qt.tail_bounds(quantiles(law, size), MEASURES, design_effect=design_effect)
    assert ends(bounds) == pytest.approx(truths, rel=1e-5)
    assert {(one.method, one.tail_index) for one in bounds} == {("tail", 2)}


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
def test_they_hold_the_es_of_500_lognormal_claims():
    law, rng = stats.lognorm(1), np.random.default_rng(1)
    truth = np.exp(0.5) * stats.norm.sf(stats.norm.ppf(0.99) - 1) / 0.01
    runs = [qt.tail_bounds(law.rvs(500, random_state=rng), qt.ES(0.99)) for _ in range(100)]
    # At 95%, 11 misses or more have a chance of 0.01.
    assert sum(run.lower <= truth <= run.upper for run in runs) >= 90


@pytest.mark.parametrize("seed", range(4))
def test_they_move_with_the_losses_and_grow_with_the_doubt(seed):
    rng = np.random.default_rng(seed)
    losses, scale, shift = rng.standard_t(6, 1500), 10 ** rng.uniform(-8, 8), rng.normal()
    plain = np.array(ends(qt.tail_bounds(losses, MEASURES)))
    moved = ends(qt.tail_bounds(scale * (losses + shift), MEASURES))
    assert moved == pytest.approx(scale * (plain + shift), rel=1e-5)
    for doubt in {"confidence": 0.99}, {"design_effect": 2}, {"tail_index": 1.5}:
        wider = np.array(ends(qt.tail_bounds(losses, MEASURES, **doubt)))
        assert np.all((wider - plain) * np.tile([-1, 1], 4) >= -1e-5)
    equal = qt.tail_bounds(losses, MEASURES, weights=np.full(1500, 0.3))
    assert ends(equal) == pytest.approx(plain, rel=1e-5)


def test_the_bounds_on_a_probability_invert_those_on_var():
    losses = quantiles(stats.t(4), 1000)
    var = qt.tail_bounds(losses, qt.VaR(0.999))
    assert qt.tail_bounds(losses, qt.TailProbability(var.upper)).upper == pytest.approx(1e-3, 1e-3)
    assert var.add_on == pytest.approx(var.upper / losses[-2] - 1)


def test_two_crises_leave_wide_bounds_that_are_still_losses():
    rng = np.random.default_rng(1)
    losses = rng.normal(size=5000) * np.repeat([1, 4, 1, 1, 1, 1, 4, 1, 1, 1], 500)
    clustered, shuffled = (
        qt.tail_bounds(x, qt.VaR(0.999)) for x in (losses, rng.permutation(losses))
    )
    assert np.quantile(losses, 0.9) < clustered.lower < shuffled.lower
    assert shuffled.upper < clustered.upper < np.inf


def test_a_limit_stops_them():
    with pytest.warns(FitWarning, match="limit"):
        bounds = qt.tail_bounds(np.minimum(quantiles(stats.lognorm(1), 1000), 12), MEASURES)
    assert bounds[0].lower < stats.lognorm(1).ppf(0.99) < bounds[0].upper
    assert max(ends(bounds)) == 12


def test_the_var_of_rounded_losses_is_bounded_by_rounded_ones():
    bounds = qt.tail_bounds(quantiles(stats.expon(scale=10), 2000).round(), qt.VaR(0.99))
    assert bounds.lower % 1 == bounds.upper % 1 == 0
    assert bounds.lower < 46 < bounds.upper


def test_a_heavier_tail_lifts_the_assumption():
    with pytest.warns(FitWarning):
        bounds = qt.tail_bounds(quantiles(law := stats.lomax(1.2), 2000), qt.VaR(0.999))
    assert bounds.tail_index == 0
    assert bounds.lower < law.ppf(0.999) < bounds.upper


def test_a_level_far_beyond_the_sample_warns():
    with pytest.warns(BeyondSampleWarning, match="far beyond"):
        qt.tail_bounds(quantiles(stats.expon, 500), qt.VaR(0.99999))


@pytest.mark.parametrize(
    ("losses", "measure", "settings", "cause"),
    [
        (np.arange(60), qt.VaR(0.99), {}, "too few"),
        (np.arange(1000) % 5, qt.VaR(0.99), {}, "fewer than 10 values"),
        (np.append(np.arange(1000), [950] * 50), qt.VaR(0.99), {}, "all 950, as under a limit"),
        (np.arange(1000), qt.VaR(0.6), {}, "in the body"),
        (np.arange(1000), qt.PowerTail(0.99, 2), {}, "model_bounds"),
        (np.arange(1000), qt.VaR(0.99), {"confidence": 95}, "such as 0.95"),
        (qt.Empirical(np.arange(1000)), qt.VaR(0.99), {"weights": np.ones(1000)}, "its own"),
    ],
)
def test_refusals_name_their_cause(losses, measure, settings, cause):
    with pytest.raises(qt.InputError, match=cause):
        qt.tail_bounds(losses, measure, **settings)
