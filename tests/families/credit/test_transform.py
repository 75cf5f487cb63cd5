import numpy as np
import pytest
from scipy.special import ndtr

import quantail as qt
from credit_truths import TapeTruth
from support import assert_within_error

TRANSFORM = "conditional transform"
MEASURES = [qt.VaR(0.999), qt.ES(0.999)]


def scored(loans=200, copies=10, sectors=4, giant=0, df=None):
    """Returns a tape with a pd and a correlation for each loan, and its truth for other sizes."""
    rng = np.random.default_rng(1)
    sizes, pds = rng.lognormal(0, 1, loans), ndtr(rng.normal(-2.4, 0.4, loans))
    sizes[0] = giant or sizes[0]
    correlations, sector = rng.uniform(0.08, 0.25, loans), np.arange(loans) % sectors
    model = qt.CreditPortfolio(
        np.tile(sizes, copies),
        np.tile(pds, copies),
        asset_correlation=np.tile(correlations, copies),
        sector=np.tile(sector, copies),
        sector_correlation=0.5,
        df=df,
    )

    def truth(scale, factors=1):
        terms = {"between": 0.5, "df": df, "shape": 0, "copies": copies, "scale": scale}
        return TapeTruth(sizes * factors, pds, correlations, sector, **terms)

    return model, truth


@pytest.mark.parametrize("terms", [{}, {"df": 6, "loans": 60}, {"giant": 60}])
def test_figures_match_the_product_of_every_loans_transform(terms):
    model, truth_of = scored(**terms)
    var, es = qt.estimate(model, MEASURES, seed=1)
    truth = truth_of(es.value)
    assert var.method == TRANSFORM
    for estimate, true in zip((var, es), truth.var_and_es(0.999), strict=True):
        assert_within_error(estimate, true)
        assert estimate.stderr < 5e-4 * true
    event = qt.estimate(model, qt.TailProbability(es.value), seed=1)
    assert event.method == TRANSFORM
    assert_within_error(event, truth.tail(es.value))


@pytest.mark.parametrize("place", [0, 1])
def test_a_loans_part_is_the_slope_in_its_size(place):
    """The first loan is taken exactly, and the second by its cumulants."""
    model, truth_of = scored(giant=30)
    parts = [qt.contributions(model, measure, seed=1) for measure in MEASURES]
    bump, scale = 1e-4 * (np.arange(200) == place), parts[1].total.value
    up, down = (truth_of(scale, 1 + side * bump).var_and_es(0.999) for side in (1, -1))
    for split, slope in zip(parts, (up - down) / 2e-4 / 10, strict=True):
        assert split.total.method == TRANSFORM
        assert split.values[place] == pytest.approx(slope, abs=4 * split.stderr[place])
        assert split.stderr[place] < 0.01 * slope


def test_point_masses_and_rough_parts_are_left_to_the_sampler():
    terms = {"asset_correlation": 0.2, "sector": np.arange(60) % 5, "sector_correlation": 0.4}
    assert qt.estimate(qt.CreditPortfolio([1] * 60, 0.01, **terms), MEASURES[0]).method != TRANSFORM
    few, _ = scored(loans=100, copies=1, giant=40)
    assert qt.contributions(few, MEASURES[0], n=20_000, seed=1).total.method != TRANSFORM


def test_any_number_of_threads_gives_the_same_bits():
    model, _ = scored()
    one, two = (qt.contributions(model, MEASURES[1], seed=1, threads=k) for k in (1, 2))
    assert one.total.value == two.total.value
    assert np.array_equal(one.values, two.values)


def test_a_tolerance_is_met_with_few_points():
    var = qt.estimate(scored()[0], MEASURES[0], rtol=0.01, seed=1)
    assert var.n < 3000
    assert var.ci[1] - var.ci[0] < 0.021 * var.value
