"""A table whose columns are known by their names, such as a loan tape."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io.bytes._source import LARGEST_FILE, LARGEST_LONG_FILE
from quantail.io.cells._kinds import is_summary
from quantail.io.cells._numbers import Numbers
from quantail.io.cells._packed import Packed, cells_of
from quantail.io.cells._synonyms import key, says_percent
from quantail.io.series._columns import Columns
from quantail.io.series._layout import Table
from quantail.io.series._tables import ChoiceError, Format
from quantail.io.series._unused import is_remark, unused_warning
from quantail.io.tables._holdings import as_fractions, read_holdings, warn_of_data

_ROWS_LISTED = 12  # in a message
_LONGEST_CODE = 40  # bytes: a UUID fits, and ten million take 400 MB


def rows_listed(places: Sequence[str]) -> str:
    more = f" and {len(places) - _ROWS_LISTED:,} more" * (len(places) > _ROWS_LISTED)
    return ", ".join(places[:_ROWS_LISTED]) + more


@dataclass(frozen=True)
class Layout:
    """`fields` has patterns for the `key` of each field's column, by falling preference."""

    noun: str  # such as "a loan tape"
    fields: Mapping[str, Sequence[str]]
    needed: Sequence[Sequence[str]]  # one field of each of these groups
    harmless: str = ""  # a pattern for the columns that cannot change the answer
    long: bool = False  # it may have ten million rows, and so a larger file

    def places(self, columns: Columns) -> dict[str, int]:
        found: dict[str, int] = {}
        keys = {k: key(columns.names[k])[:100] for k in columns.places}
        for name, patterns in self.fields.items():
            free = [k for k in keys if k not in found.values()]
            choices = ([k for k in free if re.fullmatch(pattern, keys[k])] for pattern in patterns)
            if len(own := next(filter(None, choices), [])) > 1:
                raise ChoiceError(
                    f"the columns {columns.listing(own)} may each be the {name}; leave all but one "
                    "out with --ignore."
                )
            found |= {name: own[0]} if own else {}
        return found

    def lacking(self, columns: Columns) -> Sequence[str]:
        """The first group of which no field has a column."""
        keys = [key(columns.names[k])[:100] for k in columns.places]

        def present(name: str) -> bool:
            return any(re.fullmatch(pattern, own) for pattern in self.fields[name] for own in keys)

        return next((group for group in self.needed if not any(map(present, group))), ())


def _as_bytes(cells: list[str]) -> NDArray[np.bytes_]:
    """A long label is cut short, with a checksum that keeps it apart from others."""
    texts = [cell.encode(errors="replace") for cell in cells]
    if max(map(len, texts), default=0) > _LONGEST_CODE:
        texts = [
            text
            if len(text) <= _LONGEST_CODE
            else b"%s~%08x" % (text[: _LONGEST_CODE - 9], crc32(text))
            for text in texts
        ]
    return np.array(texts, dtype=np.bytes_)


def _fitting(layouts: Sequence[Layout], columns: Columns) -> tuple[Layout, dict[str, int]]:
    faults = []
    for layout in layouts:
        if not (lacking := layout.lacking(columns)):
            return layout, layout.places(columns)
        faults.append(f"{layout.noun} needs a column called {' or '.join(map(repr, lacking))}")
    raise InputError(f"{', and '.join(faults)}; its columns are {columns.listing(columns.places)}.")


class Fields:
    """The columns of a file that the first fitting layout knows.

    Any other that may matter gets a warning.
    """

    def __init__(self, file: Any, form: Format, *layouts: Layout) -> None:
        long = all(layout.long for layout in layouts)

        def wanted(table: Table) -> list[int]:
            return list(_fitting(layouts, Columns(table, form.ignore))[1].values())

        limit = LARGEST_LONG_FILE if long else LARGEST_FILE
        self.source, self._table = read_holdings(file, form, wanted, limit)
        # The file's bytes can go.
        self._table.grid = replace(self._table.grid, rows=iter(()), runs=None, frame=None)
        self._form, columns = form, Columns(self._table, form.ignore)
        layout, self._places = _fitting(layouts, columns)
        self.layout, self.lines = layout, self._table.lines
        self.names = {name: columns.label(k) for name, k in self._places.items()}
        self.totals = [line for line, text in self._table.skipped if is_summary(text.split()[0])]
        rest = [columns.names[k] for k in columns.places if k not in self._places.values()]
        # Those that are known to be harmless are still listed, for the result.
        self.unused = [name for name in rest if name] + list(self._table.grid.unread)
        idle = (name for name in self.unused if not re.fullmatch(layout.harmless, key(name)[:100]))
        warn_of_data(
            unused_warning([name for name in idle if not is_remark(name)], self.source.name)
        )

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def texts(self, name: str) -> list[str]:
        return self._table.cells[self._places[name]]

    def labels(self, name: str) -> list[str]:
        """Texts, of which none may be missing."""
        texts = self.texts(name)
        self.require(name, np.array([bool(text) for text in texts]), "fill it in")
        return texts

    def cell(self, name: str, row: int) -> str:
        return self._packed(name)[row]

    def _packed(self, name: str) -> Packed:
        return self._table.packed[self._places[name]]

    def codes(self, name: str) -> NDArray[np.bytes_]:
        """Labels as compact bytes, of which none may be missing."""
        found = np.concatenate([_as_bytes(cells_of(text)) for text in self._packed(name).texts()])
        self.require(name, found != b"", "fill it in")
        return found

    def parsed(self, name: str) -> Numbers:
        """The first chunk of a long column that shows its decimal mark settles that."""
        form, found = self._form, []
        for start, cells in self._packed(name).chunks():
            lines = self.lines[start : start + len(cells)]
            found.append(own := form.numbers(self._table, self.names[name], cells, lines))
            if not form.decimal and own.decimal in cells.texts()[0]:
                form = replace(form, decimal=own.decimal)
            if own.percent != found[0].percent and own.values.any():
                raise InputError(
                    f"column {self.names[name]!r} of {self.source.name} has a percent sign in only "
                    "some of its rows; give all or none one."
                )
        values = np.concatenate([own.values for own in found])
        return replace(found[0], values=values, dashes=sum(own.dashes for own in found))

    def marks_percent(self, name: str) -> bool:
        """Whether its header or its cells say that the column is in percent."""
        return says_percent(self.names[name]) or any(
            "%" in text for text in self._packed(name).texts()
        )

    def numbers(self, name: str, missing: float | None = None) -> Floats:
        """Percent becomes fractions. An empty cell is an error, unless `missing` stands for it."""
        values = as_fractions(self.parsed(name), self.names[name], self._table.grid)
        if missing is None:
            self.require(name, ~np.isnan(values), "give a number")
            return values
        return np.where(np.isnan(values), missing, values)

    def require(self, name: str, holds: Any, remedy: str) -> None:
        """Refuses the rows for which `holds` is false, and shows their cells of this field."""
        if (rows := np.flatnonzero(~np.asarray(holds))).size:
            shown = [
                f"line {self.lines[k]} ({_checks.show(self.cell(name, k))})"
                for k in rows[:_ROWS_LISTED]
            ]
            listed = rows_listed(shown + [""] * (len(rows) - len(shown)))
            raise InputError(
                f"column {self.names[name]!r} of {self.source.name} is wrong on {listed}; {remedy}."
            )
