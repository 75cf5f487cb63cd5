"""Workbooks as grids.

calamine holds a sheet as a full rectangle, with its own copy of a shared string in every cell, and
may abort on a damaged file. So it runs in a child process, whose memory and time are bounded.
"""

import importlib.util
import io
import marshal
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from quantail.errors import InputError
from quantail.io.bytes import _workbook_decoder
from quantail.io.bytes._rows import StoredRows
from quantail.io.bytes._source import LARGEST_FILE, Grid, require_within

WORKBOOK = "a workbook"
_MOST_CELLS = 50_000_000  # the decoder fills the whole extent, empty or not
# The child's memory, at least and for each byte of the file. A cell takes about 150 bytes there,
# and 4 to 10 in the file.
_LEAST_MEMORY, _MEMORY_FOR_A_BYTE = 2**28, 64
_LEAST_SECONDS, _SECONDS_FOR_A_BYTE = 10, 2e-5  # some thirty times what a sound file takes


def is_workbook(members: list[str]) -> bool:
    """Whether a zip archive is xlsx, xlsb or ods."""
    opendocument = {"mimetype", "content.xml"} <= set(members)
    return opendocument or not {"xl/workbook.xml", "xl/workbook.bin"}.isdisjoint(members)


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


def workbook(name: str, data: bytes) -> list[Grid]:
    stream = io.BytesIO(_decoded(name, data))
    sheets: dict[str, list[bytes]] = {}
    in_percent: dict[str, dict[int, list[int]]] = {}
    while stream.tell() < len(stream.getbuffer()):
        sheet, chunk = marshal.load(stream)
        if isinstance(chunk, dict):
            in_percent[sheet] = chunk
        else:
            sheets.setdefault(sheet, []).append(chunk)
    grids = []
    for sheet, chunks in sheets.items():
        rows = StoredRows(map(marshal.loads, chunks))
        size = sum(map(len, chunks))
        formats = in_percent.get(sheet)
        grids.append(
            Grid(rows.rows(), WORKBOOK, sheet, runs=rows.runs, size=size, in_percent=formats)
        )
    return grids


def _decoded(name: str, data: bytes) -> bytes:
    memory = _LEAST_MEMORY + _MEMORY_FOR_A_BYTE * len(data)
    text = min(memory // 4, LARGEST_FILE)
    if getattr(sys, "frozen", False) or "python" not in Path(sys.executable or "").name.lower():
        # An application that embeds Python has no interpreter to start.
        status, cause = _workbook_decoder.decode(data, out := io.BytesIO(), text)
        decoded = out.getvalue()
    else:
        status, cause, decoded = _in_a_child(data, memory, text)
    if status == _workbook_decoder.TOO_LARGE or "alloc" in cause or "MemoryError" in cause:
        raise InputError(
            f"{name} has too many cells or too much text for its size: decoding it passes "
            f"{memory / 2**20:,.0f} MiB, which is the limit. Clear its stray cells, or save the "
            "table as CSV."
        )
    if status:
        raise InputError(f"{name} is no workbook that can be read: {cause.rstrip('.')}.")
    return decoded


def _in_a_child(data: bytes, memory: int, text: int) -> tuple[int, str, bytes]:
    """The exit status, its cause and the output."""
    library = importlib.util.find_spec("python_calamine")
    if not (library and library.origin):
        raise InputError("a workbook needs python-calamine; install that.")
    folder = Path(library.origin).parents[1]
    # Isolated and without site packages, it starts in a few milliseconds.
    command = [sys.executable, "-I", "-S", _workbook_decoder.__file__, folder, memory, text]
    seconds = _LEAST_SECONDS + _SECONDS_FOR_A_BYTE * len(data)
    try:
        child = subprocess.run(
            list(map(str, command)), input=data, capture_output=True, timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        return 1, f"decoding it takes more than {seconds:.0f} seconds", b""
    lines = child.stderr.decode(errors="replace").splitlines()
    said = [line for line in lines if line.strip() and not line.startswith("note:")]
    cause = next((line for line in said if "alloc" in line), said[-1] if said else "it is damaged")
    return child.returncode, cause[:200], child.stdout
