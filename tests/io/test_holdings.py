import math

import pandas as pd
import pytest

import quantail as qt
from quantail import InputError
from quantail.errors import DataWarning


@pytest.mark.parametrize(
    "content",
    [
        "name,weight\nSPY,0.6\nIEF,0.4",
        "SPY,.6\nIEF,.4",
        "name,weight,note\nSPY,\uff10\uff0e\uff16,a; 5\nIEF,.4,\nTotal,1,",
        "SPY,IEF\n0.6,0.4",
        "Ticker;Gewicht\nSPY;0,6\nIEF;0,4\nTotal;1,0".encode("utf-16"),
        "Holdings\n\nName,Ticker,Price,Weight (%)\nStocks,SPY,470.1,60\nBonds,IEF,95.2,40",
        "asset\tshare\nSPY\t60%\nIEF\t40 %",
    ],
)
def test_weights(write, content):
    assert qt.read_weights(write(content)) == pytest.approx({"SPY": 0.6, "IEF": 0.4})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,weight\nA,0.6\nB,\nC,0.1", "line 3 .* lacks"),
        ("name,weight\nA,0.6\nB,half", "line 3"),
        *((f"name,weight\nA,{bad}\nB,0.4\nC,0.1", "line 2") for bad in ("", "n/a", "half")),
        ("A,#REF!\nB,0.4\nC,0.1", "line 1"),
        ("name,weight\nA,0.6\nA,0.4", "repeats 'A'"),
        ("name,x,y\nA,0.6,1\nB,0.4,2", "called 'weight'"),
    ],
)
def test_bad_weights(write, content, message):
    with pytest.raises(InputError, match=message):
        qt.read_weights(write(content))


HEADER = "Ticker;Type;Qty;Strike;Expiry;Implied vol\n"


def test_positions(write):
    call, stock = qt.read_positions(write(f"{HEADER}AA;C;(1.000);97,5;0,25;30%\nAA;Shares;5;;;"))
    assert list(call.values()) == ["AA", "call", -1000, 97.5, 0.25, 0.3]
    assert (stock["kind"], stock["quantity"], math.isnan(stock["strike"])) == ("stock", 5, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}AA;put;1;100;91;0.3", "line 2 .* seems to be a number of days"),
        (f"{HEADER}AA;put;1;100;0.5;30\nAA;put;1;90;0.5;0.3", "line 2 .* 3000%"),
        ("Ticker,Type,Side,Qty\nAA,stock,long,-1\nAA,stock,short,2", "make them agree"),
        ("Ticker,Strike,Qty\nAA,90,1\nBB,80,2", "kind"),
    ],
)
def test_bad_positions(write, content, message):
    with pytest.raises(InputError, match=message):
        qt.read_positions(write(content))


CALL = {"underlying": "A", "kind": "call", "quantity": -300, "strike": 50}
CALL |= {"expiry": 73 / 365, "volatility": 0.25}


def losses(positions):
    book = qt.OptionBook(
        positions,
        spots=50,
        factors=qt.Normal(cov={"A": 0.01}),
        horizon=0.02,
        valuation_date="2025-01-01",
    )
    return book.loss([[-0.1], [0.05]])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("underlying,kind,quantity,multiplier,strike,expiry,volatility", "A,C,-3,100,50,0.2,0.25"),
        ("Symbol,Right,Contracts,Contract size,K,DTE,IV (%)", "A,C,-3,100,50,73,25"),
        ("Ticker,Type,Side,Qty,Strike,Expiration date,Vol", "A,Call,Short,300,50,2025-03-15,25%"),
        ("Ticker,Put/Call,B/S,Qty,Strike,Expiry,IV", "A,Call,S,300,50,20250315,0.25"),
        ("Ticker,Put/Call,Action,Qty,Strike price,Maturity,IV", "A,Call,Sell,300,50,45731,0.25"),
    ],
)
def test_a_desks_columns_give_the_same_book(write, header, row):
    path = write(f"{header}\n{row}\n")
    for positions in qt.read_positions(path), pd.read_csv(path):
        assert losses(positions) == pytest.approx(losses([CALL]))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (";Barrier", "0,5;0,3;120", "'Barrier' of .* is not used"),
        ("", "0,5;30", "read as percent"),
        ("", "30;0,3", "seems to be a number of days, and is taken as years"),
    ],
)
def test_doubtful_positions_get_a_warning(write, header, row, message):
    with pytest.warns(DataWarning, match=message):
        (put,) = qt.read_positions(write(f"{HEADER.strip()}{header}\nAA;put;1;100;{row}"))
    assert put["volatility"] == 0.3


def test_weights_that_sum_to_100_get_a_warning(write, report):
    weights = write("ticker,weight\nA,70\nB,29.5\n", "weights.csv")
    with pytest.warns(DataWarning, match=r"sum to 99\.5"):
        assert qt.read_weights(weights) == {"A": 70, "B": 29.5}
    rows = "".join(f"2024-01-{k:02},{100 + k * k % 7},{50 + k % 5}\n" for k in range(1, 29))
    result = report(write(f"Date,A,B\n{rows}"), "--weights", weights)
    assert any("sum to 99.5" in text for text in result["warnings"])


def test_half_of_a_portfolio_is_no_total_of_the_other_half(write):
    weights = write("name,weight\nWorld equity fund,0.5\nBND,0.3\nGLD,0.2\n", "weights.csv")
    assert qt.inspect_file(weights)["used"] == 3
