"""Finding the tables in a grid, among titles, header rows, footers and blank lines."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from quantail.errors import InputError
from quantail.io.bytes._frames import named_columns, texts
from quantail.io.bytes._rows import Lookahead, Pattern
from quantail.io.bytes._source import MOST_COLUMNS, MOST_TABLES, Grid, require_within
from quantail.io.cells._kinds import filled, is_date, is_missing, is_number, is_summary
from quantail.io.cells._packed import Lists, Packed
from quantail.io.cells._shapes import shapes
from quantail.io.cells._synonyms import is_date_name, key, names_dates
from quantail.io.tables._header import header_of, name_parts

_Row = tuple[int, list[str]]
SAMPLE_ROWS = 60  # enough to pass the titles and tell each column's type
_BETWEEN_RUNS = 64  # lines
_ROWS_AT_ONCE = 2**20  # of a DataFrame, that are turned into text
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
    summaries: list[tuple[int, str, list[str]]] = field(default_factory=list)  # of those, as "Mean"
    header_lines: list[int] = field(default_factory=list)
    title_lines: list[int] = field(default_factory=list)
    kept_lines: Sequence[int] = ()  # they are data, whatever they look like
    fault: InputError | None = None  # it matters only if this table is chosen
    keeps_totals: bool = False  # a row of totals is data, since it was asked for

    def __post_init__(self) -> None:
        self.cells = Lists(self.packed)

    def keep(self, columns: list[int]) -> dict[int, Packed]:
        """Empty stores for these columns."""
        self.packed.update({column: Packed() for column in columns})
        return self.packed


def _is_data(row: list[str]) -> bool:
    """True if the row has a date or a number, and is no header with numbers for names."""
    if any(map(is_date, row[:8])):
        return True
    named = any(is_date_name(cell) for cell in row[:2])
    return not named and any(map(is_number, row))


def find_tables(name: str, grid: Grid, wanted: Callable[[Table], list[int]]) -> list[Table]:
    """`wanted` picks the columns to keep, from a table's header and sample."""
    rows, tables, above = Lookahead(grid.rows), [], list[_Row]()
    for row in rows:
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
        require_within(name, len(tables), MOST_TABLES, "tables")
    return tables


def _lacks_values(row: list[str]) -> bool:
    """Such as the first row of a table of returns. A rule of dashes is no such row."""
    return all(map(is_missing, row)) and any(map(str.isalpha, "".join(row)))


def _starts_data(row: list[str], rows: Lookahead) -> bool:
    if not _is_data(row):
        return False
    below = [cells for _, cells in rows.peek(5) if filled(cells)]
    if not below or any(map(is_date, row[:8])):
        return len(filled(row)) > 1 or not below or len(filled(below[0])) == 1
    # Numbers above dated rows are the names of columns, such as tenors.
    return not all(any(map(is_date, cells[:8])) for cells in below[:2])


def _begin(grid: Grid, above: list[_Row], rows: Lookahead) -> Table:
    sample = []
    for _, cells in rows.peek(SAMPLE_ROWS):
        if _is_data(cells):
            sample.append(cells)
        elif len(filled(cells)) > 1 and sample and not all(map(is_missing, cells)):
            break
    sample = sample or [rows.ahead[0][1]]
    header, title = header_of([cells for _, cells in above], sample, grid)
    parts = name_parts(header, sample)
    padded = [cells + [""] * (len(parts) - len(cells)) for cells in sample]
    table = Table(grid, title, rows.ahead[0][0], parts, padded, header)
    lines = [line for line, cells in above if filled(cells)]
    split = len(lines) - len(header)
    table.title_lines, table.header_lines = lines[:split], lines[split:]
    return table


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

    def read(self, rows: Lookahead) -> list[_Row]:
        """Returns the rows that may be the next table's header."""
        odd: list[_Row] = []  # since the last row of data
        ahead, rows.ahead = iter(rows.ahead), []
        for line, cells in chain(ahead, rows.rest):
            if not odd and self._is_plain(cells):
                self._add(line, cells)
                if line % _BETWEEN_RUNS == 0:
                    self._add_runs(line)
            elif not self._continues(cells) and line not in self._table.kept_lines:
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

        def plain(column: Callable[[int], list[str]]) -> bool:
            labels = () if self._dated else {cell for k in range(lead) for cell in column(k)}
            leads = set(shapes("\n".join(column(lead))))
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
                self._skip(line, cells)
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
                self._skip(line, cells)

    def _skip(self, line: int, cells: list[str]) -> None:
        self._table.skipped.append((line, label := filled(cells)[0]))
        if self._sums_up(cells):
            self._table.summaries.append((line, label, cells))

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


def frame_table(grid: Grid, wanted: Callable[[Table], list[int]]) -> list[Table]:
    """Returns a DataFrame's table, with its rows numbered as a file's lines would be."""
    filled = np.flatnonzero(grid.frame.notna().any(axis=1).to_numpy() | _is_indexed(grid.frame))
    parts, columns = zip(*named_columns(grid.frame) or [((), None)], strict=True)
    if not len(filled) or not grid.frame.shape[1]:
        return []
    first = [texts(column.iloc[filled[:SAMPLE_ROWS]]) for column in columns]
    sample = [list(row) for row in zip(*first, strict=True)]
    header = [list(row) for row in zip(*parts, strict=True)]
    names = [*name_parts(header, sample), *[()] * len(parts)][: len(parts)]
    for k, part in enumerate(parts):  # pandas carries a merged name on over a blank column
        names[k] = () if not part[-1] and columns[k].isna().all() else names[k]
    table = Table(grid, "", int(filled[0]) + 2, names, sample, header, header_lines=[1])
    places = wanted(table)
    if not table.keeps_totals and not any(map(is_date, sample[0][1:])):
        labels = texts(columns[0].iloc[filled]) if columns[0].dtype.kind not in "iufM" else []
        totals = {label for label in set(labels) if is_summary(label)}
        sums = [k for k, label in enumerate(labels) if label in totals] if totals else []
        sums = [k for k in sums if filled[k] + 2 not in table.kept_lines]
        table.skipped = [(int(filled[k]) + 2, labels[k]) for k in sums]
        table.summaries = [
            (line, label, [texts(column.iloc[[line - 2]])[0] for column in columns])
            for line, label in table.skipped[:20]
        ]
        filled = np.delete(filled, sums)
    stores = table.keep(places)
    for start in range(0, len(filled), _ROWS_AT_ONCE):
        rows = filled[start : start + _ROWS_AT_ONCE]
        table.lines.extend((rows + 2).tolist())
        for k, store in stores.items():
            store.extend(texts(columns[k].iloc[rows]))
    return [table]


def _is_indexed(frame: Any) -> Any:
    """A row with a date or a name in the index is a missing value, and no blank line."""
    return frame.index.nlevels > 1 or (frame.index.dtype.kind not in "iu") & frame.index.notna()
