"""A table whose columns are known by their names, such as a loan tape."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io._cells import is_summary
from quantail.io._columns import Columns
from quantail.io._holdings import as_fractions, read_holdings, warn_of_data
from quantail.io._layout import Table
from quantail.io._numbers import Numbers
from quantail.io._synonyms import key, says_percent
from quantail.io._tables import ChoiceError, Format
from quantail.io._unused import is_remark, unused_warning

_ROWS_LISTED = 12  # in a message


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
        for group in self.needed:
            if found.keys().isdisjoint(group):
                raise InputError(
                    f"{self.noun} needs a column called {' or '.join(map(repr, group))}; its "
                    f"columns are {columns.listing(columns.places)}."
                )
        return found


class Fields:
    """The columns of a file that a layout knows. Any other that may matter gets a warning."""

    def __init__(self, file: Any, form: Format, layout: Layout) -> None:
        def wanted(table: Table) -> list[int]:
            return list(layout.places(Columns(table, form.ignore)).values())

        self.source, self._table = read_holdings(file, form, wanted)
        self._form, columns = form, Columns(self._table, form.ignore)
        self._places, self.lines = layout.places(columns), self._table.lines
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

    def parsed(self, name: str) -> Numbers:
        return self._form.numbers(self._table, self.names[name], self.texts(name), self.lines)

    def marks_percent(self, name: str) -> bool:
        """Whether its header or its cells say that the column is in percent."""
        return says_percent(self.names[name]) or any("%" in text for text in self.texts(name))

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
            texts = self.texts(name)
            shown = [
                f"line {self.lines[k]} ({_checks.show(texts[k])})" for k in rows[:_ROWS_LISTED]
            ]
            listed = rows_listed(shown + [""] * (len(rows) - len(shown)))
            raise InputError(
                f"column {self.names[name]!r} of {self.source.name} is wrong on {listed}; {remedy}."
            )
