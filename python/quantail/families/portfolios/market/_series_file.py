"""One file of a market's history, whose series are found by their names."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from quantail import _warnings
from quantail._checks import Floats
from quantail.errors import InputError, QuantailWarning
from quantail.io import (
    OPTIONS,
    Format,
    NoPriceError,
    Option,
    Series,
    Source,
    UnclearError,
    filled_rows,
    key,
    loaded,
    options_under,
    read_series,
    words,
)

_NAME = re.compile(r"[^\W\d_]|^\d+$")


class SeriesFile:
    """Is read once for each choice of series, however often the positions are."""

    def __init__(self, path: Path, name: str, options: Mapping[str, Any], flag: str) -> None:
        """`options` are those of `read_series`, which the user gives under `flag`."""
        self.path, self.name, self._file = path, name, loaded(path)
        self._options, self._flag = options, flag
        self._read: dict[tuple[Any, ...], tuple[Series, list[QuantailWarning]]] = {}
        self._used: Series | None = None

    def series(self, names: list[str] | None = None, **options: Any) -> Series:
        """With no names, it reads the file's one series, such as its close."""
        if (asked := (tuple(names or ()), *options.items())) not in self._read:
            with options_under(self._flag), _warnings.captured() as caught:
                try:
                    series = read_series(self._file, **{**self._options, **options}, weights=names)
                except NoPriceError as error:
                    remedy = "Correct it, or have its row dropped."
                    raise UnclearError(
                        f"{error.finding} {remedy}", [Option("missing", error.value)]
                    ) from None
            self._read[asked] = series, list(caught)
        series, caught = self._read[asked]
        for warning in caught:
            _warnings.warn(warning)
        if self._used is None or len(series.weights) > len(self._used.weights):
            self._used = series
        return series

    def last_closes(self, names: list[str] | None, day: str | None) -> Floats | None:
        """Returns the closes on that day as they were traded, if the file has them."""
        with suppress(InputError), _warnings.captured():
            for label in (x for x in self.labels if key(x) in ("close", "closeprice")):
                series = self.series(names, column=label)
                return series.last_prices if series.facts["last_date"] == day else None
        return None

    @property
    def is_used(self) -> bool:
        return self._used is not None

    @property
    def source(self) -> Source:
        """With the account of the widest choice of series."""
        return self._used.source if self._used else self._cells[0]

    @cached_property
    def _cells(self) -> tuple[Source, list[str]]:
        form = Format(**{name: x for name, x in self._options.items() if name in OPTIONS})
        with options_under(self._flag):
            source, grids = form.grids(self._file)
            cells = {cell for grid in grids for _, row in filled_rows(grid) for cell in row}
        return source, sorted(filter(_NAME.search, cells))

    @cached_property
    def aliases(self) -> Mapping[str, str]:
        """Those of the given ones that are for this file's series."""
        cells, given = set(map(key, self._cells[1])), self._options.get("aliases") or {}
        return {name: target for name, target in given.items() if key(target) in cells}

    @property
    def has_unit(self) -> bool:
        return bool(self._options.get("units"))

    @property
    def labels(self) -> list[str]:
        """The aliases and the cells that may name a series, a few of which may be no names."""
        return [*self.aliases, *self._cells[1]]

    @cached_property
    def known(self) -> dict[str, str]:
        """Those cells, by their `key`."""
        cells = self._cells[1]
        known = {key(cell.split()[0]): cell for cell in cells} | {key(x): x for x in cells}
        return known | {key(name): target for name, target in self.aliases.items()}

    def is_named_for(self, name: str) -> bool:
        return key(name) in (key(self.path.stem), *words(self.path.stem).split())

    def only_series(self) -> str | None:
        """Returns the name of a column such as Close, which says nothing of whose prices it has."""
        try:
            with _warnings.captured():
                name = str(self.series().facts["column"])
        except InputError:
            return None
        return name if re.search("clos|price|last|kurs", key(name)) else None
