"""Outputs: a file is either whole or untouched, a stream is added to, and no input is lost."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from quantail.errors import InputError


def _status(place: Path | int) -> os.stat_result | None:
    try:
        return os.stat(place)  # noqa: PTH116 (it may be a descriptor)
    except (OSError, ValueError):
        return None


def descriptor_of(path: Path) -> int | None:
    """The one that this process already has open on it, such as 1 for `-` or for a redirection."""
    if str(path) == "-":
        return 1
    if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", str(path)):
        return int(numbered[1])
    if not (status := _status(path)):
        return None
    for descriptor in 1, 2:
        if (other := _status(descriptor)) and status.st_ino and os.path.samestat(status, other):
            return descriptor
    return None


def is_stream(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which cannot be replaced."""
    status = _status(path)
    special = status is not None and not (
        stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)
    )
    return special or descriptor_of(path) is not None


def _same_file(output: Path, other: Path) -> bool:
    descriptor = descriptor_of(output)
    first, second = _status(output if descriptor is None else descriptor), _status(other)
    if first and second:
        return stat.S_ISREG(first.st_mode) and os.path.samestat(first, second)
    return descriptor is None and os.path.realpath(output) == os.path.realpath(other)


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """`outputs` maps each option to its file, if it was given."""
    taken = [(path, "an input") for path in inputs if "\0" not in str(path)]
    for option, path in outputs.items():
        if path is None:
            continue
        if str(path) != "-" and (status := _status(path)) and stat.S_ISDIR(status.st_mode):
            raise InputError(f"{option} is {path}, which is a folder; name a file.")
        for other, role in taken:
            if _same_file(path, other):
                raise InputError(f"{option} is {path}, which is {role}; name another file.")
        taken += [] if is_stream(path) else [(path, f"the file of {option} too")]


def write_output(path: Path, content: bytes) -> None:
    if not is_stream(path):
        write_atomically(path, content)
        return
    descriptor = descriptor_of(path)
    try:
        if descriptor == 1 and hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
            return
        opened = os.open(path, os.O_WRONLY) if descriptor is None else os.dup(descriptor)
        with os.fdopen(opened, "wb") as stream:
            stream.write(content)
    except BrokenPipeError:
        raise  # its reader has had enough, and Click ends the command quietly
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def write_atomically(path: Path, content: bytes) -> None:
    """A file that is replaced keeps its permissions, and its owner where that is allowed."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.part")
    old = _status(target)

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o600 if old else 0o666)

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "xb", opener=create) as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if old:
                _inherit(draft, old)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def _inherit(draft: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owner in -1, old.st_uid:  # anyone may keep a group of theirs, and root the owner too
            with suppress(OSError):
                os.chown(draft, owner, old.st_gid)
    with suppress(OSError):  # some file systems have no permissions
        draft.chmod(stat.S_IMODE(old.st_mode))
