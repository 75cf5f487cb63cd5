"""`quantail book`, and `quantail backtest` on a file's own forecasts."""

import json
import math

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from option_truths import black_scholes
from support import RESULT_SCHEMA, ROOT, sorted_var_es

EXAMPLES = ROOT / "examples"
STRADDLE = "Underlying,Type,Side,Quantity,Multiplier,Strike,Expiry,IV\nIDX,Call,Short,10,100,100,2021-12-17,25%\nIDX,Put,Short,6,100,100,2021-12-17,25%\nIDX,Put,Short,4,100,100,2021-12-17,25%\n"
QUICK = "--samples", 5000, "--replicates", 0, "--seed", 1
MOVES = np.random.default_rng(1).multivariate_normal([0, 0], [[1e-4, -5e-4], [-5e-4, 5e-3]], 490)
DAYS = pd.bdate_range("2020-01-01", periods=491)
LEVELS = np.exp(np.cumsum([[4.6, 3], *MOVES], axis=0))


@pytest.fixture
def book(command, write):
    prices = write(
        pd.DataFrame(LEVELS, DAYS, ["IDX", "VOL"]).to_csv(index_label="Date"), "prices.csv"
    )

    def run(*arguments, text=STRADDLE):
        status, out, err = command(
            "book", write(text), "--prices", prices, *QUICK, "--json", *arguments
        )
        if status == 0:
            jsonschema.validate(json.loads(out), RESULT_SCHEMA)
        return err if status else json.loads(out)

    return run


def historical(days, moving):
    years, spot = (pd.Timestamp("2021-12-17") - DAYS[-1]).days / 365, LEVELS[-1, 0]
    growth = LEVELS[days:] / LEVELS[:-days]

    def value(price, left, volatility):
        return -1000 * sum(
            black_scholes(kind, price, 100, left, volatility, 0.02, 0.01)
            for kind in ("call", "put")
        )

    losses = value(spot, years, 0.25) - value(
        spot * growth[:, 0], years - days / 252, 0.25 * growth[:, 1] ** moving
    )
    return sorted_var_es(losses, np.full(len(losses), 1 / len(losses)), 0.99), losses


@pytest.mark.parametrize(("days", "moving"), [(1, True), (1, False), (5, True)])
def test_historical_full_revaluation(book, days, moving):
    found = book(
        "--rate",
        0.02,
        "--dividend",
        "IDX=0.01",
        "--horizon",
        days,
        *["--volatility-factor", "IDX=VOL"] * moving,
    )
    truth, losses = historical(days, moving)
    assert [row["value"] for row in found["results"][:2]] == pytest.approx(truth)
    assert [row["model"] for row in found["results"][::2]] == [
        "historical",
        "filtered",
        "normal",
        "t",
    ]
    assert any("held still" in text for text in found["warnings"]) != moving
    worst = found["tables"]["worst_scenarios"]["rows"][0]
    assert (worst["date"], worst["loss"]) == (
        str(DAYS[losses.argmax() + days].date()),
        pytest.approx(losses.max()),
    )
    lots = found["tables"]["by_position"]["rows"]
    assert [row["quantity"] for row in lots] == [-10, -10]
    assert sum(row["ES 99%, historical"] for row in lots) == pytest.approx(truth[1])


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (STRADDLE.replace("IDX,Put", "NEW,Put"), (), "no prices for 'NEW', which"),
        (STRADDLE.replace("IDX,Put", "NEW,Put"), (), "line 3 (NEW), line 4 (NEW)"),
        (STRADDLE.replace("2021-12-17", "2021-10-15", 2), (), "line 2 ('2021-10-15'), line 3"),
        (STRADDLE.replace("IV", "Price").replace("25%", "500"), (), "no-arbitrage bounds: line 2"),
        (STRADDLE, ("--volatility-factor", "IDX=VIX"), "no prices for 'VIX'"),
        (STRADDLE, ("--dividend", "SPX=0.02"), "--dividend names 'SPX'"),
        (STRADDLE, ("--dividend", "0.02"), "as in SPX=0.02"),
        (STRADDLE, ("--missing", "zero"), "goes with --covariance"),
    ],
    ids=range(8),
)
def test_faults_name_their_rows(book, text, arguments, message):
    assert message in book(*arguments, text=text)


@pytest.mark.parametrize(
    "arguments",
    [
        (
            "broker_positions.csv",
            "--prices",
            "prices.csv",
            "--volatility-factor",
            "SPX=VIX",
            *QUICK[:2],
            "--replicates",
            20,
        ),
        ("sensitivities.csv", "--covariance", "covariance.csv"),
    ],
)
def test_the_examples_give_a_page_and_repeat(command, write, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(EXAMPLES)
    status, out, _ = command("book", *arguments, "--json", "--html", page := tmp_path / "page.html")
    assert status == 0
    assert "Assumptions" in page.read_text()
    assert command("run", write(out, "result.json"), "--json")[1] == out


@pytest.fixture
def forecasts(command, write):
    """A right model, whose volatility moves."""
    rng = np.random.default_rng(3)
    scale = np.exp(rng.normal(0, 0.3, 1500))
    gains, var, es = scale * rng.normal(size=1500), 2.326348 * scale, 2.665214 * scale

    def run(columns, *arguments):
        table = pd.DataFrame(columns(gains, var, es), pd.bdate_range("2020-01-01", periods=1500))
        status, out, err = command(
            "backtest", write(table.to_csv(index_label="Date")), "--json", *arguments
        )
        return err if status else json.loads(out)

    run.exceedances = int((-gains > var).sum())
    return run


@pytest.mark.parametrize(
    ("columns", "arguments", "words"),
    [
        (lambda g, v, e: {"P&L": g, "VaR": v, "ES": e}, (), "P&L, so .*positive"),
        (lambda g, v, e: {"VaR": -v, "ES": -e, "Daily PnL": g}, (), "P&L, so .*negative number"),
        (lambda g, v, e: {"Loss": -g, "VaR": v, "ES": e}, (), "losses, so"),
        (lambda g, v, e: {"Desk": -g, "VaR": -v, "ES": e}, ("--kind", "losses"), "losses, so"),
    ],
)
def test_a_banks_forecasts_under_each_sign_convention(forecasts, columns, arguments, words):
    found = forecasts(columns, "--var", "VaR", "--es", "ES", "--seed", 1, *arguments)
    jsonschema.validate(found, RESULT_SCHEMA)
    (row,), count = found["results"], forecasts.exceedances
    assert (row["exceedances"], row["days"]) == (count, 1500)
    ratio = stats.binom.logpmf(count, 1500, count / 1500) - stats.binom.logpmf(count, 1500, 0.01)
    assert row["kupiec"]["value"] == pytest.approx(2 * ratio)
    assert row["shortfall"]["p_value"] > 0.05
    assert pd.Series([found["convention"]]).str.contains(words)[0]


def test_low_forecasts_are_rejected_and_a_lag_is_followed(forecasts, write):
    found = forecasts(
        lambda g, v, e: {"PnL": g, "VaR 95": v / 2, "ES": e / 2}, "--var", "VaR 95", "--es", "ES"
    )
    assert (found["results"][0]["level"], "too often" in found["findings"][0]) == (0.95, True)
    early = forecasts(lambda g, v, e: {"PnL": np.roll(g, 1), "VaR": v}, "--var", "VaR", "--lag", 1)
    assert math.isclose(early["results"][0]["exceedances"], forecasts.exceedances, abs_tol=1)
    stored = write(json.dumps(early), "result.json")
    assert qt.run_job(stored)["results"] == early["results"]
    assert "Not rejected" in qt.load_result(stored).to_html()


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        (lambda g, v, e: {"Desk": g, "VaR": v}, (), "give --kind pnl or --kind losses"),
        (lambda g, v, e: {"PnL": g, "VaR": v * np.sign(g)}, (), "sign convention is unclear"),
        (lambda g, v, e: {"PnL": g, "VaR": e, "ES": v}, ("--es", "ES"), "never under the VaR"),
        (
            lambda g, v, e: {"PnL": g, "VaR": v, "ES97.5": e},
            ("--es", "ES97.5", "--level", 0.99),
            "tested at one",
        ),
        (lambda g, v, e: {"PnL": g, "VaR": v}, ("--window", 100), "--window is for"),
    ],
)
def test_unclear_forecasts_are_refused(forecasts, columns, arguments, message):
    assert message in forecasts(columns, "--var", "VaR", *arguments)
