"""Finding the tables in a grid, among titles, header rows, footers and blank lines."""

from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from quantail.errors import InputError
from quantail.io.bytes._rows import Pattern
from quantail.io.bytes._source import MOST_COLUMNS, Grid, require_within
from quantail.io.cells._kinds import filled, is_date, is_missing, is_number, is_summary
from quantail.io.cells._packed import Lists, Packed
from quantail.io.cells._shapes import shapes
from quantail.io.cells._synonyms import is_date_name, key, names_dates
from quantail.io.tables._header import header_of, name_parts

_Row = tuple[int, list[str]]
SAMPLE_ROWS = 60  # enough to pass the titles and tell each column's type
_BETWEEN_RUNS = 64  # lines
_MOST_TABLES = 1000  # each is examined, so more would be slow to refuse
SMALL_TABLE = 10  # rows; fewer may be a block of facts above or below the data


@dataclass
class Table:
    grid: Grid
    title: str
    line: int  # of its first row of data
    parts: list[tuple[str, ...]]  # of each column's name, from the header rows
    sample: list[list[str]]  # its first rows
    header: list[list[str]]  # its rows; none if the numbers start at once
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    packed: dict[int, Packed] = field(default_factory=dict)  # the columns that were asked for
    skipped: list[tuple[int, str]] = field(default_factory=list)  # lines that are no data
    fault: InputError | None = None  # it matters only if this table is chosen
    keeps_totals: bool = False  # a row of totals is data, since it was asked for

    def __post_init__(self) -> None:
        self.cells = Lists(self.packed)

    def keep(self, columns: list[int]) -> dict[int, Packed]:
        """Empty stores for these columns."""
        self.packed.update({column: Packed() for column in columns})
        return self.packed


def _is_data(row: list[str]) -> bool:
    """It has a date or a number, and is no header with numbers for names."""
    if any(map(is_date, row[:8])):
        return True
    named = any(is_date_name(cell) for cell in row[:2])
    return not named and any(map(is_number, row))


class _Rows:
    """Rows that can be looked at before they are taken."""

    def __init__(self, rows: Iterator[_Row]) -> None:
        self.rest = rows
        self.ahead: list[_Row] = []

    def peek(self, count: int) -> list[_Row]:
        self.ahead += islice(self.rest, max(count - len(self.ahead), 0))
        return self.ahead[:count]

    def take(self) -> _Row | None:
        return self.ahead.pop(0) if self.peek(1) else None


def find_tables(name: str, grid: Grid, wanted: Callable[[Table], list[int]]) -> list[Table]:
    """`wanted` picks the columns to keep, from a table's header and sample."""
    rows, tables, above = _Rows(grid.rows), [], list[_Row]()
    while row := rows.take():
        require_within(name, len(row[1]), MOST_COLUMNS, "columns")
        if not _starts_data(row[1], rows):
            above = [*above[-50:], row]
            continue
        rows.ahead.insert(0, row)
        while len(above) > 1 and _lacks_values(above[-1][1]) and not any(map(is_date, row[1][:8])):
            rows.ahead.insert(0, above.pop())
        table = _begin(grid, above, rows)
        above = _Body(table, wanted(table)).read(rows)
        tables.append(table)
        require_within(name, len(tables), _MOST_TABLES, "tables")
    return tables


def _lacks_values(row: list[str]) -> bool:
    """Such as the first row of a table of returns. A rule of dashes is no such row."""
    return all(map(is_missing, row)) and any(map(str.isalpha, "".join(row)))


def _starts_data(row: list[str], rows: _Rows) -> bool:
    if not _is_data(row):
        return False
    below = [cells for _, cells in rows.peek(5) if filled(cells)]
    if not below or any(map(is_date, row[:8])):
        return len(filled(row)) > 1 or not below or len(filled(below[0])) == 1
    # Numbers above dated rows are the names of columns, such as tenors.
    return not all(any(map(is_date, cells[:8])) for cells in below[:2])


def _begin(grid: Grid, above: list[_Row], rows: _Rows) -> Table:
    sample = []
    for _, cells in rows.peek(SAMPLE_ROWS):
        if _is_data(cells):
            sample.append(cells)
        elif len(filled(cells)) > 1 and sample and not all(map(is_missing, cells)):
            break
    sample = sample or [rows.ahead[0][1]]
    header, title = header_of([cells for _, cells in above], sample, grid)
    parts = name_parts(header, sample)
    return Table(
        grid,
        title,
        rows.ahead[0][0],
        parts,
        [c + [""] * (len(parts) - len(c)) for c in sample],
        header,
    )


class _Body:
    """Reads a table's rows up to the next table or the end."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        self._table, self._width = table, len(table.parts)
        self._kept = table.keep(columns)
        first = table.sample[0]
        dates = [k for k, cell in enumerate(first[: self._width]) if is_date(cell)]
        self._dated = bool(dates)
        self._lead = (
            dates or [k for k, c in enumerate(first[: self._width]) if is_number(c)] or [0]
        )[0]
        self._names = {key(part) for parts in table.parts for part in parts}

    def read(self, rows: _Rows) -> list[_Row]:
        """Returns the rows that may be the next table's header."""
        odd: list[_Row] = []  # since the last row of data
        ahead, rows.ahead = iter(rows.ahead), []
        for line, cells in chain(ahead, rows.rest):
            if not odd and self._is_plain(cells):
                self._add(line, cells)
                if line % _BETWEEN_RUNS == 0:
                    self._add_runs(line)
            elif not self._continues(cells):
                odd.append((line, cells))
            elif self._ends(odd, cells):
                rows.ahead = [(line, cells), *ahead]
                break
            else:
                self._settle(odd)
                self._add(line, cells)
                odd = []
        else:
            self._footer(odd)
            odd = []
        return odd

    def _is_plain(self, cells: list[str]) -> bool:
        """A quick test that nearly every row of data passes."""
        return (
            len(cells) == self._width
            and self._leads(cells[self._lead])
            and (self._dated or not self._lead or not self._sums_up(cells))
        )

    def _leads(self, cell: str) -> bool:
        quick = cell[-1:].isdigit() and not cell[:4].isalpha()
        return quick or (is_date if self._dated else is_number)(cell)

    def _add_runs(self, line: int) -> None:
        """Takes plain rows in bulk, which keeps a million of them quick."""
        table, width, lead = self._table, self._width, self._lead

        def plain(cells: list[str]) -> bool:
            labels = () if self._dated else {cell for k in range(lead) for cell in cells[k::width]}
            leads = set(shapes("\n".join(cells[lead::width])))
            return all(map(self._leads, leads)) and not any(map(is_summary, labels))

        pattern = Pattern(width, lead if self._dated or not lead else None, plain, self._kept)
        for lines in table.grid.runs(line, pattern) if table.grid.runs else ():
            table.lines.frombytes(np.arange(lines.start, lines.stop, dtype=np.int64).tobytes())

    def _sums_up(self, cells: list[str]) -> bool:
        return not self._table.keeps_totals and any(map(is_summary, cells[: self._lead + 1]))

    def _continues(self, cells: list[str]) -> bool:
        """The row is data, of this table or of the next."""
        if self._dated and self._lead < len(cells) and is_date(cells[self._lead]):
            return True
        return (
            not self._sums_up(cells)
            and _is_data(cells)
            and (len(filled(cells)) > 1 or not self._dated)
        )

    def _ends(self, odd: list[_Row], cells: list[str]) -> bool:
        """The rows before this one open another table, and are not just bad rows of this one."""
        texts = [row for _, row in odd if not all(map(is_missing, row)) and not self._sums_up(row)]
        names = [row for row in texts if len(filled(row)) > 1 or (row and not row[0].strip())]
        names = [
            row for row in names if not any(is_missing(c) or is_number(c) for c in filled(row))
        ]
        parted = any(len(filled(row)) < 2 and row not in names for _, row in odd)
        if not names:
            return self._width == 1 and bool(texts) and (len(cells) > 1 or len(odd) > len(texts))
        own = [{key(cell) for cell in filled(row)} <= self._names for row in names]
        if all(own) and not parted:
            return False  # the header once more, as after a page break
        small = len(self._table.lines) < SMALL_TABLE
        return parted or small or len(cells) != self._width or any(map(names_dates, names[-1]))

    def _settle(self, odd: list[_Row]) -> None:
        """Rows between two rows of data. Those that might be data are kept, for their errors."""
        for line, cells in odd:
            texts = filled(cells)
            again = bool(texts) and {key(cell) for cell in texts} <= self._names
            remark = self._dated and len(texts) == 1 and not is_number(texts[0])
            if again or remark or self._sums_up(cells):
                self._table.skipped.append((line, texts[0]))
            elif texts or (self._width == 1 and cells):
                self._add(line, cells)

    def _footer(self, odd: list[_Row]) -> None:
        parted = False
        for line, cells in odd:
            texts = filled(cells)
            parted = parted or not texts
            prose = (
                parted
                or self._dated
                or self._sums_up(cells)
                or (len(texts) == 1 and " " in texts[0])
            )
            if texts and (not prose or (all(map(is_missing, texts)) and not self._dated)):
                self._add(line, cells)
            elif texts:
                self._table.skipped.append((line, texts[0]))

    def _add(self, line: int, cells: list[str]) -> None:
        table, width = self._table, self._width
        spilt = len(cells) > width and table.grid.separator is not None and filled(cells[width:])
        shifted = len(cells) < width and max(self._kept, default=width) < len(cells)
        if (spilt or shifted) and not table.fault:
            table.fault = InputError(
                f"line {line} has {len(cells)} fields, and the header has {width}; quote numbers "
                "that hold the separator, or name the right one with --separator."
            )
        for column, kept in self._kept.items():
            kept.append(cells[column].strip() if column < len(cells) else "")
        table.lines.append(line)
