"""The options that say how a file is to be read."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

from quantail import _checks
from quantail.errors import InputError
from quantail.io import KINDS, ORDERS, RETURNS, Option, argument_of

_Command = TypeVar("_Command", bound=Callable[..., None])


def choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


def _entry(flag: str, form: str, text: str) -> tuple[str, str]:
    name, sign, value = (part.strip() for part in text.partition("="))
    if not (name and sign) or not (value or flag in ("--where", "--exclude")):
        raise InputError(f"{flag} is {text!r}; give it as in {flag} {form}.")
    return name, value


def _entries(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    """Only a choice of rows may name a column twice. A bare unit is that of a series."""
    flag, entries = option.opts[0], dict[str, Any]()
    for text in texts:
        bare = flag == "--unit" and text.casefold() in ("percent", "fraction")
        name, value = ("", text.casefold()) if bare else _entry(flag, str(option.metavar), text)
        if flag in ("--where", "--exclude"):
            entries.setdefault(name, []).append(value)
        elif entries.setdefault(name, value) != value:
            raise InputError(f"{flag} names {name!r} twice; give it once.")
    return entries


def _pairs(form: str, text: str) -> dict[str, Any]:
    return {"metavar": form, "multiple": True, "callback": _entries, "help": text}


READING: dict[str, dict[str, Any]] = {
    "column": {
        "metavar": "NAME",
        "help": "The series. By default the adjusted close, the close or the only one.",
    },
    "columns": _pairs("exposure=saldo", "The column of a field."),
    "where": _pairs("Scenario=base", "Only these rows."),
    "exclude": _pairs("line=4", "Not these rows, by their line or by any column."),
    "keep": {"metavar": "LINE", "type": int, "multiple": True, "help": "A row that is no total."},
    "units": _pairs("pd=percent", "Or fraction, permille, bp, or a number to multiply by."),
    "defaults": _pairs(
        "volatility=0.3", "For a missing column or cell; multiplier:/ES=50 for one name."
    ),
    "aliases": _pairs("ODAX=DAX", "The name that another file uses."),
    "skip_unmodelled": {
        "is_flag": True,
        "help": "Leave out what cannot be modelled, with a warning.",
    },
    "series": {
        "metavar": "NAME|KEY=VALUE",
        "multiple": True,
        "help": "In a stacked table, the rows to read; repeat it for each key.",
    },
    "weights": {"metavar": "A=0.6,B=0.4|FILE", "help": "A portfolio of these columns or tickers."},
    "kind": {"type": choice(*KINDS), "help": "What the series holds; prices by default."},
    "returns": {"type": choice(*RETURNS), "help": "How prices become gains; simple by default."},
    "table": {"metavar": "NUMBER|NAME", "help": "The table, sheet or member of an archive."},
    "dates": {"type": choice(*ORDERS), "help": "How to read 01/02/03."},
    "date_column": {"metavar": "NAME", "help": "The column of dates."},
    "time_column": {"metavar": "NAME", "help": "The column of times of day."},
    "probabilities": {"metavar": "NAME", "help": "The column of each row's probability."},
    "sample_weights": {"metavar": "NAME", "help": "The column of each row's weight in a sample."},
    "ignore": {"metavar": "NAME", "multiple": True, "help": "A column that does not matter."},
    "duplicates": {
        "type": choice("first", "last"),
        "help": "Which row of a repeated date to keep.",
    },
    "decimal": {"type": choice("point", "comma"), "help": "How to read 1,234."},
    "separator": {"metavar": "MARK", "help": "Such as ';' or tab."},
    "encoding": {"metavar": "NAME", "help": "Such as cp1250."},
    "missing": {"metavar": "MARK", "multiple": True, "help": "A further mark of a missing value."},
}


FORMAT = (
    *("columns", "where", "exclude", "keep", "units", "defaults", "aliases", "skip_unmodelled"),
    *("table", "dates", "ignore", "decimal", "separator", "encoding"),
)


def reading_options(*names: str) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for name in reversed(names):
            command = click.option(Option(name).flag, name, **READING[name])(command)
        return command

    return decorate


def taken(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Takes these options out of a command's, and returns those that were given."""
    given = {name: options.pop(name) for name in names}
    if unit := given.get("units", {}).pop("", None):
        if "kind" not in names:
            raise InputError(f"--unit is {unit!r}; name its field too, as in --unit pd={unit}.")
        given["unit"] = unit
    return {name: list(x) if isinstance(x, tuple) else x for name, x in given.items() if x}


def file_options(flag: str, name: str, file: str, *more: str) -> Callable[[_Command], _Command]:
    """An option that carries the reading options of a command's further `file`."""
    allowed = (*FORMAT, *more)

    def parse(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for item in (item for text in texts for item in re.split(r",(?=[a-z_-]+=)", text)):
            flag_name, value = _entry(flag, "dates=day-first", item)
            argument = argument_of(flag_name)
            if argument not in allowed:
                names = (Option(argument).flag[2:] for argument in allowed)
                _checks.one_of(f"the name in {flag}", flag_name, *names)
            settings = READING[argument]
            if "callback" in settings:
                key, value = _entry(f"{flag} {flag_name}", settings["metavar"], value)
                entries = found.setdefault(argument, {})
                several = argument in ("where", "exclude")
                entries[key] = [*entries.get(key, ()), value] if several else value
            elif settings.get("multiple"):
                found.setdefault(argument, []).append(
                    int(value) if flag_name == "keep" and value.isdecimal() else value
                )
            else:
                found[argument] = value.casefold() == "true" if settings.get("is_flag") else value
        return found

    text = f"A reading option for {file}."
    return click.option(
        flag, name, multiple=True, metavar="dates=day-first", callback=parse, help=text
    )
