"""Workbooks and Parquet files as grids."""

import io
import re
from collections.abc import Iterator
from typing import Any

from quantail.errors import InputError
from quantail.io._rows import StoredRows
from quantail.io._source import LARGEST_FILE, MOST_COLUMNS, MOST_ROWS, Grid, require_within

_MOST_CELLS = 50_000_000
_CHUNK = 1024  # rows


def check_extent(name: str, archive: Any) -> None:
    """A sheet is loaded as a full rectangle, which one stray cell can make huge."""
    for member in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            continue
        xml = archive.read(member)
        letters = max(
            set(re.findall(rb' r="([A-Z]{2,3})\d', xml)), key=lambda x: (len(x), x), default=b"Z"
        )
        width = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
        last = re.match(
            rb'[^>]* r="[A-Z]+(\d+)', xml[xml.rfind(b"<c ", 0, xml.rfind(b"</c>")) :][:200]
        )
        require_within(
            name, width * int(last[1]) if last else 0, _MOST_CELLS, "cells in the extent of a sheet"
        )


def _grid(chunks: Iterator[list[list[str]]], form: str, label: str = "") -> Grid:
    rows = StoredRows(chunks)
    return Grid(rows.rows(), form, label, runs=rows.runs)


def workbook(name: str, data: bytes) -> list[Grid]:
    import python_calamine as calamine

    def chunks(sheet: str) -> Iterator[list[list[str]]]:
        try:
            cells = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        except calamine.CalamineError as error:
            raise InputError(f"sheet {sheet!r} of {name} cannot be read: {error}.") from None
        for start in range(0, len(cells), _CHUNK):
            yield [
                [
                    str(cell).removesuffix(".0") if type(cell) is float else str(cell)
                    for cell in column
                ]
                for column in zip(*cells[start : start + _CHUNK], strict=True)
            ]

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.CalamineError as error:
        raise InputError(f"{name} is no workbook that can be read: {error}.") from None
    sheets = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    return [_grid(chunks(sheet), "a workbook", sheet) for sheet in sheets]


def parquet(name: str, data: bytes) -> Grid:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(f"{name} is a Parquet file, which needs pyarrow; install that.") from None

    def chunks() -> Iterator[list[list[str]]]:
        try:
            file = pq.ParquetFile(io.BytesIO(data))
            facts = file.metadata
            require_within(name, facts.num_rows, MOST_ROWS, "rows")
            require_within(name, facts.num_columns, MOST_COLUMNS, "columns")
            size = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
            require_within(
                name,
                max(size, 4 * facts.num_rows * facts.num_columns),
                LARGEST_FILE,
                "bytes unpacked",
            )
            fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            yield [[re.sub(r"__index_level_\d+__", "", field.name)] for field in fields]
            for batch in file.iter_batches(_CHUNK, columns=[field.name for field in fields]):
                texts = (column.cast(pa.string()).fill_null("") for column in batch)
                yield [text.to_numpy(zero_copy_only=False).tolist() for text in texts]
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{name} is no Parquet file that can be read: {error}.") from None

    return _grid(chunks(), "a Parquet file")
