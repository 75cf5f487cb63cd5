"""`quantail book` on several currencies, bonds and files, and on sensitivities with a history."""

import json
import math

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from fund_files import figures, write_fund
from fund_truths import bond_value
from support import RESULT_SCHEMA
from validation import daily_risk

DAYS = pd.bdate_range(end="2026-12-18", periods=301)
LOGS = np.cumsum(np.random.default_rng(1).normal(0, 0.01, (301, 6)), axis=0)
LEVELS = pd.DataFrame(
    np.exp(LOGS - LOGS[-1]) * [100, 60, 250, 1.1, 150, 1.25],
    DAYS,
    ["A", "B", "V.L", "EURUSD", "USDJPY", "GBPUSD"],
)
YIELDS = pd.DataFrame(
    [4.0, 4.2, 4.4] + 5 * (LOGS - LOGS[-1])[:, :3], DAYS, ["1 Yr", "5 Yr", "10 Yr"]
)
B_IN_DOLLARS = LEVELS.B * LEVELS.EURUSD


def csv(table):
    return table.to_csv(index_label="Date")


def of_holding(series, units):
    """The figures of so many units of something whose price in the base is this series."""
    return figures(-units * series.iloc[-1] * series.pct_change().to_numpy()[1:])


@pytest.fixture
def run(command, write):
    def run(text, *arguments, prices=None, **files):
        if prices is not False:
            files |= {"prices": LEVELS if prices is None else prices}
        for name, table in files.items():
            path = write(csv(table), f"{name}.csv")
            flag = (
                "--history" if name == "history" else "--curve" if name == "curve" else "--prices"
            )
            arguments += flag, f"USD={path}" if name == "curve" else path
        usual = "--seed", 1, "--json", "--samples", 2000, "--replicates", 0
        status, out, err = command("book", write(text), *usual, *arguments)
        if status:
            return err
        jsonschema.validate(result := json.loads(out), RESULT_SCHEMA)
        return result

    return run


def values(result, model="historical"):
    assert isinstance(result, dict), result
    return [row["value"] for row in result["results"] if row["model"] == model]


def rows(result, name):
    return pd.DataFrame(result["tables"][name]["rows"])


@pytest.mark.parametrize("seed", range(3))
def test_a_random_funds_questions_have_the_twins_answers(seed, tmp_path):
    for name, found, true in daily_risk.pairs(np.random.default_rng(seed), tmp_path):
        assert found == pytest.approx(true, rel=1e-6, abs=1e-4), name


def test_a_fund_has_five_models_with_their_errors_and_can_be_repeated(command, tmp_path):
    files, stored = write_fund(np.random.default_rng(5), tmp_path), tmp_path / "result.json"
    settings = "--samples", 4000, "--replicates", 30, "--seed", 1, "--reverse", 3000, "--horizon", 2
    status, out, _ = command(
        *files.arguments, *settings, "--json", "--html", tmp_path / "page.html"
    )
    assert status == 0
    result = json.loads(out)
    assert values(result, "t-copula") == pytest.approx(values(result, "t"), rel=0.25)
    assert "1 GBP = 1.29412 USD" in " ".join(result["description"])
    stored.write_text(out)
    again = json.loads(command("run", stored, "--json")[1])
    assert values(again, "t-copula") == values(result, "t-copula")


@pytest.mark.parametrize(
    "rates",
    [
        {"EUR/USD": LEVELS.EURUSD},
        {"USDEUR": 1 / LEVELS.EURUSD},
        {"EUR=X": 1 / LEVELS.EURUSD},
        {"DEXUSEU": LEVELS.EURUSD},
        {"EURJPY": LEVELS.EURUSD * LEVELS.USDJPY, "DEXJPUS": LEVELS.USDJPY},
    ],
    ids=lambda rates: " ".join(rates),
)
def test_a_rate_comes_under_any_usual_name(run, rates):
    result = run(
        "Symbol,Quantity,Currency\nB,10,EUR\n",
        "--base",
        "usd",
        prices=LEVELS[["B"]],
        fx=pd.DataFrame(rates),
    )
    assert values(result) == pytest.approx(of_holding(B_IN_DOLLARS, 10))
    assert "1 EUR = 1.1 USD" in " ".join(result["description"])


def test_the_ecbs_table_and_files_of_one_series(run):
    ecb = pd.DataFrame({"USD": LEVELS.EURUSD, "JPY": LEVELS.EURUSD * LEVELS.USDJPY})
    text = "Symbol,Quantity,Currency\nB,10,EUR\n"
    result = run(text, "--base", "JPY", prices=False, eurofxref=ecb, B=LEVELS.B.rename("Close"))
    assert values(result) == pytest.approx(of_holding(B_IN_DOLLARS * LEVELS.USDJPY, 10))


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Currency\nA,0,USD\nV.L,100,GBX\n",
        "Symbol,Quantity,Currency,Price,Market Value\nA,0,USD,100,0\nV.L,100,GBP,250,250\n",
        "Symbol,Quantity,Currency,Price,Market Value\nA,0,USD,100,0\nV.L,100,GBp,250,25000\n",
        "Symbol,Quantity,Currency,Price,Market Value\nA,0,USD,100,0\nV.L,100,GBX,250,250\n",
        "Symbol,Quantity,Currency,Price,Market Value\nA,0,USD,100,0\nV.L,100,GBX,250,312.5\n",
        "Symbol,Quantity,Currency,Price,Market Value\nA,0,USD,100,0\nV.L,100,GBP,250,312.5\n",
        "Symbol,Quantity,Currency,Market Value\nA,0,USD,0\nV.L,100,GBP,250\n",
        "Symbol,Quantity,Currency,Market Value\nA,0,USD,0\nV.L,100,GBP,312.5\n",
        "Symbol,Quantity,Currency,Price\nA,0,USD,100\nV.L,100,GBP,2.5\n",
        "Symbol,Quantity,Currency\nA,0,USD\nV.L,40,GBX\nV.L,60,GBP\n",
        "Symbol,Quantity,Price,Currency,Market Currency\nA,0,100,USD,USD\nV.L,100,3.125,USD,GBP\n",
        "Symbol,Currency,Value in USD\nA,USD,0.00000001\nV.L,GBX,312.5\n",
    ],
    ids=range(12),
)
def test_a_share_in_pence_is_caught(run, text):
    result = run(text, "--base", "USD")
    assert values(result) == pytest.approx(of_holding(LEVELS["V.L"] * LEVELS.GBPUSD, 1), rel=1e-6)
    assert not any("quoted far" in warning for warning in result["warnings"])


def test_one_quote_shows_that_a_history_is_in_pounds(run):
    result = run("Symbol,Quantity,Currency,Price\nV.L,1,GBX,25000\nV.L,2,GBX,\n", "--base", "GBP")
    assert values(result) == pytest.approx(of_holding(LEVELS["V.L"], 3))


FORWARD = "Symbol,Kind,Quantity,Strike,Expiry\nEURUSD,forward,1,1.12,0.5\n"


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("Symbol,Quantity,Currency\nA,1,USD\nV.L,100,GBP\n", [], "most shares in pence"),
        ("Symbol,Quantity,Currency,Price\nV.L,100,GBP,250\n", [], "most shares in pence"),
        (FORWARD.replace("1.12", "0.9"), [], "price of its first currency"),
        (FORWARD, ["--rate", "USD=4"], "Write 4% as 0.04"),
        (FORWARD, ["--rate", "CHF=0.01"], "nothing in that currency"),
        ("Symbol,Quantity\nA,1\n", ["--cash-dividend", "A:2026-01-05=1"], "gone ex"),
    ],
    ids=range(6),
)
def test_a_likely_slip_gets_a_warning(run, text, options, warning):
    assert warning in " ".join(run(text, *options)["warnings"])


def test_each_underlying_has_one_stated_currency(run):
    text = "Symbol,Quantity,Currency\nA,1,USD\nB,1,EUR\n"
    assert "fill it in" in run(text + "V.L,1,\n")
    assert "two currencies" in run(text + "B,1,USD\n")


@pytest.mark.parametrize(
    "trade", ["Symbol,Quantity\nV.L,-100\n", "Symbol,Quantity,Currency\nV.L,-100,GBP\n"]
)
def test_a_trade_takes_the_books_units(run, write, trade):
    result = run(
        "Symbol,Quantity,Currency\nA,10,USD\nV.L,100,GBX\n", "--what-if", write(trade, "t.csv")
    )
    assert list(rows(result, "what_if").after) == pytest.approx(of_holding(LEVELS.A, 10))


def test_rates_and_spots_are_those_of_the_underlyings_last_day(run):
    yahoo = pd.DataFrame({"Close": LEVELS.B * 1.2, "Adj Close": LEVELS.B})[:200]
    worth = 12 * B_IN_DOLLARS.iloc[199]
    text = f"Symbol,Quantity,Currency,Price,Market Value\nB,10,EUR,{yahoo.Close.iloc[-1]},{worth}\n"
    result = run(text, "--base", "USD", prices=LEVELS[["EURUSD"]], B=yahoo)
    assert values(result) == pytest.approx(of_holding(B_IN_DOLLARS[:200], 12))


def test_an_alias_is_for_the_file_that_has_its_series(run):
    options = "--base", "USD", "--prices-option", "alias=EURUSD=Euro"
    files = {"first": LEVELS[["B"]], "second": LEVELS.EURUSD.rename("Euro")}
    result = run("Symbol,Quantity,Currency\nB,10,EUR\n", *options, prices=False, **files)
    assert values(result) == pytest.approx(of_holding(B_IN_DOLLARS, 10))


def test_values_alone_need_their_currency(run):
    text, options = "Symbol,Currency,Market Value\nB,EUR,660\n", ["--base", "USD", "--unit"]
    assert "--unit value=base" in run(text, *options[:2])
    assert values(run(text, *options, "value=base")) == pytest.approx(of_holding(B_IN_DOLLARS, 10))
    assert values(run(text, *options, "value=local")) == pytest.approx(of_holding(B_IN_DOLLARS, 11))


def test_a_pair_is_held_against_a_loan_of_its_second_currency(run):
    true = of_holding(1 / LEVELS.USDJPY, -150e6)
    assert values(run("Symbol,Quantity\nEURUSD,0\nUSDJPY,1000000\n")) == pytest.approx(true)


def test_a_currency_with_no_rate_is_refused_or_skipped(run):
    text = "Symbol,Quantity,Currency\nA,10,USD\nB,1,CHF\n"
    assert "add the series CHFUSD" in run(text)
    assert values(run(text, "--skip-unmodelled")) == pytest.approx(of_holding(LEVELS.A, 10))


NOTE = "Symbol,Type,Quantity,Price,Coupon,Maturity\nN,bond,100000,99,4%,2031-12-18\n"


@pytest.mark.parametrize(
    "text",
    [
        "Description,Type,Quantity,Price\nT 4 12/18/31,Treasury,100000,99\n",
        "Symbol,Description,Quantity,Market Value\n91282CAB1,US NOTE 4.000% DUE "
        "12/18/31,100000,99000\n",
        "Symbol,Asset "
        "Class,Quantity,Price,Value,Coupon,Maturity\nN,Bonds,100,99,99000,4,18.12.2031\n",
        "ISIN,Face Value,Price,Coupon (%),Maturity "
        "Date,Frequency\nUS91282CAB12,100000,99,4,2031-12-18,S\n",
        "Symbol,Type,Quantity,Par,Price,Coupon,Maturity\nA,stock,0,,,,\nN,bond,,100000,99,0.04,2031-12-18\n",
        "Ticker,Asset Class,Shares/Par,Local "
        "Price,Coupon,Maturity\nN,Bond,100000,99-00,4%,2031-12-18\n",
    ],
    ids=range(6),
)
def test_a_bond_is_read_as_it_comes(run, text):
    assert values(
        run(text, curve=YIELDS, prices=LEVELS if "stock" in text else False)
    ) == pytest.approx(values(run(NOTE, curve=YIELDS)))


@pytest.mark.parametrize("scale", [1, 0.01, 100])
def test_duration_and_dv01_by_tenor_in_any_unit_of_the_curve(run, scale):
    result = run(NOTE.replace("2031", "2033").replace("99,", "100,"), curve=YIELDS * scale)
    dv01 = 1e5 * (bond_value(0.04, 2, 7, 0.04 - 1e-6) - bond_value(0.04, 2, 7, 0.04 + 1e-6)) * 50
    weight = (2557 / 365 - 5) / 5
    assert list(rows(result, "dv01").DV01) == pytest.approx([(1 - weight) * dv01, weight * dv01])
    (bond,) = rows(result, "bonds").to_dict("records")
    assert (bond["yield in percent"], bond["modified duration"]) == pytest.approx((4, dv01 / 10))
    assert bond["spread, bp"] == pytest.approx(-20 - 20 * weight)
    assert "held still" in " ".join(result["warnings"])


def test_a_series_moves_a_spread_and_a_missing_tenor_follows_its_neighbours(run):
    curve = YIELDS.assign(**{"5 Yr": (5 * YIELDS["10 Yr"] * 0.8 + 5 * YIELDS["1 Yr"]) / 9})
    gappy, whole = curve.assign(BBB=1 + 3 * LOGS[:, 5]), curve.add(3 * LOGS[:, 5], axis=0)
    gappy.iloc[:100, 1], gappy["7 Yr"] = np.nan, np.nan
    result = run(NOTE, "--spread", "N=BBB", curve=gappy)
    assert values(result) == pytest.approx(values(run(NOTE, curve=whole)))
    assert not any("held still" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NOTE.replace("N,", "ACME FRN,"), "not fixed"),
        (NOTE.replace("Symbol,", "Coupon Type,Symbol,").replace("N,", "Floating,N,"), "not fixed"),
        ("Description,Type,Quantity,Price,Currency\nOAT 1% 01/12/2031,bond,1,99,EUR\n", "--dates"),
        (NOTE.replace(",99,", ",,"), "clean price"),
        (NOTE.replace("2031", "2021"), "expired"),
        (NOTE.replace(",4%", ","), "no coupon"),
        (NOTE.replace("4%", "0.125"), "--unit coupon=percent"),
    ],
)
def test_a_bond_that_cannot_be_valued_is_refused(run, text, cause):
    assert cause in run(text, curve=YIELDS)
    assert "--curve USD=FILE" in run(NOTE)


def test_a_yield_is_not_shocked_by_a_share_of_itself(run, write):
    stress = write("Scenario,USD\nup,-10%\n", "stress.csv")
    assert "in bp" in run(NOTE, "--stress", stress, curve=YIELDS)


def test_a_stress_is_linear_between_the_tenors_that_it_names(run, write):
    grid = write("Scenario,USD 3Y,USD 8Y\ntwist,+100bp,-50bp\n", "stress.csv")
    (loss,) = rows(
        run(NOTE.replace(",99,", ",100,"), "--stress", grid, curve=YIELDS), "stress"
    ).loss
    assert loss == pytest.approx(1e5 * (1 - bond_value(0.04, 2, 5, 0.044)), rel=1e-3)
    dollar = write("Scenario,USD\nfall,-3%\n", "stress.csv")
    text = NOTE.replace("\nN", ",Currency\nN").replace("-18\n", "-18,USD\n")
    assert "in bp" in run(text, "--stress", dollar, "--base", "EUR", curve=YIELDS)


def test_the_dates_of_descriptions_have_one_order_and_a_slip_in_a_price_warns(run):
    text = (
        "Description,Type,Quantity,Price\nA 1% 25/05/2031,bond,1,90\nB 1% 01/12/2027,bond,1,0.98\n"
    )
    result = run(text.replace("2027", "2037"), curve=YIELDS)
    assert "2037-12-01" in rows(result, "bonds").bond[1]
    assert "yield is extreme" in " ".join(result["warnings"])


def test_a_statement_names_its_own_base(run):
    text = "Symbol,Quantity,Currency,Price,Value in GBP\nA,0,USD,100,0\nB,10,EUR,60,528\n"
    assert values(run(text)) == pytest.approx(of_holding(B_IN_DOLLARS / LEVELS.GBPUSD, 10))


def test_a_shock_to_a_pair_is_read_either_way_round(run, write):
    stress = write("Scenario,Factor,Shock\na,USDJPY,-20%\nb,JPY/USD,25%\nc,USDJPY,-30pt\n", "s.csv")
    result = run("Symbol,Type,Quantity\nJPY,cash,15000\n", "--base", "USD", "--stress", stress)
    assert isinstance(result, dict), result
    assert list(rows(result, "stress").loss) == pytest.approx([-25] * 3)


@pytest.mark.parametrize("apart", [False, True])
def test_a_young_series_warns_or_takes_a_proxy(run, apart):
    young, text = LEVELS.B[200:].rename("NEW"), "Symbol,Quantity\nA,0\nNEW,10\n"
    files = {"more": young} if apart else {"prices": LEVELS.assign(NEW=young)}
    assert f"starts on {DAYS[200].date()}" in " ".join(run(text, **files)["warnings"])
    spliced = pd.concat([LEVELS.A[:200] * young.iloc[0] / LEVELS.A.iloc[200], young])
    result = run(text, "--proxy", "NEW=A", **files)
    assert values(result) == pytest.approx(of_holding(spliced, 10))
    assert not any("starts on" in warning for warning in result["warnings"])


SENSITIVITIES = "Factor,Delta,Gamma\nA,500,-40\n5 Yr,-30,0\n"
FACTOR_LEVELS = pd.concat([LEVELS.A, YIELDS["5 Yr"]], axis=1)
MOVES = pd.DataFrame({"A": 100 * LEVELS.A.pct_change(), "5 Yr": 100 * YIELDS["5 Yr"].diff()})[1:]


@pytest.mark.parametrize(
    ("history", "options"), [(MOVES, []), (FACTOR_LEVELS, ["--moves", "all=bp,A=percent"])]
)
def test_sensitivities_with_a_history(run, history, options):
    result = run(SENSITIVITIES, *options, "--replicates", 40, prices=False, history=history)
    losses = (20 * MOVES.A**2 - 500 * MOVES.A + 30 * MOVES["5 Yr"]).to_numpy()
    assert values(result) == pytest.approx(figures(losses))
    for family in "normal", "t":
        model = qt.DeltaGamma([500, -30], [-40, 0], qt.fit(MOVES.to_numpy(), family))
        assert values(result, family)[0] == pytest.approx(qt.estimate(model, qt.VaR(0.99)).value)
    error = next(x for x in result["results"] if x["model"] == "normal")["estimation"]["stderr"]
    usual = losses.std() * math.sqrt((1 + stats.norm.ppf(0.99) ** 2 / 2) / 300)
    assert error == pytest.approx(usual, rel=0.5)


def test_levels_need_their_kind_unless_they_are_ores(run):
    assert "--moves all=relative" in run(SENSITIVITIES, prices=False, history=FACTOR_LEVELS)
    text = "TradeId,Factor_1,ShiftSize_1,Delta,Gamma\nT,DiscountCurve/USD/3/5Y,0.0001,-30,0\n"
    text += "T,FXSpot/EURUSD/0/spot,1.02,500,0\n"
    history = pd.DataFrame(
        {"DiscountCurve/USD/3": np.exp(-0.05 * YIELDS["5 Yr"]), "FXSpot/EURUSD/0": LEVELS.A}
    )
    result = run(text, "--window", 200, prices=False, history=history)
    assert values(result) == pytest.approx(figures((MOVES @ [-500, 30]).to_numpy()[-200:]))


def test_delta_gamma_of_one_share_is_its_quadratic_under_each_models_own_law(run):
    steps = 0.01 * np.random.default_rng(2).standard_t(3, len(DAYS))
    prices = pd.DataFrame({"A": 100 * np.exp(np.cumsum(steps))}, DAYS)
    result = run("Symbol,Quantity\nA,10\n", "--samples", 50_000, prices=prices)
    table = rows(result, "delta_gamma")
    full = table.groupby("model")["full"].last()
    assert full["t"] > 1.1 * full["normal"]  # or the test could not tell the two laws apart
    assert list(table["delta-gamma"]) == pytest.approx(list(table["full"]), rel=0.02)
