"""The SQLite format of a checkpoint, and what can be saved of a damaged one.

docs/black-boxes.md describes the format.
"""

import json
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

APPLICATION = int.from_bytes(b"qtal")
FORMAT = 3
_SCHEMA = (
    "CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE batches (id INTEGER PRIMARY KEY, stage INTEGER NOT NULL, start INTEGER NOT NULL, "
    "factors BLOB NOT NULL, losses BLOB NOT NULL, checksum INTEGER, parts BLOB)",
    "CREATE INDEX places ON batches (stage, start)",
    f"PRAGMA application_id = {APPLICATION}",
)
_MAGIC = b"SQLite format 3\0"
_HEADER = 100  # bytes
_MOST_LOST_IN_A_ROW = 10_000  # batches that cannot be read, after which none is looked for
# What sqlite3 raises on a damaged page, or on damaged text in one.
DAMAGE = (sqlite3.DatabaseError, ValueError, MemoryError)


class Batch(NamedTuple):
    number: int | None
    stage: int
    start: int
    factors: bytes
    losses: bytes
    parts: bytes = b""

    @property
    def checksum(self) -> int:
        place = zlib.crc32(f"{self.stage} {self.start}".encode())
        return zlib.crc32(self.parts, zlib.crc32(self.losses, zlib.crc32(self.factors, place)))


def stated(path: Path) -> tuple[int, int, int] | None:
    """The application, the format and the size in the file's header. None if it has no header."""
    with path.open("rb") as file:
        header = file.read(_HEADER)
    if len(header) < _HEADER or not header.startswith(_MAGIC):
        return None
    page, pages, version, owner = (
        int.from_bytes(header[start:stop])
        for start, stop in ((16, 18), (28, 32), (60, 64), (68, 72))
    )
    return owner, version, pages * (65_536 if page == 1 else page)


def create(db: sqlite3.Connection, settings: dict[str, Any]) -> None:
    for statement in _SCHEMA:
        db.execute(statement)
    store_settings(db, settings)


def migrate(db: sqlite3.Connection, version: int) -> None:
    """Format 1 has no checksums, and format 2 no parts."""
    if version == 1:
        db.execute("ALTER TABLE batches ADD COLUMN checksum INTEGER")
    db.execute("ALTER TABLE batches ADD COLUMN parts BLOB")
    for (number,) in db.execute("SELECT id FROM batches WHERE checksum IS NULL").fetchall():
        query = "SELECT id, stage, start, factors, losses FROM batches WHERE id = ?"
        store(db, Batch(*db.execute(query, (number,)).fetchone()))
    store_settings(db, {})


def store_settings(db: sqlite3.Connection, changed: dict[str, Any]) -> None:
    rows = [(key, json.dumps(value)) for key, value in changed.items()]
    db.executemany("REPLACE INTO run VALUES (?, ?)", rows)
    texts = dict(db.execute("SELECT key, value FROM run WHERE key != 'checksum'"))
    db.execute("REPLACE INTO run VALUES ('checksum', ?)", (str(_checksum(texts)),))
    db.execute(f"PRAGMA user_version = {FORMAT}")


def columns(version: int) -> str:
    """Returns what to select for a `Batch`."""
    parts = "coalesce(parts, x'')" if version > 2 else "x''"
    return f"id, stage, start, factors, losses, {parts}"


def _checksum(texts: dict[str, str]) -> int:
    return zlib.crc32(json.dumps(texts, sort_keys=True).encode())


def store(db: sqlite3.Connection, batch: Batch) -> None:
    row = *batch[:5], batch.checksum, batch.parts or None
    db.execute("REPLACE INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def read_settings(db: sqlite3.Connection, version: int) -> dict[str, Any] | None:
    """None if they are damaged."""
    with suppress(*DAMAGE, TypeError, RecursionError):
        texts = dict(db.execute("SELECT key, value FROM run"))
        sealed = texts.pop("checksum", None)
        settings = {key: json.loads(text) for key, text in texts.items()}
        sound = sealed == (str(_checksum(texts)) if version > 1 else None)
        sizes = [settings.get("dimension"), settings.get("seed")]
        if sound and "loss" in settings and all(type(x) is int for x in sizes):
            return settings if 0 < settings["dimension"] < 2**31 else None
    return None


def read_batches(db: sqlite3.Connection, version: int, dimension: int) -> Iterator[Batch | None]:
    """One by one, so that a damaged page hides no other. Each that is not whole gives None."""
    query = (
        f"SELECT {columns(version)}, {'checksum' if version > 1 else 'NULL'} "
        "FROM batches WHERE id > ? ORDER BY id LIMIT 1"
    )
    last = lost = 0
    while lost < _MOST_LOST_IN_A_ROW:
        try:
            if (row := db.execute(query, (last,)).fetchone()) is None:
                return
            batch = Batch(*row[:6])
            whole = list(map(type, batch)) == [int] * 3 + [bytes] * 3 and row[0] > last
        except DAMAGE:
            whole = False
        if whole:
            sized = (
                len(batch.losses) % 8 == 0 and len(batch.factors) == len(batch.losses) * dimension
            )
            whole = sized and len(batch.losses) > 0 and (version == 1 or row[6] == batch.checksum)
        last, lost = (row[0], 0) if whole else (last + 1, lost + 1)
        yield batch if whole else None


def is_sound(db: sqlite3.Connection, path: Path, version: int, dimension: int) -> bool:
    with suppress(*DAMAGE):
        whole = (stated(path) or (0, 0, -1))[2] == path.stat().st_size
        checked = whole and db.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)]
        return checked and all(read_batches(db, version, dimension))
    return False


def salvage(path: Path, version: int, size: int) -> tuple[dict[str, Any], list[Batch]] | None:
    """The settings and the whole batches, or None if the settings are lost.

    SQLite reads the bytes that a file of `size` lacks as zeros. So a file that is cut short is read
    twice, filled with different bytes, and what does not depend on them is whole.
    """
    lacking = min(max(size - path.stat().st_size, 0), 65_536)  # further pages are not read at all
    readings = []
    with tempfile.TemporaryDirectory() as folder:
        for k, filling in enumerate((b"\x00", b"\xff") if lacking else (b"",)):
            with Path(shutil.copyfile(path, Path(folder) / str(k))).open("r+b") as copy:
                copy.seek(0, 2)
                copy.write(filling * lacking)
                copy.seek(28)
                copy.write(bytes(4))  # with no count of pages, SQLite goes by the file's size
            with closing(sqlite3.connect(Path(folder) / str(k))) as db:
                if (settings := read_settings(db, version)) is None:
                    return None
                batches = read_batches(db, version, settings["dimension"])
                readings.append((settings, set(filter(None, batches))))
    (settings, first), (same, second) = readings[0], readings[-1]
    return (settings, sorted(first & second)) if settings == same else None
