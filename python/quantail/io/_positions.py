"""Option positions from a user's file."""

from collections.abc import Sequence
from typing import Any

from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io._cells import is_missing
from quantail.io._columns import Columns
from quantail.io._holdings import as_fractions, read_holdings, warn
from quantail.io._layout import Table
from quantail.io._position_fields import Cells, find_fields, to_records
from quantail.io._source import Source
from quantail.io._tables import Format
from quantail.io._unused import unused_warning


def _cells_of(source: Source, table: Table, form: Format) -> Cells:
    columns = Columns(table, form.ignore)

    def parse(name: str, texts: list[str], lines: Sequence[int]) -> Floats:
        return as_fractions(form.numbers(table, name, texts, lines), name, table)

    return Cells(
        source.name,
        _names(columns),
        [[None if is_missing(c) else c for c in table.cells[k]] for k in columns.places],
        table.lines,
        lambda row: f"line {table.lines[row]}",
        parse,
        form.dates,
    )


def _names(columns: Columns) -> list[str]:
    parts = columns.table.parts
    return [parts[k][-1] if parts[k] else "" for k in columns.places]


def positions_with_source(file: Any, form: Format) -> tuple[list[dict[str, Any]], Source]:
    def wanted(table: Table) -> list[int]:
        columns = Columns(table, form.ignore)
        found = find_fields(_names(columns), [columns.samples[k] for k in columns.places])
        for fields in ["underlying"], ["kind", "type"], ["quantity"]:
            if found.keys().isdisjoint(fields):
                raise InputError(
                    f"a file of positions needs one column called {fields[0]!r}; its columns are "
                    f"{columns.listing(columns.places)}."
                )
        return columns.places

    source, table = read_holdings(file, form, wanted)
    records = to_records(_cells_of(source, table, form))
    warn(unused_warning(table.grid.unread, source.name))
    for line, record in zip(table.lines, records, strict=True):
        if not record["underlying"] or not record["kind"]:
            raise InputError(
                f"line {line} of {source.name} lacks an underlying or a kind; give both."
            )
    return records, source


def read_positions(file: Any, **options: Any) -> list[dict[str, Any]]:
    """Reads the `positions` of an `OptionBook`.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame.
    options
        As for `read_weights`, and `dates`.

    Returns
    -------
    list of dict
        One for each position. A side has become the sign of `quantity`, and an expiry is in years
        or a `datetime.date`.

    Examples
    --------
    >>> import quantail as qt
    >>> first = qt.read_positions("examples/positions.csv")[0]
    >>> first["underlying"], first["kind"], first["quantity"]
    ('Steel', 'call', -1000.0)
    """
    return positions_with_source(file, Format(**options))[0]
