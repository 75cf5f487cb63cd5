"""What a series means: its column, kind and unit, and the doubts about it."""

import math

import numpy as np
import pytest

import quantail as qt
from quantail.errors import DataWarning, InputError


@pytest.mark.parametrize("missing", ["", "null", "NaN", ".", "N/A", "#N/A", "-", "n.a."])
def test_a_missing_price_is_dropped_and_counted_never_filled(write, missing):
    series = qt.read_series(
        write(f"Date,Close\n2024-01-02,100\n2024-01-03,{missing}\n2024-01-04,99\n")
    )
    assert series.losses == pytest.approx([0.01])
    assert series.facts["dropped"] == 1
    assert "2024-01-02 to 2024-01-04; rows dropped for a missing value: 1" in repr(series)


@pytest.mark.parametrize(
    ("header", "column", "loss"),
    [
        ("Date,Open,Close,Adj Close", None, 0.03),
        ("date,open,CLOSE,volume", None, 0.02),
        ("timestamp,1. open,4. close,5. adjusted close", None, 0.03),
        ("Datum,Erster,Schlusskurs,Volumen", None, 0.02),
        ("Date,Price,Open,High", None, 0.01),
        ("Date,X.Open,X.Close,X.Adjusted", None, 0.03),
        ("Date,Open,Close,Adj Close", "open", 0.01),
    ],
)
def test_the_default_column_is_the_adjusted_close_then_the_close(write, header, column, loss):
    path = write(f"{header}\n2024-01-02,100,100,100\n2024-01-03,99,98,97\n")
    assert qt.read_series(path, column).losses == pytest.approx([loss])


def test_rows_are_put_in_date_order_and_prices_become_gains(write):
    path = write("When,NDX\n2024-01-03,90\n2024-01-02,100\n")
    for returns, loss in ("simple", 0.1), ("log", -math.log(0.9)), ("absolute", 10):
        assert qt.read_series(path, returns=returns).losses == pytest.approx([loss])
    assert qt.read_series(path).to_frame()["NDX"]["2024-01-03"] == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("content", "options", "losses"),
    [
        ("x\n-0.2\n0.5", {"kind": "returns"}, [0.2, -0.5]),
        ("x\n-2\n5", {"kind": "returns", "unit": "percent"}, [0.02, -0.05]),
        ("x\n-2%\n5 %", {"kind": "returns"}, [0.02, -0.05]),
        ("Change %\n-2\n5", {"kind": "returns"}, [0.02, -0.05]),
        ("x\nNA\n-2\n5", {"kind": "pnl", "column": "x"}, [2, -5]),
        ("x\n-2\n5", {"kind": "losses"}, [-2, 5]),
        ("x\n-99.99\n5\n?!", {"kind": "losses", "missing": ["-99.99", "?!"]}, [5]),
    ],
)
def test_kinds_and_units(write, content, options, losses):
    assert qt.read_series(write(content), **options).losses == pytest.approx(losses)


STACKED = """Date,Ticker,Open,Close
2024-01-02,AA,1,100
2024-01-03,AA,1,90
2024-01-04,AA,1,99
2024-01-02,BB,1,50
2024-01-04,BB,1,55
"""


def test_stacked_series_are_picked_by_name_and_joined_by_date(write):
    assert qt.read_series(write(STACKED), series="aa").losses == pytest.approx([0.1, -0.1])
    both = qt.read_series(write(STACKED), weights={"AA": 2, "BB": 1})
    assert both.gains == pytest.approx(np.array([[-0.01, 0.1]]))
    assert (both.losses[0], both.facts["dropped"]) == (pytest.approx(-0.08), 1)


@pytest.mark.parametrize(
    ("rows", "options", "doubt", "count"),
    [
        ([(2, 100), (3, 99), (3, 99), (4, 98)], {}, "duplicate date", 2),
        ([(2, 100), (3, 99), (3, 95), (4, 98)], {"duplicates": "last"}, "duplicate date", 2),
        ([(2, 100), (3, 99), (4, 98), (5, 97), (25, 96)], {}, "2024-01-05 to 2024-01-25", 4),
        ([(2, 100), (3, 101), (4, 49), (5, 50)], {}, r"split \(-51% on 2024-01-04", 3),
        ([(2, 0.1), (3, 2.5)], {"kind": "returns"}, "--unit", 2),
    ],
)
def test_doubts_are_warnings(write, rows, options, doubt, count):
    path = write("Date,X\n" + "".join(f"2024-01-{day:02},{value}\n" for day, value in rows))
    with pytest.warns(DataWarning, match=doubt):
        series = qt.read_series(path, **options)
    assert (len(series.losses), len(series.warnings)) == (count, 1)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Close\n100\n", {}, "need 2 or more"),
        ("Close\n100\n-36.98\n", {}, "line 3: -36.98 .* --returns absolute"),
        ("A,B\n1,2\n3,4\n", {}, "--column.* 'A', 'B'"),
        (STACKED, {}, "--series.* 'AA', 'BB'"),
        (STACKED, {"series": "CC"}, "no column or series 'CC'"),
        ("Return\n0.01\n0.02\n", {}, "--kind"),
        ("x\n1%\n2%\n", {}, "--kind"),
        ("x\n-2.5\n1.5\n", {"kind": "returns"}, "--unit"),
        ("x\n1\n2\n", {"unit": "percent"}, "--kind returns"),
        ("Date,Close\n2024-01-02,1\n2024-01-02,2\n", {}, "lines 2 and 3 .* --duplicates"),
        ("Start,End,X\n2024-01-02,2024-02-02,1\n2024-01-03,2024-03-01,2\n", {}, "--date-column"),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(write, content, options, message):
    with pytest.raises(InputError, match=message):
        qt.read_series(write(content), **options)
