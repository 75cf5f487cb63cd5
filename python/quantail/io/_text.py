"""Delimited text as a grid: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from quantail.errors import InputError
from quantail.io._cells import is_date, is_value
from quantail.io._rows import TextRows, split
from quantail.io._source import MOST_COLUMNS, Grid, require_within

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_SAMPLE_LINES = 200


def text_grid(encoding: str | None, separator: str | None, name: str, data: bytes) -> Grid:
    encoding = _encoding(name, data, encoding)

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(data.rstrip(b"\x1a")), encoding, newline="")
        return chain([stream.readline().lstrip("\ufeff")], stream)

    sample, size = [], 0
    for line in lines():
        if line.strip():
            sample.append(line)
        if len(sample) == _SAMPLE_LINES or (size := size + len(line)) > 2**20:
            break
    _require_text(name, "".join(sample))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0], re.IGNORECASE) if sample else None
    separator = separator or (declared[1] if declared else _separator(name, sample))
    word = next((word for word, mark in SEPARATORS.items() if mark == separator), None)
    form = f"{encoding} text" + (
        f", separated by {word + 's' if word else repr(separator)}" if separator else ""
    )
    rows = TextRows(name, lines(), separator)
    return Grid(rows.rows(), form, separator=separator, runs=rows.runs)


def _encoding(name: str, data: bytes, given: str | None) -> str:
    """Unmarked text that is not UTF-8 is taken as Western. Only names and signs can differ."""
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    head = data[:400]
    if not marked and head.count(0) > len(head) / 4:
        width = 32 if head.count(0) > 0.6 * len(head) else 16
        marked = (
            f"UTF-{width}-{'BE' if head[:: width // 8].count(0) > len(head) * 4 / width else 'LE'}"
        )
    for encoding in (
        [given] if given else [marked] if marked else ["UTF-8", "Windows-1252", "Latin-1"]
    ):
        try:
            io.TextIOWrapper(io.BytesIO(b""), encoding)  # refuses codecs that give no text
            decoder = codecs.getincrementaldecoder(encoding)()
            for start in range(0, len(data), 2**24):
                decoder.decode(data[start : start + 2**24], start + 2**24 >= len(data))
        except LookupError:
            raise InputError(f"--encoding is {encoding!r}; give one such as cp1250.") from None
        except UnicodeError:
            continue
        return encoding
    raise InputError(f"{name} is not {encoding} text; give its --encoding, or save it as UTF-8.")


def _require_text(name: str, sample: str) -> None:
    start = sample.lstrip()[:100].lower()
    for opening, kind in (
        (("<!doctype", "<html", "<?xml", "<table"), "a web page or XML"),
        (("{", "[{", "[["), "JSON"),
        (("%pdf",), "a PDF"),
    ):
        if start.startswith(opening):
            raise InputError(f"{name} is {kind}, and no table; save or download it as CSV or xlsx.")
    if "\0" in sample:
        raise InputError(f"{name} is not text; give CSV, TSV, xlsx or Parquet, zipped or not.")


def _separator(name: str, sample: list[str]) -> str:
    """The first that cuts most lines into equally many cells. Empty for a single column."""
    counts = {}
    for separator in SEPARATORS.values():
        try:
            rows = list(split(sample, separator))
        except csv.Error:
            continue
        require_within(name, max(map(len, rows), default=0), MOST_COLUMNS, "columns")
        data = [row for row in rows if any(map(is_value, row))]
        widths = Counter(len(row) for row in data if len(row) > 1)
        if not widths or widths.total() <= len(data) / 2:
            continue
        width = widths.most_common(1)[0][0]
        dated = any(is_date(cell) for row in data if len(row) == width for cell in row[:4])
        named = any(len(row) >= 2 for row in rows if not any(map(is_value, row)))
        labelled = any(re.search(r"[^\W\d_]", row[0]) and not is_value(row[0]) for row in data)
        # Commas and spaces also stand inside the numbers of a single column.
        if separator not in ", " or dated or (separator == "," and (named or labelled)):
            counts[separator] = widths.total()
            if 2 * widths.total() > len(sample):
                break
    return next((mark for mark, count in counts.items() if 2 * count > max(counts.values())), "")
