"""The command line of each command that is declared as a dataclass."""

import dataclasses
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import click

from quantail import jobs
from quantail.cases import Command, Inputs, flag_of
from quantail.cli import _options
from quantail.cli._output import Outputs, output_options
from quantail.cli._reading import FORMAT, READING, choice, file_options, reading_options, taken
from quantail.errors import InputError

_Decorator = Callable[[Any], Any]


def command_of(kind: type[Command]) -> click.Command:
    def run(*, threads: int | None, **options: Any) -> None:
        outputs = Outputs.taken_from(options, kind.outputs)
        command = kind(**settings_of(kind, options))
        outputs.present(jobs.assess(command.case, Inputs(), threads, outputs.guard))

    further_files = [
        click.option(flag, type=_options.PATH, metavar=form, help=text)
        for flag, (form, text) in kind.outputs.items()
    ]
    for decorate in [output_options, *further_files, _options.threads(), options_of(kind)]:
        decorate(run)
    return click.command(kind.name, help=inspect.getdoc(kind))(run)


def options_of(kind: Any) -> _Decorator:
    """Returns a decorator with the dataclass's own options first, and its bases' after them."""
    hints, names = (
        get_type_hints(kind),
        [name for base in kind.__mro__ for name in inspect.get_annotations(base)],
    )
    declared = [field for field in dataclasses.fields(kind) if field.metadata]
    declared.sort(key=lambda field: ("reading" in field.metadata, names.index(field.name)))

    def decorate(function: Any) -> Any:
        for field in reversed(declared):
            _option(field, hints[field.name])(function)
        return function

    return decorate


def settings_of(kind: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Takes the dataclass's arguments out of the options that Click gives."""
    settings: dict[str, Any] = {}
    for field in (field for field in dataclasses.fields(kind) if field.metadata):
        if "reading" in field.metadata and not field.metadata["of"]:
            settings[field.name] = taken(options, *_reading_names(field))
        elif (value := options.pop(field.name)) != ():
            settings[field.name] = list(value) if isinstance(value, tuple) else value
    return settings


def _reading_names(field: Any) -> list[str]:
    return list(READING if field.metadata["series"] else FORMAT)


def _option(field: Any, hint: Any) -> _Decorator:
    declared = field.metadata
    if "argument" in declared:
        return click.argument(field.name, callback=lambda _, __, name: str(Path(name)))
    if declared.get("of"):
        return file_options(declared["flag"], field.name, declared["of"], *declared["reading"])
    if "reading" in declared:
        return reading_options(*_reading_names(field))
    kinds = (
        [kind for kind in get_args(hint) if kind is not NoneType]
        if isinstance(hint, UnionType)
        else [hint]
    )
    settings: dict[str, Any] = {"help": declared["help"], "metavar": declared.get("metavar")}
    if kinds[1:] and get_origin(kinds[1]):
        settings |= {"multiple": True, "callback": partial(_one_or_several, *kinds)}
    elif kinds[1:]:
        settings["callback"] = partial(_number_or_text, kinds[0])
    elif get_origin(kinds[0]) is dict:
        settings |= {"multiple": True, "callback": partial(_pairs, get_args(kinds[0])[1])}
    elif get_origin(kinds[0]) is list:
        settings |= {"multiple": True, "type": get_args(kinds[0])[0]}
    else:
        settings |= {
            "type": kinds[0],
            "is_flag": hint is bool or None,
            "default": field.default_factory(),
        }
    if "choices" in declared:
        settings["type"] = choice(*declared["choices"])
    return click.option(flag_of(field), field.name, **settings)


def _number_or_text(number: type, _: click.Context, __: click.Parameter, text: str | None) -> Any:
    with suppress(ValueError):
        return None if text is None else number(text)
    return text


def _one_or_several(
    one: type, several: Any, context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> Any:
    """For an option that takes one value, or else a list or a dict of them."""
    if get_origin(several) is list:
        return list(map(one, texts)) if texts[1:] else next(map(one, texts), None)
    if any("=" in text for text in texts):
        return _pairs(one, context, option, texts)
    return click.types.convert_type(one).convert(texts[-1], option, context) if texts else None


def _pairs(
    kind: type, _: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for item in (item for text in texts for item in text.split(",")):
        name, value = (part.strip() for part in item.partition("=")[::2])
        with suppress(ValueError):
            if name and value and name not in pairs:
                pairs[name] = kind(value)
                continue
        raise InputError(
            f"{option.opts[0]} is {item!r}; give each name once, as in {option.metavar}."
        )
    return pairs
