"""Checking a table of a job file, with errors that give the key and a likely spelling."""

import difflib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_type_hints

import pydantic

from quantail._checks import show
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io import in_job_terms


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(
        extra="forbid", strict=True, frozen=True, arbitrary_types_allowed=True
    )


_Section = TypeVar("_Section", bound=pydantic.BaseModel)
_Kind = TypeVar("_Kind")


class JobError(InputError):
    """An error whose message already says where in the job the fault is."""


def likely(word: str, choices: Iterable[str]) -> str:
    by_case = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_case, 1, 0.6)
    return (
        f"did you mean {by_case[close[0]]!r}?"
        if close
        else f"give one of {listing(by_case.values(), 24)}."
    )


def _key(where: str, location: Iterable[int | str]) -> str:
    return (
        where
        + "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    ).lstrip(".")


def check(kind: type[_Section], table: object, where: str) -> _Section:
    if not isinstance(table, dict):
        raise JobError(f"{where} is {show(table)}; give a table.")
    try:
        return kind.model_validate(table)
    except pydantic.ValidationError as error:
        # A misspelt key is also a missing one, and the spelling helps more.
        fault = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    name = str(fault["loc"][0])
    key = _key(where, [name, *(part for part in fault["loc"][1:] if isinstance(part, int))])
    if fault["type"] == "extra_forbidden":
        keys = [field.alias or key for key, field in kind.model_fields.items()]
        raise JobError(f"{key} is no key of this table; {likely(name, keys)}")
    if fault["type"] == "missing":
        raise JobError(f"{key} is missing.")
    advice = (
        fault["msg"]
        .replace("Input should be", "give")
        .replace("a valid ", "a ")
        .replace("a integer", "a whole number")
        .replace("dictionary", "table")
    )
    raise JobError(f"{key} is {show(fault['input'])}; {advice}.")


def typed(table: object, where: str, kinds: Mapping[str, _Kind]) -> tuple[_Kind, dict[str, Any]]:
    """What the table's `type` names, and its other keys."""
    if not isinstance(table, dict) or not isinstance(table.get("type"), str):
        slip = (
            difflib.get_close_matches("type", map(str, table), 1, 0.7)
            if isinstance(table, dict)
            else []
        )
        if slip and slip != ["type"]:
            raise JobError(f"{where}.{slip[0]} is no key of this table; did you mean 'type'?")
        raise JobError(f"{where}.type is missing; give one of {listing(kinds, 24)}.")
    if table["type"] not in kinds:
        raise JobError(f"{where}.type is {table['type']!r}; {likely(table['type'], kinds)}")
    return kinds[table["type"]], {key: value for key, value in table.items() if key != "type"}


@contextmanager
def located(where: str) -> Iterator[None]:
    """Adds the table to an error that the package raises about its content."""
    try:
        yield
    except JobError:
        raise
    except InputError as error:
        raise JobError(f"in {where}: {in_job_terms(error)}") from None


def call(function: Any, table: object, where: str, **given: Any) -> Any:
    """Calls a class or a function of the package, whose signature says which keys there are."""
    checked = check_keys(function, table, where, **given)
    with located(where):
        return function(**checked, **given)


def check_keys(function: Any, table: object, where: str, **given: Any) -> dict[str, Any]:
    hints = get_type_hints(function.__init__ if inspect.isclass(function) else function)
    fields: dict[str, Any] = {
        name: (
            hints.get(name, Any),
            ... if parameter.default is parameter.empty else None,
        )
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in given
    }
    checked = check(pydantic.create_model("Keys", __base__=Section, **fields), table, where)
    return {name: getattr(checked, name) for name in checked.model_fields_set}
