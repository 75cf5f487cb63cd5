"""Refusals that carry the options which would settle them, written as the caller would type."""

import json
import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from quantail import _warnings
from quantail.errors import InputError

_FLAGS = {"columns": "--map", "units": "--unit", "defaults": "--default", "aliases": "--alias"}
_LISTS = ("ignore", "keep")  # arguments that hold several values
_ROWS_LISTED = 12  # in a message


class Option(NamedTuple):
    """An argument of a reader. With a `key`, it is one entry of an argument that is a dict."""

    argument: str
    value: Any = True
    key: str | None = None

    @property
    def flag(self) -> str:
        return _FLAGS.get(self.argument, f"--{self.argument.replace('_', '-')}")

    @property
    def text(self) -> str:
        return str(self.value) if self.key is None else f"{self.key}={self.value}"

    def __str__(self) -> str:
        return self.flag if self.value is True else f"{self.flag} {quoted(self.text)}"


SKIP = Option("skip_unmodelled")


def quoted(text: str) -> str:
    """Quotes a word for the shell, in double quotes if it can, which Windows understands too."""
    if shlex.quote(text) == text:
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def as_arguments(options: Iterable[Option]) -> dict[str, Any]:
    """Returns the options as a reader's keyword arguments."""
    arguments: dict[str, Any] = {}
    for argument, value, key in options:
        if key is not None:
            entries = arguments.setdefault(argument, {})
            earlier = entries.get(key, [])
            values = [*(earlier if isinstance(earlier, list) else [earlier]), value]
            entries[key] = values if len(values) > 1 else value
        elif argument in _LISTS:
            arguments.setdefault(argument, []).append(value)
        else:
            arguments[argument] = value
    return arguments


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(x)}' for key, x in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


class UnclearError(InputError):
    """A file cannot be read as it comes. `options` are the best guess at what would settle it."""

    def __init__(self, finding: str, options: Sequence[Option] = ()) -> None:
        self.finding, self.options = finding, list(dict.fromkeys(options))
        arguments = ", ".join(f"{name}={x!r}" for name, x in as_arguments(self.options).items())
        advice = f" Try {arguments}; on the command line, {self._flags}"
        super().__init__(finding + advice * bool(options))

    @property
    def _flags(self) -> str:
        return " ".join(map(str, self.options))

    def for_command(self) -> str:
        """The options stand last, with no full stop, so that they can be pasted."""
        return self.finding + f" Try adding: {self._flags}" * bool(self.options)

    def __reduce__(self) -> tuple[Any, ...]:
        return UnclearError, (self.finding, self.options)


class RowsError(UnclearError):
    """Some `rows`, counted among those in use, cannot be modelled, for this `reason`.

    A reader that may skip such rows leaves them out and starts again.
    """

    def __init__(
        self, finding: str, rows: Sequence[int], reason: str, options: Sequence[Option] = ()
    ) -> None:
        super().__init__(finding, options)
        self.rows, self.reason = rows, reason


def first_rows(rows: Sequence[int]) -> Sequence[int]:
    """Returns as many of the rows as a message lists."""
    return rows[:_ROWS_LISTED]


def rows_listed(places: Sequence[str], count: int | None = None) -> str:
    """Lists the first places. `count` is the number of all, if only the first are given."""
    count = len(places) if count is None else count
    more = f" and {count - _ROWS_LISTED:,} more" * (count > _ROWS_LISTED)
    return ", ".join(places[:_ROWS_LISTED]) + more


# A space after a flag, unless the next word goes on with the sentence and is no value.
_BEFORE_VALUE = r" (?!(?:is|names|has|gives|asks|applies|chooses|or|and|out|to|if|that)\b)(?=\S)"
_NAME = r"(?<![\w'-])--([a-z][a-z-]*)"
_FLAG = re.compile(rf"{_NAME}(?:{_BEFORE_VALUE})?")
_VALUE = r"""'[^']*'|"[^"\\]*"|[^\s'"\\]*[^\s'"\\.,;]"""
_FLAG_AND_VALUE = re.compile(rf"{_NAME}(?:{_BEFORE_VALUE}({_VALUE}))?")


def with_flags_under(flag: str, text: str, direct: Collection[str] = ()) -> str:
    """Rewrites the flags in a message as values of the one `flag` that carries a file's options."""

    def rewritten(match: re.Match[str]) -> str:
        return (
            match[0] if match[1] in direct else f"{flag} {match[1]}" + "=" * match[0].endswith(" ")
        )

    return _FLAG.sub(rewritten, text)


@contextmanager
def options_under(flag: str, direct: Collection[str] = ()) -> Iterator[None]:
    """Makes the messages about a command's second file offer its options under this `flag`.

    The flags in `direct` reach that file as they are.
    """
    try:
        with _warnings.captured() as caught:
            yield
    except UnclearError as error:
        options = [
            option
            if option.flag[2:] in direct
            else Option(flag[2:].replace("-", "_"), option.text, option.flag[2:])
            for option in error.options
        ]
        raise UnclearError(with_flags_under(flag, error.finding, direct), options) from None
    except InputError as error:
        error.args = (with_flags_under(flag, str(error), direct),)
        raise
    for warning in caught:
        _warnings.warn(type(warning)(with_flags_under(flag, str(warning), direct)))


def argument_of(flag: str) -> str:
    """Returns a reader's argument for a flag's name, such as columns for map."""
    return next(
        (name for name, target in _FLAGS.items() if target == f"--{flag}"), flag.replace("-", "_")
    )


def as_job_keys(text: str) -> str:
    """Rewrites the flags in a message as the keys that a job has for them."""

    def rewritten(match: re.Match[str]) -> str:
        name, (word,) = argument_of(match[1]), shlex.split(match[2] or "''")
        if not word:
            return f"`{name}`"
        key, equals, value = word.partition("=")
        plain = int(word) if word.removeprefix("-").isdecimal() else word
        option = Option(name, value, key) if equals else Option(name, plain)
        return f"`{_as_keys([option])}`"

    return _FLAG_AND_VALUE.sub(rewritten, text)


def _as_keys(options: Iterable[Option]) -> str:
    return ", ".join(f"{name} = {_toml(x)}" for name, x in as_arguments(options).items())


def in_job_terms(error: InputError, *, beside_a_name: bool = True) -> str:
    if not isinstance(error, UnclearError):
        return as_job_keys(str(error))
    keys = _as_keys(error.options)
    place = ' The options of a file stand beside its name, as in { file = "a.csv", table = 2 }.'
    return as_job_keys(error.finding) + f"{place * beside_a_name} Try adding: {keys}" * bool(keys)
