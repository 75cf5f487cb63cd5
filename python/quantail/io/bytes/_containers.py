"""Archives and workbooks, opened into grids."""

import io
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from quantail.errors import InputError
from quantail.io.bytes import _workbooks
from quantail.io.bytes._source import LARGEST_FILE, SIGNATURES, Grid, read_limited, require_within

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_MOST_MEMBERS = 1000  # each is unpacked and searched for tables
_BEST_PACKING = 1032  # of gzip, whose last four bytes state the size unless they are cut off


def grids_of(
    name: str,
    data: bytes,
    text: Callable[[str, bytes], Grid],
    limit: int = LARGEST_FILE,
    *,
    inside: bool = False,
) -> Iterable[Grid]:
    """The kind of file is told by its content. `text` reads what is none of the others."""
    kind = next((kind for start, kind in SIGNATURES.items() if data.startswith(start)), "text")
    if kind == "text":
        return [text(name, data)]
    if kind == "parquet":
        from quantail.io.bytes._parquet import parquet

        return [parquet(name, data)]
    if kind == "xls":
        return _workbooks.workbook(name, data)
    import gzip
    import lzma
    import zipfile

    try:
        if kind == "zip":
            return _members(name, zipfile.ZipFile(io.BytesIO(data)), data, text, inside=inside)
        _refuse_nesting(name, inside=inside)
        if (stated := int.from_bytes(data[-4:], "little")) < _BEST_PACKING * len(data):
            require_within(name, stated, limit, "bytes unpacked")
        unpacked = read_limited(
            name, gzip.GzipFile(fileobj=io.BytesIO(data)), limit, "bytes unpacked"
        )
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        OverflowError,
    ) as error:
        raise InputError(
            f"{name} cannot be unpacked: {error}. Download or save it again."
        ) from None
    return grids_of(name, unpacked, text, inside=True)


def _refuse_nesting(name: str, *, inside: bool) -> None:
    if inside:
        raise InputError(f"{name} is an archive inside an archive; unpack it first.")


def _members(
    name: str, archive: Any, data: bytes, text: Callable[[str, bytes], Grid], *, inside: bool
) -> Iterable[Grid]:
    entries = archive.infolist()
    require_within(name, sum(entry.file_size for entry in entries), LARGEST_FILE, "bytes unpacked")
    if _workbooks.is_workbook(archive.namelist()):
        _workbooks.check_extent(name, archive)
        return _workbooks.workbook(name, data)
    _refuse_nesting(name, inside=inside)
    require_within(name, len(entries), _MOST_MEMBERS, "members")
    files = [e for e in entries if Path(e.filename).name[:1] not in ("", ".") and not e.is_dir()]
    tables = [e for e in files if Path(e.filename).suffix.lower() in _TABLES]
    grids: list[Grid] = []
    for entry in tables or [
        e for e in files if Path(e.filename).suffix.lower() in (".txt", ".dat", "")
    ]:
        with archive.open(entry) as member:
            content = read_limited(name, member, LARGEST_FILE, "bytes unpacked")
        for grid in grids_of(f"{entry.filename} in {name}", content, text, inside=True):
            grids.append(replace(grid, label=grid.label or entry.filename))
        require_within(name, sum(grid.size for grid in grids), LARGEST_FILE // 4, "bytes of cells")
    return grids
