"""The bytes of a file, read within the limits."""

import hashlib
import io
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quantail import _checks
from quantail.errors import InputError

LARGEST_FILE = 512 * 2**20  # packed or unpacked
MOST_ROWS = 12_000_000
MOST_COLUMNS = 16_384
LONGEST_LINE = 4 * 2**20
_CHUNK = LONGEST_LINE
SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"PAR1": "parquet",
    b"\xd0\xcf\x11\xe0": "xls",
}


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str


@dataclass(frozen=True)
class Grid:
    """A text file or a sheet."""

    rows: Iterator[tuple[int, list[str]]]  # with their lines
    form: str  # for people, such as "UTF-8 text, separated by commas"
    label: str = ""  # of a sheet or of an archive's member
    separator: str | None = None  # None if the numbers were stored as numbers


def require_within(name: str, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {unit}, which is the limit; split it up.")


def read_bytes(
    file: Any, limit: int = LARGEST_FILE, *, as_table: bool = True
) -> tuple[Source, bytes]:
    """`file` is a path, "-" for standard input, or an open file."""
    stream = getattr(sys.stdin, "buffer", sys.stdin) if str(file) == "-" else file
    opened = hasattr(stream, "read")
    name = (
        "-"
        if str(file) == "-"
        else str(getattr(file, "name", "<stream>"))
        if opened
        else str(_checks.path("file", file))
    )
    try:
        if opened:
            data = read_limited(name, stream, limit, as_table=as_table)
        else:
            with Path(file).open("rb") as handle:
                require_within(name, os.fstat(handle.fileno()).st_size, limit, "bytes")
                data = read_limited(name, handle, limit, as_table=as_table)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}.") from None
    return Source(name, hashlib.sha256(data).hexdigest()), data


def read_limited(
    name: str, stream: Any, limit: int, unit: str = "bytes", *, as_table: bool = True
) -> bytes:
    """Stops as soon as a limit is passed, so that a small archive cannot fill the memory."""
    held, lines, text = io.BytesIO(), 0, False
    while chunk := stream.read(_CHUNK):
        chunk = chunk.encode() if isinstance(chunk, str) else chunk
        breaks = chunk.count(b"\n") or chunk.count(b"\r")
        if not held.tell():
            text = as_table and not chunk.startswith(tuple(SIGNATURES))
        held.write(chunk)
        require_within(name, held.tell(), limit, unit)
        if text:
            lines += breaks
            require_within(name, lines - 1000, MOST_ROWS, "rows")  # titles do not count
            require_within(name, 0 if breaks else len(chunk), LONGEST_LINE - 1, "bytes in a line")
    return held.getvalue()
