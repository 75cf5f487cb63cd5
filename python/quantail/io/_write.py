"""Writing files so that each is either whole or untouched, and no input is lost."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from quantail.errors import InputError


def _same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """`outputs` maps each option to its file, if it was given."""
    taken = [(path, "an input") for path in inputs]
    for option, path in outputs.items():
        if path is None:
            continue
        if str(path) == "-" or (path.exists() and not path.is_file()):
            raise InputError(f"{option} is {path}, which is no ordinary file; name one.")
        for other, role in taken:
            if _same(path, other):
                raise InputError(f"{option} is {path}, which is {role}; name another file.")
        taken.append((path, f"the file of {option} too"))


def write_atomically(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
