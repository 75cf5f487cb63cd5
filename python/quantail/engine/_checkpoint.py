"""A black box's finished calls, in an SQLite file."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail.errors import CheckpointWarning, InputError

if TYPE_CHECKING:
    import sqlite3

_DIGESTS = ("factors", "scenarios")  # settings whose values would tell a reader nothing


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
    parts: Floats | None = None  # of each loss, in a row


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    import sqlite3

    try:
        yield
    except InputError:
        raise
    except (sqlite3.Error, OSError, ValueError) as error:
        causes = {
            "SQLITE_BUSY": "another run is using it; wait for that, or give another path",
            "SQLITE_CANTOPEN": "it cannot be opened as a file; check its folder and permissions",
        }
        cause = causes.get(getattr(error, "sqlite_errorname", ""), str(error))
        raise InputError(f"checkpoint is {path}, but {cause}.") from None


class Checkpoint:
    """An open file, which no other run can use meanwhile. Each write is one transaction.

    Of a damaged file, the whole batches are held in memory until `claim` replaces it with them.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.settings = path, dict[str, Any]()
        self.damage: str | None = None  # what was found, in words
        self._version = 0
        self._db = self._file = self._connect()
        try:
            with _explained(path):
                self._load()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()
        self._file.close()

    def _connect(self) -> "sqlite3.Connection":
        import sqlite3

        with _explained(self.path):
            return sqlite3.connect(self.path.absolute(), timeout=1, isolation_level=None)

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"checkpoint is {self.path}, {cause}.")

    def _load(self) -> None:
        import sqlite3

        from quantail.engine import _checkpoint_format as stored

        try:  # this takes the lock, and undoes a write that a crash left half done
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            self._db.execute("PRAGMA user_version").fetchall()
        except stored.DAMAGE as error:
            if getattr(error, "sqlite_errorname", "") in ("SQLITE_BUSY", "SQLITE_CANTOPEN"):
                raise
        if self.path.stat().st_size == 0:
            return
        owner, self._version, size = stored.stated(self.path) or (0, 0, 0)
        if owner != stored.APPLICATION or self._version < 1:
            raise self._refusal("but it is no checkpoint; give another path")
        if self._version > stored.FORMAT:
            raise self._refusal(
                f"of format {self._version}, and this release reads up to format {stored.FORMAT}; "
                "upgrade quantail"
            )
        self.settings = stored.read_settings(self._db, self._version) or {}
        if self.settings and stored.is_sound(
            self._db, self.path, self._version, self.settings["dimension"]
        ):
            return
        if (saved := stored.salvage(self.path, self._version, size)) is None:
            raise self._refusal(
                "which is so damaged that it no longer says what run it is of; restore it, or give "
                "another path"
            )
        self.settings, batches = saved
        self._db, self._version = sqlite3.connect(":memory:", isolation_level=None), stored.FORMAT
        stored.create(self._db, self.settings)
        for batch in batches:
            stored.store(self._db, batch)
        calls = sum(int((~np.isnan(record.losses)).sum()) for record in self.records())
        lacking = size - self.path.stat().st_size
        how = f"cut short by {lacking:,} bytes" if lacking > 0 else "damaged"
        self.damage = (
            f"checkpoint {self.path} is {how}. The {calls:,} calls that are whole are kept"
        )

    def claim(self, identity: Mapping[str, Any], **notes: Any) -> None:
        """Checks that an old file is of the run with this identity. `open_for_writing` follows."""
        for key, value in identity.items() if self.settings else ():
            if self.settings.get(key) != value:
                change = f"is {_checks.show(self.settings.get(key))}, not {_checks.show(value)}"
                raise self._refusal(
                    f"which is of another run: its {key} {'differ' if key in _DIGESTS else change}"
                    ". To start anew, delete it or give another path; to go on, give that run's "
                    "arguments"
                )
        self.settings = self.settings or {**identity, **notes, "version": _core.__version__}

    def open_for_writing(self) -> list[CheckpointWarning]:
        """Starts a new file, migrates an old one or replaces a damaged one."""
        from quantail.engine import _checkpoint_format as stored

        with _explained(self.path):
            notes = [self._replace()] if self.damage else []
            self._db.execute("BEGIN EXCLUSIVE")
            if self._version == 0:
                stored.create(self._db, self.settings)
            elif self._version < stored.FORMAT:
                stored.migrate(self._db, self._version)
            self._db.execute("COMMIT")
            self._version = stored.FORMAT
        return notes

    def _replace(self) -> CheckpointWarning:
        from quantail.io import write_atomically

        names = (f"{self.path.name}.damaged{k or ''}" for k in count())
        copy = next(path for path in map(self.path.with_name, names) if not path.exists())
        shutil.copy(self.path, copy)
        mended = self._db.serialize()
        self.close()
        write_atomically(self.path, mended)
        self._db = self._file = self._connect()
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        return CheckpointWarning(
            f"{self.damage}, and the others are made again. The damaged file is now {copy}."
        )

    def records(self, condition: str = "", *values: int) -> list[Record]:
        from quantail.engine._checkpoint_format import columns

        with _explained(self.path):
            query = f"SELECT {columns(self._version)} FROM batches {condition}"
            stored_rows = self._db.execute(query, values).fetchall()
        records = []
        for number, _, _, *blobs in stored_rows:
            rows, losses, parts = (np.frombuffer(blob, "<f8") for blob in blobs)
            by_part = parts.reshape(len(losses), -1) if parts.size else None
            records.append(Record(rows.reshape(len(losses), -1), losses, number, by_part))
        return records

    def records_at(self, stage: int, start: int) -> list[Record]:
        return self.records("WHERE stage = ? AND start = ?", stage, start)

    def store(self, stage: int, records: Mapping[int, Record], trades: Sequence[Any]) -> None:
        """Adds the batches at these starts, or replaces those of their numbers.

        `trades` name their parts, if the settings cannot do so in advance.
        """
        from quantail.engine import _checkpoint_format as stored

        with _explained(self.path), self._db:
            self._db.execute("BEGIN")
            for start, record in records.items():
                arrays = record.rows, record.losses, record.parts
                blobs = (b"" if x is None else x.astype("<f8").tobytes() for x in arrays)
                stored.store(self._db, stored.Batch(record.number, stage, start, *blobs))
            if list(trades) != self.settings.get("trades", []):
                self.settings["trades"] = list(trades)
                stored.store_settings(self._db, {"trades": list(trades)})


def stored_seed(path: Path) -> Any:
    if not path.is_file():
        return None
    with closing(Checkpoint(path)) as checkpoint:
        return checkpoint.settings.get("seed")


def load_checkpoint(path: str | os.PathLike[str]) -> StoredCalls:
    """Reads the calls in a checkpoint, whether or not its run has finished.

    Parameters
    ----------
    path
        The file that was given to `estimate` as its `checkpoint`.

    Returns
    -------
    StoredCalls
        With `factors` of shape (n, d), `losses` of shape (n,), and the run's `settings`.

    Examples
    --------
    >>> import quantail as qt
    >>> import tempfile
    >>> model = qt.BlackBox(lambda x: x.sum(axis=1), qt.Normal(cov=[1, 1]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     found = qt.estimate(model, qt.VaR(0.9), "plain", 1000, checkpoint=f"{folder}/calls")
    ...     qt.load_checkpoint(f"{folder}/calls").factors.shape
    (1000, 2)
    """
    file = _checks.path("path", path)
    if not file.is_file() or file.stat().st_size == 0:
        raise InputError(f"path is {file}, which is no checkpoint; give the file of a run.")
    with closing(Checkpoint(file)) as checkpoint:
        records, settings = checkpoint.records("ORDER BY stage, start"), checkpoint.settings
    if checkpoint.damage:
        _warnings.warn(CheckpointWarning(f"{checkpoint.damage}, and the others are left out."))
    rows = np.vstack([np.empty((0, settings["dimension"])), *(record.rows for record in records)])
    losses = np.hstack([np.empty(0), *(record.losses for record in records)])
    finished = ~np.isnan(losses)
    return StoredCalls(rows[finished], losses[finished], settings)
