"""One known portfolio, written as a file in a random layout, spelling, encoding and container."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd

WEIGHTS = (0.7, -0.4)
# The encodings, the assets, and the words for date, time, close and volume.
LANGUAGES = [
    (("utf-8", "utf-8-sig", "utf-16"), ("AAA", "BBB", "CCC"), ("Date", "Time", "Close", "Volume")),
    (("ascii",), ("IBM", "EUR=", "BRK.B"), ("DATE", "TIME", "CLOSE", "VOL")),
    (("cp1252",), ("Nestlé", "Ørsted", "Crédit"), ("Datum", "Uhrzeit", "Schluss", "Stücke")),
    (("cp1251", "utf-8"), ("Сбербанк", "Лукойл", "Газпром"), ("Дата", "Время", "Цена", "Объем")),
    (("gbk",), ("贵州茅台", "招商银行", "中国平安"), ("日期", "时间", "收盘价", "成交量")),
    (("shift_jis",), ("ソニー", "任天堂", "トヨタ"), ("日付", "時刻", "終値", "出来高")),
]
DAYS = ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%y", "%b %d, %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H%M%S", "%H%M", "%I:%M %p", "%I:%M:%S %p", "%H", "%I %p"]
EPOCH = pd.Timestamp("1970-01-01")


@dataclass
class Written:
    file: object  # bytes, or a DataFrame
    options: dict  # that a user would give at once
    answers: dict  # to what the reader may ask
    losses: np.ndarray
    text: str  # that describes it


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _prices(rng, intraday):
    """Three series, each of which lacks some of the times."""
    days = pd.bdate_range(pick(rng, "2023-12-01", "1999-03-01"), periods=pick(rng, 8, 30, 90))
    hours = [10, 11, 12, 13, 15] if intraday else [0]
    times = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in hours])
    start = pick(rng, 2.5, 100, 3000)
    prices = np.round(start * np.exp(rng.normal(0, 0.01, (len(times), 3)).cumsum(axis=0)), 2)
    prices[rng.random(prices.shape) < pick(rng, 0, 0.05, 0.15)] = np.nan
    return pd.DataFrame(prices, times)


def _stamp(rng, intraday, words, stored):
    """The names of the columns that give a time, a function for their cells, and its spelling."""
    date, time = words[:2]
    if stored and rng.random() < 0.5:
        return [date], lambda t: [t.to_pydatetime()], "stored"
    day, clock = pick(rng, *DAYS), pick(rng, *CLOCKS)
    unix = pick(rng, ("{:.0f}", 1), ("{:.1f}", 1), ("{:.3f}", 1), ("{:.0f}", 1000))
    ways = {
        "unix": ([date], lambda t: [unix[0].format((t - EPOCH).total_seconds() * unix[1])]),
        "parts": (["Year", "Month", "Day"], lambda t: [str(t.year), str(t.month), str(t.day)]),
        day: ([date], lambda t: [t.strftime(day)]),
    }
    if intraday:
        whole = clock if ":" in clock or "p" in clock else "%H:%M"
        ways |= {
            "parts": (
                ["Year", "Month", "Day", "Hour"],
                lambda t: [str(x) for x in (t.year, t.month, t.day, t.hour)],
            ),
            day: ([date], lambda t: [t.strftime(f"{day} {whole}")]),
            f"{day}, {clock}": ([date, time], lambda t: [t.strftime(day), t.strftime(clock)]),
        }
    name = pick(rng, *ways, *[list(ways)[-1]] * 3)
    return *ways[name], name


def _ordered(rng, items):
    return pick(rng, items, items[::-1], [items[k] for k in rng.permutation(len(items))])


def _wide(rng, prices, assets, words, stamp, cell):
    names, cells = stamp
    rows = [
        [*cells(t), *map(cell, row)] for t, row in zip(prices.index, prices.values, strict=True)
    ]
    header, rows = [[*names, *assets]], _ordered(rng, rows)
    if rng.random() < 0.3:
        header, rows = [[*header[0], "Comment"]], [[*row, pick(rng, "", "ok")] for row in rows]
    return header, rows, {}


def _blocks(rng, prices, assets, words, stamp, cell):
    names, cells = stamp
    style, gap = pick(rng, "own", "above", "over the price", "only"), [""] * pick(rng, 0, 1, 1)
    style = style if len(names) == 1 or style != "only" else "own"
    blocks, blank = [], [""] * len(names)
    for k in rng.permutation(3):
        own = prices[k].dropna()
        header = {
            "own": [[*names, assets[k]]],
            "above": [[assets[k], *blank], [*names, words[2]]],
            "over the price": [[*blank, assets[k]], [*names, words[2]]],
            "only": [[assets[k], ""]],
        }[style]
        if style == "only" and not isinstance(cells(own.index[0])[0], str):
            header = [[*names, assets[k]]]
        blocks.append(header + _ordered(rng, [[*cells(t), cell(x)] for t, x in own.items()]))
    rows = [
        [x for block in blocks for x in [*(block[k] if k < len(block) else [*blank, ""]), *gap]]
        for k in range(max(map(len, blocks)))
    ]
    rows = [row[: len(row) - len(gap)] for row in rows]
    return rows[: len(header)], rows[len(header) :], {}


def _stacked(rng, prices, assets, words, stamp, cell):
    names, cells = stamp
    books = pick(rng, [[]], [["All"], ["Desk"]], [["1"], ["2"]])
    rows = [
        [*book, assets[k], *cells(t), cell(x * (1 + n * rng.random())), str(rng.integers(1e6))]
        for n, book in enumerate(books)
        for k in range(3)
        for t, x in prices[k].dropna().items()
    ]
    header = [*["Book"] * len(books[0]), pick(rng, "Ticker", "Fund"), *names, *words[2:]]
    return [header], _ordered(rng, rows), {"series": f"Book={books[0][0]}"} if books[0] else {}


def _from_r(rng, prices, assets, words, stamp, cell):
    """Its header has no name for the first column."""
    header, rows, _ = _wide(rng, prices, assets, words, stamp, cell)
    if len(stamp[0]) == 1 and "-" in str(rows[0][0]) and rng.random() < 0.5:
        return [header[0][1:]], rows, {}
    numbers = np.cumsum(rng.integers(1, pick(rng, 2, 4), len(rows)))
    return header, [[str(k), *row] for k, row in zip(numbers, rows, strict=True)], {}


def _as_text(rng, header, rows, separator, encoding, by_r):
    text = io.StringIO()
    end = pick(rng, "\n", "\r\n")
    if by_r:
        for k, row in enumerate([*header, *rows]):
            bare = [k and n and x.replace(".", "").isdigit() for n, x in enumerate(row)]
            cells = (
                x if plain or x == "NA" else f'"{x}"' for x, plain in zip(row, bare, strict=True)
            )
            text.write(separator.join(cells) + end)
    else:
        text.write(pick(rng, "", "", f"Prices of some funds{end}{end}"))
        csv.writer(text, delimiter=separator, lineterminator=end).writerows([*header, *rows])
        text.write(pick(rng, "", "", f"{end}Source: a vendor{end}"))
    data = text.getvalue().encode(encoding)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("prices.csv"), data)
    return pick(rng, data, data, data, gzip.compress(data, mtime=0), packed.getvalue())


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if x == "" else x for x in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def _as_frame(rng, header, rows):
    frame = pd.DataFrame([[None if x == "" else x for x in row] for row in rows])
    names = [list(row) for row in header]
    for row in names[:-1]:  # pandas fills a merged cell in
        row[:] = [x or (row[k - 1] if k else "") for k, x in enumerate(row)]
    if len(names) > 1:
        return frame.set_axis(pd.MultiIndex.from_arrays(names), axis=1)
    seen = pd.Series(names[0]).groupby(names[0]).cumcount()
    labels = [
        f"Unnamed: {k}" if not name else f"{name}.{n}" if n else name
        for k, (name, n) in enumerate(zip(names[0], seen, strict=True))
    ]
    frame = frame.set_axis(labels, axis=1)
    if frame.dtypes.iloc[0].kind == "M" and len(set(seen)) == 1 and rng.random() < 0.7:
        frame = frame.set_index(labels[0]).rename_axis(pick(rng, None, labels[0]))
        frame = pick(rng, frame, frame.to_period("h")) if frame.index.notna().all() else frame
    return frame


def draw(seed, containers=("text",) * 5 + ("xlsx", "frame", "parquet")):
    rng = np.random.default_rng(seed)
    encodings, assets, words = pick(rng, *LANGUAGES)
    container, intraday = pick(rng, *containers), rng.random() < 0.4
    layout = pick(rng, _wide, _blocks, _stacked, *[_from_r] * (container == "text"))
    separator = pick(rng, *",;\t|", *" " * 3 * (layout is _from_r))
    decimal = pick(rng, ".", ".", ",") if container == "text" else "."
    missing = pick(rng, "NA", "NA", "-99.99", "-999", *["", "#N/A"] * (layout is not _from_r))
    coded = missing.startswith("-")

    def cell(x):
        if container != "text":
            return (float(missing) if coded else "") if np.isnan(x) else round(float(x), 2)
        return (missing if np.isnan(x) else f"{x:.2f}").replace(".", decimal)

    prices = _prices(rng, intraday)
    *stamp, spelling = _stamp(rng, intraday, words, container != "text")
    header, rows, options = layout(rng, prices, assets, words, stamp, cell)
    if container == "text":
        encoding = pick(rng, *encodings)
        file = _as_text(rng, header, rows, separator, encoding, layout is _from_r)
    elif container == "xlsx":
        file = as_workbook([*header, *rows])
    else:
        file = _as_frame(rng, header, rows)
        if container == "parquet" and file.columns.is_unique:
            file = file.to_parquet()
    order = "month-first" if "%m/%d" in spelling or "%b %d" in spelling else "day-first"
    answers = {
        "dates": "year-first" if spelling.startswith("%Y") else order,
        "decimal": decimal,
        "missing": [missing],
    }
    return Written(
        file,
        options | {"weights": dict(zip(assets, WEIGHTS, strict=False))},
        answers,
        -(prices[[0, 1]].dropna().pct_change().dropna() @ WEIGHTS).to_numpy(),
        f"{layout.__name__} in {container}, {spelling}, {separator!r}, {words[0]}",
    )
