import math
import re
import runpy
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import quantail as qt
from quantail.errors import (
    BeyondSampleWarning,
    ErrorBarWarning,
    GuideWarning,
    LossError,
    ToleranceWarning,
)
from quantail.studies.black_box._cases import CASES, GAMMAS, TABLE_1
from support import ROOT, assert_within_error

P, SF, ES = qt.TailProbability, stats.norm.sf, qt.ES(0.998)
AXIS = np.random.default_rng(0).normal(size=100)
AXIS /= np.linalg.norm(AXIS)


def box(loss, size, **settings):
    return qt.BlackBox(loss, qt.Normal(cov=np.ones(size)), **settings)


def shortfall(law):
    return law.expect(lb=law.ppf(0.998)) / 0.002


def hashed(x):
    return np.sin(x @ np.arange(1, x.shape[1] + 1) * 12345.678) * 43758.5453 % 1


@pytest.mark.parametrize("name", CASES)
def test_the_reference_cases(name):
    case = CASES[name]
    found = qt.estimate(case.model, [qt.PowerTail(case.level, g) for g in GAMMAS], n=22_000, seed=1)
    for result, truth in zip(found, case.exact, strict=True):
        assert_within_error(result, truth, slack=2e-6)
    published = np.max(TABLE_1[name][1:], axis=0)[1] if name in TABLE_1 else 5
    assert found[1].diagnostics["variance_ratio"] > (2 * published) ** 2


def test_the_example_runs(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.argv", ["insurer.py", str(tmp_path / "calls")])
    runpy.run_path(str(ROOT / "examples" / "insurer.py"), run_name="__main__")
    assert re.search(r"ES\(level=0.99\) = 24[12]\.", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("model", "measure", "truth", "least"),
    [
        (box(lambda x: np.exp(x @ AXIS), 100), ES, shortfall(stats.lognorm(1)), 1000),
        (box(lambda x: abs(x @ AXIS), 100), ES, shortfall(stats.halfnorm()), 1000),
        (box(lambda x: (x * x).sum(axis=1), 100), ES, shortfall(stats.chi2(100)), 1000),
        (box(lambda x: x.max(axis=1), 40), P(5), 1 - (1 - SF(5)) ** 40, 1000),
        (box(lambda x: abs(x[:, 0]), 1), qt.VaR(0.998), stats.halfnorm.ppf(0.998), 100),
        (
            box(lambda x: np.maximum(x[:, 0], 10 * x[:, 1] - 32), 8),
            qt.Distortion(lambda u: np.minimum(u / (SF(3) + SF(3.5) - SF(3) * SF(3.5)), 1)),
            3 + integrate.quad(lambda x: SF(x) + SF(x / 10 + 3.2), 3, 60)[0] / (SF(3) + SF(3.5)),
            500,
        ),
        (box(lambda x: x.sum(axis=1) > 12, 9), P(0.5), SF(4), 1000),
        (box(lambda x: np.sinh(x.sum(axis=1) / 3), 9), P(math.sinh(9.26)), SF(9.26), 1e15),
        (box(lambda x: -((x - 2) ** 2).sum(axis=1), 2), P(-0.1), stats.ncx2(2, 8).cdf(0.1), 1000),
        (box(lambda x: np.exp(x[:, 0]), 3), P(0.1), SF(math.log(0.1)), 1),
        (
            qt.BlackBox(lambda x: x.sum(axis=1) / 3, qt.StudentT(df=2.5, shape=np.ones(9))),
            ES,
            shortfall(stats.t(2.5)),
            100,
        ),
        (
            qt.BlackBox(lambda x: x.sum(axis=1), qt.Marginals([stats.lomax(3)] * 10)),
            qt.ES(0.999),
            36.30357,
            100,
        ),
        (
            qt.BlackBox(lambda x: x.sum(axis=1), qt.Marginals([stats.poisson(6)] * 4)),
            P(45),
            stats.poisson(24).sf(45),
            500,
        ),
    ],
)
def test_hard_losses(model, measure, truth, least):
    found = qt.estimate(model, measure, n=20_000, seed=1)
    assert_within_error(found, truth, slack=1e-5)
    assert found.diagnostics["variance_ratio"] > least


def test_the_error_bars_match_the_errors():
    model = box(lambda x: abs(x.sum(axis=1)) / math.sqrt(2), 2, batch_size=4096)
    runs, truth = (
        [qt.estimate(model, ES, n=4000, seed=k) for k in range(80)],
        shortfall(stats.halfnorm()),
    )
    scores = np.array([(run.value - truth) / run.stderr for run in runs])
    assert abs(scores.mean()) < 3 / math.sqrt(80)
    assert abs(scores.std() - 1) < 3 / math.sqrt(160)


def test_a_useless_guide_falls_back_and_says_so():
    with pytest.warns(GuideWarning, match="fell back"):
        found = qt.estimate(box(hashed, 10), P(0.99), n=27_500, seed=1)
    assert_within_error(found, 0.01)
    assert found.stderr < 1.25 * math.sqrt(0.01 * 0.99 / 27_500)
    assert (found.method, found.diagnostics["guide_share"]) == ("fallback to plain", 0)
    assert found.timing["saved"] < 0


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
@pytest.mark.parametrize("n", [2, 63, 150, 701, 3001, 9000])
@pytest.mark.parametrize("size", [1, 3, 30])
def test_n_is_the_number_of_calls(n, size):
    rows = []
    model = box(lambda x: rows.extend(x) or np.abs(x).max(axis=1), size)
    found = qt.estimate(model, [qt.VaR(0.9), P(4)], n=n, seed=1)[0]
    assert found.n == found.diagnostics["calls"] == len(rows) == n


@pytest.mark.parametrize("method", ["plain", "simulate"])
def test_the_reported_gain_is_against_plain_monte_carlo(method):
    measures = [qt.VaR(0.95), qt.ES(0.95), P(2), qt.measures.Gini(0.5)]
    found = qt.estimate(box(lambda x: x[:, 0], 2), measures, method, n=40_000, seed=1)
    plain = qt.estimate(qt.LinearPortfolio(1, qt.Normal(cov=1)), measures, "plain", n=1e6, seed=1)
    for ours, theirs in zip(found, plain, strict=True):
        ratio = theirs.stderr**2 * 25 / ours.stderr**2
        assert ours.diagnostics["variance_ratio"] == pytest.approx(ratio, rel=0.3)
        assert set(ours.timing) == {"loss", "overhead", "saved"}


@pytest.mark.parametrize(("method", "rtol"), [("plain", 0.02), ("simulate", 3e-4)])
def test_a_tolerance_stops_the_calls(method, rtol):
    model = box(lambda x: x.max(axis=1), 3)
    found = qt.estimate(model, qt.ES(0.99), method, rtol=rtol, seed=1)
    assert rtol / 3 < (found.ci[1] - found.ci[0]) / 2 / found.value <= rtol
    with pytest.warns(ToleranceWarning):
        assert qt.estimate(model, qt.ES(0.99), method, n=9000, rtol=rtol / 10, seed=1).n == 9000


def test_degenerate_losses():
    assert qt.estimate(box(lambda x: 0 * x[:, 0] + 7, 2), ES, n=5000, seed=1).value == 7
    assert (
        qt.estimate(
            qt.BlackBox(lambda x: x[:, 0], qt.Normal(mean=3, cov=0)), ES, n=5000, seed=1
        ).value
        == 3
    )
    with pytest.warns(BeyondSampleWarning):
        assert qt.estimate(box(lambda x: np.tanh(x[:, 0]), 2), P(2), n=5000, seed=1).value == 0
    with pytest.warns(ErrorBarWarning, match="may be infinite"):
        qt.estimate(
            qt.BlackBox(lambda x: x[:, 0], qt.StudentT(df=0.8, shape=1)), ES, n=10_000, seed=1
        )


def test_a_function_of_one_row_gives_the_same_bits():
    rows, arrays = box(max, 3, vectorised=False), box(lambda x: x.max(axis=1), 3)
    assert qt.estimate(rows, ES, n=5000, seed=1) == qt.estimate(arrays, ES, n=5000, seed=1)


def refuse(x):
    if (x[..., 0] > 2).any():
        raise ArithmeticError("no convergence")
    return x[..., 0]


@pytest.mark.parametrize("vectorised", [True, False])
@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (refuse, r"raised ArithmeticError\('no convergence'\) for the row"),
        (lambda x: np.where(x[..., 0] > 2, np.nan, 0), "returned NaN for the row"),
        (lambda x: np.where(x[..., 0] > 2, -np.inf, 0), "returned -inf for the row"),
    ],
)
def test_a_failure_shows_its_row(loss, message, vectorised):
    model = qt.BlackBox(loss, qt.Normal(mean={"rate": 0, "fx": 0}, cov=1), vectorised=vectorised)
    with pytest.raises(LossError, match=message) as raised:
        qt.estimate(model, ES, seed=1)
    assert raised.value.row[0] > 2
    assert f"{{'rate': {raised.value.row[0]}, 'fx': " in str(raised.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qt.estimate(box(lambda x: x, 2), ES), r"shape \(256, 2\), and not shape \(256,\)"),
        (lambda: qt.estimate(box(lambda x: x[0] + x[1], 2), ES), "pass vectorised=False"),
        (lambda: qt.estimate(box(lambda x: None, 2), ES), "returned None"),
        (lambda: qt.estimate(box(lambda x: x, 2, vectorised=False), ES), "not one number"),
        (lambda: qt.estimate(box(abs, 1), ES, n=1e9), "100,000,000"),
        (lambda: qt.estimate(box(abs, 1), ES, "exact"), "BlackBox does not have"),
        (lambda: box(3, 1), "loss is 3"),
        (lambda: box(abs, 1001), "1,000"),
        (lambda: qt.BlackBox(abs, [stats.norm()]), "Marginals"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(qt.InputError, match=message):
        call()


@pytest.mark.parametrize("rounds", [1, 2, 3, 4, 6])
def test_rounds_are_kept_to(rounds):
    sizes = []
    model = box(lambda x: sizes.append(len(x)) or np.abs(x).max(axis=1), 3, batch_size=10**6)
    with warnings.catch_warnings(action="ignore"):
        found = qt.estimate(model, P(4), n=4000, seed=1, rounds=rounds)
    assert (sum(sizes), len(sizes) <= rounds) == (4000, True)
    assert_within_error(found, 1 - (1 - 2 * SF(4)) ** 3)


def test_t_factors_stay_in_reach_and_it_warns_where_that_matters():
    def power(exponent):
        def loss(x):
            assert np.abs(x).max() < 1e5
            return np.abs(x[:, 0]) ** exponent

        return qt.BlackBox(loss, qt.StudentT(df=3, shape=1))

    var = stats.t(3).isf(0.0005)
    found = qt.estimate(power(1), qt.ES(0.999), n=4000, seed=1)
    assert_within_error(found, stats.t(3).expect(lb=var) / 0.0005)
    with pytest.warns(ErrorBarWarning, match="pulled in"):
        qt.estimate(power(2.5), qt.ES(0.999), n=4000, seed=1)


@pytest.mark.parametrize("rounds", [4, None])
@pytest.mark.parametrize("seed", range(1, 7))
def test_a_narrow_band_that_was_hit_is_counted_or_warned_of(seed, rounds):
    band, hits = SF(3.1) - SF(3.5), []

    def loss(x):
        inside = (x[:, 0] > 3.1) & (x[:, 0] < 3.5)
        hits.append(inside.sum())
        return np.where(inside, 40, x[:, 1:].sum(axis=1) / 3)

    with warnings.catch_warnings(action="ignore"):
        found = qt.estimate(box(loss, 10), ES, n=3000, rounds=rounds, seed=seed)
    var = stats.norm.isf((0.002 - band) / (1 - band))
    assert sum(hits) > 0
    if not found.warnings:
        assert_within_error(found, (40 * band + (1 - band) * stats.norm.pdf(var)) / 0.002)
