"""Brokers' layouts, and a file of positions checked against what it says of itself."""

import io
import json
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from option_truths import black_scholes

DAYS = pd.bdate_range(end="2026-12-18", periods=300)
LOGS = np.random.default_rng(2).standard_t(5, (300, 2)).cumsum(axis=0) * 0.015
PRICES = pd.DataFrame(np.exp(LOGS - LOGS[-1]) * [80, 30], DAYS, ["AA", "W"])


def read(text, **options):
    return qt.read_positions(io.StringIO(text), **options)


def units(text, **options):
    positions = read(text, **options)
    return [(x["underlying"], x["kind"], x["quantity"] * x.get("multiplier", 1)) for x in positions]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Financial Instrument,Position,Last,Market Value,Underlying,Days to Last Trading Day\n"
            "AA Mar19'27 75 PUT,3,C2.20,659,AA,91\n"
            "ES Mar19'27 @CME,2,6010.25,601025,ES,91\n"
            "GC FOP (OG) Jun'27 2900 PUT @COMEX,1,C13.00,1336,GC,160\n"
            "AA,-200,80,-16000,AA,\n",
            [("AA", "put", 300), ("ES", "future", 100), ("GC", "put", 100), ("AA", "stock", -200)],
        ),
        (
            "Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Bid,Ask\n"
            "AA,OPTION,-4,Mar 19 2027,91d,85,Call,1.1,1.3\n",
            [("AA", "call", -400)],
        ),
        (
            "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n"
            'CASH & CASH FUND (EUR),,,,EUR,"12,00","12,00"\n'
            'ODAX C21000.00 19MAR27,DE0001234567,2,"310,00",EUR,"3100,00","3100,00"\n',
            [("ODAX", "call", 10)],
        ),
        (
            "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
            "77,Total Market Fund,VTSAX,10.5,120,1260,\n77,Money Market,VMFXX,40,1,40,\n\n\n"
            "Account Number,Trade Date,Transaction Type,Symbol,Shares,Share Price,Net Amount,\n"
            "77,2026-11-02,Buy,VTSAX,2,118,-236,\n",
            [("VTSAX", "stock", 10.5)],
        ),
        (
            "ticker_symbol,net_quantity,last_price,market_value\nMAX,5,10,50\nSUM,5,20,100\n",
            [("MAX", "stock", 5), ("SUM", "stock", 5)],
        ),
        (
            "Symbol,Description,Quantity,Price\n"
            ",CALL (AA) ALPHA CORP MAR 19 27 $85 (100 SHS),2,1.5\n"
            "XYLD,S&P 500 COVERED CALL ETF DEC 2030,7,40\n",
            [("AA", "call", 200), ("XYLD", "stock", 7)],
        ),
        (
            "Ticker,Asset Class,Market Value,Notional Value,Shares,Price\n"
            "AA,Equity,800,800,10,80\nESH7,Futures,0,900000,3,6000\n"
            "XFUT,Cash Collateral and Margins,500.44,500.44,500,100\n",
            [("AA", "stock", 10), ("ESH7", "future", 150)],
        ),
        (
            "Symbol,Level,Quantity\nAA,all,100\nAA,lot,60\nAA,lot,40\nW,all,7\nW,lot,7\n",
            [("AA", "stock", 100), ("W", "stock", 7)],
        ),
        ("Symbol,Quantity,Price,Value\nAA,20000,97.5,19500\n", [("AA", "stock", 200)]),
        ("Symbol,Quantity,Price,Value\nAA,20,80,-1600\n", [("AA", "stock", -20)]),
    ],
    ids="workstation tastytrade degiro vanguard snake fidelity fund lots per-100 short".split(),  # noqa: SIM905
)
def test_layouts_read_as_they_come(text, expected):
    assert units(text) == expected


def test_an_option_on_a_future_has_the_futures_multiplier():
    text = "Symbol,Type,Quantity,Mark\n./MESH7EX3F7 270115P5700,FUTURES_OPTION,-2,13.5\n"
    with pytest.raises(qt.InputError, match=r"--default multiplier:/MESH7=5$"):
        units(text)
    (put,) = qt.read_positions(io.StringIO(text), defaults={"multiplier:/MESH7": 5})
    assert (put["multiplier"], put["strike"], put["expiry"]) == (5, 5700, date(2027, 1, 15))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Quantity,Price,Value\nAA,10,80,800\nW,10,30,410\n", "410 against 300"),
        ("Symbol,Quantity,Price\nAA1   270319C00085000,1,2\n", "non-standard deliverable"),
        ("Symbol,Description,Quantity\nAA,AA 85 CALL EXP MAR 2027,1\n", "not modelled.*option"),
        ("Symbol,Description,Quantity\nAA,ALPHA 3.5% DUE 05/04/43,900\n", "clean price"),
        ("Symbol,Description,Quantity\nAA,Alpha,4\nW,Wide,5\nCASH,150.25,1\n", "slipped"),
        ("Symbol,Quantity,Currency\nAA,1000,USD\nW,10,Gold\n", "currencies that are not known"),
        ("Symbol,Quantity,Price,Weight\nAA,10,80,5%\nW,10,30,95%\n", "out of proportion"),
    ],
    ids=range(7),
)
def test_what_does_not_reconcile_is_refused(text, message):
    with pytest.raises(qt.InputError, match=message):
        units(text)


def test_a_currency_options_premium_has_two_conventions():
    text = "Symbol,Kind,Quantity,Strike,Expiry,Price\nAUDUSD,call,1000,0.67,0.25,0.015\n"
    with pytest.warns(qt.QuantailWarning, match="--unit price=underlying"):
        units(text)
    assert units(text, units={"price": 1}) == [("AUDUSD", "call", 1000)]


@pytest.fixture
def book(command, write):
    """Runs `quantail book`, and pastes the remedy of a refusal. Returns the result."""

    def run(text, *more, prices=PRICES, refusal=None):
        file = write(prices.to_csv(index_label="Date"), "prices.csv")
        given = "book", write(text), "--prices", file, "--samples", 2000, "--replicates", 0
        status, out, err = command(*given, "--json", *more)
        if refusal:
            assert (status, refusal in err) == (2, True), err
            _, out, err = command(*given, "--json", *more, *shlex.split(err.split("adding: ")[1]))
        assert not err
        return json.loads(out)

    return run


def said(result):
    return " ".join([*result["description"], *result["warnings"]])


def test_a_date_in_the_past_cuts_the_history_and_takes_its_spots(book):
    result, past = book("Symbol,Quantity\nAA,100\n", "--date", "2026-09-30"), PRICES[:"2026-09-30"]
    worth, moves = 100 * past["AA"].iloc[-1], past["AA"].pct_change().dropna()
    assert f"worth {worth:,.2f}" in said(result)
    var = np.quantile(-worth * moves, 0.99, method="inverted_cdf")
    assert result["results"][0]["value"] == pytest.approx(var)
    assert "'W'" not in said(result)


def test_weekly_prices_never_give_a_days_figure(book):
    text = said(book("Symbol,Quantity\nAA,100\n", prices=PRICES[::5]))
    assert ("over 1 week" in text, "trading day" in text) == (True, False)


@pytest.mark.parametrize(("rows", "word"), [(slice(260, None), "stops"), (slice(40), "starts")])
def test_a_series_that_stops_or_starts_late_is_named(book, rows, word):
    prices = PRICES.copy()
    prices.iloc[rows, 1] = np.nan
    text = said(book("Symbol,Quantity\nAA,100\nW,5\n", prices=prices))
    assert f"'W' {word} on" in text
    assert "40 days" in text


def test_one_bad_quote_is_named_with_its_remedy(book):
    text = "Symbol,Quantity,Price\nAA,100,80\nAA    270319C00050000,1,3\n"
    assert "No volatility gives the price on line 3" in said(book(text, refusal="line 3"))
    assert "worth 8,000.00" in said(book(text, "--skip-unmodelled"))


def test_a_name_in_the_prices_is_offered_as_an_alias(book):
    assert "worth 8,000.00" in said(book("Symbol,Quantity\nAA.N,100\n", refusal="no prices"))


def test_printed_deltas_show_a_missing_multiplier(book):
    up, down = (black_scholes("call", 80 + step, 80, 0.5, 0.3, 0, 0) for step in (0.01, -0.01))
    text = "Symbol,Kind,Quantity,Strike,Expiry,IV,Position Delta\nAA,call,9,80,0.5,0.3,{:.1f}\n"
    result = book(text.format(9 * 25 * (up - down) / 0.02), refusal="multiplier of 25")
    assert f"worth {225 * black_scholes('call', 80, 80, 0.5, 0.3, 0, 0):,.2f}" in said(result)


def test_options_alone_cannot_show_that_they_are_of_a_past_date(book):
    text = "Symbol,Quantity,Price\nAA    270319C00150000,1,3\n"
    assert "taken to be those of 2026-09-30" in said(book(text, "--date", "2026-09-30"))
    assert "taken to be those" not in said(book(text, "--date", "2026-12-18"))


@pytest.mark.parametrize(
    "rows",
    ["F,call,-1,13,2027-12-18\nSOFI,put,2,16,2027-11-06\n", "F,stock,200,,\nF,call,-2,13,0.5\n"],
    ids=["dated", "covered"],
)
def test_options_that_look_like_contracts_need_a_multiplier(rows):
    text = f"Ticker,Type,Quantity,Strike,Expiry\n{rows}"
    with pytest.warns(qt.QuantailWarning, match="--default multiplier=100"):
        read(text)
    assert read(text, defaults={"multiplier": 100})[-1]["multiplier"] == 100


def test_amounts_in_cents_are_guessed_to_be_values():
    with pytest.raises(qt.InputError, match=r"--map value=cv$"):
        qt.inspect_file(io.StringIO("symbol,cv\nAAPL,954.08\nMJ,1372.35\nIAU,7200\n"))


def test_whole_amounts_are_guessed_to_be_quantities():
    text = "Name,Ticker,Action,Amount,Price\nApple,AAPL,Buy,20,130.55\nGameStop,GME,Buy,10,100.2\n"
    with pytest.raises(qt.InputError, match=r"--map quantity=Amount$"):
        qt.inspect_file(io.StringIO(text))


def test_a_name_that_ends_in_its_kind_is_no_share():
    text = "Instrument,Quantity\nBrent Crude Futures,-300\nWTI Crude Options,200\n"
    with pytest.warns(qt.QuantailWarning) as caught:
        (future,) = read(text, skip_unmodelled=True)
    assert (future["kind"], future["quantity"]) == ("future", -300)
    assert "WTI Crude Options" in str(caught[0].message)


def test_lots_with_a_date_for_a_name_are_left_out():
    text = "Symbol,Quantity\nHL,158\n10/05/2018,100\n--,58\nTWTR,35\n02/09/2015,35\n"
    assert [one["quantity"] for one in read(text)] == [158, 35]
    with pytest.raises(qt.InputError, match="10/05/2018"):
        read(text.replace("58\nTWTR", "50\nTWTR"))


def test_a_ticker_called_max_is_no_statistic():
    assert len(read("Ticker,Units\nNA,-556\nMAX,-277\nMAX,21\nNA,21\nNA,-19\n")) == 5


def test_a_share_with_no_underlying_is_its_own():
    text = (
        "Ticker,Share Quantity,Underlying_Ticker,Option_Strike,Option_Expiry,Option_Type\n"
        "AA,500,,,,\nOTHER,-200,W,35,2027-03-19,Call\n"
    )
    assert units(text) == [("AA", "stock", 500), ("W", "call", -200)]


def test_options_beside_values_ask_for_their_column_of_quantities():
    text = "Ticker,Type,Strike,Expiry,Holding,Value\nAA,call,85,0.5,4,1200\nW,stock,,,10,300\n"
    with pytest.raises(qt.InputError, match=r"--map quantity=Holding$"):
        read(text)


@pytest.mark.parametrize("values", [("", "", ""), (",Value", ",8000", ",-900")])
def test_the_price_of_a_whole_contract_is_named(book, values):
    text = "Ticker,Type,Quantity,Strike,Expiry,Price{}\n"
    text += "AA,stock,100,,,80{}\nAA,call,-3,85,0.25,300{}\n"
    with_remedy = book(text.format(*values), "--seed", 1, refusal="whole contracts")
    plain = "Ticker,Type,Quantity,Strike,Expiry,Price\nAA,stock,100,,,80\nAA,call,-300,85,0.25,3\n"
    expected = book(plain, "--seed", 1)["results"][0]["value"]
    assert with_remedy["results"][0]["value"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sign", "remedy"), [(-1, "--ignore Date"), (1, "--where Date=2026-06-15")]
)
def test_dated_amounts_that_keep_changing_sign_are_no_snapshots(sign, remedy):
    rows = [f"{x},2026-0{k}-15,{50 * k * sign**k}\n" for x in ("AA", "W") for k in range(1, 7)]
    with pytest.raises(qt.InputError, match=f"{remedy}$"):
        read("Ticker,Date,Position\n" + "".join(rows))


def test_a_row_with_an_expiry_and_no_kind_warns():
    with pytest.warns(qt.QuantailWarning, match="--default kind:FGBL=future"):
        read("Ticker,Quantity,Expiry\nAA,10,\nFGBL,2,2027-03-08\n")


def test_dollars_with_no_ticker_are_cash():
    text = "Name,Ticker,Shares Held\nUS DOLLAR,-,4093\nDOLLAR TREE INC,DLTR,24\n"
    assert units(text) == [("DLTR", "stock", 24)]
