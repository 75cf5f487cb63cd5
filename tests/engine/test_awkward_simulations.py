"""Simulations of losses that are hard to find, and the checks that a run makes of itself."""

import numpy as np
import pytest
from scipy import optimize, stats

import quantail as qt
from path_truths import passage
from quantail import _core
from quantail.errors import DegenerateWeightsWarning
from support import assert_covers, assert_within_error, standard

NORMAL = stats.norm()


def runs(model, measure, seeds, method="auto", n=10_000):
    return [qt.estimate(model, measure, method, n, seed=seed, threads=1) for seed in seeds]


def box(loss, size):
    return qt.BlackBox(loss, qt.Normal(cov=np.ones(size)), batch_size=4096)


def es_with_a_jump(height, chance, level):
    """Of a standard normal loss, plus `height` with that chance."""

    def excess(x):
        return NORMAL.pdf(x) - x * NORMAL.sf(x)

    def bound(x):
        return x + ((1 - chance) * excess(x) + chance * excess(x - height)) / (1 - level)

    return optimize.minimize_scalar(bound, bounds=(0, height + 6)).fun


def test_a_jump_that_no_slope_leads_to():
    model = box(lambda x: x[:, 1:].sum(axis=1) / 19**0.5 + 30 * (x[:, 0] > 3.540084), 20)
    for found in runs(model, qt.ES(0.999), range(6)):
        assert_within_error(found, 8.742657)
        assert found.stderr < 0.2


@pytest.mark.parametrize(
    ("event", "chance", "height"),
    [
        (lambda x: x[:, 1:].sum(axis=1) > 3 * 3.8, NORMAL.sf(3.8), 20),  # along no axis
        (lambda x: np.minimum(x[:, 1], x[:, 2]) > 2.5, NORMAL.sf(2.5) ** 2, 50),
        (lambda x: np.abs(x[:, 1]) > 3.7, 2 * NORMAL.sf(3.7), 10),
        (lambda x: (x[:, 1] > 3.5) | (x[:, 1] < -3.9), NORMAL.sf(3.5) + NORMAL.sf(3.9), 40),
        (lambda x: x[:, 1] > 4.6, NORMAL.sf(4.6), 1000),  # the first pilot is exactly linear
    ],
)
def test_its_relatives(event, chance, height):
    model = box(lambda x: x[:, 0] + height * event(x), 10)
    for found in runs(model, qt.ES(0.999), range(2)):
        assert_within_error(found, es_with_a_jump(height, chance, 0.999))


def test_a_jump_in_a_diffusions_loss():
    model = qt.Diffusion(
        x0=np.zeros(3),
        drift=lambda t, x: 0,
        diffusion=lambda t, x: 1,
        loss=lambda x: x[:, 0] + 30 * (x[:, 1] > 3.54),
        horizon=1,
        steps=2,
    )
    for found in runs(model, qt.ES(0.999), range(3)):
        assert_within_error(found, es_with_a_jump(30, NORMAL.sf(3.54), 0.999))


def test_a_curved_boundary_costs_no_more_than_a_flat_one():
    model = box(lambda x: x.sum(axis=1) / 2**0.5 - 0.1 * (x[:, 0] - x[:, 1]) ** 2 - 2.5, 2)
    found = runs(model, qt.TailProbability(0), range(8))
    for result in found:
        assert_within_error(result, 0.004207, slack=2e-4)
    assert np.mean([result.stderr for result in found]) < 0.007 * 0.004207  # flat: 0.005


@pytest.mark.parametrize(("steps", "both_sides"), [(100, False), (100, True), (250, False)])
def test_a_barrier_that_can_be_met_at_any_time(steps, both_sides):
    model = qt.Diffusion(
        x0=0,
        drift=lambda t, x: -10 * x,
        diffusion=lambda t, x: 1,
        loss=abs if both_sides else np.positive,
        horizon=0.05 * steps,
        steps=steps,
        worst=True,
    )
    truth = passage(1.25, steps, 0.05**0.5, 0.5, both_sides=both_sides)
    assert (steps, both_sides) != (100, False) or truth == pytest.approx(6.313e-5, rel=1e-3)
    for found in runs(model, qt.TailProbability(1.25), range(2)):
        assert_within_error(found, truth)
        assert found.stderr < 0.06 * truth


def test_claims_of_nearly_one_size():
    model = qt.AggregateLoss(stats.expon(1, 0.02), stats.poisson(1))
    assert_within_error(runs(model, qt.VaR(0.9999), [82], "simulate")[0], 6.224475)


@pytest.mark.filterwarnings("ignore::quantail.errors.DegenerateWeightsWarning")
@pytest.mark.parametrize(
    ("model", "measure", "method"),
    [
        (qt.AggregateLoss(stats.expon(1, 0.02), stats.poisson(1)), qt.VaR(0.9999), "simulate"),
        (qt.AggregateLoss(qt.Discrete([2]), stats.poisson(0.14)), qt.ES(0.9999), "simulate"),
        (
            qt.AggregateLoss(stats.weibull_min(0.5), 5),
            qt.VaR(0.999),
            qt.methods.ConditionalMixture(),
        ),
        (
            qt.AggregateLoss(stats.weibull_min(0.25), 5),
            qt.VaR(0.9999),
            qt.methods.ConditionalMixture(),
        ),
    ],
)
def test_intervals_cover(model, measure, method):
    found, truth = runs(model, measure, range(600), method), qt.estimate(model, measure).value
    assert_covers(found, truth)
    assert max(abs(e.value - truth) / e.stderr for e in found if not e.warnings) < 6


def test_a_lattices_var_is_one_of_its_points():
    model = qt.AggregateLoss(qt.Discrete([4]), stats.geom(0.8774))
    assert {round(e.value, 9) for e in runs(model, qt.VaR(0.999956), range(10), "simulate")} == {20}


@pytest.mark.parametrize("threshold", [-4, -2, -30])
@pytest.mark.parametrize(
    "model",
    [
        box(lambda x: x[:, 0], 1),
        standard(),
        qt.Diffusion(
            x0=0,
            drift=lambda t, x: 0,
            diffusion=lambda t, x: 1,
            loss=np.positive,
            horizon=1,
            steps=2,
        ),
        qt.AggregateLoss(stats.norm(0, 0.5), 4),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_likely_event_stays_within_zero_and_one(model, threshold):
    for seed in range(5):
        # A far threshold beside it makes the sampler leave the centre.
        measures = [qt.TailProbability(threshold), qt.VaR(0.999)]
        for asked in measures[:1], measures:
            found = qt.estimate(model, asked, "simulate", 10_000, seed=seed)[0]
            assert 0 <= found.ci[0] <= found.value <= found.ci[1] <= 1
            assert abs(found.value - NORMAL.sf(threshold)) <= 2.5 * np.ptp(found.ci) + 1e-15


def test_weights_that_add_up_to_more_than_one_warn():
    with pytest.warns(DegenerateWeightsWarning, match="cut off at 1"):
        found = qt.estimate(qt.WeightedSample(np.arange(100), np.ones(100)), qt.TailProbability(-1))
    assert found.value == found.ci[1] == 1


@pytest.mark.parametrize("shape", [0.2, 0.5])
def test_the_pareto_shape_of_the_terms_is_read(shape):
    def found(seed):
        logs = shape * np.random.default_rng(seed).exponential(size=16_000)
        sample = qt.WeightedSample(np.arange(16_000), logs + np.log(1 - shape))
        return qt.estimate(sample, qt.TailProbability(8000)).diagnostics["pareto_k"]

    # Each has a standard error of about a fifth.
    assert np.mean([found(seed) for seed in range(16)]) == pytest.approx(shape, rel=0.2)


def test_heavy_terms_warn_although_many_share_the_weight():
    logs = -12 + np.log(10 + stats.pareto(1).isf((np.arange(16_000) + 0.5) / 16_000))
    sample = qt.WeightedSample(np.ones(16_000), np.random.default_rng(1).permutation(logs))
    with pytest.warns(DegenerateWeightsWarning, match="Pareto tail"):
        found = qt.estimate(sample, qt.TailProbability(0))
    assert found.diagnostics["tail_ess"] > 30


@pytest.mark.parametrize(("chance", "warns"), [(0.001, False), (0.02, True)])
def test_a_pilot_that_saw_more_of_the_tail_is_heard(chance, warns):
    rng = np.random.default_rng(1)
    points, pilot = rng.normal(3, 1, 10_000), rng.normal(size=3000)
    pilot[: round(3000 * chance)] = 10
    sampler = _core.StoredSampler(points, 4.5 - 3 * points, False, (pilot, np.zeros(3000)))
    measures = [_core.VaR(0.999), _core.ES(0.999), _core.TailProbability(3)]
    for found in sampler.simulate(measures, _core.Run(10_000, 0, 0), 1):
        assert found.caveats == [_core.Caveat.pilot_disagrees] * warns


def test_a_stray_scenario_warns():
    points = np.random.default_rng(1).normal(3, 1, 10_000)
    logs = 4.5 - 3 * points
    points[0], logs[0] = 20, np.log(10_000 * 1e-4)  # a tenth of the tail
    sampler = _core.StoredSampler(points, logs, True, (np.empty(0), np.empty(0)))
    found = sampler.simulate([_core.VaR(0.999)], _core.Run(10_000, 0, 0), 1)[0]
    assert found.caveats == [_core.Caveat.stray_scenarios]
    assert found.lower < NORMAL.isf(0.001) < found.upper
