"""Joining the chosen tables of a file into one sheet of columns."""

from collections import Counter, defaultdict
from functools import partial
from typing import Any

import numpy as np

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._remedies import UnclearError
from quantail.io.bytes._workbooks import WORKBOOK
from quantail.io.cells._kinds import filled
from quantail.io.cells._numbers import Spelling
from quantail.io.cells._packed import Packed
from quantail.io.cells._units import unit_of
from quantail.io.tables._blocks import Block
from quantail.io.tables._column import Column
from quantail.io.tables._format import Format
from quantail.io.tables._records import Sheet, warn_of_data
from quantail.io.tables._schema import (
    column_called,
    columns_added,
    label_of,
)


def joined_sheet(
    name: str,
    blocks: list[Block],
    places: list[dict[str, int]],
    form: Format,
) -> Sheet:
    """Columns of one field are joined, and so are the other columns of one name."""
    schema, grid = blocks[0].schema, blocks[0].grid
    assert schema is not None
    members = defaultdict[tuple[str, ...], dict[Block, int]](dict)
    for block, places_by_field in zip(blocks, places, strict=True):
        field_of = {k: field for field, k in places_by_field.items()}
        for k in range(len(block.names)):
            members[("field", field_of[k]) if k in field_of else (label_of(block.names, k),)][
                block
            ] = k
    lines = np.concatenate([np.frombuffer(block.lines, np.int64) for block in blocks])
    spelling = form.spelling(grid, (row for block in blocks[:20] for row in block.sample))
    samples = {block: block.samples() for block in blocks}
    columns, fields, ignored = [], {}, []
    for label, member_places in members.items():
        headers = [label_of(block.names, k) for block, k in member_places.items()]
        first = [cell for block, k in member_places.items() for cell in samples[block][k]]
        cells = partial(_cells, blocks, member_places)
        column = Column(
            headers[0], cells, first, lines, spelling, _in_percent(blocks, member_places)
        )
        if label[0] == "field" and len(label) == 2:
            _require_one_unit(name, label[1], headers)
            fields[label[1]] = column
        elif any(
            k in column_called(x, block.names)
            for x in form.ignore
            for block, k in member_places.items()
        ):
            ignored.append(column)
        elif (
            not any(block.names[k] for block, k in member_places.items())
            and column.content == "nothing"
        ):
            continue
        columns.append(column)
    if unread := [name for name in grid.unread if name not in form.ignore]:
        warn_of_data(
            [f"Column {listing(unread)} of {name} holds lists or the like, and is not used."]
        )
    heading, starts = _headings(blocks, lines, form)
    sizes = Counter[str]()
    for block in blocks:
        sizes[block.grid.label] += len(block.lines)
    sheet = Sheet(
        schema,
        grid.form,
        lines,
        columns,
        fields,
        ignored,
        heading,
        starts,
        dict(sizes),
        stored=grid.form == WORKBOOK,
    )
    return _with_sums(sheet, form)


def _with_sums(sheet: Sheet, form: Format) -> Sheet:
    """A field that is mapped to several columns, as in A+B, is their sum."""
    names = [column.name for column in sheet.columns]
    for field, wanted in sheet.schema.entries("--map", form.columns).items():
        parts = [sheet.columns[k] for k in columns_added(wanted, names)]
        if len(parts) < 2:
            continue
        if sheet.schema.by_name[field].holds != "amount":
            raise InputError(f"--map adds columns for the {field}, which is no amount; name one.")
        _require_one_unit("the sum", field, [part.name for part in parts])
        values = np.array([part.parsed.values for part in parts])
        cells = list(map(repr, np.nansum(values, axis=0).tolist()))
        for row in np.flatnonzero(np.isnan(values).all(axis=0)).tolist():
            cells[row] = ""
        for part in parts:  # a cell that is no number spoils its sum
            for row in np.flatnonzero(part.parsed.wrong).tolist():
                cells[row] = part.cell(row)
        sheet.fields[field] = Column(
            wanted, partial(Packed.of, cells), [], sheet.lines, Spelling(".")
        )
        sheet = sheet._replace(added={**sheet.added, **dict.fromkeys(parts, field)})
    return sheet


def _require_one_unit(name: str, field: str, headers: list[str]) -> None:
    units = [unit_of(header) for header in headers]
    currencies = {unit.currency for unit in units} - {None}
    if len({(unit.share, unit.scale) for unit in units}) > 1 or len(currencies) > 1:
        raise UnclearError(
            f"{name} has the {field} in different units, as "
            f"{listing(dict.fromkeys(headers))}; write them alike, or read one with --table."
        )


def _cells(blocks: list[Block], places: dict[Block, int]) -> Packed:
    if len(blocks) == 1:
        return blocks[0].cells(places[blocks[0]])
    joined = Packed()
    for block in blocks:
        count = len(block.lines)
        texts = block.cells(places[block]).texts() if block in places else ["\0" * count]
        joined.add_text("".join(texts), count)
    return joined


def _in_percent(blocks: list[Block], places: dict[Block, int]) -> Any:
    if any(block.grid.in_percent is None for block in blocks):
        return None
    return np.concatenate(
        [
            np.isin(block.lines, (block.grid.in_percent or {}).get(places.get(block, -1), []))
            for block in blocks
        ]
    )


def _headings(blocks: list[Block], lines: Any, form: Format) -> tuple[Column, list[int]]:
    """Returns the heading over each row as a column, and the rows at which one starts."""
    texts: dict[int, str] = {}
    start = 0
    for k, block in enumerate(blocks, 1):
        title = " ".join(filled([block.grid.label * (len(blocks) > 1), block.title]))
        texts[start] = title or f"table {k}" * (len(blocks) > 1)
        for row, text in block.headings:
            below = texts.get(start + row) if row else None  # a heading under a heading
            last = texts[next(reversed(texts))]
            texts[start + row] = f"{below}, {text}" if below and text else text or last
        start += len(block.lines)
    starts = [row for row in texts if row < start]

    def cells() -> Packed:
        packed = Packed()
        for first, end in zip(starts, [*starts[1:], start], strict=True):
            text = " ".join(texts[first].replace("\0", " ").split())[:100]
            packed.add_text(f"{text}\0" * (end - first), end - first)
        return packed

    first = list(dict.fromkeys(texts.values()))
    return Column("heading", cells, first, lines, form.spelling(blocks[0].grid, ())), starts
