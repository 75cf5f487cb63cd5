import re

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail.engine import _progress
from support import ROOT, standard

LINE = r"quantail: (\d+)% of [\d,]+ (.+?) in 0:00:\d\d, (about|at most) \d+:\d\d:\d\d left"
BOX = qt.BlackBox(lambda x: x[:, 0], qt.Normal(cov=1))
PRICE = qt.GBM(x0=1, drift=0, volatility=0.1, horizon=1, steps=5, worst=True)
DAYS = np.random.default_rng(1).normal(size=400)


@pytest.fixture
def lines(monkeypatch, capsys):
    """Runs the call with every update shown, and gives the lines."""
    for name in "_QUIET", "_SHORTEST_SHOWN", "_LOG":
        monkeypatch.setattr(_progress, name, 0)

    def run(call):
        call()
        out, err = capsys.readouterr()
        assert out == ""
        return err.splitlines()

    return run


@pytest.mark.parametrize(
    ("call", "unit"),
    [
        (lambda: qt.estimate(BOX, qt.ES(0.9), "plain", n=1024, seed=1), "calls"),
        (lambda: qt.estimate(PRICE, qt.ES(0.9), "simulate", 5000, seed=1), "scenarios"),
        (lambda: qt.bootstrap(DAYS, qt.ES(0.9), "normal", replicates=20), "bootstrap samples"),
        (lambda: qt.backtest(DAYS, 0.9, seed=1), "fits"),
    ],
)
def test_every_kind_of_run_counts_up_to_its_end(lines, call, unit):
    found = [re.fullmatch(LINE, line) for line in lines(call)]
    shares = [int(match[1]) for match in found]
    assert {match[2] for match in found} == {unit}
    assert shares == sorted(shares)
    assert shares[-1] == 100


@pytest.mark.parametrize(
    ("model", "n"),
    [
        (qt.AggregateLoss(stats.expon(), 200_000), 500),
        (qt.GBM(x0=1, drift=0, volatility=0.1, horizon=1, steps=400_000, worst=True), 500),
    ],
    ids=["claims", "steps"],
)
def test_the_core_reports_while_it_works(lines, model, n):
    found = lines(lambda: qt.estimate(model, qt.VaR(0.9), "plain", n, seed=1, threads=1))
    assert any(0 < int(re.fullmatch(LINE, line)[1]) < 100 for line in found)


def test_a_run_to_a_tolerance_does_not_show_the_time_to_a_distant_cap(lines):
    found = lines(lambda: qt.estimate(BOX, qt.ES(0.9), rtol=0.001, seed=1))
    assert re.fullmatch(r"quantail: [\d,]+ calls in 0:00:\d\d, until rtol is met", found[0])
    assert not any("at most" in line for line in found)


def test_steps_that_are_not_alike_promise_no_time(lines):
    found = lines(lambda: qt.estimate(standard(), [qt.ES(0.9), qt.VaR(0.9)]))
    assert [line[:-8] for line in found] == [f"quantail: {k} of 2 measures in" for k in (1, 2)]


def test_a_command_promises_only_the_time_of_its_step(lines, command):
    arguments = "report", ROOT / "examples" / "nasdaq.csv", "--replicates", 20, "--samples", 2000
    promises = [line for line in command(*arguments)[2].splitlines() if " left" in line]
    assert any("bootstrap samples" in line for line in promises)
    assert all(re.fullmatch(f"{LINE} in this step", line) for line in promises)


def test_a_fall_from_the_exact_method_is_explained(lines):
    model = qt.AggregateLoss(stats.norm(), 3)
    assert "the severity can be negative" in "".join(lines(lambda: qt.estimate(model, qt.VaR(0.9))))


def test_it_can_be_turned_off(lines):
    assert lines(lambda: qt.estimate(BOX, qt.ES(0.9), "plain", n=1024, progress=False)) == []


def test_a_short_run_shows_nothing(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET", 0)
    monkeypatch.setattr(_progress, "_SHORTEST_SHOWN", 1e6)
    qt.estimate(BOX, qt.ES(0.9), "plain", n=1024, seed=1)
    assert capsys.readouterr().err == ""
