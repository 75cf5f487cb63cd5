import io
import json

import jsonschema
import pandas as pd
import pytest

import quantail as qt
from quantail.errors import DataWarning
from support import RESULT_SCHEMA, ROOT

EXAMPLES = ROOT / "examples"


def read(text, **options):
    return qt.read_loans(io.StringIO(text), **{"asset_correlation": 0.2} | options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("EAD,PD,LGD\n1000,0.02,0.6\n500,0.005,0.4", {}),
        ("Outstanding Balance (USD);PD (%);Recovery rate\n1.000,00;2,0;40%\n500,00;0,5;60%", {}),
        ("exposure,pd_bps,lgd_pct\n1000,200,60\n500,50,40", {}),
        ("exposure,pd,lgd\n1000,2,60\n500,0.5,40", {"percent": ["pd", "lgd"]}),
        ("exposure,pd,lgd\n1000,0.02,60\n500,0.005,40", {"percent": ["lgd"]}),
        ("Drawn,Chance,LGD\n1000,0.02,0.6\n500,0.005,0.4", {"exposure": "Drawn", "pd": "Chance"}),
        ("Balance,Grade,LGD\n1000,b+,0.6\n500,7,0.4", {"ratings": {"B+": 0.02, 7: 0.005}}),
        (
            "EAD,Rating,LGD\n1000,B,0.6\n500,A,0.4",
            {"ratings": pd.DataFrame({"rating": ["A", "B"], "PD": [0.005, 0.02]})},
        ),
    ],
)
def test_layouts_give_the_same_loans(text, options):
    found = read(text, **options)
    assert [*found.exposure, *found.pd, *found.lgd] == pytest.approx(
        [1000, 500, 0.02, 0.005, 0.6, 0.4]
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("EAD,PD,LGD\n1,0.1,0.4", {"asset_correlation": None}, "Basel"),
        ("Name,EAD,PD,LGD\na,1000,0.1,0.4\nTotal,1005,0.1,0.4", {}, "Line 3.*left out"),
        ("Id,Sector,EAD,PD,LGD\n1,x,1,0.1,0.4\n2,Total,1,0.1,0.4", {}, "left out as a total"),
        ("EAD,PD\n1,0.1", {}, "whole exposure"),
        ("EAD,PD,LGD\n1,2,45", {}, "read as percent"),
        ("EAD,PD,LGD,Undrawn\n1,0.1,0.4,7", {}, "'Undrawn'.* not used"),
        ("EAD,PD,LGD\n1,0.1,0.4", {"lgd": 0.5}, "'LGD'.* not used"),
    ],
)
def test_what_is_assumed_or_left_out_is_said(text, options, message):
    with pytest.warns(qt.errors.DataWarning, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("EAD,PD,LGD\n1,0.1,0.4\n1,1.5,0.4", {}, r"line 3 \('1.5'\).*--unit pd=percent"),
        ("EAD,PD,LGD,Count\n1,0.1,0.4,2.5", {}, "line 2.*whole number"),
        ("EAD,PD,LGD\n1,,0.4", {}, "line 2"),
        ("EAD,PD,LGD\n1,0.5,45", {}, "'PD' may be too"),
        ("EAD,Rating,LGD\n1,A,0.4\n1,ZZ,0.4", {"ratings": {"A": 0.1}}, r"line 3 \('ZZ'\)"),
        ("EAD,Rating,LGD\n1,A,0.4", {}, "--ratings"),
        ("EAD,PD,LGD,Recovery\n1,0.1,0.4,0.4", {}, "1 less the LGD"),
        ("Id,EAD,PD,LGD\na,1,0.1,0.4\na,1,0.1,0.4", {}, "each loan once"),
        ("Name,EAD,PD,LGD\na,1,0.1,0.4\nTotal,9,0.1,0.4", {}, "twice"),
        ("EAD,PD,LGD\n1,0.1,0.4\n2,0.1,0.4\n4,0.1,0.4", {"sectr": 1}, "sectr"),
        ("EAD,PD,LGD,Ccy\n1,0.1,0.4,USD\n1,0.1,0.4,USD\n1,0.1,0.4,JPY", {}, "line 4.*USD"),
    ],
)
def test_bad_tapes_name_their_rows(text, options, message):
    with pytest.raises(qt.InputError, match=message):
        read(text, **options)


def test_an_obligor_is_one_whatever_its_case_and_spaces():
    found = read(
        "Borrower,EAD,PD,LGD\nAcme Ltd,3,0.02,1\nACME\xa0LTD,5,0.02,1", asset_correlation=0
    )
    assert qt.estimate(found, qt.VaR(0.99)).value == 8


def test_the_command_reports_capital_and_repeats(command, tmp_path):
    (matrix := tmp_path / "sectors.csv").write_text(",x,y\nx,1,0\ny,0,1\n")
    (tape := tmp_path / "tape.csv").write_text(
        "Loan,Sector,EAD,PD,LGD\na,x,100,0.02,0.5\nb,y,10,0.01,1\n"
    )
    status, out, _ = command("credit", tape, "--sector-correlation", matrix, "--json", "--seed", 1)
    assert status == 0
    jsonschema.validate(document := json.loads(out), RESULT_SCHEMA)
    # Both default with the chance 0.0002, which is a fifth of the tail.
    assert [row["value"] for row in document["results"]] == pytest.approx([50, 52])
    capital = document["tables"]["capital"]["rows"][0]
    assert (capital["expected loss"], capital["economic capital"]) == pytest.approx((1.1, 48.9))
    assert capital["concentration gap"] == pytest.approx(50 - capital["Basel VaR"])
    for row, truth in zip(document["tables"]["by_loan"]["rows"], [50, 2], strict=True):
        assert row["ES 99.9%"] == pytest.approx(truth, abs=0.3)
    assert any("Basel's formula" in line for line in document["assumptions"])
    (stored := tmp_path / "result.json").write_text(out)
    assert qt.run_job(stored)["tables"] == document["tables"]


def test_the_commands_contributions_are_from_the_scenarios_of_its_totals(command):
    files = EXAMPLES / "loans.csv", "--ratings", EXAMPLES / "ratings.csv"
    options = "--sector-correlation", 0.5, "--samples", 5000, "--seed", 3, "--json"
    document = json.loads(command("credit", *files, *options)[1])
    tables, (var, es) = document["tables"], document["results"]
    for name in "by_loan", "by_sector", "by_obligor", "by_rating":
        for total in var, es:
            parts = [row[total["label"]] for row in tables[name]["rows"]]
            assert sum(parts) == pytest.approx(total["value"], rel=1e-10)
        assert all(row["standard error"] > 0 for row in tables[name]["rows"])
    # ES alone is aimed as VaR and ES together are, and so has the same scenarios.
    with pytest.warns(DataWarning, match="Basel"):
        model = qt.read_loans(files[0], ratings=files[2], sector_correlation=0.5)
    parts = qt.contributions(model, qt.ES(0.999), "sector", n=5000, seed=3)
    assert parts.total.value == es["value"]
    for row in tables["by_sector"]["rows"]:
        k = parts.names.index(row["sector"])
        assert row["ES 99.9%"] == pytest.approx(parts.values[k], rel=1e-9)
        assert row["standard error"] == pytest.approx(parts.stderr[k], rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_parts_of_an_exact_var_are_on_its_side_of_a_gap(command, tmp_path, seed):
    """The chance of a loss above 5 is 0.001002, so a simulation may well give 5 for the VaR."""
    (tape := tmp_path / "tape.csv").write_text("Loan,EAD,PD,LGD\na,5,0.002,1\nb,6,0.001002,1\n")
    _, out, _ = command("credit", tape, "--asset-correlation", 0, "--json", "--seed", seed)
    document = json.loads(out)
    parts = {row["loan"]: row["VaR 99.9%"] for row in document["tables"]["by_loan"]["rows"]}
    assert parts == pytest.approx({"a": 0, "b": 6}, abs=1e-6)
    assert any("scaled to the exact" in note["text"] for note in document["notes"])


@pytest.mark.parametrize("run", ["n = 5000", "rtol = 0.05", 'n = 5000\nmethod = "plain"'])
def test_a_job_splits_its_own_totals(tmp_path, run):
    (job := tmp_path / "job.toml").write_text(
        f"""schema = 1
        measures = [
            {{ type = "TailProbability", threshold = -1 }},
            {{ type = "ES", level = 0.9 }},
            {{ type = "TailProbability", threshold = 5 }},
            {{ type = "VaR", level = 0.95 }},
        ]
        [model]
        type = "CreditPortfolio"
        exposure = [{", ".join(["1"] * 80)}]
        pd = 0.05
        lgd = 0.5
        lgd_sd = 0.2
        asset_correlation = 0.3
        sector = {[0, 1, 2, 3] * 20}
        sector_correlation = 0.5
        [run]
        seed = 1
        moments = 0
        {run}"""
    )
    rows = qt.run_job(job)["results"]
    assert [row["contributions"] for row in rows[::2]] == [None, None]
    for row in rows[1::2]:
        assert sum(part["value"] for part in row["contributions"]) == pytest.approx(row["value"])
        for part in row["contributions"]:  # the sectors are alike
            assert abs(part["value"] - row["value"] / 4) < 4 * part["stderr"] < row["value"] / 4


def test_the_page_shows_risk_against_exposure(command, tmp_path):
    files = EXAMPLES / "loans.csv", "--ratings", EXAMPLES / "ratings.csv"
    assert (
        command(
            "credit", *files, "--df", 8, "--samples", 4000, "--html", page := tmp_path / "p.html"
        )[0]
        == 0
    )
    assert all(text in page.read_text() for text in ("Risk against exposure", "by obligor", "t(8)"))


def test_shuffled_numbers_with_a_few_far_ones_count_nothing():
    numbers = [*(7 * k % 41 + 1 for k in range(41)), 100_000, 200_000]
    rows = "".join(f"{number},{500 + number % 97},0.01,0.4\n" for number in numbers)
    assert len(read(f"Number,EAD,PD,LGD\n{rows}").exposure) == 43


def test_an_unread_exposure_at_default_is_offered():
    with pytest.warns(DataWarning, match="--map exposure=ead_true"):
        read("Loan,balance,ead_true,PD,LGD\nA,100,120,0.01,0.4\nB,50,70,0.02,0.4\n")
