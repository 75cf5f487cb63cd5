"""A black box's finished calls, in an SQLite file. docs/black-boxes.md gives the format."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.errors import InputError

_APPLICATION = int.from_bytes(b"qtal")
_FORMAT = 1
_SCHEMA = (
    "CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE batches (id INTEGER PRIMARY KEY, stage INTEGER NOT NULL, start INTEGER NOT NULL, "
    "factors BLOB NOT NULL, losses BLOB NOT NULL)",
    "CREATE INDEX places ON batches (stage, start)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {_FORMAT}",
)


@dataclass(frozen=True)
class StoredCalls:
    """What a checkpoint holds.

    Attributes
    ----------
    factors, losses
        Of shapes (n, d) and (n,): every finished call. They are no plain sample of the loss.
    settings
        Those of the run, such as its seed.
    """

    factors: Floats
    losses: Floats
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Record:
    """A batch. The loss of a call that has not finished is NaN."""

    rows: Floats
    losses: Floats
    number: int | None = None  # in the file


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    import sqlite3

    try:
        yield
    except (sqlite3.Error, json.JSONDecodeError) as error:
        causes = {
            "SQLITE_BUSY": "another run is using it; wait for that, or give another path",
            "SQLITE_NOTADB": "it is no checkpoint; give another path",
            "SQLITE_CANTOPEN": "it cannot be opened as a file; check its folder and permissions",
        }
        cause = causes.get(getattr(error, "sqlite_errorname", ""), str(error))
        raise InputError(f"checkpoint is {path}, but {cause}.") from None


class Checkpoint:
    """An open file, which no other run can use meanwhile. Each write is one transaction."""

    def __init__(self, path: Path) -> None:
        import sqlite3

        self.path = path
        with _explained(path):
            self._db = sqlite3.connect(path.absolute(), timeout=1, isolation_level=None)
        try:
            self.settings = self._read_settings()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def _query(self, statement: str, *values: object) -> list[Any]:
        with _explained(self.path):
            return self._db.execute(statement, values).fetchall()

    def _read_settings(self) -> dict[str, Any]:
        """Empty for a new file."""
        self._query("PRAGMA locking_mode = EXCLUSIVE")
        owner, version = (
            self._query(f"PRAGMA {key}")[0][0] for key in ("application_id", "user_version")
        )
        if self.path.stat().st_size == 0:
            return {}
        if owner != _APPLICATION:
            raise InputError(
                f"checkpoint is {self.path}, but it is no checkpoint; give another path."
            )
        if version > _FORMAT:
            raise InputError(
                f"checkpoint is {self.path}, of format {version}, and this release reads up to "
                f"format {_FORMAT}; upgrade quantail."
            )
        with _explained(self.path):
            return {
                key: json.loads(text) for key, text in self._query("SELECT key, value FROM run")
            }

    def claim(self, identity: Mapping[str, Any], **notes: Any) -> None:
        """Starts a new file, or checks that an old one is of the run with this identity."""
        for key, value in identity.items() if self.settings else ():
            if self.settings.get(key) != value:
                raise InputError(
                    f"checkpoint is {self.path}, which is of another run: its {key} is "
                    f"{_checks.show(self.settings.get(key))}, not {_checks.show(value)}. Give "
                    "another path, or that run's arguments."
                )
        self._query("BEGIN EXCLUSIVE")
        if not self.settings:
            self.settings = {**identity, **notes, "version": _core.__version__}
            for statement in _SCHEMA:
                self._query(statement)
            for key, value in self.settings.items():
                self._query("INSERT INTO run VALUES (?, ?)", key, json.dumps(value))
        self._query("COMMIT")

    def records(self, condition: str = "", *values: int) -> list[Record]:
        found = []
        for number, rows, losses in self._query(
            f"SELECT id, factors, losses FROM batches {condition}", *values
        ):
            if len(losses) % 8 or len(rows) != len(losses) * self.settings["dimension"]:
                raise InputError(f"checkpoint is {self.path}, whose batch {number} is damaged.")
            factors = np.frombuffer(rows, "<f8").reshape(-1, self.settings["dimension"])
            found.append(Record(factors, np.frombuffer(losses, "<f8"), number))
        return found

    def records_at(self, stage: int, start: int) -> list[Record]:
        return self.records("WHERE stage = ? AND start = ?", stage, start)

    def store(self, stage: int, start: int, record: Record) -> None:
        """Adds a batch, or replaces the one of its number."""
        blobs = (array.astype("<f8").tobytes() for array in (record.rows, record.losses))
        self._query(
            "REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", record.number, stage, start, *blobs
        )


def stored_seed(path: Path) -> Any:
    if not path.is_file():
        return None
    with closing(Checkpoint(path)) as checkpoint:
        return checkpoint.settings.get("seed")


def load_checkpoint(path: str | os.PathLike[str]) -> StoredCalls:
    """Reads the calls in a checkpoint, whether or not its run has finished."""
    file = _checks.path("path", path)
    if not file.is_file() or file.stat().st_size == 0:
        raise InputError(f"path is {file}, which is no checkpoint; give the file of a run.")
    with closing(Checkpoint(file)) as checkpoint:
        records, settings = checkpoint.records("ORDER BY stage, start"), checkpoint.settings
    rows = np.vstack([np.empty((0, settings["dimension"])), *(record.rows for record in records)])
    losses = np.hstack([np.empty(0), *(record.losses for record in records)])
    finished = ~np.isnan(losses)
    return StoredCalls(rows[finished], losses[finished], settings)
