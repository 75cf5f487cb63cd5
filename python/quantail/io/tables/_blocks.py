"""Cutting a grid into tables. Every row ends in a table, or is set aside for a reason."""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from quantail.io._account import HEADER
from quantail.io.bytes._frames import named_columns, texts
from quantail.io.bytes._rows import Lookahead, Pattern, StoredRows
from quantail.io.bytes._source import MOST_COLUMNS, MOST_TABLES, Grid, require_within
from quantail.io.cells._currencies import SIGN
from quantail.io.cells._kinds import filled, is_missing, is_number
from quantail.io.cells._packed import Packed
from quantail.io.cells._shapes import outline, shapes
from quantail.io.tables._header import header_of, name_parts, whole_names
from quantail.io.tables._schema import Row, Schema

SAMPLE_ROWS = 60  # enough to tell each column's type
_BETWEEN_RUNS = 64  # lines that are taken one by one, before regular rows are tried in bulk
_HEADERS_TRIED = 200  # rows of text, at each end of a long run of them
_BUFFERED = 2048  # rows that wait to be stored
TITLE, HEADING, FACT = "a title or a note", "a heading", "a figure beside the table"
# From a header's names, and perhaps some cells of each column, to the schema that they fit, and
# the columns of its needed numbers.
Fitting = Callable[..., tuple[Schema, list[int]] | None]


class Aside(NamedTuple):
    line: int
    reason: str
    text: str
    doubtful: bool = False  # it looks like a record that has lost its numbers


@dataclass(eq=False)
class Block:
    """A header and the rows under it. Only those that fit a schema keep their cells."""

    grid: Grid
    title: str
    names: list[str]
    sample: list[list[str]]
    anchor: int  # a column in which a regular row has a number
    schema: Schema | None = None
    header_lines: list[int] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    headings: list[tuple[int, str]] = field(default_factory=list)  # each with the row under it
    uneven: dict[int, int] = field(default_factory=dict)  # rows that are short or long: their cells
    stores: dict[int, Packed] = field(default_factory=dict)
    lazy: Callable[[int], Packed] | None = None  # a DataFrame's columns become text when needed
    _waiting: list[list[str]] = field(default_factory=list)

    def fit(self, fitting: Fitting) -> None:
        self.schema, numeric = fitting(self.names, self.samples()) or (None, [])
        self.anchor = min([*numeric, self.anchor][0], len(self.names) - 1)

    def add(self, row: Row) -> None:
        line, cells = row
        width = len(self.names)
        if len(cells) != width:
            if len(cells) < width or filled(cells[width:]):
                self.uneven[len(self.lines)] = len(cells)
            cells = (cells + [""] * width)[:width]
        self.lines.append(line)
        self._waiting.append(cells)
        if len(self._waiting) >= _BUFFERED:
            self.flush()

    def flush(self) -> None:
        for column, store in self.stores.items():
            store.extend([cells[column].strip() for cells in self._waiting])
        self._waiting = []

    def add_runs(self, line: int) -> None:
        """Takes regular rows in bulk, which keeps a million of them quick."""
        self.flush()
        width, anchor = len(self.names), self.anchor

        def regular(column: Callable[[int], list[str]]) -> bool:
            return all(map(is_number, set(shapes("\n".join(column(anchor))))))

        pattern = Pattern(width, anchor, regular, self.stores)
        for lines in self.grid.runs(line, pattern) if self.grid.runs else ():
            self.lines.frombytes(np.arange(lines.start, lines.stop, dtype=np.int64).tobytes())

    def cells(self, column: int) -> Packed:
        return self.lazy(column) if self.lazy else self.stores[column]

    def samples(self) -> list[list[str]]:
        return samples_of(self.sample, len(self.names))

    def amount_in(self, cells: list[str]) -> str:
        return cells[self.anchor].strip() if self.anchor < len(cells) else ""

    def has_number(self, cells: list[str]) -> bool:
        return self.anchor < len(cells) and is_number(cells[self.anchor])


def samples_of(rows: list[list[str]], width: int) -> list[list[str]]:
    """Returns the cells of each column, without the missing ones."""
    return [
        [cell for row in rows if k < len(row) and not is_missing(cell := row[k].strip())]
        for k in range(width)
    ]


class Splitter:
    def __init__(self, name: str, fitting: Fitting, schemas: Sequence[Schema]) -> None:
        self._name, self._fitting, self._schemas = name, fitting, schemas
        self._block: Block | None = None  # the table that is being read
        self._under_fact = 0  # the line under the last figure that stood beside a table
        self.blocks: list[Block] = []
        self.asides: list[tuple[Grid, Aside]] = []

    def split(self, grid: Grid) -> None:
        if grid.frame is not None:
            whole = frame_block(grid, self._fitting)
            if whole.schema is None or self._is_regular(whole):
                self.blocks.append(whole)
                return
            grid = _as_rows(grid, whole)
        self._grid, self._block, self._under_fact = grid, None, 0
        self._rows = self._arranged(grid)
        texts_above: list[Row] = []  # the rows without numbers since the last one that had some
        for row in self._rows:
            line, cells = row
            block = self._block
            if block and not texts_above and line != self._under_fact and block.has_number(cells):
                block.add(row)
                if line % _BETWEEN_RUNS == 0 and block.grid.runs:
                    block.add_runs(line)
            elif self._holds_numbers(cells):
                self._place(texts_above, row)
                texts_above = []
            elif filled(cells) or not texts_above or filled(texts_above[-1][1]):
                texts_above.append(row)
        self._finish(texts_above)

    @staticmethod
    def _is_regular(block: Block) -> bool:
        column = block.grid.frame_columns[block.anchor]
        return bool(column.dtype.kind in "iuf" and column.notna().all())

    def _arranged(self, grid: Grid) -> Lookahead:
        rows = Lookahead(grid.rows)
        head = rows.peek(SAMPLE_ROWS)
        for arrange in dict.fromkeys(schema.arrange for schema in self._schemas):
            if arrange and (rewritten := arrange(head, iter(rows), self._set_aside)):
                self._grid = replace(grid, runs=None)
                return Lookahead(rewritten)
        return rows

    def _set_aside(self, row: Row, reason: str, *, doubtful: bool = False) -> None:
        if cells := filled(row[1]):
            text = " ".join(cells)[:1000] if reason == TITLE else cells[0]
            self.asides.append((self._grid, Aside(row[0], reason, text, doubtful)))

    def _holds_numbers(self, cells: list[str]) -> bool:
        """A header may have a number among its names."""
        require_within(self._name, len(cells), MOST_COLUMNS, "columns")
        count = sum(map(is_number, cells))
        return count > 0 and not (3 * count < len(filled(cells)) and self._fitting(cells))

    def _sample(self, row: Row) -> list[list[str]]:
        """Returns the rows of numbers from this one on, up to what may be another header."""
        sample, text = [row[1]], list[str]()
        for _, cells in self._rows.peek(SAMPLE_ROWS):
            if not any(map(is_number, cells)):
                text = cells
            elif _could_head(text, row[1]) or _could_head(text, cells):
                break
            else:
                sample.append(cells)
                text = []
        return sample

    def _place(self, above: list[Row], row: Row) -> None:
        """Decides what the rows of text `above` a row of numbers are, and whose row that is."""
        if any(filled(cells) for _, cells in above):
            above = self._open_known(above, row)
        if self._opens_unknown(above, row):
            above = self._open_unknown(above, row)
        block = self._block
        assert block is not None
        parted = False
        for text in above:
            self._among_rows(block, text, parted=parted)
            parted = not filled(text[1])
        parted = row[0] == self._under_fact or any(not filled(cells) for _, cells in above)
        if block.schema and block.lines and parted and _is_fact(block, row[1]):
            self._set_aside(row, FACT)
            self._under_fact = row[0] + 1
        else:
            block.add(row)

    def _open_known(self, above: list[Row], row: Row) -> list[Row]:
        """Starts a table at the last header that fits a schema. Returns the rows under that."""
        places = [k for k, (_, cells) in enumerate(above) if filled(cells)]
        inside = self._block is not None and self._block.schema is not None
        for k in sorted({*places[:_HEADERS_TRIED], *places[-_HEADERS_TRIED:]}, reverse=True):
            cells = above[k][1]
            alone = len(filled(cells)) == 1 and len(filled(row[1])) > 1
            scant = inside and 2 * len(filled(cells)) < len(filled(row[1]))
            if alone or scant or not self._fitting(cells):
                continue
            sample = self._sample(row)
            names, first, last = whole_names(
                [above_row for _, above_row in above], k, sample, self._grid
            )
            if not self._fitting(names):
                names, first, last = cells, k, k
            self._open(above[:first], above[first : last + 1], names, sample)
            return above[last + 1 :]
        return above

    def _opens_unknown(self, above: list[Row], row: Row) -> bool:
        block, places = self._block, [k for k, (_, cells) in enumerate(above) if filled(cells)]
        if block is None or not places:
            return block is None
        if block.schema is None:
            heads = any(_could_head(above[k][1], row[1]) for k in places[-_HEADERS_TRIED:])
            return heads or len(row[1]) != len(block.names)
        cells = above[places[-1]][1]
        heads = _could_head(cells, row[1]) and 2 * len(filled(row[1])) >= len(filled(cells))
        parted = places[-1] > 0 and len(filled(above[places[-1] - 1][1])) < 2
        unlike = len(cells) > len(block.names) or not block.has_number(row[1])
        return heads and (parted or unlike) and not _has_no_value_mark(block, cells)

    def _open_unknown(self, above: list[Row], row: Row) -> list[Row]:
        """Returns the rows under the header. One of several rows may still fit a schema."""
        sample = self._sample(row)
        cells = [own for _, own in above]
        header, _ = header_of(cells[-50:], sample, self._grid)
        names = [" ".join(parts) for parts in name_parts(header, sample)]
        end = max(
            (k + 1 for k, own in enumerate(cells) if any(map(str.isalnum, "".join(own)))), default=0
        )
        start, end = (end - len(header), end) if header else (len(above), len(above))
        places = [k for k, own in enumerate(cells) if _could_head(own, row[1])]
        if places and not self._fitting(names):
            names, start, last = whole_names(cells, places[-1], sample, self._grid)
            end = last + 1
        self._open(above[:start], above[start:end], names, sample)
        return above[end:]

    def _open(
        self, titles: list[Row], header: list[Row], names: list[str], sample: list[list[str]]
    ) -> None:
        titles = self._without_last_rows(titles)
        for text in titles:
            self._set_aside(text, TITLE)
        for text in header:
            self._set_aside(text, HEADER)
        title = next(
            (
                " ".join(filled_cells)
                for _, cells in titles[::-1]
                if (filled_cells := filled(cells))
            ),
            "",
        )
        names = [" ".join(name.split()) for name in names]
        while len(names) < len(sample[0]) and not sample[0][len(names)].strip():
            names.append("")  # a separator may end each row
        if (block := self._block) and block.names == names and not title and block.schema:
            block.headings.append((len(block.lines), ""))  # the header again, as on a new page
            block.sample += sample[: max(SAMPLE_ROWS - len(block.sample), 0)]
            return
        self._close()
        first = next(k for k, cell in enumerate([*sample[0], "0"]) if is_number(cell))
        lines = [line for line, _ in header]
        self._block = block = Block(self._grid, title, names, sample, first, header_lines=lines)
        block.fit(self._fitting)
        block.stores = {k: Packed() for k in range(len(names) if block.schema else 0)}
        self.blocks.append(block)
        require_within(self._name, len(self.blocks), MOST_TABLES, "tables")

    def _without_last_rows(self, rows: list[Row]) -> list[Row]:
        """Rows of text right under a table may be its last records. Returns the others."""
        block, count = self._block, 0
        while (
            block
            and count < len(rows)
            and (_is_record(block, rows[count][1]) or _has_a_records_name(block, rows[count][1]))
        ):
            self._among_rows(block, rows[count], parted=False)
            count += 1
        return rows[count:]

    def _among_rows(self, block: Block, row: Row, *, parted: bool) -> None:
        """A row without numbers is a record whose cells are wrong, or a heading."""
        if _is_record(block, row[1]):
            block.add(row)
        elif cells := filled(row[1]):
            doubtful = not parted and _has_a_records_name(block, row[1])
            self._set_aside(row, HEADING, doubtful=doubtful)
            block.headings.append((len(block.lines), " ".join(cells)))

    def _finish(self, rest: list[Row]) -> None:
        for row in self._without_last_rows(rest):
            empty = self._block is None and len(self.asides) < _HEADERS_TRIED
            self._set_aside(row, HEADER if empty and self._fitting(row[1]) else TITLE)
        self._close()

    def _close(self) -> None:
        if self._block:
            self._block.flush()
            # The file's bytes can go.
            self._block.grid = replace(self._block.grid, rows=iter(()), runs=None)


def _could_head(names: list[str], row: list[str]) -> bool:
    """True for distinct names, and enough of them for the row below."""
    own = [name for name in filled(names) if not is_missing(name)]
    return len(set(own)) >= max(2, 0.7 * len(filled(row)), 0.8 * len(own))


def _is_record(block: Block, cells: list[str]) -> bool:
    """True for a row without numbers that is too full for a heading, or has a mark for no value."""
    if block.schema is None or len(filled(cells[len(block.names) :])) > 0:
        return False
    words = [cell for cell in filled(cells) if any(map(str.isalnum, cell))]
    whole = len(cells) >= len(block.names) - 1 or bool(block.amount_in(cells))
    full = whole and len(words) >= min(3, len(filled(block.names)))
    return full or _has_no_value_mark(block, cells)


def _has_no_value_mark(block: Block, cells: list[str]) -> bool:
    """True if a mark such as N/A or #REF! stands where a record has its amount."""
    amount = block.amount_in(cells)
    return is_missing(amount) and any(map(str.isalpha, amount))


def _has_a_records_name(block: Block, cells: list[str]) -> bool:
    """True if its text has the form of the ids or tickers in its column."""
    return block.schema is not None and any(
        re.search(r"\d|^[^a-z]+$", cell)
        and outline(cell) in {outline(row[k]) for row in block.sample if k < len(row)}
        and len(cell) <= max(len(row[k]) for row in block.sample if k < len(row)) + 1
        for k, cell in enumerate(map(str.strip, cells[: len(block.names)]))
        if any(map(str.isalnum, cell))
    )


def _is_fact(block: Block, cells: list[str]) -> bool:
    """True for a label and a figure under a wide table, where no amount of a record stands."""
    if len(filled(cells)) > 2 or len(filled(block.sample[0])) < 4:
        return False
    if not block.has_number(cells):
        return len(cells) < len(block.names) or is_number(cells[1])
    signed = [bool(SIGN.search("".join(row[block.anchor :][:1]))) for row in block.sample]
    return bool(SIGN.search(cells[block.anchor])) and not signed[0]


def frame_block(grid: Grid, fitting: Fitting) -> Block:
    """Takes a DataFrame as it stands, with its rows numbered as a file's lines would be."""
    parts = [own for own, _ in named_columns(grid.frame)]
    names = [" ".join(" ".join(filled(list(own))).split()) for own in parts]
    columns = grid.frame_columns
    first = [texts(column.iloc[:SAMPLE_ROWS]) for column in columns]
    block = Block(grid, "", names, list(map(list, zip(*first, strict=True))), 0, header_lines=[1])
    block.fit(fitting)
    block.lines.frombytes(np.arange(2, len(grid.frame) + 2, dtype=np.int64).tobytes())
    block.lazy = partial(_packed, columns)
    return block


def _packed(columns: Sequence[object], place: int) -> Packed:
    return Packed.of(texts(columns[place]))


def _as_rows(grid: Grid, block: Block) -> Grid:
    """A DataFrame with headings or totals among its rows is cut as its file would be."""
    step, columns = 2**16, grid.frame_columns
    chunks = (
        [texts(column.iloc[start : start + step]) for column in columns]
        for start in range(0, len(grid.frame), step)
    )
    rows = StoredRows(chain([[[name] for name in block.names]], chunks))
    return replace(grid, rows=rows.rows(), runs=rows.runs, frame=None)
