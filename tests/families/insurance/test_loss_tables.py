import gzip
import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import quantail as qt
from quantail.errors import DataWarning
from quantail.io.bytes import _rows
from quantail.io.cells import _packed
from support import RESULT_SCHEMA, ROOT

SPLT = """Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,ImpactedExposure
1,0.200000,7,1,1,1,0,0,1,-5,900.00,900.00
1,0.200000,7,1,1,1,0,0,1,-1,100.00,900.00
1,0.200000,7,1,1,1,0,0,1,1,40.00,900.00
1,0.200000,7,1,1,1,0,0,1,2,130.00,900.00
1,0.200000,8,1,3,9,0,0,1,-1,50.00,900.00
1,0.200000,8,1,3,9,0,0,1,2,20.00,900.00
4,0.200000,9,4,1,1,0,0,1,-1,70.00,900.00
4,0.200000,9,4,1,1,0,0,1,1,75.00,900.00
"""


@pytest.mark.parametrize(
    "text",
    [
        "id,rate,mean,sdevi,sdevc,exp\n1,0.1,500,300,100,9000\n2,0.02,2000,0,0,8000\n",
        "EVENTID;RATE;PERSPVALUE;STDDEVI;STDDEVC;EXPVALUE\n1;0,1;500;300;100;9000\n2;0,02;2000;0;0;8000\n",
        "Event\tAnnual frequency\tExpected loss\tStd dev\tTIV\nA\t10%\t500\t400\t9000\nB\t2%\t2000\t0\t8000\n",
        "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss,FootprintExposure\n"
        "1,1,1,0.1,0,500,400,9000,1e4\n1,1,2,0.1,1,520,410,9000,1e4\n2,1,1,0.02,0,2000,0,8000,1e4\n",
    ],
)  # fmt: skip
def test_event_tables_in_vendors_layouts(text, write):
    for given in write(text), write(gzip.compress(text.encode()), "table.gz"):
        found = qt.read_events(given)
        columns = [own.tolist() for own in (found.rates, found.means, found.sd, found.exposure)]
        assert columns == [[0.1, 0.02], [500, 2000], [400, 0], [9000, 8000]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,rate,mean\n1,0.1,5\n2,-0.1,5\n", r"'rate'.* line 3 \('-0.1'\)"),
        ("id,rate,mean,exp\n1,0.1,50,40\n", "line 2.*cannot exceed its exposure"),
        ("id,rate,mean,sd\n1,0.1,50,40\n", "no exposure"),
        ("id,rate,mean\n1,0.1,\n2,0.1,5\n", "line 2"),
        ("id,mean\n1,5\n", "needs a column called 'rate'"),
        ("id,SummaryId,rate,mean\n1,1,0.1,5\n1,2,0.1,6\n", "summaries '1', '2'"),
        ("id,rate,GrossLoss,NetLoss\n1,0.1,5,4\n", "may each be the mean"),
    ],
)
def test_a_bad_event_table_is_refused(text, words, write):
    with pytest.raises(qt.InputError, match=words):
        qt.read_events(write(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,rate,mean,Deductible\n1,0.1,5,1\n", "'Deductible'.* not used"),
        ("id,rate,mean\n1,0.1,5\n1,0.1,6\n", "several rows for 1 of its events"),
        ("id,rate,mean,sd,exp\n17,0.1,5,90,100\n", "event 17.*pays its mean"),
    ],
)
def test_an_event_table_warns(text, words, write):
    with pytest.warns(DataWarning, match=words):
        qt.read_events(write(text))


def test_means_and_samples_are_never_mixed(write):
    path = write(SPLT)
    assert qt.read_years(path, sample=-1).losses.tolist() == [150, 0, 0, 70, 0]
    assert qt.read_years(path, sample=-1, basis="occurrence").losses.tolist() == [100, 0, 0, 70, 0]
    assert qt.read_years(pd.read_csv(path), sample=2).losses.tolist() == [150, 0, 0, 0, 0]
    with pytest.warns(DataWarning, match="means and samples"):
        assert qt.read_years(path).average_annual_loss == 44
    with pytest.warns(DataWarning, match="standard errors are too small"):
        assert qt.read_years(path, sample="all").losses.tolist() == [
            40,
            0,
            0,
            75,
            0,
            150,
            0,
            0,
            0,
            0,
        ]
    for sample in -5, 3:
        with pytest.raises(qt.InputError, match="samples -1, 1, 2"):
            qt.read_years(path, sample=sample)


def test_summaries_are_never_mixed(write):
    path = write(SPLT + "2,0.200000,3,2,1,1,0,0,2,-1,999.00,1000.00\n")
    with pytest.raises(qt.InputError, match="--summary"):
        qt.read_years(path, sample=-1)
    assert qt.read_years(path, sample=-1, summary=2).losses.tolist() == [0, 999, 0, 0, 0]


@pytest.mark.parametrize(
    ("text", "years", "losses"),
    [
        ("Year,Loss\n3,5\n1,2\n3,1\n", 4, [2, 0, 6, 0]),
        ("Year,Loss\n2001,5\n2003,2\n", 4, [5, 0, 2, 0]),
        ("Trial,Loss\n0,5\n2,2\n", 3, [5, 0, 2]),
        ("Period,Weight,Loss\n2,0.333333,5\n", None, [0, 5, 0]),
        ("Period,PeriodWeight,SampleType,MeanLoss\n1,0.5,1,5\n1,0.5,2,6\n", None, [5, 0]),
    ],
)
def test_years_without_a_loss_count(text, years, losses, write):
    assert qt.read_years(write(text), years=years).losses.tolist() == losses


def test_years_of_unequal_weight(write):
    found = qt.read_years(write("Period,PeriodWeight,Loss\n1,0.1,5\n1,0.1,1\n3,0.5,2\n"), years=4)
    assert (found.losses.tolist(), found.weights.tolist()) == (
        [6, 0, 2, 0],
        pytest.approx([0.1, 0.2, 0.5, 0.2]),
    )


@pytest.mark.parametrize(
    ("text", "years", "words"),
    [
        ("Year,Loss\n1,5\n2,3\n", None, "--years"),
        ("Year,Loss\n1,5\n2,3\n3,1\n", 2, "too few"),
        ("Period,PeriodWeight,Loss\n1,0.01,5\n", 1000, "--years is 1,000"),
        ("Period,PeriodWeight,Loss\n1,0.000033,5\n", None, "too rounded"),
        ("Period,PeriodWeight,Loss\n1,0.7,5\n2,0.6,1\n", 3, "sum to 1.3"),
        ("Period,PeriodWeight,Loss\n1,0.1,5\n1,0.2,1\n", 3, "one weight"),
        ("Year,Loss\n1.5,5\n", 2, "whole number"),
        ("Year,Loss\n1,-5\n", 2, "negative"),
        ("Period,PeriodWeight,Quantile,Loss\n1,0.5,0.9,5\n", None, "quantiles"),
        ("Period,PeriodWeight,SampleId,Loss\n1,0.5,1,5\n1,0.5,2,6\n", None, "--sample"),
    ],
)
def test_a_bad_year_table_is_refused(text, years, words, write):
    with pytest.raises(qt.InputError, match=words):
        qt.read_years(write(text), years=years)


def test_a_long_table_is_read_in_chunks(write, monkeypatch):
    monkeypatch.setattr(_packed, "CHUNK", 100)
    monkeypatch.setattr(_rows, "_PLAIN_RUN", 100)
    rng = np.random.default_rng(1)
    years, losses = rng.integers(1, 301, 1000), rng.integers(1, 10**6, 1000) / 100
    rows = [
        f"{y};E{k};{x:.2f}\n".replace(".", ",")
        for k, (y, x) in enumerate(zip(years, losses, strict=True))
    ]
    found = qt.read_years(write("Year;Event;Loss\n" + "".join(rows)), years=300)
    assert found.losses == pytest.approx(np.bincount(years - 1, losses, 300))
    rows[654] = "3;E;-1,00\n"
    with pytest.raises(qt.InputError, match=r"line 656 \('-1,00'\)"):
        qt.read_years(write("Year;Event;Loss\n" + "".join(rows)), years=300)


@pytest.mark.parametrize("name", ["storm_events.csv", "storm_years.csv"])
def test_the_command(name, command, tmp_path):
    path, page = ROOT / "examples" / name, tmp_path / "page.html"
    status, out, _ = command("catastrophe", path, "--return-period", 200, "--json", "--html", page)
    assert status == 0
    jsonschema.validate(result := json.loads(out), RESULT_SCHEMA)
    read = qt.read_events if "events" in name else qt.read_years
    truths = [
        qt.estimate(read(path, basis=basis), kind(0.995))
        for basis in ("aggregate", "occurrence")
        for kind in (qt.VaR, qt.ES)
    ]
    assert [(r["value"], r["stderr"]) for r in result["results"]] == [
        (e.value, e.stderr) for e in truths
    ]
    assert (truths[0].stderr > 0) == ("years" in name)
    tables = {key: own["rows"] for key, own in result["tables"].items()}
    assert tables["average_annual_loss"][0]["average annual loss"] == read(path).average_annual_loss
    assert sum(row["% of TVaR"] for row in tables["events"]) == pytest.approx(100, abs=1)
    assert "Exceedance curves" in page.read_text()
    assert ("Each ± is one standard error" in page.read_text()) == ("years" in name)
    (stored := tmp_path / "result.json").write_text(out)
    assert qt.run_job(stored)["results"] == result["results"]


def test_report_hands_a_period_loss_table_on(command, write):
    path = write(
        "Period,PeriodWeight,Loss\n" + "".join(f"{k // 2 + 1},0.01,{k}\n" for k in range(60))
    )
    status, out, _ = command("report", path, "--level", 0.9, "--json")
    assert (status, json.loads(out)["results"][0]["value"]) == (0, 38 + 39)
    status, _, error = command("report", path, "--horizon", 10)
    assert (status, "quantail catastrophe" in error) == (2, True)


def test_a_job_takes_an_insurer_from_its_files_to_its_capital():
    result = qt.run_job(ROOT / "examples" / "capital.toml")
    for row, bounds, benefit in zip(
        result["results"],
        result["bounds"],
        result["tables"]["diversification"]["rows"],
        strict=True,
    ):
        assert bounds["lower"] < row["value"] < benefit["sum of the lines"] <= bounds["upper"]
        assert [part["name"] for part in row["contributions"]] == ["motor", "fire", "storm"]
    assert "Any dependence between the lines" in result.to_html()
