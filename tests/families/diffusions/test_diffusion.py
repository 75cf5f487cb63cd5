import math
import pickle

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from path_truths import EULER, passage
from quantail.errors import BeyondSampleWarning, ErrorBarWarning, StepBiasWarning
from support import assert_within_error

P = qt.TailProbability
SF = stats.norm.sf


def brownian(**changes):
    still = {"x0": 0, "drift": lambda t, x: 0, "diffusion": lambda t, x: 1, "loss": lambda x: x}
    return qt.Diffusion(**still | {"horizon": 1, "steps": 4} | changes)


def test_gbm_written_by_hand_is_the_euler_chain():
    model = brownian(
        x0=50,
        drift=lambda t, x: 0.05 * x,
        diffusion=lambda t, x: 0.2 * x,
        loss=lambda x: 50 - x,
        steps=100,
    )
    found = qt.estimate(model, P(20), n=10_000, seed=1)
    assert_within_error(found, EULER[20])
    assert found.stderr < 0.005 * EULER[20]


ROOT = np.array([[1.0, 0.0, 0.5], [0.6, -0.8, 0.0]])


@pytest.mark.parametrize("method", ["plain", "simulate"])
@pytest.mark.parametrize(
    ("diffusion", "root"),
    [
        (lambda t, x: ROOT, ROOT),
        (lambda t, x: np.broadcast_to(ROOT, (len(x), 2, 3)), ROOT),
        (lambda t, x: ROOT[:, :2], ROOT[:, :2]),
        (lambda t, x: ROOT[:, :1], ROOT[:, :1]),
        (lambda t, x: [1, 2], np.diag([1, 2])),
        (lambda t, x: np.ones_like(x) * [1, 2], np.diag([1, 2])),
    ],
)
def test_a_linear_system_is_normal(diffusion, root, method):
    pull, weights = np.array([[-2, 1], [0, -0.5]]), np.array([1, 2])
    model = brownian(
        x0=[1, 0],
        drift=lambda t, x: x @ pull.T + t,
        diffusion=diffusion,
        loss=lambda x: x @ weights,
    )
    mean, cov, move = np.array([1.0, 0]), np.zeros((2, 2)), np.eye(2) + pull / 4
    for step in range(4):
        mean, cov = move @ mean + step / 16, move @ cov @ move.T + root @ root.T / 4
    exact = qt.estimate(qt.LinearPortfolio(-weights, qt.Normal(mean=mean, cov=cov)), qt.ES(0.99))
    # Blocks of two paths, as many as there are variables, must not change how a shape is read.
    assert_within_error(qt.estimate(model, qt.ES(0.99), method, n=20_000, seed=1), exact.value)
    assert qt.estimate(model, P(-99), "plain", n=128, seed=1).value == 1


@pytest.mark.parametrize("both_sides", [False, True])
@pytest.mark.parametrize("pull", [0, 8])
def test_the_worst_loss_of_a_reverting_process(pull, both_sides):
    model = brownian(
        drift=lambda t, x: -pull * x, loss=abs if both_sides else np.positive, steps=20, worst=True
    )
    barrier = 1.4 if pull else 5
    truth = passage(barrier, 20, 20**-0.5, 1 - pull / 20, both_sides=both_sides)
    found = qt.estimate(model, P(barrier), n=20_000, seed=1)
    assert_within_error(found, truth)
    assert found.stderr < 0.04 * truth < 1e-6


@pytest.mark.parametrize(
    ("size", "loss", "measure", "truth"),
    [
        (20, lambda x: x.max(axis=1), P(4.5), 1 - (1 - SF(4.5)) ** 20),
        (6, lambda x: (x * x).sum(axis=1), P(35), stats.chi2.sf(35, 6)),
        (100, lambda x: x.sum(axis=1), qt.VaR(1 - SF(5)), 50),
        (1, lambda x: x > 4, P(0.5), SF(4)),
        (1, lambda x: np.maximum(x - 4, 0), qt.ES(0.99), 100 * (stats.norm.pdf(4) - 4 * SF(4))),
        (1, lambda x: -((x - 3.5) ** 2), P(-0.04), SF(3.3) - SF(3.7)),
        (1, lambda x: x, P(20), SF(20)),
        (1, lambda x: x, P(-3), SF(-3)),
        (1, lambda x: x * 1e5 % 1, qt.ES(0.9), 0.95),
    ],
)
def test_awkward_losses(size, loss, measure, truth):
    found = qt.estimate(brownian(x0=np.zeros(size), loss=loss), measure, n=20_000, seed=1)
    assert_within_error(found, truth)
    assert found.stderr < 0.05 * truth


def test_an_unfinished_search_says_so():
    with pytest.warns(ErrorBarWarning, match="still finding new ways"):
        qt.estimate(brownian(x0=np.zeros(60), loss=lambda x: x.max(axis=1)), P(4.5), n=8000, seed=1)


def test_a_threshold_out_of_reach_gives_zero():
    with pytest.warns(BeyondSampleWarning):
        assert qt.estimate(brownian(loss=np.tanh), P(2), n=5000, seed=1).value == 0


def test_the_step_bias_of_a_reverting_process():
    def var(steps):
        return stats.norm.isf(0.01) * math.sqrt(
            sum((1 - 2 / steps) ** (2 * k) for k in range(steps)) / steps
        )

    with pytest.warns(StepBiasWarning):
        found = qt.estimate(
            brownian(drift=lambda t, x: -2 * x, steps=8),
            qt.VaR(0.99),
            n=20_000,
            seed=1,
            step_bias=True,
        )
    assert abs(found.step_bias - 2 * (var(8) - var(16))) < 4 * found.step_bias_stderr < 0.03


@pytest.mark.parametrize("method", ["plain", "simulate"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drift": lambda t, x: np.sqrt(0.4 - t) + 0 * x}, "became NaN at step 3 of 4"),
        ({"x0": 1e100, "drift": lambda t, x: x**3}, "became infinite at step 2 of 4"),
        ({"loss": np.log}, "the loss is NaN at step 4 of 4"),
        ({"x0": 0.1, "loss": np.log, "worst": True}, "the loss is NaN at step 1 of 4"),
        ({"drift": lambda t, x: x[:1000] if t == 0 else x[:2]}, r"drift returned shape \(2,\)"),
    ],
)
def test_a_failing_path_is_an_error(changes, message, method):
    with pytest.raises(qt.InputError, match=message):
        qt.estimate(brownian(**changes), qt.ES(0.99), method, n=5000, seed=1)


def test_only_scenarios_need_to_stay_finite():
    model = brownian(loss=lambda x: np.where(abs(x) < 10, x, np.nan))
    assert_within_error(qt.estimate(model, P(3), n=5000, seed=1), SF(3))


def test_the_users_exception_comes_through():
    with pytest.raises(ZeroDivisionError):
        qt.estimate(brownian(drift=lambda t, x: 1 / (t - 0.5)), P(3), seed=1)


def test_a_function_may_change_its_argument():
    def drift(t, x):
        x *= 0
        return x

    assert qt.estimate(brownian(drift=drift), P(3), n=2000, seed=1) == qt.estimate(
        brownian(), P(3), n=2000, seed=1
    )


def test_a_model_pickles():
    model = brownian(drift=np.subtract, diffusion=np.hypot, loss=np.positive)
    again = pickle.loads(pickle.dumps(model))
    assert qt.estimate(again, P(0), n=500, seed=1) == qt.estimate(model, P(0), n=500, seed=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drift": lambda x: x}, r"drift takes \(x\); give a function drift\(t, x\)"),
        ({"diffusion": 0.2}, "diffusion is 0.2"),
        ({"x0": [0, math.nan]}, r"x0\[1\] is NaN"),
        ({"x0": []}, "x0 has shape"),
        ({"x0": [0, 0]}, r"loss returned shape \(4, 2\) for 4 paths"),
        ({"x0": [0, 0], "drift": lambda t, x: x.T}, r"return shape \(4, 2\)"),
        ({"x0": [0, 0], "diffusion": lambda t, x: x[:, 0]}, "for m Brownian motions"),
        ({"loss": lambda x: x.sum()}, "take them all at once"),
        ({"loss": lambda x: x * 1j}, "real numbers"),
    ],
)
def test_bad_functions_are_refused_when_the_model_is_made(changes, message):
    with pytest.raises(qt.InputError, match=message):
        brownian(**changes)
