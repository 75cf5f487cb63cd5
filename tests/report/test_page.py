"""The page in a real browser, and the other views of a result."""

import itertools
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import quantail as qt
from support import NASDAQ, ROOT, standard

pytestmark = pytest.mark.xdist_group("page")
NAMES = ["<b>x</b>", "=1+$a^$", "[/red]"]
QUICK = ("--samples", 2000, "--replicates", 20)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def portfolio(write):
    returns = np.random.default_rng(1).standard_t(5, (400, 3)) / 100
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), columns=NAMES)
    prices.insert(0, "Date", pd.bdate_range("2020-01-01", periods=400))
    weights = pd.DataFrame({"name": NAMES, "weight": [0.5, 0.3, 0.2]}).to_csv(index=False)
    return write(prices.to_csv(index=False)), "--weights", write(weights, "weights.csv")


@pytest.mark.parametrize("kind", ["report", "backtest", "run"])
def test_the_page_needs_no_network_and_shows_names_as_typed(
    command, browser, portfolio, write, tmp_path, kind
):
    job = (
        (ROOT / "examples" / "heston.toml").read_text().replace('title = "', f'title = "{NAMES[0]}')
    )
    arguments = {
        "report": (*portfolio, *QUICK),
        "backtest": portfolio,
        "run": [write(job, "job.toml")],
    }
    file = tmp_path / "page.html"
    assert command(kind, *arguments[kind], "--html", file)[0] == 0
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
    assert NAMES[0] in page.inner_text("body")
    assert page.locator("b:text-is('x'), script").count() == 0
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 3
    assert min(widths) > 300
    assert page.pdf().startswith(b"%PDF")


def test_the_table_the_frame_and_the_plots_hold_the_results(command, portfolio, write, tmp_path):
    out = command("report", *portfolio, *QUICK, "--json", "--csv", tmp_path / "table.csv")[1]
    result, table = qt.load_result(write(out, "result.json")), pd.read_csv(tmp_path / "table.csv")
    assert list(table["value"]) == pytest.approx(list(result.to_frame()["value"]))
    totals = table[table["holding"].isna()]["value"]
    assert list(totals) == pytest.approx([row["value"] for row in result["results"]])
    assert set(table["holding"].dropna()) == {NAMES[0], f"'{NAMES[1]}", NAMES[2]}
    assert NAMES[2] in repr(result)
    assert "&lt;b&gt;x" in result._repr_html_()
    assert NAMES[0] not in result._repr_html_()

    _, tail, _, parts = axes = (figure := Figure()).subplots(4)
    for name, one in zip(("answer", "tail", "bracket", "contributions"), axes, strict=True):
        getattr(qt.plots, name)(result, one)
    figure.draw_without_rendering()  # as mathematics, the second name would raise
    assert tail.get_yscale() == "log"
    assert {label.get_text() for label in parts.get_yticklabels()} == set(NAMES)
    drawn = sorted(bar.get_width() for bar in parts.patches)
    assert drawn == sorted(part["value"] for part in result["results"][0]["contributions"])
    with pytest.raises(qt.InputError, match="no days"):
        qt.plots.exceedances(result, tail)


def test_a_backtests_forecasts_give_its_counts(command, portfolio, tmp_path):
    out = command(
        "backtest", *portfolio, "--level", 0.95, "--json", "--forecasts", tmp_path / "days.csv"
    )[1]
    days = pd.read_csv(tmp_path / "days.csv")
    for row in json.loads(out)["results"]:
        assert (days["loss"] > days[f"{row['model']} VaR 0.95"]).sum() == row["exceedances"] > 0


def test_no_output_replaces_an_input_or_follows_a_failure(command, portfolio, tmp_path):
    (link := tmp_path / "link.csv").symlink_to(portfolio[0])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for option, target in ("--html", portfolio[0]), ("--csv", portfolio[2]), ("--csv", link):
        assert "an input" in command("report", *portfolio, option, target)[2]
    assert command("report", *portfolio, "--threshold", 9, "--html", tmp_path / "new.html")[0] == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_estimates_become_frames_and_notebook_tables():
    found = qt.estimate(standard(), [qt.VaR(0.99), qt.ES(0.99)])
    assert list(found.to_frame()["value"]) == pytest.approx([2.326348, 2.665214])
    assert "2.326348" in found[0]._repr_html_()


def test_a_long_backtest_leads_with_its_verdict_on_a_small_page(command, tmp_path):
    file = tmp_path / "page.html"
    arguments = "--refit", 250, "--level", 0.99, "--level", 0.95, "--json", "--html", file
    rows = json.loads(command("backtest", NASDAQ, *arguments)[1])["results"]
    cards = re.findall(r'<strong class="(\w+)">([\w ]+)<', file.read_text())
    tests = [
        [row[key]["p_value"] for key in ("kupiec", "independence", "shortfall")] for row in rows
    ]
    assert cards == [
        ("red", "Rejected") if min(p) < 0.05 else ("green", "Not rejected") for p in tests
    ]
    assert ("red", "Rejected") in cards
    assert file.stat().st_size < 600_000


@pytest.mark.parametrize("value", [1e-3, 1, 3e5, 7e9])
@pytest.mark.parametrize("plot", ["answer", "tail", "contributions"])
def test_tick_labels_do_not_overlap(report, portfolio, plot, value):
    result = report(*portfolio, "--value", value, "--replicates", 0)
    figure = Figure((4.3, 3), layout="constrained")
    getattr(qt.plots, plot)(result, axes := figure.add_subplot())
    figure.draw_without_rendering()
    low, high = axes.get_xlim()
    shown = [x for x in axes.get_xticklabels() if low <= x.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
