"""The further questions of `quantail book`, each against arithmetic on the same prices."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import quantail as qt
from option_truths import black_scholes
from support import RESULT_SCHEMA, sorted_var_es

NAMES, DAYS = ["A", "B", "C", "VOL"], pd.bdate_range("2020-01-01", periods=901)
CORRELATION = np.array([[1, 0.5, 0.3, -0.6], [0.5, 1, 0.2, 0], [0.3, 0.2, 1, 0], [-0.6, 0, 0, 1]])
RANDOM = np.random.default_rng(1)
LOGS = RANDOM.multivariate_normal(np.zeros(4), CORRELATION, 900) * [0.01, 0.015, 0.02, 0.05]
LOGS[200:300] *= 2.5
LEVELS = np.exp(np.cumsum([[4.6, 4, 3, 3], *LOGS], axis=0))
SPOTS, RETURNS = LEVELS[-1], np.expm1(LOGS)
HEADER = "Desk,Book,Underlying,Kind,Quantity,Strike,Expiry,Volatility\n"
SHARES = (
    HEADER + "Equity,Core,A,stock,1000,,,\nEquity,Tech,B,stock,800,,,\nMacro,Core,B,stock,-500,,,\n"
)
STRIKE = round(SPOTS[0])
PUTS = SHARES + f"Macro,Vol,A,put,-2000,{STRIKE},0.5,25%\n"
MOVING = "--volatility-factor", "A=VOL"


def position_losses(changes, years=1 / 252):
    """Of each row of PUTS, under relative changes of the four series."""
    a, b, _, volatility = np.transpose(changes)
    today = black_scholes("put", SPOTS[0], STRIKE, 0.5, 0.25, 0, 0)
    later = black_scholes(
        "put", SPOTS[0] * (1 + a), STRIKE, 0.5 - years, 0.25 * (1 + volatility), 0, 0
    )
    shares = -1000 * SPOTS[0] * a, -800 * SPOTS[1] * b, 500 * SPOTS[1] * b
    return np.column_stack([*shares, 2000 * (later - today)])


LOSSES = position_losses(RETURNS)


def figures(losses, level=0.99):
    return np.array(sorted_var_es(losses, np.full(len(losses), 1 / len(losses)), level), float)


@pytest.fixture
def run(command, write):
    prices = write(pd.DataFrame(LEVELS, DAYS, NAMES).to_csv(index_label="Date"), "prices.csv")

    def run(*arguments, text=PUTS, name="book", replicates=0):
        usual = [*MOVING * ("put" in text), "--seed", 1, "--json"]
        usual += ["--samples", 20_000, "--replicates", replicates] * (name == "book")
        status, out, err = command(name, write(text), "--prices", prices, *usual, *arguments)
        if status:
            return err
        jsonschema.validate(result := json.loads(out), RESULT_SCHEMA)
        return result

    return run


def values(result, model):
    return [row["value"] for row in result["results"] if row["model"] == model]


def table(result, name):
    frame = pd.DataFrame(result["tables"][name]["rows"])
    return frame.set_index(frame.columns[0])


def test_a_window_keeps_the_latest_moves(run):
    result = run("--window", 250)
    assert values(result, "historical") == pytest.approx(figures(LOSSES[-250:].sum(axis=1)))
    assert f"250 moves over 1 trading day from {DAYS[650].date()}" in " ".join(
        result["description"]
    )
    assert "only 900 moves" in " ".join(run("--window", 5000)["warnings"])


def test_a_stressed_period_is_given_or_found_in_the_whole_history(run):
    total = LOSSES.sum(axis=1)
    given = run("--window", 100, "--stressed", f"{DAYS[101].date()}:{DAYS[400].date()}")
    assert values(given, "stressed") == pytest.approx(figures(total[100:400]))
    worst = max(figures(total[k : k + 252])[1] for k in range(649))
    assert values(run("--window", 100, "--stressed", "auto"), "stressed")[1] == pytest.approx(worst)
    assert "cover only" in " ".join(run("--stressed", "2008-01-01:2020-12-31")["warnings"])


def test_desks_alone_as_components_and_incrementally(run):
    result, total = run("--by", "desk", "--by", "Book"), LOSSES.sum(axis=1)
    members = {"Equity": [0, 1], "Equity / Core": [0], "Equity / Tech": [1], "Macro": [2, 3]}
    members |= {"Macro / Core": [2], "Macro / Vol": [3]}
    losses = {desk: LOSSES[:, rows].sum(axis=1) for desk, rows in members.items()}
    for k, name in enumerate(("desks_VaR_99", "desks_ES_99")):
        found = table(result, name)
        assert list(found.index) == list(members)
        alone = {desk: figures(own)[k] for desk, own in losses.items()}
        assert found.alone.to_dict() == pytest.approx(alone)
        shed = [figures(total)[k] - figures(total - own)[k] for own in losses.values()]
        assert list(found.incremental) == pytest.approx(shed)
        saved = alone["Macro / Core"] + alone["Macro / Vol"] - alone["Macro"]
        assert found.diversification["Macro"] == pytest.approx(saved)
        assert found.component[["Equity", "Macro"]].sum() == pytest.approx(figures(total)[k])
    worst = np.argsort(-total)[:9]
    assert list(found.component) == pytest.approx([own[worst].mean() for own in losses.values()])
    assert list(table(result, "pnl_by_desk")["Macro P&L"]) == pytest.approx(-losses["Macro"])
    assert not any("Desk" in text or "Book" in text for text in result["warnings"])


CRASH = [-0.3, -0.005, 0, 20 / SPOTS[3]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Scenario,A,B,VOL\ncrash,-30%,-50bp,+20pt\ncalm,,1%,\n", []),
        ("Stress;b;a;Vol\ncalm;1,0%;;\ncrash;-0,5%;-30,0%;20 points\n", []),
        ("Name,A (%),B (bp),VOL\ncrash,-30,-50,20pt\ncalm,0,100,\n", []),
        (
            "Scenario,A,B,VOL\ncrash,-30,-0.5,20pt\ncalm,,1,\n",
            ["--stress-option", "unit=shock=percent"],
        ),
        ("Scenario,A,B,VOL (pts),Notes\ncrash,-30%,-50bp,20,as 1987\ncalm,,1%,,\n", []),
        (
            "Scenario,A US,B,VOL\ncrash,-30%,-50bp,20pt\ncalm,,1%,\n",
            ["--stress-option", "alias=A US=A"],
        ),
        ("Scenario,Factor,Shock\ncrash,A,-30%\n,B,-50bp\n,VOL,20pt\ncalm,B,1%\n", []),
        ("Our tests\n\nScenario,A,B,VOL\ncrash,-3000bp,-50bp,+20pt\ncalm,,+100bp\n", []),
        ("Scenario,Factor,Shock\ncrash,A,-30%\ncrash,B,-50bp\ncalm,B,1%\ncrash,VOL,20pts\n", []),
    ],
)
def test_stresses_are_instant_and_leave_other_factors_still(run, write, text, options):
    found = table(run("--by", "Desk", "--stress", write(text, "stress.csv"), *options), "stress")
    losses = position_losses([CRASH, [0, 0.01, 0, 0]], years=0)
    assert found.loss.to_dict() == pytest.approx(
        {"crash": losses[0].sum(), "calm": losses[1].sum()}
    )
    assert list(found["loss of Macro"]) == pytest.approx(losses[:, 2:].sum(axis=1))


def test_a_stress_may_be_a_past_range_or_have_the_other_factors_follow(run, write):
    dates = f"{DAYS[210]:%m/%d/%Y},{DAYS[240]:%m/%d/%Y}"
    text = f"Scenario,From,To,A,Gold\npast,{dates},,\nfall,,,-20%,5%\n"
    result = run("--stress", write(text, "stress.csv"), "--stress-others", "follow")
    slopes = np.cov(LOGS.T)[0] / LOGS[:, 0].var(ddof=1)
    losses = position_losses([LEVELS[240] / LEVELS[210] - 1, 0.8**slopes - 1], years=0).sum(axis=1)
    assert list(table(result, "stress").loss[["past", "fall"]]) == pytest.approx(losses)
    assert "shocks 'Gold'" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Scenario,A\ncrash,-30\n", "shock=percent"),
        ("Scenario,A,B\ncrash,-30%,much\nboom,10%,5%\n", "give a shock such as"),
        ("Scenario,A\ncrash,-130%\n", "100% at most"),
        ("Scenario,Factor,Shock,Direction\ncrash,A,30%,Down\n", "ignore=Direction"),
        ("Factor,Crash,Rally\nA,-30%,10%\n", "transpose"),
        ("Scenario,Gold\ncrash,-30%\n", "none of the book's factors"),
        ("Scenario,A\ncrash,-30%\ncrash,-20%\n", "repeated scenarios"),
        ("Scenario,Factor,Shock\ncrash,A,-30%\ncrash,A,-20%\n", "a second shock"),
        ("Scenario,From,To\nLehman,2008-09-12,2008-10-10\n", "do not span"),
    ],
)
def test_a_doubtful_stress_is_refused(run, write, text, cause):
    assert cause in run("--stress", write(text, "stress.csv"))


def test_a_reverse_stress_of_shares_has_closed_forms(run):
    result, factors = run("--reverse", 9000, text=SHARES), qt.fit(RETURNS[:, :2], "t")
    weights, df = -SPOTS[:2] * [1000, 300], factors.df
    scale, towards = np.sqrt(weights @ factors.shape @ weights), factors.shape @ weights
    depth = (9000 - weights @ factors.mean) / scale
    chances = table(result, "reverse")
    assert chances.probability["historical"] == pytest.approx(
        (RETURNS[:, :2] @ weights > 9000).mean()
    )
    error = 4 * chances["standard error"]["t"]
    assert chances.probability["t"] == pytest.approx(stats.t.sf(depth, df), abs=error)
    moves = table(result, "reverse_moves").loc[["A", "B"]]
    way = factors.mean + depth * towards / scale
    assert list(moves["way 1, %"]) == pytest.approx(100 * way, rel=2e-3)
    mean = factors.mean + stats.t(df).expect(lb=depth, conditional=True) * towards / scale
    assert (np.abs(moves["mean move, %"] - 100 * mean) < 4 * moves["standard error"] + 0.02).all()
    assert "way 2, %" not in moves


def test_a_reverse_stress_finds_both_sides_of_a_straddle(run):
    text = HEADER + "".join(f"D,B,A,{kind},-1000,{STRIKE},0.02,25%\n" for kind in ("call", "put"))

    def excess(change):
        terms = (SPOTS[0] * (1 + change), STRIKE, 0.02 - 1 / 252), (SPOTS[0], STRIKE, 0.02)
        later, today = (
            sum(black_scholes(k, *x, 0.25, 0, 0) for k in ("call", "put")) for x in terms
        )
        return 1000 * (later - today) - 3000

    moves = table(run("--reverse", 3000, text=text.replace("put", "Put")), "reverse_moves")
    sides = [100 * optimize.brentq(excess, 0, end) for end in (-0.5, 0.5)]
    assert sorted(moves.loc["A", ["way 1, %", "way 2, %"]]) == pytest.approx(sides, rel=1e-3)


def test_what_if_is_on_the_same_scenarios_and_may_add_an_underlying(run, write):
    trades = write("Symbol,Quantity\nA,-400\nC,300\n", "trades.csv")
    result, total = run("--what-if", trades, replicates=200), LOSSES.sum(axis=1)
    added = RETURNS[:, [0, 2]] @ (SPOTS[[0, 2]] * [400, -300])
    found = table(result, "what_if")
    assert list(found.before) == pytest.approx(values(result, "historical"))
    assert list(found.change) == pytest.approx(figures(total + added) - figures(total))
    assert list(found["trades alone"]) == pytest.approx(figures(added))
    picks = np.random.default_rng(2).integers(900, size=(300, 900))
    spread = np.std([figures((total + added)[k])[1] - figures(total[k])[1] for k in picks])
    # Blocks keep the volatile months together, which widens it.
    assert 0.8 * spread < found["standard error"]["ES 99%"] < 2 * spread


def test_the_liquidity_adjusted_es_follows_the_standard(run, write):
    horizons = write("Factor,Liquidity horizon\nA,10\nB,20\nVOL,60\nGold,20\n", "horizons.csv")
    changes = LEVELS[10:] / LEVELS[:-10] - 1
    ten, twenty, sixty = (
        figures(position_losses(changes * moved, years=0).sum(axis=1), 0.975)[1]
        for moved in ([1, 1, 0, 1], [0, 1, 0, 1], [0, 0, 0, 1])
    )
    result = run("--liquidity-horizons", horizons)
    (found,) = (f for f in result["summary"]["figures"] if f["name"].startswith("Liquidity"))
    assert found["value"] == pytest.approx(np.sqrt(ten**2 + twenty**2 + (2 + 2) * sixty**2))
    for text, cause in ("A,10\nB,20\n", "no horizon for 'VOL'"), ("A,10\nB,30\n", "give 10, 20"):
        assert cause in run("--liquidity-horizons", write("Factor,Days\n" + text, "horizons.csv"))


def test_todays_book_is_backtested_on_past_moves(run):
    result, total = run("--model", "historical", name="backtest"), LOSSES.sum(axis=1)
    assert result["days"]["losses"] == pytest.approx(total[250:])
    forecasts = [figures(total[k - 250 : k])[0] for k in range(250, 900)]
    assert result["days"]["forecasts"][0]["VaR"] == pytest.approx(forecasts)
    assert "--value is for a series" in run("--value", 5, name="backtest")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--window", 1], "2 moves or more"),
        (["--stressed", "2008"], "give auto"),
        (["--stressed", "2008-01-01:2008-12-31"], "have 0 moves"),
        (["--by", "Region"], "'Desk', 'Book'"),
        (["--stress-others", "follow"], "goes with --stress"),
    ],
)
def test_bad_options_are_named(run, arguments, cause):
    assert cause in run(*arguments)


def test_a_stored_result_is_repeated(run, write, command):
    stress, trades = write("Scenario,A\nfall,-5%\n", "s.csv"), write("Symbol,Qty\nC,5\n", "t.csv")
    first = run("--window", 500, "--by", "Desk", "--stress", stress, "--what-if", trades)
    status, out, _ = command("run", write(json.dumps(first), "result.json"), "--json")
    assert (status, json.loads(out)["tables"]) == (0, first["tables"])


def test_a_workbooks_percent_cells_are_shocks(run, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "stress.xlsx", engine="xlsxwriter") as file:
        rows = {"Scenario": ["crash"], "VOL (pt)": [20], "A": [-0.3], "B": [-0.005]}
        pd.DataFrame(rows).to_excel(file, index=False)
        file.sheets["Sheet1"].set_column(2, 3, None, file.book.add_format({"num_format": "0%"}))
    loss = table(run("--stress", path), "stress").loss["crash"]
    assert loss == pytest.approx(position_losses([CRASH], years=0).sum())


@pytest.mark.parametrize("name", ["tables", "tables.xlsx"])
def test_the_desks_are_among_the_tables(run, tmp_path, name):
    text = PUTS.replace("Desk", "Desk (L1)").replace("Equity,Tech", "equity,Tech")
    run("--by", "Desk (L1)", "--level", 0.975, "--tables", path := tmp_path / name, text=text)
    if path.suffix:
        found = pd.read_excel(path, "pnl_by_desk")
    else:
        found = pd.read_csv(path / "pnl_by_desk.csv")
    assert list(found["Equity P&L"]) == pytest.approx(-LOSSES[:, :2].sum(axis=1))


def test_delta_gamma_is_exact_for_shares_over_any_horizon(run):
    gaps = table(run("--horizon", 10, text=SHARES), "delta_gamma").set_index("model")["gap, %"]
    assert list(gaps[["historical", "filtered"]]) == pytest.approx([0] * 4, abs=1e-9)


def test_new_options_whose_volatility_is_still_draw_a_warning(run, write):
    trades = write(HEADER + f"D,B,C,put,-100,{SPOTS[2]:.0f},0.5,30%\n", "trades.csv")
    assert "options on 'C' are held still" in " ".join(run("--what-if", trades)["warnings"])
