"""A table of numbers whose rows and columns are both labelled, such as a transition matrix."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from quantail import _labels
from quantail.errors import InputError
from quantail.io._account import HEADER, ColumnUse, left_out, new_account, on_lines
from quantail.io.bytes._frames import filled_rows
from quantail.io.bytes._source import Grid, Source, require_within
from quantail.io.cells._kinds import filled, is_missing, is_number
from quantail.io.cells._numbers import parse_numbers
from quantail.io.cells._synonyms import key
from quantail.io.tables._filters import spelt_alike
from quantail.io.tables._format import Format, factor_of, scaled
from quantail.io.tables._records import warn_of_data
from quantail.io.tables._schema import Row, column_called
from quantail.io.tables._unread import unused_warning

if TYPE_CHECKING:
    import pandas as pd

_LONG_WIDTH = 3  # of rows of two labels and a value
_MOST_LABELS = 500  # on either side: far more than there are ratings or tenors


def cross_table_with_source(file: object, form: Format, noun: str) -> tuple["pd.DataFrame", Source]:
    """Reads it as a grid, or as rows of two labels and a value. An empty cell is NaN.

    The frame's `attrs` say whether its unit was `stated`, by percent signs or by an option, in
    which case it holds fractions. Their `title` has the text above it, and its headings.
    """
    import pandas as pd

    source, grids = form.grids(file)
    grid, rows = only_grid(source, grids, form.table)
    if form.defaults or form.columns or len(form.units) > 1:
        raise InputError(f"{noun} is read whole, in one unit; leave out --default and --map.")
    chosen = chosen_rows(source, rows, form)
    (header_line, header), body = _table_in(source, chosen)
    ignored = {k for name in form.ignore for k in column_called(name, header)}
    ignored |= {k for name in form.where for k in column_called(name, header) if k}
    kept = [
        k for k in range(len(header)) if k not in ignored and any(cells[k] for _, cells in body)
    ]
    texts = [
        k for k in kept if not any(is_number(cells[k]) or is_missing(cells[k]) for _, cells in body)
    ]
    if len(kept) > _LONG_WIDTH and texts:  # the labels may stand anywhere, and remarks beside them
        remarks = texts[1:]
        warn_of_data(unused_warning([header[k] for k in remarks], source.name))
        ignored |= set(remarks)
        kept = texts[:1] + [k for k in kept if k not in (*texts[:1], *remarks)]
    entries = _entries(
        source,
        [header[k] for k in kept],
        [(line, [cells[k] for k in kept]) for line, cells in body],
    )
    lines, *labels, cells = map(list, zip(*entries, strict=True))
    side, top = ([form.aliases.get(name, name) for name in own] for own in labels)
    numbers = parse_numbers(noun, cells, lines, form.spelling(grid, [[x] for x in cells[:500]]))
    factor = next((factor_of(*unit) for unit in form.units.items()), 1.0)
    values = pd.Series(scaled(numbers.values, 0.01 if numbers.percent else factor), [side, top])
    for k in np.flatnonzero(values.index.duplicated())[:1]:
        raise InputError(
            f"line {lines[k]} of {source.name} repeats {side[k]!r} and {top[k]!r}; give one table, "
            "or choose one with --where or --exclude."
        )
    require_within(source.name, max(len(set(side)), len(set(top))), _MOST_LABELS, "labels")
    frame = values.unstack().loc[list(dict.fromkeys(side)), list(dict.fromkeys(top))]
    above = [cell for line, own in rows if line < header_line for cell in own]
    frame.attrs = {
        "stated": bool(numbers.percent or form.units),
        "title": " ".join([*above, *header]),
    }
    others = sorted({line for line, _ in rows} - {*lines, header_line})
    account = new_account(
        noun,
        grid.form,
        len(set(lines)),
        [left_out(HEADER, [header_line]), left_out("a title, a note or not chosen", others)],
        [
            ColumnUse(name=header[k], field=None if k in ignored else "value", note="")
            for k in sorted({*kept, *ignored})
        ],
    )
    return frame, replace(source, account=account)


def _table_in(source: Source, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Returns the header and the rows under it, all of one width, with no empty column in front."""
    wide = [(line, cells) for line, cells in rows if len(filled(cells)) > 1]
    first = next(
        (k for k, (_, cells) in enumerate(wide) if k and any(map(is_number, cells[1:]))), 0
    )
    # The header may be of numbers too, and then a title is all that stands above it.
    if (
        first
        and first + 1 < len(wide)
        and 2 * len(filled(wide[first - 1][1])) < len(filled(wide[first][1]))
    ):
        first += 1
    if not first:
        raise InputError(
            f"{source.name} has no table; give labels along its top and down its side."
        )
    (header_line, header), body = wide[first - 1], wide[first:]
    width = max(len(cells) for _, cells in body)
    if len(header) == width - 1 and header[0]:  # as R writes a matrix
        header = ["", *header]
    header, *padded = (
        cells + [""] * (max(width, len(header)) - len(cells))
        for cells in [header, *(own for _, own in body)]
    )
    indent = min(next(k for k, cell in enumerate(cells) if cell) for cells in padded)
    body = [(line, cells[indent:]) for (line, _), cells in zip(body, padded, strict=True)]
    if unlabelled := [line for line, cells in body if not cells[0]]:
        warn_of_data(
            [
                f"{source.name} has numbers with no label on {on_lines(unlabelled)}, and they are "
                "left out."
            ]
        )
    return (header_line, header[indent:]), [(line, cells) for line, cells in body if cells[0]]


def _entries(source: Source, header: list[str], body: list[Row]) -> list[tuple[int, str, str, str]]:
    """Returns each cell with its line and its two labels."""
    if len(header) == _LONG_WIDTH and len({cells[0] for _, cells in body}) < len(body):
        return [(line, *cells) for line, cells in body]  # type: ignore[misc]
    if len(header) < 2 or not all(header[1:]):
        raise InputError(
            f"{source.name} has a column with no label; give each one, and the rows' labels first."
        )
    return [
        (line, cells[0], label, "" if is_missing(cell) else cell)
        for line, cells in body
        for label, cell in zip(header[1:], cells[1:], strict=True)
    ]


def chosen_rows(source: Source, rows: list[Row], form: Format) -> list[Row]:
    start = next(k for k, (_, cells) in enumerate(rows) if any(map(is_number, cells)))
    header, body = rows[start - 1][1] if start else [], rows[start:]
    for flag, given in ("--where", form.where), ("--exclude", form.exclude):
        for name, labels in given.items():
            if not (places := column_called(name, header)) and name != "line":
                raise InputError(
                    f"{flag} names the column {name!r}; the columns are {_labels.listing(header)}."
                )
            own = ["".join(cells[places[0] :][:1]) if places else str(line) for line, cells in body]
            hits = [any(spelt_alike(cell, label) for label in labels) for cell in own]
            body = [row for row, hit in zip(body, hits, strict=True) if hit == (flag == "--where")]
    if not body:
        raise InputError(f"{source.name} has no row that --where and --exclude allow.")
    return rows[:start] + body


def only_grid(
    source: Source, grids: list[Grid], choice: int | str | None
) -> tuple[Grid, list[Row]]:
    if choice is not None:
        named = [grid for grid in grids if key(grid.label) == key(str(choice))]
        grids = named or [grid for k, grid in enumerate(grids, 1) if str(k) == str(choice)]
        if not grids:
            raise InputError(f"--table is {choice!r}, which {source.name} does not have.")
    filled_grids = [(grid, filled_rows(grid)) for grid in grids]
    filled_grids = [
        (grid, rows) for grid, rows in filled_grids if any(any(map(is_number, r)) for _, r in rows)
    ]
    if not filled_grids:
        raise InputError(f"{source.name} has no data; it needs names and numbers.")
    if len(filled_grids) > 1:
        labels = _labels.listing(grid.label for grid, _ in filled_grids)
        raise InputError(f"{source.name} has several tables; choose one with --table: {labels}.")
    return filled_grids[0]
