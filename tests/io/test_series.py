import math

import pytest

from quantail import InputError
from quantail.io._series import Kind, Returns, read_losses


@pytest.mark.parametrize("missing", ["", "null", "NaN", ".", "N/A"])
def test_a_missing_price_is_dropped_and_counted_never_filled(write, missing):
    series = read_losses(
        write(f"Date,Close\n2024-01-02,100\n2024-01-03,{missing}\n2024-01-04,99\n")
    )
    assert series.losses == pytest.approx([0.01])
    assert series.dropped == 1


@pytest.mark.parametrize(
    ("header", "column", "loss"),
    [
        ("Date,Open,Close,Adj Close", None, 0.3),
        ("date,open,CLOSE,volume", None, 0.2),
        ("timestamp,1. open,4. close,5. adjusted close", None, 0.3),
        ("Date,Open,Close,Adj Close", "open", 0.1),
    ],
)
def test_the_default_column_is_the_adjusted_close_then_the_close(write, header, column, loss):
    path = write(f"{header}\n2024-01-02,10,10,10\n2024-01-03,9,8,7\n")
    assert read_losses(path, column).losses == pytest.approx([loss])


@pytest.mark.parametrize("dates", [("2024-01-13", "2024-01-02"), ("1/13/2024", "1/2/2024")])
def test_rows_are_put_in_date_order(write, dates):
    path = write(f"\ufeffWhen,NDX\r\n{dates[0]},90\r\n{dates[1]},100\r\n")
    assert read_losses(path).losses == pytest.approx([0.1])
    assert read_losses(path, returns=Returns.LOG).losses == pytest.approx([-math.log(0.9)])


@pytest.mark.parametrize(("kind", "sign"), [(Kind.RETURNS, -1), (Kind.PNL, -1), (Kind.LOSSES, 1)])
def test_other_kinds_keep_their_units(write, kind, sign):
    assert list(read_losses(write("x\n-2\n5\n"), kind=kind).losses) == [-2 * sign, 5 * sign]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("Close\n100\n", "need 2 or more"),
        ("Close\n100\n-36.98\n", "line 3: -36.98 .* cannot be a price"),
        ("Close\n100\nabc\n", "line 3: 'abc'"),
        ("Close\n100\ninf\n", "line 3: 'inf'"),
        ("100\n101\n102\n", "add a header row"),
        ("A,B\n1,2\n3,4\n", "--column.* 'A', 'B'"),
        ("Date,Close\n2024-01-02,1\n2024-01-03,2,3\n", "line 3 .* 3 fields"),
        ("Date;Close\n2024-01-02;1\n", "by commas"),
        ("Date,Close\n01/02/2024,1\n02/03/2024,2\n", "day or the month"),
        ("Date,Close\n2024-01-02,1\nsoon,2\n", "line 3: 'soon'"),
        ("Date,Close\n2024-01-02,1\n2024-01-02,2\n", "lines 2 and 3 have the same date"),
        (b"\xff\xfe\x00\x01", "UTF-8"),
    ],
)
def test_bad_files_name_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        read_losses(write(content))
