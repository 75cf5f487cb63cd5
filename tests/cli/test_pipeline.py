"""One run for each model, outputs that are whole, and a summary that can be forwarded."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import quantail as qt
from quantail.engine import _draws
from quantail.families.credit import _transform
from support import ROOT

BOOK = "book broker_positions.csv --prices prices.csv --samples 4000"
CREDIT = "credit loans.csv --ratings ratings.csv --sector-correlation 0.5 --samples 4000"


@pytest.fixture
def example(command, monkeypatch):
    """Runs a line among the examples, and returns what it prints."""
    monkeypatch.chdir(ROOT / "examples")
    monkeypatch.setenv("COLUMNS", "200")

    def run(line, *more):
        status, out, err = command(*line.split(), "--seed", 1, *more)
        assert (status, err) == (0, "")
        return json.loads(out) if "--json" in more else out

    return run


@pytest.mark.parametrize(
    ("line", "simulated"),
    [
        (f"{BOOK} --replicates 0 --level 0.99 --level 0.999", 2),
        (f"{CREDIT} --level 0.99 --level 0.999 --lgd-sd 0.2", 1),
        ("book sensitivities.csv --covariance covariance.csv --samples 4000", 1),
        ("catastrophe storm_events.csv", 0),
        ("catastrophe storm_years.csv", 0),
        ("report nasdaq.csv --samples 4000 --replicates 0", 2),
        ("run option_book.toml", 1),
        ("run capital.toml", 1),
        ("run diffusion.toml", 1),
    ],
)
def test_each_model_is_planned_and_drawn_once(example, monkeypatch, line, simulated):
    runs, simulate = [], _draws.Draws.simulate

    def counted(self):
        estimates = simulate(self)
        # Rivals and bootstrap replicates are other models, whose runs are rough.
        runs.extend([(self.sampler, estimates[0].n)] * (not self.budget.rough))
        return estimates

    monkeypatch.setattr(_draws.Draws, "simulate", counted)
    document = example(line, "--json")
    assert len(runs) == simulated
    assert [record.drawn + record.pilot_size for record, _ in runs] == [n for _, n in runs]
    if line.startswith("credit"):  # the loans' shares are read from the sampler's own defaults
        assert runs[0][0].sampler.drawn == runs[0][0].drawn
    for row in (row for row in document["results"] if row["contributions"]):
        assert sum(part["value"] for part in row["contributions"]) == pytest.approx(row["value"])


def test_a_tapes_transform_is_found_once(example, monkeypatch):
    tails, find = [], _transform._tails_for

    def counted(model, measures, budget):
        found = find(model, measures, budget)
        tails.extend([model._loans.directions.shape[1]] * (not budget.rough))
        return found

    monkeypatch.setattr(_transform, "_tails_for", counted)
    rows = [row for row in example(CREDIT, "--json")["results"] if row["contributions"]]
    assert rows[0]["method"] == "conditional transform"
    assert tails[0] > 1  # the book's own factors, and then the bridge's one
    assert tails[1:] == [1]


def test_tables_have_every_loan_of_a_long_tape(command, tmp_path):
    size, folder = 12_000, tmp_path / "tables"
    exposures = np.random.default_rng(1).integers(1, 1000, size)
    tape = {"Loan": [f"L{k}" for k in range(size)], "EAD": exposures, "PD": 0.01, "LGD": 0.4}
    pd.DataFrame(tape).to_csv(path := tmp_path / "tape.csv", index=False)
    outputs = "--tables", folder, "--csv", tmp_path / "flat.csv", "--json"
    out = command("credit", path, "--samples", 1000, "--seed", 1, *outputs)[1]
    document, loans = json.loads(out), pd.read_csv(folder / "by_loan.csv", index_col="loan")
    assert loans["exposure"][tape["Loan"]].tolist() == exposures.tolist()
    flat = pd.read_csv(tmp_path / "flat.csv").dropna(subset="holding").groupby("label")["value"]
    for row in document["results"]:
        stored = sum(part["value"] for part in row["contributions"])
        sums = loans[row["label"]].sum(), flat.sum()[row["label"]], stored
        assert sums == pytest.approx([row["value"]] * 3)
        assert flat.count()[row["label"]] == size
    assert (
        len(document["tables"]["by_loan"]["rows"]) < document["tables"]["by_loan"]["count"] == size
    )
    (stored := tmp_path / "result.json").write_text(out)
    with pytest.warns(qt.errors.DataWarning, match="only the first rows"):
        qt.load_result(stored).to_tables(tmp_path / "short")


def test_a_workbook_keeps_text_as_text_and_no_table_replaces_an_input(command, write, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    table = write("EventId,Rate,Loss\n=1+1,0.01,100\n{=2},0.02,50\n007,0.5,1\n", "events.csv")
    assert command("catastrophe", table, "--tables", tmp_path / "all.xlsx")[0] == 0
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "all.xlsx")["events"]][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {
        ("=1+1", "s"),
        ("{=2}", "s"),
        ("007", "s"),
    }
    before = sorted(tmp_path.iterdir())
    assert "an input" in command("catastrophe", table, "--tables", tmp_path)[2]
    assert "name a folder" in command("catastrophe", table, "--tables", table)[2]
    assert sorted(tmp_path.iterdir()) == before


def printed(out, name):
    """Returns the numbers on the first line that starts with this name, as they are written."""
    line = next(line for line in out.splitlines() if line.startswith(name))
    return re.findall(r"-?\d[\d,]*\.?\d*", line[len(name) :])


def numbers(out, name):
    return [float(text.replace(",", "")) for text in printed(out, name)]


def test_a_tapes_first_screen(example):
    document, out = example(CREDIT, "--json"), example(CREDIT)
    var, bound = document["results"][0], document["model_error"][0]
    loans = pd.read_csv("loans.csv")
    mean = document["tables"]["capital"]["rows"][0]["expected loss"]
    assert f"loss given default {100 * np.average(loans['LGD'], weights=loans['EAD']):.3g}%" in out
    capital, share, error, low, high = numbers(out, "Economic capital at 99.9%")
    assert capital == pytest.approx(var["value"] - mean, abs=var["stderr"] / 10)
    assert share == pytest.approx(100 * capital / loans["EAD"].sum(), abs=0.05)
    assert error == pytest.approx(var["stderr"], rel=0.05)
    assert [low + mean, high + mean] == pytest.approx([bound["lower"], bound["upper"]], abs=1e5)
    # No digit is finer than the error's second, and a figure has one text wherever it stands.
    assert capital % 10 ** (np.floor(np.log10(error)) - 1) == 0
    bridge, parts = out.split("Contributions by", 1)
    assert printed(bridge, "Total")[0] == printed(out, "Economic capital at 99.9%")[0]
    assert printed(parts, "Total")[3] == printed(out, "VaR 99.9%")[0]
    assert numbers(parts, "Total")[:2] == pytest.approx([loans["EAD"].sum(), mean], abs=1)
    ratings = [row["rating"] for row in document["tables"]["by_rating"]["rows"]]
    assert ratings == [name for name in pd.read_csv("ratings.csv").iloc[:, 0] if name in ratings]


def test_a_long_table_shows_the_others_and_the_total(example):
    line = "catastrophe storm_events.csv"
    document, out = example(line, "--json"), example(line)
    parts = [row["contribution"] for row in document["tables"]["events"]["rows"]]
    rest = [sum(parts[14:]), 100 * sum(parts[14:]) / sum(parts)]
    assert numbers(out, "136 others") == pytest.approx(rest, rel=0.01)
    events = pd.read_csv("storm_events.csv")
    assert numbers(out, "Average annual loss") == pytest.approx(
        [events["Rate"] @ events["MeanLoss"]], abs=1
    )
    assert numbers(out, "Mean total beyond the 1-in-200 (TVaR)")[0] == pytest.approx(
        sum(parts), rel=1e-3
    )
    curve = document["charts"]["exceedance_curves"]["lines"][0]
    headline = document["summary"]["figures"][0]["value"]
    assert np.interp(200, curve["x"], curve["y"]) == pytest.approx(headline, rel=0.01)
    model = qt.read_events("storm_events.csv", basis="occurrence")
    assert numbers(out, "1-in-200 largest event (OEP)")[:1] == pytest.approx(
        [qt.estimate(model, qt.VaR(0.995)).value], rel=1e-4
    )


def test_what_could_overturn_a_figure_comes_before_the_tables(example, tmp_path):
    line = f"{BOOK} --replicates 20"
    out, document = example(line, "--html", page := tmp_path / "page.html"), example(line, "--json")
    for text in out, page.read_text():
        assert (
            0
            < text.index("may be far too low")
            < text.index("worst 10 of 999")
            < text.index("Estimates, with")
        )
    assert ("Cash delta" in out, "Cash delta" in example(line, "--all")) == (False, True)
    assert {note.get("type") for note in document["notes"]} == {None, "ModelWarning"}
    value, _, error, *_ = numbers(out, "ES 99%")
    row = document["results"][1]
    assert [value, error] == pytest.approx([row["value"], row["estimation"]["stderr"]], rel=0.05)


def test_a_rival_that_is_far_higher_is_a_caution(example):
    document = example("report nasdaq.csv --replicates 0 --samples 20000", "--json")
    es = {row["model"]: row["value"] for row in document["results"] if row["measure"] == "ES"}
    cautions = [note["text"] for note in document["notes"] if note["kind"] == "caution"]
    # The 250 days with the greatest variance, by a naive search.
    losses = qt.read_series("nasdaq.csv").losses
    year = max((losses[k : k + 250] for k in range(len(losses) - 249)), key=np.var)
    ratio = qt.estimate(qt.Empirical(year), qt.VaR(0.99)).value / document["results"][0]["value"]
    assert ratio > es["t"] / es["historical"]
    expected = f"VaR 99% is {ratio - 1:.0%} higher under the rival 'The most volatile year"
    assert [expected in text for text in cautions] == [True]


def test_a_warning_names_its_models_and_its_measure_in_words(command, write):
    prices = write(
        "Close\n" + "\n".join(map(str, 100 + stats.norm.rvs(size=200, random_state=1).cumsum()))
    )
    out = command(
        "report", prices, "--level", 0.999, "--replicates", 0, "--samples", 2000, "--json"
    )[1]
    assert any(text.startswith("Historical: VaR 99.9%") for text in json.loads(out)["warnings"])
    assert "level=" not in out


@pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
@pytest.mark.parametrize(
    "line", [CREDIT, f"{BOOK} --replicates 0", "catastrophe storm_events.csv", None]
)
def test_any_result_with_contributions_is_drawn(example, line):
    earlier = ROOT / "tests" / "release" / "0.1.0-2cc3c4e" / "credit_tape.json"
    result = example(line, "--json") if line else qt.load_result(earlier)
    qt.plots.contributions(result, axes := Figure().add_subplot(), measure=None)
    row = next(row for row in result["results"] if row["contributions"] or not line)
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(row["value"])


def test_a_rating_scale_is_shown_whole_and_shares_follow_the_headline(command, write):
    rows = [f"L{k}{side},G{k},{100 + k},{0.002 * (k + 1)}" for k in range(20) for side in "ab"]
    tape = write("Loan,Rating,EAD,PD\n" + "\n".join(rows))
    out = command("credit", tape, "--level", 0.999, "--level", 0.99, "--samples", 2000, "--all")[1]
    assert re.findall(r"^G(\d+)", out, re.MULTILINE) == list(map(str, range(20)))
    assert re.findall(r"% of ES [\d.]+%", out) == ["% of ES 99.9%"] * 2


def test_bounds_from_simulated_moments_hold_the_models_own_figure(command, write):
    out = command(
        "credit", write("Loan,EAD,PD,LGD\na,1000000,0.0005,0.45\n"), "--seed", 1, "--json"
    )[1]
    document = json.loads(out)
    for row, bound in zip(document["results"], document["bounds"], strict=True):
        assert bound["lower"] <= row["value"] <= bound["upper"]
    assert "misses the defaults altogether" in out


def test_a_year_tables_job_has_the_events_of_each_tail(example):
    document = example("run years.toml", "--json")
    for row in document["results"]:
        table = {
            event["event"]: event[row["label"]] for event in document["tables"]["by_event"]["rows"]
        }
        parts = {part["name"]: part["value"] for part in row["contributions"]}
        assert table == dict.fromkeys(table, 0) | parts
