"""One invented book, as each broker would export it."""

import io
from datetime import date

import pytest

import quantail as qt
from quantail.families.portfolios import listed_option

MARCH = date(2027, 3, 19)
BOOK = [
    ("ACME", "stock", 200, None, 1),
    ("ACME", "call", -2, 150, 100),
    ("ZED", "put", 3, 42.5, 100),
]
SCHWAB = """"Positions for account Individual ...321 as of 04:10 PM ET, 2026/12/18","","","","","","",""
"","","","","","","",""
"Symbol","Description","Qty (Quantity)","Price","Price Chng $ (Price Change $)","Mkt Val (Market Value)","Cost Basis","Security Type"
"ACME","ACME CORP","200","$148.20","-$1.10","$29,640.00","$20,000.00","Equity"
"ACME 03/19/2027 150.00 C","CALL ACME CORP $150 EXP 03/19/27","-2","$8.10","$0.05","-$1,620.00","-$1,900.00","Option"
"ZED 03/19/2027 42.50 P","PUT ZED INC $42.5 EXP 03/19/27","3","$1.95","$0.00","$585.00","$700.00","Option"
"Cash & Cash Investments","--","--","--","--","$5,000.00","--","Cash and Money Market"
"Account Total","--","--","--","--","$33,605.00","$18,800.00","--"
"""
FIDELITY = """Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,Total Gain/Loss Dollar,Percent Of Account,Average Cost Basis,Type
Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,,$5000.00,,14.9%,,Cash,
Z1,Individual,ACME,ACME CORP COM,200,$148.20,-$1.10,$29640.00,+$9640.00,88.2%,$100.00,Margin,
Z1,Individual, -ACME270319C150,ACME MAR 19 2027 $150 CALL,-2,$8.10,+$0.05,-$1620.00,+$280.00,-4.8%,$9.50,Margin,
Z1,Individual, -ZED270319P42.5,ZED MAR 19 2027 $42.5 PUT,3,$1.95,$0.00,$585.00,-$115.00,1.7%,$2.33,Cash,
Z1,Individual,Pending Activity,,,,,-$12.00,,,,

"This file is for your own use, and its figures may be late."

"Date downloaded Dec-18-2026 4:10 p.m ET"
"""
INTERACTIVE_BROKERS = """Statement,Header,Field Name,Field Value
Statement,Data,Period,"December 18, 2026"
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Cost Basis,Close Price,Value,Unrealized P/L,Code
Open Positions,Data,Summary,Stocks,USD,ACME,200,1,100,20000,148.2,29640,9640,
Open Positions,Data,Lot,Stocks,USD,ACME,120,,90,10800,148.2,17784,6984,LT
Open Positions,Data,Lot,Stocks,USD,ACME,80,,115,9200,148.2,11856,2656,ST
Open Positions,Total,,Stocks,USD,,,,,20000,,29640,9640,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Cost Basis,Close Price,Value,Unrealized P/L,Code
Open Positions,Data,Summary,Equity and Index Options,USD,ACME 19MAR27 150 C,-2,100,9.5,-1900,8.1,-1620,280,
Open Positions,Data,Summary,Equity and Index Options,USD,ZED 19MAR27 42.5 P,3,100,2.33,700,1.95,585,-115,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price
Trades,Data,Order,Stocks,USD,ACME,"2026-12-18, 10:00:00",80,115
"""
FLEX_QUERY = """"ClientAccountID","CurrencyPrimary","AssetClass","Symbol","UnderlyingSymbol","Multiplier","Strike","Expiry","Put/Call","Quantity","MarkPrice","PositionValue"
"U1","USD","STK","ACME","ACME","1","","","","200","148.2","29640"
"U1","USD","OPT","ACME  270319C00150000","ACME","100","150","20270319","C","-2","8.1","-1620"
"U1","USD","OPT","ZED   270319P00042500","ZED","100","42.5","20270319","P","3","1.95","585"
"""
THINKORSWIM_POSITIONS = """Position Statement for 123 (margin) on 12/18/26 16:10:00

Equities and Equity Options
Instrument,Qty,Days,Trade Price,Mark,Mrk Chng,P/L Open,P/L Day,BP Effect
ACME,,,,,,"$9,920.00",($230.00),"$14,820.00"
ACME CORP COM,+200,,100.00,148.20,-1.10,"$9,640.00",($220.00),
100 19 MAR 27 150 CALL,-2,91,9.50,8.10,+.05,$280.00,($10.00),
ZED,+3,,2.33,1.95,0,($115.00),$0.00,$0.00
100 (Weeklys) 19 MAR 27 42.5 PUT,+3,91,2.33,1.95,0,($115.00),$0.00,

Cash & Sweep Vehicle,"$5,000.00"
OVERALL P/L YTD,"$9,805.00"
"""
THINKORSWIM_ACCOUNT = """Account Statement for 123 (margin) since 12/17/26 through 12/18/26

Account Trade History
,Exec Time,Spread,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,Price,Net Price,Order Type
,12/18/26 10:00:00,SINGLE,SELL,-2,TO OPEN,ACME,19 MAR 27,150,CALL,9.50,9.50,LMT

Equities
Symbol,Description,Qty,Trade Price,Mark,Mark Value
ACME,ACME CORP COM,+200,100.00,148.20,"$29,640.00"
,OVERALL TOTALS,,,,"$29,640.00"

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price,Mark,Mark Value
ACME,ACME270319C150,19 MAR 27,150,CALL,-2,9.50,8.10,"($1,620.00)"
ZED,ZED270319P42.5,19 MAR 27,42.5,PUT,+3,2.33,1.95,$585.00
,OVERALL TOTALS,,,,,,,"($1,035.00)"

Profits and Losses
Symbol,Description,P/L Open,P/L %,P/L Day,Mark Value
ACME,ACME CORP COM,"$9,920.00",+54.8%,($230.00),"$28,020.00"

Account Summary
Net Liquidating Value,"$33,605.00"
"""
DESK = "Symbol;Qty;Mid\nACME;200;148,20\nACME  270319C00150000;-2;8,10\nZED 19MAR27 42.5 P;3;1,95\nCASH;5000;1\nTotal;;\n"
LAYOUTS = [
    SCHWAB,
    FIDELITY,
    INTERACTIVE_BROKERS,
    FLEX_QUERY,
    THINKORSWIM_POSITIONS,
    THINKORSWIM_ACCOUNT,
    DESK,
]


@pytest.mark.parametrize("text", LAYOUTS, ids=range(len(LAYOUTS)))
def test_each_layout_gives_the_same_book(write, text):
    found = qt.read_positions(write(text))
    strikes = [p["strike"] if p["kind"] != "stock" else None for p in found]
    assert [
        (p["underlying"], p["kind"], p["quantity"], k, p["multiplier"])
        for p, k in zip(found, strikes, strict=True)
    ] == BOOK
    assert [(p["expiry"], p["price"], p["exercise"]) for p in found[1:]] == [
        (MARCH, 8.1, "american"),
        (MARCH, 1.95, "american"),
    ]
    stated = " ".join(found.assumptions)
    assert "American" in stated
    assert ("multiplier" in stated) == (text in (SCHWAB, FIDELITY, THINKORSWIM_ACCOUNT, DESK))
    assert ("Cash" in stated) == (text in (SCHWAB, FIDELITY, THINKORSWIM_POSITIONS, DESK))


@pytest.mark.parametrize(
    "text",
    [
        "ACME  270319C00150000",
        "O:ACME270319C00150000",
        ".ACME270319C150",
        "acme 19mar27 150 c",
        "ACME 03/19/2027 150.00 C",
        "ACME US 03/19/27 C150 Equity",
        "ACME Mar19'27 150 CALL @SMART",
        "ACME Mar 19, 2027 $150.00 Call",
        "ACME 2027-03-19 150C",
        "ACME 270319 150.00C",
    ],
)
def test_symbols_and_descriptions(text):
    assert listed_option(text) == ("ACME", "call", 150, MARCH)


def test_roots_and_indices():
    assert listed_option("BRK B 19MAR27 1,500 P")[:3] == ("BRK B", "put", 1500)
    weekly = listed_option("SPXW  270319P05000000")
    assert (weekly.underlying, weekly.strike) == ("SPX", 5000)
    (index,) = qt.read_positions(io.StringIO("Symbol,Quantity,Price\nSPXW  270319P05000000,1,9\n"))
    assert index["exercise"] == "european"
    assert [listed_option(x) for x in ("ACME", "ACME 271319C00150000", "912828YK0")] == [None] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            SCHWAB.replace('"Equity"', '"Fixed Income"'),
            r"bonds with no maturity: line 4 \('ACME CORP'",
        ),
        (SCHWAB.replace("03/19/2027", "Q1 2027"), r"line 5 .*line 6 "),
        (FIDELITY.replace(",ACME,", ",912828YK0,"), r"not modelled: line 3 \('912828YK0'"),
        (FLEX_QUERY.replace('"150"', '"155"'), "strike is not the column's: line 3"),
        (FLEX_QUERY.replace('"C"', '"P"'), "line 3"),
        (THINKORSWIM_POSITIONS.replace("100 19 MAR 27", "100 MAR 27"), "line 7"),
        (THINKORSWIM_ACCOUNT.replace("ACME,ACME CORP COM,+", "/ESH27,E-MINI,+"), "line 9"),
        ("Symbol,Qty,Style\nZED 19MAR27 40 P,1,Bermudan\n", "exercise styles .*line 2"),
    ],
    ids=range(8),
)
def test_what_cannot_be_valued_is_listed_by_its_rows(write, text, message):
    with pytest.raises(qt.InputError, match=message):
        qt.read_positions(write(text))


def test_two_tables_of_a_desk_are_not_joined_in_silence(write):
    path = write("Monday\nSymbol,Qty\nACME,1\n\nTuesday\nSymbol,Qty\nACME,2\n")
    with pytest.warns(qt.QuantailWarning, match="2 tables"):
        assert len(qt.read_positions(path)) == 2
    assert [p["quantity"] for p in qt.read_positions(path, table="Tuesday")] == [2]


def test_a_footnote_mark_does_not_make_a_stock_cash(write):
    found = qt.read_positions(
        write("Symbol,Description,Quantity\nACME,ACME CORP**,5\nBB,B INC,2\n")
    )
    assert [position["quantity"] for position in found] == [5, 2]
