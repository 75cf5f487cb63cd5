"""Small files that would take gigabytes to decode. bench/reports.py times their refusal."""

import io
import struct
import sys
from pathlib import Path

import numpy as np

from workbooks import as_ods, as_xls, as_xlsb, zipped

_LONG = "x" * 32_000  # about the most that a cell can hold


def _parquet(**options):
    import pyarrow as pa
    import pyarrow.parquet as pq

    rows = 1_000_000
    notes = pa.DictionaryArray.from_arrays(np.zeros(rows, dtype="i4"), ["x" * 2**20])
    table = pa.table({"Close": np.ones(rows), "Note": notes})
    pq.write_table(table, data := io.BytesIO(), compression="zstd", **options)
    return data.getvalue()


def _xlsx():
    """Every cell names one long shared string."""
    import zipfile

    import openpyxl

    book = openpyxl.Workbook()
    book.active.append([_LONG])
    book.save(data := io.BytesIO())
    with zipfile.ZipFile(data) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    row = b"<row>" + b'<c t="s"><v>0</v></c>' * 100 + b"</row>"
    sheet = b"<worksheet><sheetData>" + row * 2000 + b"</sheetData></worksheet>"
    strings = f"<sst><si><t>{_LONG}</t></si></sst>"
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": strings})


def _stray_cell():
    """The one number is moved to the last row and column that the format can name."""
    old = as_xls([["Close"], [1.1e-9]])
    cell = old.index(struct.pack("<HHHH", 0x203, 14, 1, 0))
    return old[: cell + 4] + struct.pack("<HH", 65_535, 255) + old[cell + 8 :]


# Each name's suffix says which command takes it.
BOMBS = {
    "dictionary.parquet": _parquet,
    "dictionary without a schema.parquet": lambda: _parquet(store_schema=False),
    "shared string.xlsx": _xlsx,
    "shared string.xlsb": lambda: as_xlsb([[_LONG] * 100] * 500),
    "shared string.xls": lambda: as_xls([[_LONG] * 100] * 500),
    "stray cell.xls": _stray_cell,
    "repeated row.ods": lambda: as_ods([["Close"] * 50, [_LONG] * 50], repeats=1_000_000),
    "dotted key.toml": lambda: b"schema = 1\n" + b"a." * 40_000 + b"a = 1\n",
    "dotted table.toml": lambda: b"schema = 1\n[" + b'"a".' * 40_000 + b"a]\n",
    "nested lists.toml": lambda: b"schema = 1\na = " + b"[" * 40_000 + b"]" * 40_000,
}

if __name__ == "__main__":
    for name, make in BOMBS.items():
        (Path(sys.argv[1]) / name).write_bytes(make())
