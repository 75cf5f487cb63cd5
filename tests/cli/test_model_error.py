"""The three errors of each command and job."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from quantail.report._digits import number
from support import ROOT, sorted_var_es

JOBS = sorted(path.name for path in (ROOT / "examples").glob("*.toml"))
NORMAL_JOB = """schema = 1
measures = [{ type = "VaR", level = 0.99 }]
[model]
type = "LinearPortfolio"
weights = [100]
factors = { type = "Normal", cov = [[1]] }
[run]
"""


def rows_of(document, kind, measure="VaR"):
    return [r for r in document["model_error"] if (r["kind"], r["measure"]) == (kind, measure)]


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
@pytest.mark.parametrize("name", JOBS)
def test_every_example_has_three_errors_or_says_why_not(name):
    result = qt.run_job(ROOT / "examples" / name)
    first, reasons, text = result["results"][0], result["summary"]["unmeasured"], repr(result)
    assert bool(first["estimation"]) != ("estimation" in reasons) or first["seed"] is None
    assert ("Estimation" in text) != ("estimation" in reasons)
    assert ("Simulation" in text) != ("simulation" in reasons)
    assert all(reason in " ".join(text.split()) for reason in reasons.values())
    (band,) = (
        r for r in result["model_error"] if (r["kind"], r["label"]) == ("frequency", first["label"])
    )
    assert band["lower"] <= first["value"] <= band["upper"]


def test_a_jobs_doubts_match_closed_forms(write):
    result = qt.run_job(
        write(NORMAL_JOB + "doubt = 5\nchi_square = 0.01\ncapital = 300", "job.toml")
    )
    (band,), (ball,), (rival,) = (
        rows_of(result, kind) for kind in ("frequency", "chi_square", "rival")
    )
    assert [band["lower"], band["upper"]] == pytest.approx(100 * stats.norm.isf([0.05, 0.002]))
    assert band["add_on"] == pytest.approx(stats.norm.isf(0.002) / stats.norm.isf(0.01) - 1)
    assert [ball["lower"], ball["upper"]] == pytest.approx([194.51783, 266.70329])
    df = int(rival["name"].split("(")[1].split(")")[0])
    assert rival["value"] == pytest.approx(100 * stats.t(df).isf(0.01) * (1 - 2 / df) ** 0.5)
    assert f"{0.01 / stats.norm.sf(3):.3g} times as likely" in " ".join(repr(result).split())
    assert result["summary"]["capital_factor"]["factor"] == pytest.approx(0.01 / stats.norm.sf(3))


@pytest.mark.parametrize("key", ["replicates", "tail_index"])
def test_a_setting_for_data_warns_if_there_are_none(write, key):
    with pytest.warns(qt.QuantailWarning, match=key.replace("_", " ")):
        qt.run_job(write(NORMAL_JOB + f"{key} = 50", "job.toml"))


def test_a_figure_is_never_rounded_away_by_its_error():
    assert [number(x, 390_000) for x in (1864.7, 0.01, 7_654_321)] == ["1,900", "0", "7,650,000"]


def test_a_reports_rows_lead_with_the_data(command, write):
    losses = np.random.default_rng(1).lognormal(size=2000)
    file = write(pd.DataFrame({"Loss": losses}).to_csv(index=False), "claims.csv")
    options = "--kind", "losses", "--doubt", 3, "--tail-index", 1.5, "--samples", 2000
    document = json.loads(command("report", file, *options, "--replicates", 0, "--json")[1])
    tail, bounds = document["model_error"][0], qt.tail_bounds(losses, qt.VaR(0.99), tail_index=1.5)
    assert (tail["kind"], tail["lower"], tail["upper"]) == pytest.approx(
        ("tail", bounds.lower, bounds.upper)
    )
    assert "index of 1.5 or more" in document["summary"]["doubts"]["tail"]
    (band,) = rows_of(document, "frequency", "ES")
    truths = [sorted_var_es(losses, np.full(2000, 1 / 2000), 1 - p)[1] for p in (0.03, 0.01 / 3)]
    assert [band["lower"], band["upper"]] == pytest.approx(truths)


def test_no_bound_passes_the_largest_loss(command, write):
    tape = write("Loan,EAD,PD,LGD\nA,100,0.05,0.5\nB,50,0.1,0.5\nC,30,0.2,0.5\n", "tape.csv")
    document = json.loads(command("credit", tape, "--seed", 1, "--json")[1])
    assert rows_of(document, "moments")
    assert max(row.get("upper") or row["value"] for row in document["model_error"]) <= 90 + 1e-9


def test_a_years_drift_is_no_sixty_day_figure(command, write):
    """Every 60 days of these prices gain, though the walk behind them has no drift to speak of."""
    moves = np.random.default_rng(1).normal(0, 0.01, 251)
    prices = 100 * np.exp(np.cumsum(moves - moves.mean() + 0.002))
    table = pd.DataFrame({"Date": pd.bdate_range(end="2026-12-18", periods=251), "AA": prices})
    book = write("underlying,kind,quantity\nAA,stock,1000\n", "book.csv")
    options = "--prices", write(table.to_csv(index=False), "prices.csv"), "--horizon", 60
    document = json.loads(
        command("book", book, *options, "--samples", 2000, "--seed", 1, "--json")[1]
    )
    truth = -1000 * prices[-1] * np.expm1(stats.norm.ppf(0.01) * moves.std() * 60**0.5)
    (rival,) = (row for row in rows_of(document, "rival") if "no drift" in row["name"])
    assert rival["value"] == pytest.approx(truth, rel=0.06)
    historical = document["results"][0]
    assert historical["value"] < truth / 2 < historical["estimation"]["ci"][1]
    assert any(
        "separate" in note["text"] for note in document["notes"] if note["kind"] == "warning"
    )


@pytest.mark.parametrize("option", [("--doubt", 0.5), ("--chi-square", -1), ("--tail-index", 0)])
def test_a_doubt_out_of_range_is_refused(command, option):
    status, _, error = command("catastrophe", ROOT / "examples" / "storm_events.csv", *option)
    assert (status, f"{option[0]} is {option[1]}" in error) == (2, True)
