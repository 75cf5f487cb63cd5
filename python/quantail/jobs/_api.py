"""Running a job file, or repeating a stored result."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pydantic

from quantail import _checks, _warnings
from quantail._core import __version__
from quantail.errors import InputError, QuantailWarning
from quantail.families import job_types
from quantail.io import Format, Source, read_bytes, read_series, sha256_of
from quantail.job_schema import Files, Section, call, check, check_keys
from quantail.jobs._backtests import run_backtest
from quantail.jobs._book import run_book
from quantail.jobs._book_market import BookSettings
from quantail.jobs._catastrophe import CatastropheSettings, run_catastrophe
from quantail.jobs._credit import CreditSettings, run_credit
from quantail.jobs._forecasts import ForecastSettings, run_forecasts
from quantail.jobs._job import LARGEST_JOB
from quantail.jobs._run import run_text
from quantail.jobs._sensitivities import SensitivitySettings, run_sensitivities
from quantail.jobs._series_report import Analysis
from quantail.jobs._settings import BacktestSettings, ReportSettings
from quantail.report import Result, load_result, reading
from quantail.results import collected

Guard = Callable[[list[Path]], None]
# Each is known by a setting that it alone has.
_PORTFOLIO_COMMANDS: list[tuple[str, type, Callable[..., Result]]] = [
    ("prices", BookSettings, run_book),
    ("ratings", CreditSettings, run_credit),
    ("usual_levels", CatastropheSettings, run_catastrophe),
    ("covariance", SensitivitySettings, run_sensitivities),
]


class _Stored(Section):
    """What repeating a result takes."""

    command: Literal["run", "report", "backtest", "book", "credit", "catastrophe"]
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
    A black box's `module:function` is imported and run, so trust such a file as you would a script.
    Warnings are issued, and kept on the result.

    Examples
    --------
    >>> import quantail as qt
    >>> rows = qt.run_job("examples/discrete.toml")["results"]
    >>> [(row["label"], round(row["value"])) for row in rows]
    [('VaR 99.5%', 60), ('ES 99.5%', 136)]
    """
    result = run_file(_checks.path("path", path), seed, threads, lambda _: None)
    for text in result["warnings"]:
        _warnings.warn(QuantailWarning(text))
    return result


def run_file(path: Path, seed: int | None, threads: int | None, guard: Guard) -> Result:
    if path.suffix.lower() == ".json":
        return _repeat(load_result(path), path.parent, seed, threads, guard)
    data = read_bytes(path, LARGEST_JOB, as_table=False)[1]
    try:
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it in that encoding.") from None
    return run_text(str(path), text, Files(path.parent, job_types()), seed, threads, guard)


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
        sources = {
            one["name"]: Source(str(moved[one["name"]]), one["sha256"], one.get("account"))
            for one in stored.inputs
        }
        settings = stored.settings | ({} if seed is None else {"seed": seed})
        again = _rerun(stored, settings, moved, sources, folder, threads, guard)
    guard(list(moved.values()))
    new = again()
    if seed is not None or new["results"] == old["results"]:
        return new
    cause = (
        f"it is from version {old['version']}, and this is {__version__}"
        if old["version"] != __version__
        else "another processor or library may round differently"
    )
    return Result(
        {
            **new,
            "warnings": [
                *new["warnings"],
                f"The figures are not those of the stored result to the last bit: {cause}.",
            ],
        }
    )


def _rerun(
    stored: _Stored,
    settings: dict[str, Any],
    moved: dict[str, Path],
    sources: dict[str, Source],
    folder: Path,
    threads: int | None,
    guard: Guard,
) -> Callable[[], Result]:
    """Takes all that it needs from the stored result, and leaves the work for later."""
    if stored.command == "run":
        home, name, text = (stored.job[key] for key in ("folder", "file", "text"))
        files = Files(Path(home) if os.path.isdir(home) else folder, job_types(), moved)  # noqa: PTH112
        return partial(run_text, name, text, files, settings["seed"], threads, guard)
    name, path = next(iter(moved.items()))
    read = dict(settings["read"])
    for key, kind, work in _PORTFOLIO_COMMANDS:
        if key in settings:
            for name in "read", "read_ratings", "read_sectors", "read_covariance":
                call(Format, settings.get(name, {}), f"settings.{name}")
            check_keys(
                read_series, settings.get("read_prices", {}), "settings.read_prices", file=path
            )
            return partial(work, call(kind, settings, "settings"), threads, moved)
    if "var" in settings:
        check_keys(read_series, read, "settings.read", file=path)
        return partial(run_forecasts, path, name, call(ForecastSettings, settings, "settings"))

    def of_series() -> Result:
        with collected([]):
            series = call(read_series, read, "settings.read", file=path)
        inputs = sources | {name: series.source}
        if stored.command == "backtest":
            return run_backtest(series, call(BacktestSettings, settings, "settings"), inputs)
        return Analysis(series, call(ReportSettings, settings, "settings"), threads).result(inputs)

    return of_series
