"""Delimited text as a grid: its encoding and its separator."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from quantail.errors import InputError
from quantail.io.bytes._encoding import described, encoding_of
from quantail.io.bytes._rows import TextRows, lines_of, split
from quantail.io.bytes._source import MOST_COLUMNS, Grid, require_within
from quantail.io.cells._kinds import is_date, is_value

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_SAMPLE_LINES = 200  # enough for the data to outvote the titles on the separator


def text_grid(
    encoding: str | None, separator: str | None, expected: Sequence[str], name: str, data: bytes
) -> Grid:
    encoding = encoding_of(name, data, encoding, expected)
    data = data.rstrip(b"\x1a")
    sample, size = [], 0
    for line in lines_of(data, encoding):
        if line.strip():
            sample.append(line)
        if len(sample) == _SAMPLE_LINES or (size := size + len(line)) > 2**20:
            break
    _require_text(name, "".join(sample))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0], re.IGNORECASE) if sample else None
    separator = separator or (declared[1] if declared else _separator(name, sample))
    word = next((word for word, mark in SEPARATORS.items() if mark == separator), None)
    form = f"{described(encoding)} text" + (
        f", separated by {word + 's' if word else repr(separator)}" if separator else ""
    )
    rows = TextRows(name, data, encoding, separator)
    quoted = all(line.startswith('"') for line in sample)
    return Grid(rows.rows(), form, separator=separator, runs=rows.runs, quotes_first=quoted)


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
    # Where every line starts with a quoted cell, the separator is what follows that.
    quoted = all(line.startswith('"') for line in sample)
    cuts = _cut(sample, strict=quoted) or _cut(sample, strict=False)
    if not any(is_value(cell) for rows in cuts.values() for row in rows for cell in row):
        # Every figure has its unit, as in +50bp, so the number of cells must decide.
        cells = {mark: sum(len(row) - 1 for row in cuts[mark]) for mark in cuts if mark != " "}
        return max((mark for mark in cells if cells[mark] > 0), key=cells.__getitem__, default="")
    for separator, rows in cuts.items():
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
        parted = named or labelled if separator == "," else _spaces_part(data, width)
        if separator not in ", " or dated or parted:
            counts[separator] = widths.total()
            if 2 * widths.total() > len(sample):
                break
    return next((mark for mark, count in counts.items() if 2 * count > max(counts.values())), "")


def _cut(sample: list[str], *, strict: bool) -> dict[str, list[list[str]]]:
    rows_by_separator = {}
    for separator in SEPARATORS.values():
        with suppress(csv.Error):
            rows_by_separator[separator] = list(split(sample, separator, strict=strict))
    return rows_by_separator


def _spaces_part(rows: list[list[str]], width: int) -> bool:
    """Most rows hold several numbers, which cannot be the thousands of one, or a name and more."""

    def apart(cells: list[str]) -> bool:
        numbers = [cell for cell in cells if is_value(cell)]
        grouped = re.fullmatch(r"\D*\d{1,3}( \d{3})+([.,]\d*)?\D*", " ".join(numbers))
        return not grouped if len(numbers) > 1 else not is_value(" ".join(cells))

    triangle = {len(b) - len(a) for a, b in pairwise(rows)} in ({1}, {-1})
    return 2 * sum(apart(row) for row in rows if triangle or len(row) == width) > len(rows)
