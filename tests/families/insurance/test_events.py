import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import quantail as qt
from quantail.errors import DataWarning
from support import assert_within_error

# The example table of the R package eltr. Its fourth event has no beta distribution.
RATES = [0.1, 0.1, 0.2, 0.1, 0.2, 0.25, 0.01, 0.12, 0.14, 0]
MEANS = [500, 200, 300, 100, 500, 200, 1000, 250, 1000, 10000]
SD = [700, 500, 600, 800, 300, 700, 1100, 400, 700, 1500]
EXPOSURE = [1e5, 5e3, 4e4, 4e3, 2e3, 5e4, 1e5, 5e3, 6e3, 1e6]


@pytest.fixture(scope="module")
def eltr():
    with pytest.warns(DataWarning, match=r"event 3 \(from 0\).*pays its mean"):
        return qt.EventLosses(RATES, MEANS, SD, EXPOSURE)


@pytest.mark.parametrize(
    ("basis", "years", "truths"),
    [
        ("aggregate", 10, (1437.0013, 2405.9744)),
        ("aggregate", 1000, (6469.5988, 8045.6493)),
        ("occurrence", 10, (1175.8961, 1976.0656)),
        ("occurrence", 200, (3602.6371, 4884.0902)),
    ],
)
def test_secondary_uncertainty(eltr, basis, years, truths):
    model, measures = eltr.with_basis(basis), [qt.VaR(1 - 1 / years), qt.ES(1 - 1 / years)]
    for found, truth in zip(qt.estimate(model, measures, "exact"), truths, strict=True):
        assert found.ci[0] <= truth <= found.ci[1] <= truth * (1 + 2e-4)
    for found, truth in zip(
        qt.estimate(model, measures, "simulate", 20_000, seed=1), truths, strict=True
    ):
        assert_within_error(found, truth)


@pytest.mark.parametrize(("a", "b"), [(0.02, 3), (3, 0.05), (0.3, 0.3), (4e4, 6e4), (0.5, 1e5)])
def test_one_event_of_any_shape(a, b):
    loss = stats.beta(a, b, scale=7e6)
    model = qt.EventLosses([0.5], [loss.mean()], loss.std(), 7e6, basis="occurrence")
    var = loss.isf(-math.log(0.8) / 0.5)
    assert qt.estimate(model, qt.VaR(0.8)).value == pytest.approx(var, rel=2e-5, abs=1e-6)
    threshold = loss.isf(0.1)
    found = qt.estimate(model, qt.TailProbability(threshold * (1 - 1e-7)))
    assert found.value == pytest.approx(
        -math.expm1(-0.5 * loss.sf(threshold * (1 - 1e-7))), rel=1e-3
    )


def test_many_events_against_the_sum_of_their_tails():
    rng = np.random.default_rng(1)
    size = 21_000  # past the number that are resolved finely
    tops, a, b = rng.lognormal(10, 1, size), rng.uniform(0.2, 3, size), rng.uniform(0.5, 30, size)
    losses, rates = stats.beta(a, b, scale=tops), rng.uniform(0, 2 / size, size)
    model = qt.EventLosses(rates, losses.mean(), losses.std(), tops, basis="occurrence")
    truth = optimize.brentq(lambda x: rates @ losses.sf(x) + math.log(0.999), 1, 1e7)
    found = qt.estimate(model, qt.VaR(0.999))
    assert found.ci[0] <= truth <= found.ci[1] < truth * 1.0001


def test_the_driving_events_are_eulers_parts(eltr):
    assert qt.contributions(eltr, qt.ES(0.995)).values.sum() == pytest.approx(5705.2927, rel=1e-4)
    # Two events that pay their means: by every count of each.
    counts = np.indices((30, 30)).reshape(2, -1).T
    chances, parts = stats.poisson.pmf(counts, [1, 0.1]).prod(axis=1), counts * [1, math.pi]
    var = qt.estimate(qt.Discrete(parts.sum(axis=1), chances), qt.VaR(0.99)).value
    above, at = chances * (parts.sum(axis=1) > var), chances * (parts.sum(axis=1) == var)
    truth = (above + at * (0.01 - above.sum()) / at.sum()) @ parts / 0.01
    model = qt.EventLosses([1, 0.1], [1, math.pi])
    assert qt.contributions(model, qt.ES(0.99)).values == pytest.approx(truth, rel=0.01)
    assert qt.contributions(model, qt.VaR(0.99)).values == pytest.approx(
        at @ parts / at.sum(), abs=0.02
    )


def test_a_layer_on_the_largest_event():
    loss = stats.beta(2, 5, scale=100)
    storms = qt.EventLosses([0.4], [loss.mean()], loss.std(), 100, basis="occurrence")
    layer = qt.Layer(storms, deductible=30, limit=20)
    assert qt.estimate(layer, qt.VaR(0.9)).value == pytest.approx(
        loss.isf(-math.log(0.9) / 0.4) - 30, rel=1e-4
    )
    assert qt.estimate(layer, qt.ES(0.999)).value == pytest.approx(20, rel=1e-4)
    assert layer.premium == pytest.approx(0.4 * integrate.quad(loss.sf, 30, 50)[0], rel=1e-5)
    with pytest.raises(qt.InputError, match="basis='aggregate'"):
        qt.Layer(storms, deductible=30, limit=20, reinstatements=())


@pytest.mark.parametrize("basis", ["aggregate", "occurrence"])
@pytest.mark.parametrize("method", ["auto", "simulate"])
@pytest.mark.parametrize(("rates", "means"), [([0, 0], [1, 2]), ([1, 2], [0, 0])])
@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
def test_a_table_with_no_loss(rates, means, basis, method):
    model = qt.EventLosses(rates, means, basis=basis)
    assert qt.estimate(model, qt.ES(0.99), method, 2000, seed=1).value == 0


def test_series_are_matched_by_name():
    rates = pd.Series({"a": 0.2, "b": 0.001})
    model = qt.EventLosses(rates, pd.Series({"b": 100, "a": 10}))
    assert (model.names, model.average_annual_loss) == (("a", "b"), pytest.approx(2.1))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0.1, -0.2], [1, 2]), r"rates is -0.2 for event 1"),
        (([0.1], [50], [1], [40]), "cannot exceed its exposure, 40"),
        (([0.1], [5], [1]), "without exposure"),
        (([0.1, 0.2], [5]), "means has 1 entries"),
        (([0.1], [math.nan]), "means"),
        (([], []), "empty"),
        (([2e6], [1]), "limit is 1e6"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(qt.InputError, match=words):
        qt.EventLosses(*arguments)
