import math

import pytest

import quantail as qt
from quantail import InputError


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
        *((f"name,weight\nA,{bad}\nB,0.4\nC,0.1", "above line 3") for bad in ("", "n/a", "half")),
        ("A,#REF!\nB,0.4\nC,0.1", "above line 2"),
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
        (f"{HEADER}AA;put;1;100;2025-06-20;0.3", "line 2: .* in years"),
        (f"{HEADER}AA;put;1;100;0.5;30", "line 2: .* 3000%"),
        ("Ticker,Qty\nAA,1\nBB,2", "'kind'"),
    ],
)
def test_bad_positions(write, content, message):
    with pytest.raises(InputError, match=message):
        qt.read_positions(write(content))
