"""A loss that another program values, through files."""

import hashlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quantail import _warnings
from quantail._checks import Floats
from quantail._labels import Names
from quantail.cases import Exchange, RoundEnded
from quantail.errors import InputError
from quantail.families.black_box._answers import Answers, Expected, read_answers
from quantail.families.black_box._base import Called, OutsideLoss
from quantail.families.black_box._scenario_files import Layout, ids_of
from quantail.io import Format, UnclearError, as_job_keys, in_job_terms, sha256_of, write_output
from quantail.job_schema import JobError

PLACEHOLDERS = ("{scenarios}", "{losses}")
_LAST_LINES, _LAST_BYTES = 20, 4000  # of a failed command's output


class CommandError(JobError):
    """A command has failed. Its message has several `lines`, of which the last are its output."""

    def __init__(self, cause: str, output: Sequence[str] = ()) -> None:
        self.lines = [cause + " Its last output was:" * bool(output), *(f"  {x}" for x in output)]
        super().__init__("\n".join(self.lines))


@dataclass(eq=False, kw_only=True)
class Engine(OutsideLoss):
    """With an `exchange`, the user carries one round's file. Otherwise the `command` is run."""

    layout: Layout
    form: Format
    omits_zeros: bool
    not_totals: Sequence[str]
    command: Sequence[str]
    folder: Path  # that the command runs in
    exchange: Exchange | None
    _told: str = field(default="", init=False)

    def __post_init__(self) -> None:
        self.notes, self.digest = [], self._command_digest()
        self.layout_digest = _digest([*self.layout.today, *self.layout.moves])

    def _command_digest(self) -> str:
        """Hashes the command and the files that it names. It is empty if none will be run."""
        if self.exchange or not self.command:
            return ""
        paths = [self.folder / word.rpartition("=")[2] for word in self.command]
        files = [sha256_of(path) for path in paths if os.path.isfile(path)]  # noqa: PTH113 (it never raises)
        return _digest([*self.command, *files])

    def value(self, rows: Floats, trades: Names | None) -> Called:
        start = time.perf_counter()
        expected = Expected(
            ids_of(rows), trades, self.layout.columns, self.omits_zeros, self.not_totals
        )
        if self.exchange and self.exchange.asking:
            write_output(self.exchange.path, self.layout.file_of(rows))
            raise RoundEnded(
                f"Wrote {len(rows):,} scenarios to {self.exchange.path}. {self.layout.describe()} "
                "Answer each id with its loss (positive if it loses) or its pnl (negative).",
                self.notes,
            )
        if self.exchange:
            with _warnings.captured() as of_the_file:
                answers = self._read(self.exchange.path, expected)
            self.notes += of_the_file
            by_trade = f" and {len(answers.names):,} trades" * bool(answers.names)
            self._told = (
                f"Stored the answers for {len(rows):,} scenarios{by_trade}: {answers.sign}."
            )
        else:
            answers = self._launch(rows, expected)
        return Called(
            answers.losses, time.perf_counter() - start, None, answers.parts, answers.names
        )

    def after_round(self) -> None:
        """Ends a run that was told one round, once that is stored."""
        if self._told:
            raise RoundEnded(self._told, self.notes)

    def _read(self, path: Path, expected: Expected) -> Answers:
        try:
            with _warnings.captured() as caught:
                answers = read_answers(path, self.form, expected)
        except UnclearError as error:
            raise JobError(
                f"in model.answers: {in_job_terms(error, beside_a_name=False)}"
            ) from None
        except InputError as error:
            raise JobError(as_job_keys(str(error))) from None
        for warning in caught:
            _warnings.warn(type(warning)(as_job_keys(str(warning))))
        return answers

    def _launch(self, rows: Floats, expected: Expected) -> Answers:
        if not self.command:
            raise InputError(
                "the model has neither a loss nor a command, and its run has rounds to go; give it "
                "one, or use quantail ask and quantail tell."
            )
        # A folder of its own, since the engine of a run that was killed may still be writing.
        try:
            work = Path(tempfile.mkdtemp(prefix="quantail-round-", dir=self.folder)).absolute()
        except OSError as error:
            raise InputError(f"cannot write in {self.folder}: {error.strerror}.") from None
        scenarios, losses, log = (work / x for x in ("scenarios.csv", "losses.csv", "output.txt"))
        words = [
            word.replace(PLACEHOLDERS[0], str(scenarios)).replace(PLACEHOLDERS[1], str(losses))
            for word in self.command
        ]
        try:
            write_output(scenarios, self.layout.file_of(rows))
            _run(words, self.folder, log)
            if not losses.exists():
                raise InputError(f"the command {shlex.join(words)} wrote no file of losses.")
            answers = self._read(losses, expected)
        except InputError as error:
            raise CommandError(
                f"{error} The round's files are in {work}. Finished rounds are kept, and the next "
                "run goes on from them.",
                _last_output(log),
            ) from None
        except BaseException:
            shutil.rmtree(work, ignore_errors=True)
            raise
        shutil.rmtree(work, ignore_errors=True)
        return answers


def _digest(items: list[Any]) -> str:
    return hashlib.sha256(repr(items).encode()).hexdigest()[:16]


@contextmanager
def _exit_on_termination() -> Iterator[None]:
    """A scheduler's SIGTERM then unwinds the stack, which ends the engine and removes its files."""
    ours = threading.current_thread() is threading.main_thread()
    if ours := ours and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run(words: list[str], folder: Path, log: Path) -> None:
    try:
        with log.open("wb") as output, _exit_on_termination():
            status = subprocess.run(
                words,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                check=False,
            ).returncode
    except (OSError, ValueError) as error:
        raise InputError(
            f"the command {words[0]!r} cannot be started: {getattr(error, 'strerror', error)}. "
            "Give a program on the PATH or from the job's folder, and each argument apart."
        ) from None
    if status:
        how = f"ended with the status {status}" if status > 0 else f"was ended by signal {-status}"
        raise InputError(f"the command {shlex.join(words)} {how}.")


def _last_output(log: Path) -> list[str]:
    if not log.exists():
        return []
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LAST_BYTES, 0))
        return file.read().decode(errors="replace").splitlines()[-_LAST_LINES:]
