"""The options of a reader."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple

from quantail import _checks
from quantail.errors import InputError
from quantail.io._remedies import Option
from quantail.io.bytes._containers import grids_of
from quantail.io.bytes._frames import frame_grid, frame_source, is_frame
from quantail.io.bytes._source import LARGEST_FILE, Grid, Source, read_bytes
from quantail.io.bytes._text import SEPARATORS, text_grid
from quantail.io.cells._dates import ORDERS
from quantail.io.cells._kinds import filled
from quantail.io.cells._numbers import Spelling
from quantail.io.cells._units import SHARES

_PAIRS = {
    "columns": "{'exposure': 'saldo'}",
    "where": "{'Scenario': 'base'}",
    "exclude": "{'line': 4}",
    "units": "{'pd': 'percent'}",
    "defaults": "{'volatility': 0.3}",
    "aliases": "{'ODAX': 'DAX'}",
}
_SEVERAL = ("where", "exclude")  # each of their entries may list several values


class Loaded(NamedTuple):
    """A file's bytes, which can be read again although they came from a stream."""

    source: Source
    data: bytes


@dataclass(frozen=True, kw_only=True)
class Format:
    """What a file does not always show. Each is needed only when a message asks for it."""

    table: int | str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    date_column: str | None = None
    time_column: str | None = None
    missing: Sequence[str] = ()
    ignore: Sequence[str] = ()
    columns: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    exclude: Mapping[str, Any] = field(default_factory=dict)
    keep: Sequence[int] = ()
    units: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    aliases: Mapping[str, Any] = field(default_factory=dict)
    skip_unmodelled: bool = False

    def __post_init__(self) -> None:
        if self.decimal is not None:
            _checks.one_of("--decimal", self.decimal, "point", "comma", ".", ",")
        if self.dates is not None:
            _checks.one_of("--dates", self.dates, *ORDERS)
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            _checks.one_of("--separator", self.separator, *SEPARATORS)
        _checks.flag("skip_unmodelled", self.skip_unmodelled)
        lines = [_checks.whole("--keep", line, 1, 2**31) for line in _several(self.keep)]
        plain: dict[str, Any] = {"keep": tuple(lines)}
        plain |= {name: _texts(getattr(self, name)) for name in ("missing", "ignore")}
        plain |= {name: _pairs(name, getattr(self, name)) for name in _PAIRS}
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Format":
        """Takes a reader's keyword arguments, and names any that is unknown."""
        for name in options:
            _checks.one_of("an option of the reader", name, *OPTIONS)
        return cls(**options)

    def with_options(self, options: Iterable[Option]) -> "Format":
        changed: dict[str, Any] = {}
        for argument, value, key in options:
            now = changed.get(argument, getattr(self, argument))
            if key is not None:
                now = {**now, key: (*now.get(key, ()), value) if argument in _SEVERAL else value}
            else:
                now = (*now, value) if isinstance(now, tuple) else value
            changed[argument] = now
        return replace(self, **changed)

    def grids(
        self, file: Any, expected: Sequence[str] = (), limit: int = LARGEST_FILE
    ) -> tuple[Source, list[Grid]]:
        """`expected` are names that should be in the file, which help to tell its encoding."""
        if is_frame(file):
            source = frame_source(file)
            return source, [frame_grid(source.name, file)]
        source, data = loaded(file, limit)
        separator = SEPARATORS.get(self.separator or "", self.separator)
        names = [*expected, *self.ignore, self.date_column or "", *self.columns.values()]
        text = partial(text_grid, self.encoding, separator, [*names, *self.where])
        return source, list(grids_of(source.name, data, text, limit))

    def spelling(self, grid: Grid, sample: Iterable[list[str]]) -> Spelling:
        """`sample` has some rows, whose numbers may show the decimal mark."""
        decimal = {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)
        others = [cell for row in sample for cell in filled(row[:50])]
        return Spelling(decimal, grid.separator, others, self.missing)


OPTIONS = tuple(own.name for own in fields(Format))


def loaded(file: Any, limit: int = LARGEST_FILE) -> Any:
    return file if is_frame(file) or isinstance(file, Loaded) else Loaded(*read_bytes(file, limit))


def _several(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [given]


def _texts(given: Any) -> tuple[str, ...]:
    return tuple(map(str, _several(given)))


def _pairs(name: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} is {_checks.show(given)}; give a dict such as {_PAIRS[name]}.")
    spell = _texts if name in _SEVERAL else str
    return {str(key).strip(): spell(value) for key, value in (given or {}).items()}


def factor_of(field: str, unit: str) -> float:
    """Returns what the entry of `units` multiplies its field by."""
    try:
        factor = SHARES.get(unit.casefold()) or float(unit)
    except ValueError:
        factor = math.nan
    if not 1e-30 < abs(factor) < 1e30:
        raise InputError(
            f"--unit gives {field} the unit {_checks.show(unit)}; give {', '.join(SHARES)} or a "
            "number to multiply by."
        )
    return factor


def scaled(values: Any, factor: float) -> Any:
    """Divides by 100 and does not multiply by 0.01, so that 45% is exactly 0.45."""
    divisor = round(1 / factor)
    return values / divisor if divisor and divisor * factor == 1 else values * factor
