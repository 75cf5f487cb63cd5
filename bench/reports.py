"""The whole process of `quantail report`, on long files and on files past the limits."""

import gzip
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import quantail as qt
from timing import compare, duration, heading, process

COMMAND = Path(sys.executable).with_name("quantail")
PEER = """
import sys, pandas
prices = pandas.read_csv(sys.argv[1], sep=sys.argv[2], decimal=sys.argv[3])
prices.index = pandas.to_datetime(prices["Date"], format=sys.argv[4])
print(prices["Close"].sort_index().pct_change().quantile(0.01))
"""
SPELLINGS = {"ISO": (",", ".", "%Y-%m-%d %H:%M:%S"), "German": (";", ",", "%d.%m.%Y %H:%M")}


def long_files(path: Path) -> None:
    print("\n| rows of 4 columns | report | peak memory | pandas |\n| --- | --- | --- | --- |")
    for rows, spelling in (10**5, "ISO"), (10**6, "ISO"), (10**6, "German"):
        separator, decimal, dates = SPELLINGS[spelling]
        prices = 100 * np.exp(np.cumsum(np.random.default_rng(1).standard_t(4, rows) / 1e4))
        days = pd.date_range("1990-01-01", periods=rows // 100).strftime(dates.split()[0])
        clocks = pd.date_range("09:00", periods=100, freq="5min").strftime(dates.split()[1])
        times = [f"{day} {clock}" for day in days.tolist() for clock in clocks.tolist()]
        frame = pd.DataFrame({"Date": times, "Open": prices, "Close": prices, "Volume": 1000})
        frame.round(6).to_csv(path, sep=separator, decimal=decimal, index=False)
        del frame, times  # a child's peak starts from its parent's memory
        seconds, peak = process(COMMAND, "report", path)
        peer = process(sys.executable, "-c", PEER, path, *SPELLINGS[spelling])[0]
        print(f"| {rows:,}, {spelling} | {duration(seconds)} | {peak:.0f} MB | {duration(peer)} |")


def plain_files(path: Path) -> None:
    """In this process. The peer only reads the file and parses its dates."""
    heading("reading 1,000,000 rows", "pandas")
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(1).standard_t(4, 10**6) / 1e4))
    frame = pd.DataFrame(
        {"Date": pd.date_range("1990", periods=10**6, freq="min"), "Close": prices}
    )
    quotes = frame.assign(Open=prices, High=prices, Low=prices, Volume=1000)
    for name, table in {
        "a date and a close, to 4 places": frame.round({"Close": 4}),
        "the same to 17 digits": frame,
        "six columns": quotes.round(dict.fromkeys(quotes.columns[1:], 4)),
    }.items():
        table.to_csv(path, index=False)
        compare(
            name, partial(qt.read_series, path), partial(pd.read_csv, path, parse_dates=["Date"])
        )


def record_files(path: Path) -> None:
    """Each reader checks every row and builds its model. The peer only reads the file."""
    heading("reading 1,000,000 records", "pandas")
    rng, rows = np.random.default_rng(1), np.arange(size := 10**6)
    amounts = rng.lognormal(10, 1, size).round(2)
    loans = {"EAD": amounts, "PD": rng.choice([0.001, 0.01], size), "LGD": 0.45}
    events = {"EventId": rows, "Rate": 1e-7, "Mean": amounts}
    years = {"Period": rows // 10 + 1, "PeriodWeight": 1e-5, "EventId": rows, "Loss": amounts}
    options: dict[str, Any] = {
        "Symbol": "SPX",
        "Type": "put",
        "Quantity": rng.integers(1, 500, size),
    }
    options |= {"Strike": amounts, "Expiry": 0.5, "IV": 0.25}
    readers: dict[str, tuple[Callable[[Path], object], Any]] = {
        "loans": (partial(qt.read_loans, asset_correlation=0.2), loans),
        "events": (qt.read_events, events),
        "losses by year": (qt.read_years, years),
        "option positions": (qt.read_positions, options),
    }
    for name, (read, columns) in readers.items():
        pd.DataFrame(columns).to_csv(path, index=False)
        compare(name, partial(read, path), partial(pd.read_csv, path), rounds=3)


def refusals(path: Path) -> None:
    print("\n| past the limit on | refused in |\n| --- | --- |")
    row = b"2024-01-02,1234.5678\n"
    files = {
        "bytes": (row * 2**20, 25),
        "bytes unpacked": (gzip.compress((b"1234.5678," * 9 + b"1\n") * 6_000_000, 1), 1),
        "rows": (row * 10**6, 13),
        "columns": (b"1.5," * 20_000 + b"1\n", 100),
    }
    for limit, (piece, count) in files.items():
        with path.open("wb") as file:
            file.writelines([piece] * count)
        print(f"| {limit} | {duration(process(COMMAND, 'report', path, status=2)[0])} |")


def bombs(folder: Path) -> None:
    """Another process writes them, since a child's peak starts from its parent's memory."""
    folder.mkdir()
    subprocess.run(
        [sys.executable, Path(__file__).parents[1] / "tests/bombs.py", folder], check=True
    )
    print(
        "\n| a small file that would take gigabytes | refused in | peak memory |\n"
        + "| --- " * 3
        + "|"
    )
    for path in sorted(folder.iterdir()):
        seconds, peak = process(
            COMMAND, "run" if path.suffix == ".toml" else "report", path, status=2
        )
        print(f"| {path.name} | {duration(seconds)} | {peak:.0f} MB |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        bombs(Path(folder) / "bombs")
        long_files(Path(folder) / "prices.csv")
        refusals(Path(folder) / "prices.csv")
        plain_files(Path(folder) / "prices.csv")
        record_files(Path(folder) / "records.csv")
