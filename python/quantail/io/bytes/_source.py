"""The bytes of a file, read within the limits."""

import hashlib
import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _checks
from quantail.errors import InputError
from quantail.io._account import Account

LARGEST_FILE = 512 * 2**20  # packed or unpacked
LARGEST_LONG_FILE = 2**30  # for a table of simulated years, whose rows have about 60 bytes
MOST_ROWS = 12_000_000  # ten million scenarios, with room to spare
MOST_COLUMNS = 16_384  # as in Excel
MOST_TABLES = 1000  # each is examined, so more would be slow to refuse
LONGEST_LINE = 4 * 2**20  # 256 bytes for each of those columns
_CHUNK = 2**16  # it stays in the cache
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
    account: Account | None = None


@dataclass(frozen=True)
class Grid:
    """A text file or a sheet."""

    rows: Iterator[tuple[int, list[str]]]  # with their lines
    form: str  # for people, such as "UTF-8 text, separated by commas"
    label: str = ""  # of a sheet or of an archive's member
    separator: str | None = None  # None if the numbers were stored as numbers
    runs: Callable[..., Iterator[range]] | None = None  # see _rows
    quotes_first: bool = False  # each line starts with a quotation mark, as R writes its row names
    size: int = 0  # of a sheet's text, which the file's own size does not bound
    frame: Any = None  # a DataFrame, whose header is known; there are then no rows
    frame_columns: Sequence[Any] = ()  # with those levels of its index that say something
    # For each column, the lines whose cells have a percent format. None if that cannot be seen.
    in_percent: Mapping[int, Sequence[int]] | None = None
    unread: tuple[str, ...] = ()  # columns of lists and the like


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
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {cause}.") from None
    return Source(name, hashlib.sha256(data).hexdigest()), data


def read_limited(
    name: str, stream: Any, limit: int, unit: str = "bytes", *, as_table: bool = True
) -> bytes:
    """What can be read twice is first checked without being held, which is far quicker."""
    chunks = _chunks(name, stream, limit, unit, as_table=as_table)
    if not (isinstance(stream, io.BufferedIOBase) and stream.seekable()):
        return b"".join(chunks)
    start = stream.tell()
    size = sum(map(len, chunks))
    stream.seek(start)
    return bytes(stream.read(size))


def _chunks(name: str, stream: Any, limit: int, unit: str, *, as_table: bool) -> Iterator[bytes]:
    """Stops as soon as a limit is passed, so that a small archive cannot fill the memory."""
    size, lines, line, text = 0, 0, 0, False
    while chunk := stream.read(_CHUNK):
        chunk = chunk.encode() if isinstance(chunk, str) else chunk
        text = text if size else as_table and not chunk.startswith(tuple(SIGNATURES))
        require_within(name, size := size + len(chunk), limit, unit)
        if text:
            breaks = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            breaks = breaks or chunk.count(b"\r")
            lines, line = lines + breaks, 0 if breaks else line + len(chunk)
            require_within(name, lines - 1000, MOST_ROWS, "rows")  # titles do not count
            require_within(name, line, LONGEST_LINE, "bytes in a line")
        yield chunk


def sha256_of(path: Path) -> str:
    """Hashes a file of any size that a reader takes, without holding it."""
    try:
        with path.open("rb") as file:
            require_within(str(path), os.fstat(file.fileno()).st_size, LARGEST_LONG_FILE, "bytes")
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
