"""A clean CSV file as named columns of text."""

import csv
from dataclasses import dataclass
from pathlib import Path

from quantail._checks import show
from quantail.errors import InputError

LARGEST_FILE = 256 * 2**20


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # of each row in the file

    def column(self, place: int) -> list[str]:
        return [row[place].strip() for row in self.rows]


def read_rows(path: Path) -> tuple[list[list[str]], list[int]]:
    """The rows that are not blank, and their lines."""
    rows, lines = [], []
    try:
        if (size := path.stat().st_size) > LARGEST_FILE:
            raise InputError(f"{path} has {size:,} bytes; the limit is {LARGEST_FILE:,}.")
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.reader(file, strict=True)
            for row in reader:
                if any(map(str.strip, row)):
                    rows.append(row)
                    lines.append(reader.line_num)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as CSV in UTF-8.") from None
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} of {path} is not valid CSV: {error}.") from None
    return rows, lines


def read_table(path: Path) -> Table:
    """Reads comma-separated UTF-8 with one header row. Blank lines are passed over."""
    rows, lines = read_rows(path)
    if len(rows) < 2:
        raise InputError(f"{path} has no data; it needs a header row and rows of numbers.")
    header = [name.strip() for name in rows[0]]
    if any(";" in name or "\t" in name for name in header) and len(header) == 1:
        raise InputError(f"the header of {path} is {show(header[0])}; separate it by commas.")
    for row, line in zip(rows, lines, strict=True):
        if len(row) != len(header):
            raise InputError(
                f"line {line} of {path} has {len(row)} fields, and the header on line {lines[0]} "
                f"has {len(header)}; the file must be one comma-separated table."
            )
    return Table(header, rows[1:], lines[1:])
