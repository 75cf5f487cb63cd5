"""A job file as a whole: its text, checked, and the measures and the method that it names."""

import inspect
import re
import tomllib
from dataclasses import dataclass
from typing import Any

import pydantic

from quantail import measures, methods
from quantail._core import MAX_MOMENTS
from quantail.cases import USUAL_DOUBT, USUAL_TAIL_INDEX, check_doubts
from quantail.engine import METHOD_NAMES
from quantail.errors import InputError
from quantail.io import require_within
from quantail.job_schema import FormulaOfU, JobError, Section, call, check, likely, located, typed

SCHEMA = 1
LARGEST_JOB = 4 * 2**20  # bytes; larger data belong in files that the job names
_MOST_KEY_PARTS, _MOST_TABLES = 32, 200_000  # see `_require_shallow`
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""


def _classes(package: Any) -> dict[str, Any]:
    members = {name: getattr(package, name) for name in package.__all__}
    return {
        name: kind
        for name, kind in members.items()
        if inspect.isclass(kind) and name not in ("Method", "Tilt")
    }


class _Top(Section):
    version: int = pydantic.Field(SCHEMA, alias="schema", ge=1)
    title: str | None = None
    model: dict[str, Any]
    measures: list[Any] = pydantic.Field(min_length=1, max_length=100)
    run: dict[str, Any] = pydantic.Field(default_factory=dict)


class RunSection(Section):
    method: Any = "auto"
    n: float | None = None
    rtol: float | None = None
    seed: int | None = None
    threads: int | None = None
    step_bias: bool = False
    checkpoint: str | None = None
    rounds: int | None = None
    moments: int = pydantic.Field(4, ge=0, le=MAX_MOMENTS)
    replicates: int = pydantic.Field(200, ge=0)
    doubt: float = USUAL_DOUBT
    chi_square: float | None = None
    tail_index: float = USUAL_TAIL_INDEX
    capital: float | None = None


class _Distortion(Section):
    g: str


@dataclass(frozen=True)
class Job:
    """All but the model, which is built last: it may read files, or import a function."""

    title: str | None
    model: dict[str, Any]
    measures: list[measures.Measure]
    method: str | methods.Method
    run: RunSection


def _require_shallow(name: str, text: str) -> None:
    """The parser's memory grows with the square of a key's parts, and by a kilobyte for a table."""
    if deep := re.search(f"(?:{_KEY_PART}){{{_MOST_KEY_PARTS}}}", text):
        raise InputError(
            f"line {text.count(chr(10), 0, deep.start()) + 1} of {name} has a key of more than "
            f"{_MOST_KEY_PARTS} parts, which is the limit."
        )
    dotted = sum(1 for _ in re.finditer(rf"{_KEY_PART}(?=[.=\]])", text))
    require_within(
        name, dotted + text.count("[") + text.count("{"), _MOST_TABLES, "tables and lists"
    )


def parse_job(name: str, text: str) -> Job:
    _require_shallow(name, text)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    if type(schema := table.get("schema")) is int and schema > SCHEMA:
        raise InputError(
            f"{name} has schema {schema}, and this release reads up to {SCHEMA}; upgrade quantail."
        )
    top = check(_Top, table, "")
    run = check(RunSection, top.run, "run")
    check_doubts(run, "run.{}")
    wanted = [_measure(item, f"measures[{k}]") for k, item in enumerate(top.measures, 1)]
    return Job(
        top.title, top.model, list(dict.fromkeys(wanted)), _method(run.method, "run.method"), run
    )


def _measure(table: object, where: str) -> Any:
    kind, rest = typed(table, where, _classes(measures))
    if kind is not measures.Distortion:
        return call(kind, rest, where)
    with located(where):
        return kind(FormulaOfU(check(_Distortion, rest, where).g, f"{where}.g"))


def _method(given: object, where: str) -> Any:
    kinds = _classes(methods)
    if isinstance(given, str):
        if given not in (*METHOD_NAMES, *kinds):
            raise JobError(f"{where} is {given!r}; {likely(given, [*METHOD_NAMES, *kinds])}")
        return given if given in METHOD_NAMES else call(kinds[given], {}, where)
    kind, rest = typed(given, where, kinds)
    if "tilt" in rest:
        rest["tilt"] = None if rest["tilt"] == "plain" else _method(rest["tilt"], f"{where}.tilt")
    return call(kind, rest, where)
