"""Tables among titles and footers, inside archives and workbooks, and past the limits."""

import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import quantail as qt
from quantail import InputError
from quantail.io.bytes._source import LARGEST_FILE, MOST_COLUMNS, MOST_ROWS

PRICES = pd.DataFrame(
    {"Date": pd.bdate_range("2024-01-02", periods=12), "Close": 100.5 + np.arange(12) % 5}
)
LOSSES = pytest.approx(-PRICES["Close"].pct_change().to_numpy()[1:])
TEXT = PRICES.to_csv(index=False, lineterminator="\n")
ROWS = TEXT.splitlines(keepends=True)[1:]
BODY = "".join(ROWS)


@pytest.mark.parametrize(
    "text",
    [
        f"Prices of a fund\nDownloaded 2024-02-01, 10:00\n\n{TEXT}",
        f"Fund,Global\nShares,1200\n,\n{TEXT}",
        f"sep=,\n{TEXT}\x1a",
        f"{TEXT}\nCopyright 2024, a vendor\n",
        f"{TEXT}Average,102.2\n",
        TEXT.replace("\n", "\n\n"),
        TEXT.replace("\n", ",\n"),
        TEXT.replace(",", "   "),
        f"Date,Close\n{''.join(ROWS[:5])}Date,Close\n{''.join(ROWS[5:])}",
        f"Price,Close\nTicker,QQQ\nDate,\n{BODY}",
        BODY,
        PRICES.to_csv(),
        PRICES.to_csv(index=False, quoting=1),
    ],
)
def test_what_surrounds_a_table_is_left_out(write, text):
    assert qt.read_series(write(text)).losses == LOSSES


@pytest.mark.parametrize("spelling", ["{},{}\n", "{}Z,{}\r\n", '"{}","{}"\n', "{},{}\r"])
def test_odd_rows_among_many_regular_ones_keep_their_lines(write, spelling):
    times = np.datetime64("2024-01-01T00:00") + np.arange(9000)
    rows = [spelling.format(time, k) for k, time in enumerate(times)]
    rows[3000:3001] = ["Date,X\n", rows[3000], " \n"]
    text = "Date,X\n" + "".join(rows) + "Total,40495500"
    assert list(qt.read_series(write(text), kind="losses").losses) == list(range(9000))
    for bad in "x", "1,2", '"':
        with pytest.raises(InputError, match="line 7004"):
            qt.read_series(write(text.replace(rows[7002], f"{times[7000]},{bad}\n")), kind="losses")


def test_a_name_is_found_in_any_header_row(write):
    columns = {("Close", "AA"): PRICES["Close"], ("Close", "BB"): 1.0, ("Open", "AA"): 1.0}
    path = write(pd.DataFrame(columns).set_index(PRICES["Date"]).to_csv())
    for options in {"column": "AA"}, {"column": "Close AA"}, {"weights": {"AA": 1, "BB": 5}}:
        assert qt.read_series(path, **options).losses == LOSSES


def test_one_of_several_tables_must_be_chosen(write):
    monthly = "".join(f"2023{month:02},  {month}.50\n" for month in range(1, 13))
    annual = "".join(f"  {year},  7.25\n" for year in range(2010, 2024))
    path = write(f"Factors\n\n,Mkt\n{monthly}\n Annual Factors\n,Mkt\n{annual}\nCopyright\n")
    options = {"kind": "returns", "unit": "percent"}
    with pytest.raises(InputError, match=r"--table: 1 \(12 rows.*2 \(14 rows"):
        qt.read_series(path, **options)
    assert qt.read_series(path, table=1, **options).facts["last_date"] == "2023-12-01"
    assert qt.read_series(path, table="annual", **options).losses == pytest.approx([-0.0725] * 14)


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(data := io.BytesIO()) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode("utf-16")),
        zipped(readme_txt="Prices, 2024", prices_csv=TEXT),
        workbook(Notes=pd.DataFrame({"About": ["A fund"]}), Data=PRICES),
        zipped(prices_xlsx=workbook(Data=PRICES)),
        PRICES.to_parquet(),
        PRICES.set_index("Date").tz_localize("Asia/Tokyo").to_parquet(),
    ],
    ids=["gzip", "zip", "xlsx", "zipped xlsx", "parquet", "indexed parquet"],
)
def test_containers_are_known_by_their_content(write, monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    for file in write(content, "download"), io.BytesIO(content), "-":
        series = qt.read_series(file)
        assert (series.losses, series.facts["first_date"]) == (LOSSES, "2024-01-02")


@pytest.mark.parametrize("save", [pd.DataFrame.to_parquet, lambda frame: workbook(Data=frame)])
def test_long_sheets_keep_every_row_and_its_line(write, save):
    frame = pd.DataFrame(
        {"Date": pd.date_range("2000-01-01", periods=3000), "X": np.arange(3000.0)}
    )
    frame.loc[1500] = None
    series = qt.read_series(write(save(frame)), kind="losses")
    assert list(series.losses) == list(frame["X"].dropna())
    frame.loc[[0, 2500], "X"] = 1, -1
    with pytest.raises(InputError, match=r"line 250[24] \(2006-11-05\)"):
        qt.read_series(write(save(frame)))


def test_a_sheet_is_chosen_by_name(write):
    path = write(workbook(Old=PRICES.assign(Close=1), New=PRICES))
    with pytest.raises(InputError, match=r"--table.*'Old'.*'New'"):
        qt.read_series(path)
    assert qt.read_series(path, table="new").losses == LOSSES


def stray_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "Close", 1
    book.save(data := io.BytesIO())
    return data.getvalue()


BAD = {
    "no data": lambda: "",
    "add a header row": lambda: "100\n101\n102\n",
    "line 3 has 3 fields": lambda: "Date,Close\n2024-01-02,1\n2024-01-03,2,3\n",
    "quotation mark": lambda: TEXT.replace("102.5", '"102.5', 1),
    "transpose": lambda: PRICES.set_index("Date").T.to_csv(),
    "web page": lambda: "<!DOCTYPE html><p>Too many requests",
    "JSON": lambda: '{"Note": "limit reached"}',
    "not text": lambda: bytes(range(256)),
    "cannot be unpacked": lambda: gzip.compress(TEXT.encode())[:-20],
    "inside an archive": lambda: gzip.compress(zipped(a_csv=TEXT)),
    "no Parquet file": lambda: PRICES.to_parquet()[:-20],
    "rows, which is the limit": lambda: gzip.compress(b"x\n" + b"1\n" * (MOST_ROWS + 2000), 1),
    "columns, which is the limit": lambda: "a," * MOST_COLUMNS + "a\n" + "1," * MOST_COLUMNS + "1",
    "bytes in a line": lambda: "1" * 10**7,
    "extent of a sheet": stray_cell,
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_name_the_cause(write, message):
    with pytest.raises(InputError, match=message):
        qt.read_series(write(BAD[message]()))


def test_sizes_past_the_limit_are_refused_unread(write):
    with (path := write("")).open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    with pytest.raises(InputError, match="bytes, which is the limit"):
        qt.read_series(path)
    archive = bytearray(zipped(a_csv=TEXT))
    size = archive.index(b"PK\x01\x02") + 24
    archive[size : size + 4] = (LARGEST_FILE + 1).to_bytes(4, "little")
    with pytest.raises(InputError, match="bytes unpacked"):
        qt.read_series(write(bytes(archive)))
