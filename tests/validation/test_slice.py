"""A quick slice of `make validate`, and checks of the judge itself."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from validation import judge
from validation.paths import passage
from validation.quadratic import polar_sf
from validation.truths import by_sobol_points

MODELS = 12  # of each family
SLOW_MODELS = 4  # of credit, whose exact figures take seconds each


@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
@pytest.mark.parametrize("place", range(len(judge.FAMILIES)), ids=list(judge.FAMILIES))
def test_no_confident_wrong_answer(place):
    count = SLOW_MODELS if list(judge.FAMILIES)[place] == "credit" else MODELS
    numbers = place + len(judge.FAMILIES) * np.arange(count)
    verdicts = [verdict for number in numbers for verdict in judge.judge(int(number), seed=0)]
    assert [verdict for verdict in verdicts if verdict.fault] == []
    # At 95%, more than three misses in 12 has a chance of 0.002.
    assert sum(not verdict.covered for verdict in verdicts) <= 3


@pytest.mark.parametrize(
    "number",
    [3944, 5381, 5813],
    ids=["a VaR of rounding noise", "a VaR next to a point mass", "a tail of long steps"],
)
def test_models_at_the_edge_of_their_error_bars(number):
    assert [verdict for verdict in judge.judge(number) if verdict.fault] == []


@pytest.mark.parametrize(
    ("seed", "number"),
    [
        pytest.param(26, 727, id="an ES on one loss"),
        pytest.param(26, 3013, id="an unseen second default"),
        pytest.param(26, 3158, id="a premium's error"),
        pytest.param(26, 3740, id="a ray askew"),
        pytest.param(43, 2246, id="a layer that four rounds put too far out"),
        pytest.param(26, 4368, id="a target across a gap in the claims"),
        pytest.param(30, 3234, id="a distortion at the kink of a point mass"),
        pytest.param(31, 4539, id="several rare claims of a table"),
        pytest.param(27, 5588, id="an ES whose VaR may lie across a gap"),
        pytest.param(33, 264, id="the same, by the conditional estimator"),
        pytest.param(27, 1824, id="no draw under a likely threshold"),
        pytest.param(28, 462, id="the rounding of a long lattice"),
        pytest.param(28, 6240, id="a jump to the top beyond the table"),
        pytest.param(41, 5128, id="a lattice of large loans among likelier small ones"),
        pytest.param(43, 1637, id="the mean of a net loss with point masses"),
        pytest.param(43, 5241, id="three grids that share an error of reading"),
        pytest.param(29, 3288, id="a VaR one rounding under a point mass"),
    ],
)
def test_rare_faults_of_other_sequences(seed, number):
    assert [verdict for verdict in judge.judge(number, seed) if verdict.fault] == []


@pytest.mark.parametrize("name", judge.STUDIES)
def test_contributions_and_estimation_errors_hold(name):
    count = round(MODELS * getattr(judge.STUDIES[name], "SHARE", 1))
    verdicts = [verdict for number in range(count) for verdict in judge.study(name, number)]
    assert [verdict for verdict in verdicts if verdict.fault] == []
    assert sum(not verdict.covered for verdict in verdicts) <= 3


@pytest.mark.parametrize(
    "number",
    [30, 76, 194, 201, 307, 744],
    ids=["loans", "a light year", "a large name", "a rare loss", "events", "two losses in one VaR"],
)
def test_the_parts_of_a_lumpy_var_are_right_or_warn(number):
    assert judge.study("contributions", number)[0].fault == ""


def test_a_part_that_never_varied_has_an_error():
    assert judge.study("contributions", 144, seed=29)[0].fault == ""


def test_the_judge_sees_wrong_parts(monkeypatch):
    right = qt.contributions

    def swapped(*arguments):
        parts = right(*arguments)
        return replace(parts, values=parts.values[::-1])

    monkeypatch.setattr(qt, "contributions", swapped)
    assert "standard errors off" in judge.study("contributions", 76)[0].fault


def test_the_judge_sees_a_wrong_figure(monkeypatch):
    right = qt.estimate

    def wrong(*arguments, **settings):
        found = right(*arguments, **settings)
        slip = 1e-4 * abs(found.value) + 10 * found.stderr
        return replace(found, value=found.value + slip, ci=tuple(np.add(found.ci, slip)))

    monkeypatch.setattr(qt, "estimate", wrong)
    exact, simulated = judge.judge(0)
    assert exact.fault == "outside its stated error"
    assert "standard errors off" in simulated.fault


def test_the_truths_agree_with_closed_forms():
    assert polar_sf([0, 0], [1, 1], 5)(9) == pytest.approx(stats.f(2, 5).sf(4.5), rel=1e-10)
    assert polar_sf([0.6, 0.8], [1e-20, -1e-20], np.inf)(4) == pytest.approx(stats.norm.sf(4))
    assert passage(3, 0, 0, False)[0](3) == pytest.approx(1 - stats.norm.cdf(3) ** 3, rel=1e-6)
    truth = by_sobol_points(lambda x: x.sum(axis=1), 2, np.random.default_rng(1), df=4)
    value, error = truth.measure(qt.VaR(0.999))
    assert abs(value - 2**0.5 * stats.t(4).isf(0.001)) < 4 * error < 0.01 * value
