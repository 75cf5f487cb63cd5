"""Running a job file, or repeating a stored result."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import pydantic

from quantail import _checks, _warnings, errors
from quantail._core import __version__
from quantail.cases import Case, Exchange, Inputs
from quantail.errors import InputError, QuantailWarning
from quantail.families import job_types
from quantail.io import Format, Source, read_bytes, read_series, sha256_of
from quantail.job_schema import Files, Section, call, check, check_keys
from quantail.jobs._assess import Guard, assess
from quantail.jobs._commands import commands
from quantail.jobs._job import LARGEST_JOB
from quantail.jobs._run import job_case
from quantail.report import Result, load_result, reading


class _Stored(Section):
    """What repeating a result takes."""

    command: str
    inputs: list[dict[str, Any]]
    settings: dict[str, Any]
    job: dict[str, str] = pydantic.Field(default_factory=dict)


def run_job(
    path: str | os.PathLike[str], *, seed: int | None = None, threads: int | None = None
) -> Result:
    """Runs a job file, or repeats a stored result.

    Parameters
    ----------
    path
        A TOML job, or a result if the name ends in .json.
    seed
        Replaces the file's.
    threads
        As for `estimate`.

    Returns
    -------
    Result
        A mapping with the keys of the JSON, and the methods `to_json`, `to_html` and `to_frame`.

    Notes
    -----
    A black box's `module:function` is imported and run, and so is its `command`, so trust such a
    file as you would a script.
    Warnings are issued, and kept on the result.

    Examples
    --------
    >>> import quantail as qt
    >>> rows = qt.run_job("examples/discrete.toml")["results"]
    >>> [(row["label"], round(row["value"])) for row in rows]
    [('VaR 99.5%', 60), ('ES 99.5%', 136)]
    """
    return reissue_warnings(run_file(_checks.path("path", path), seed, threads, lambda *_: None))


def reissue_warnings(result: Result) -> Result:
    for note in result["notes"]:
        if note["kind"] == "warning":
            _warnings.warn(getattr(errors, note["type"], QuantailWarning)(note["text"]))
    return result


def run_file(
    path: Path,
    seed: int | None,
    threads: int | None,
    guard: Guard,
    exchange: Exchange | None = None,
) -> Result:
    if path.suffix.lower() == ".json":
        return _repeat(load_result(path), path.parent, seed, threads, guard)
    data = read_bytes(path, LARGEST_JOB, as_table=False)[1]
    try:
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it in that encoding.") from None
    files = Files(folder=path.parent, types=job_types(), exchange=exchange)
    return _assessed(partial(job_case, str(path), text, seed), files, threads, guard)


def _assessed(
    read: Callable[[Any], Case], inputs: Inputs, threads: int | None, guard: Guard
) -> Result:
    result = assess(read, inputs, threads, guard)
    if isinstance(inputs, Files) and inputs.unfinished:
        inputs.unfinished.unlink(missing_ok=True)
    return result


def _locate(stored: Mapping[str, Any], folder: Path) -> Path:
    """An input is looked for where it was, and beside the result. Its hash must be the same."""
    name = stored["name"]
    if stored["path"] is None:
        raise InputError(
            "this result is from standard input, which cannot be read again; save that to a file."
        )
    places = [
        place
        for place in (Path(stored["path"]), folder / name, folder / Path(name).name)
        if os.path.isfile(place)  # noqa: PTH113 (it never raises)
    ]
    for place in places:
        if sha256_of(place) == stored["sha256"]:
            return place
    if places:
        raise InputError(
            f"{places[0]} has changed since this result was made; restore it, or run the "
            "original command."
        )
    raise InputError(f"{name} is neither at {stored['path']} nor beside the result; put it there.")


def _repeat(
    old: Result, folder: Path, seed: int | None, threads: int | None, guard: Guard
) -> Result:
    with reading(old):
        stored = check(_Stored, {key: old[key] for key in _Stored.model_fields if key in old}, "")
        moved = {one["name"]: _locate(one, folder) for one in stored.inputs}
        settings = stored.settings | ({} if seed is None else {"seed": seed})
        read, inputs = _again(stored, settings, moved, folder)
    new = _assessed(read, inputs, threads, guard)
    if seed is not None or new["results"] == old["results"]:
        return new
    cause = (
        f"it is from version {old['version']}, and this is {__version__}"
        if old["version"] != __version__
        else "another processor or library may round differently"
    )
    text = f"The figures are not those of the stored result to the last bit: {cause}."
    new["warnings"].append(text)
    new["notes"].append({"kind": "warning", "text": text, "type": "PrecisionWarning"})
    return new


def _again(
    stored: _Stored, settings: dict[str, Any], moved: dict[str, Path], folder: Path
) -> tuple[Callable[[Any], Case], Inputs]:
    """Takes all that it needs from the stored result, and leaves the work for later."""
    if stored.command == "run":
        home, name, text = (stored.job[key] for key in ("folder", "file", "text"))
        folder = Path(home) if os.path.isdir(home) else folder  # noqa: PTH112
        files = Files(folder=folder, types=job_types(), moved=moved)
        return partial(job_case, name, text, settings["seed"]), files
    kind = commands()[_checks.one_of("command", stored.command, *commands())]
    for field in fields(kind):
        given, where = settings.get(field.name, {}), f"settings.{field.name}"
        if field.metadata.get("series") or field.metadata.get("reading"):
            check_keys(read_series, given, where, file=folder)
        elif "reading" in field.metadata:
            call(Format, given, where)
        elif field.name == "file":
            settings.setdefault("file", next(iter(moved)))
    # A file of weights is not read again, since the settings hold them.
    sources = {
        one["name"]: Source(str(moved[one["name"]]), one["sha256"], one.get("account"))
        for one in stored.inputs
    }
    return call(kind, settings, "settings").case, Inputs(moved=moved, sources=sources)
