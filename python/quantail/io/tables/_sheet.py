"""From a file to the rows of one schema: finding its tables, and choosing among them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from quantail._checks import show
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._account import HEADER, LeftOut, left_out, on_lines
from quantail.io._remedies import Option, UnclearError
from quantail.io.bytes._source import Grid, Source, require_within
from quantail.io.cells._kinds import filled, is_number
from quantail.io.cells._shapes import outline
from quantail.io.cells._synonyms import key
from quantail.io.tables._blocks import TITLE, Aside, Block, Splitter, frame_block, samples_of
from quantail.io.tables._format import Format
from quantail.io.tables._guesses import guess_fields, guess_parts, only_possible, rivals_of
from quantail.io.tables._joining import joined_sheet
from quantail.io.tables._records import Sheet, warn_of_data
from quantail.io.tables._schema import (
    Schema,
    column_called,
    columns_added,
    find_fields,
    is_called,
    label_of,
)

ALL_TABLES = "all"


class NoFitError(UnclearError):
    """No table of the file has the columns that a schema needs."""

    nearest = ""  # the noun of the schema that knows most of the columns


class _Finder:
    """Finds a schema's fields under the user's options."""

    def __init__(self, form: Format, schemas: Sequence[Schema]) -> None:
        self._form, self._mapped = form, {}
        for schema in schemas:
            if all(map(schema.field_called, form.columns)):
                self._mapped[schema] = schema.entries("--map", form.columns)
        if not self._mapped:
            try:
                schemas[0].entries("--map", form.columns)
            except InputError as error:
                raise NoFitError(str(error)) from None
        self.schemas = list(self._mapped)

    def fields(self, schema: Schema, names: list[str], samples: Any = None) -> dict[str, int]:
        places_by_field = find_fields(
            schema, names, samples, self._mapped[schema], self._form.ignore
        )
        if schema.guessed and samples:
            ignored = {k for name in self._form.ignore for k in column_called(name, names)}
            places_by_field |= only_possible(schema, names, samples, places_by_field, ignored)
        return places_by_field

    def lacking(self, schema: Schema, present: Iterable[str]) -> list[Sequence[str]]:
        """A default stands for a column, but not for the first that is needed."""
        called = (schema.field_called(name.partition(":")[0]) for name in self._form.defaults)
        given = [own.name for own in called if own and own.name not in schema.needed[0]]
        return schema.lacking([*present, *given])

    def fitting(self, names: list[str], samples: Any = None) -> tuple[Schema, list[int]] | None:
        names = [name.strip() for name in names]
        for schema in self.schemas:
            places_by_field = self.fields(schema, names, samples if schema.guessed else None)
            if not self.lacking(schema, places_by_field):
                needed = [
                    name for group in schema.needed for name in group if name in places_by_field
                ]
                return schema, [
                    places_by_field[n] for n in needed if schema.by_name[n].holds != "label"
                ]
        return None


def read_sheet(
    source: Source, grids: list[Grid], form: Format, schemas: Sequence[Schema], *, whole: bool
) -> Sheet:
    """With `whole`, the grid is a DataFrame of which every row is a record."""
    finder = _Finder(form, schemas)
    splitter = Splitter(source.name, finder.fitting, finder.schemas)
    for grid in grids:
        if whole:
            splitter.blocks.append(frame_block(grid, finder.fitting))
        else:
            splitter.split(grid)
    blocks = [block for block in splitter.blocks if block.lines]
    if not blocks:
        headed = any(aside.reason == HEADER for _, aside in splitter.asides)
        raise NoFitError(
            f"{source.name} has a header, but no {schemas[0].rows}."
            if headed or splitter.blocks
            else f"{source.name} has no data; it needs a header row and rows of numbers."
        )
    chosen = _choose(source.name, blocks, form, finder)
    schema = chosen[0].schema
    assert schema is not None
    if schema.most_rows:
        require_within(
            source.name, sum(len(b.lines) for b in chosen), schema.most_rows, schema.rows
        )
    places = _places(chosen, schema, finder)
    for block, places_by_field in zip(chosen, places, strict=True):
        if finder.lacking(schema, places_by_field):
            raise _no_fit(source.name, block, form, finder)
        _require_even_rows(block, places_by_field)
    _require_columns(form, chosen)
    entries = _asides(splitter.asides, several=len(grids) > 1)
    for k, block in enumerate(blocks, 1):
        if block not in chosen:
            entries.append(_other_table(source.name, k, block, chosen[0], form, finder))
        if block.grid.frame is not None:
            entries.append(left_out(HEADER, [1]))
    titles = [aside.text for _, aside in splitter.asides if aside.reason == TITLE]
    doubtful = _doubtful(source.name, splitter.asides, chosen)
    sheet = joined_sheet(source.name, chosen, places, form)
    return sheet._replace(titles=titles, left_out=entries, doubtful=doubtful)


def _places(blocks: list[Block], schema: Schema, finder: _Finder) -> list[dict[str, int]]:
    """Finds each table's fields. Those with one header agree, although a column may be empty."""
    pooled = defaultdict[tuple[str, ...], list[list[str]]](list)
    for block in blocks:
        pooled[tuple(block.names)] += block.sample
    by_header = {
        names: finder.fields(schema, list(names), samples_of(rows, len(names)))
        for names, rows in pooled.items()
    }
    return [dict(by_header[tuple(block.names)]) for block in blocks]


def _doubtful(name: str, asides: list[tuple[Grid, Aside]], chosen: list[Block]) -> list[int]:
    """Returns the lines of headings that look like records, and warns of them."""
    sheets = {block.grid.label for block in chosen}
    doubtful = [aside for grid, aside in asides if aside.doubtful and grid.label in sheets]
    lines = [aside.line for aside in doubtful]
    if doubtful and chosen[0].schema and not chosen[0].schema.guessed:
        warn_of_data(
            [
                f"{on_lines(lines).capitalize()} of {name}, {show(doubtful[0].text)}, holds no "
                "number and is left out as a heading."
            ]
        )
    return lines


def _choose(name: str, blocks: list[Block], form: Format, finder: _Finder) -> list[Block]:
    joining = form.table == ALL_TABLES and not any(key(b.grid.label) == ALL_TABLES for b in blocks)
    among = blocks if form.table is None or joining else _named(name, blocks, str(form.table))
    fitting = [block for block in among if block.schema]
    plain = [block for block in fitting if not (_by_columns(block) or _by_title(block))]
    headers = [block.names for block in plain]
    fitting = [block for block in fitting if block.names in headers] or fitting
    if not fitting:
        nearest = _likeliest(among, finder)
        sheet = f", sheet {nearest.grid.label!r}," * (len({b.grid.label for b in among}) > 1)
        others = [block for block in among if block.header_lines and block is not nearest]
        hint = f" --table chooses another: {_described(blocks, others)}." * bool(others)
        raise _no_fit(name + sheet, nearest, form, finder, hint)
    if not plain and form.table is None and len({tuple(block.names) for block in fitting}) > 1:
        raise UnclearError(
            f"{name} seems to hold other things than {finder.schemas[0].rows}, such as trades; if "
            f"one table is right, choose it with --table: {_described(blocks, fitting)}."
        )
    schema = next(own for own in finder.schemas if any(b.schema is own for b in fitting))
    fitting = [block for block in fitting if block.schema is schema]
    if len({block.grid.label for block in fitting}) > 1 and not joining:
        first = max(fitting, key=lambda block: _usable_rows(block, finder)).grid.label
        raise UnclearError(
            f"{name} has several tables of {schema.rows}; choose one with --table, or join them "
            f"with --table {ALL_TABLES}: {_described(blocks, fitting)}.",
            [Option("table", first if _overlap(fitting, finder) else ALL_TABLES)],
        )
    return fitting


def _likeliest(blocks: list[Block], finder: _Finder) -> Block:
    """Chooses among tables that fit no schema: the first large one of those with most fields."""
    known = [
        max(len(finder.fields(schema, block.names)) for schema in finder.schemas)
        * (len(block.lines) > 1)
        for block in blocks
    ]
    best = [block for block, count in zip(blocks, known, strict=True) if count == max(known)]
    sizes = [len(block.lines) * len(block.names) for block in best]
    return next(block for block, size in zip(best, sizes, strict=True) if 2 * size > max(sizes))


def _usable_rows(block: Block, finder: _Finder) -> float:
    """Estimates how many rows have all the needed numbers, which error cells may have replaced."""
    _, places = finder.fitting(block.names, block.samples()) or (None, [])
    whole = [all(is_number("".join(row[k : k + 1])) for k in places) for row in block.sample]
    return len(block.lines) * round(float(np.mean(whole)), 1)


def _overlap(blocks: list[Block], finder: _Finder) -> bool:
    """True if the tables differ in their columns, or have much the same names, as versions do."""
    if len({tuple(map(key, block.names)) for block in blocks}) > 1:
        return True
    names, unique = [], False
    for block in blocks:
        assert block.schema is not None
        places_by_field = finder.fields(block.schema, block.names)
        keys = [own for own in block.schema.keys if own.fields[0] in places_by_field]
        unique = bool(keys) and keys[0].unique
        names.append(set(block.cells(places_by_field[keys[0].fields[0]] if keys else 0).to_list()))
    # An extract repeats its ids. Parts of one table may well share some borrowers or tickers.
    size = min if unique else partial(max, 2)
    return any(2 * len(names[0] & own) > size(len(names[0]), len(own)) for own in names[1:])


def _by_columns(block: Block, schema: Schema | None = None) -> bool:
    """True if a column shows another kind of table, such as the trades in a statement."""
    schema_of_block = block.schema or schema
    return schema_of_block is not None and any(
        is_called(schema_of_block.other_tables[0], name) for name in block.names
    )


def _by_title(block: Block, schema: Schema | None = None) -> bool:
    """True if its title suggests another kind of table."""
    schema_of_block, title = block.schema or schema, block.title or block.grid.label
    pattern = schema_of_block.other_tables[1] if schema_of_block else ""
    return bool(pattern and len(title) < 40 and re.search(pattern, key(title)))


def _named(name: str, blocks: list[Block], choice: str) -> list[Block]:
    short = key(choice)
    tests: tuple[Callable[[int, Block], object], ...] = (
        lambda _, block: short and short in (key(block.grid.label), key(block.title)),
        lambda k, _: str(k) == choice,
        lambda _, block: not short.isdigit() and short in key(block.grid.label + block.title),
    )
    for test in tests:
        if matching := [block for k, block in enumerate(blocks, 1) if test(k, block)]:
            return matching
    raise InputError(f"--table is {choice!r}, and {name} has {_described(blocks, blocks)}.")


def _described(blocks: list[Block], shown: list[Block]) -> str:
    return "; ".join(
        f"{blocks.index(block) + 1} ({_called(block)}, {len(block.lines):,} rows from line "
        f"{block.lines[0]})"
        for block in shown[:12]
    )


def _called(block: Block) -> str:
    if title := block.grid.label or block.title:
        return show(title)
    cells = filled([*block.names * bool(block.header_lines), *block.sample[0], "?"])
    return f"starting {show(cells[0])}"


def _no_fit(name: str, block: Block, form: Format, finder: _Finder, hint: str = "") -> InputError:
    """Names what each schema lacks, and guesses at the columns of the one that comes nearest."""
    _require_columns(form, [block])
    names, samples = block.names, block.samples()
    needs, offers, offered = dict[str, str](), [], set[str]()
    counts = {schema: len(finder.fields(schema, names)) for schema in finder.schemas}
    nearest = max(counts, key=counts.__getitem__).noun * (max(counts.values()) > 3)
    known = {
        schema: finder.fields(schema, names, samples)
        for schema in finder.schemas
        if nearest in ("", schema.noun)
    }
    for schema, places_by_field in known.items():
        if not (lacking := finder.lacking(schema, places_by_field)):
            continue
        called = " and one called ".join(" or ".join(map(repr, group)) for group in lacking)
        need = f"{schema.noun} needs a column called {called}"
        needs.setdefault(schema.noun, need)
        guessed = guess_fields(
            schema, [*schema.needed, *schema.wanted], names, samples, places_by_field
        )
        mapped = {field: label_of(names, k) for field, k in guessed.items()}
        remark = rivals_of(schema, guessed, names, samples, places_by_field)
        if len(still := finder.lacking(schema, [*places_by_field, *guessed])) == 1 == len(
            lacking
        ) and (parts := guess_parts(schema, still[0][0], names, samples, places_by_field)):
            mapped[still[0][0]] = "+".join(label_of(names, k) for k in parts)
            remark += " It holds only if those columns are parts of one loss." * (len(parts) > 1)
        if not finder.lacking(schema, [*places_by_field, *mapped]) and schema.noun not in offered:
            offered.add(schema.noun)
            needs[schema.noun] = need
            offers.append(
                ((len(lacking) - len(places_by_field), -len(mapped)), schema.noun, mapped, remark)
            )
    _, noun, best, remark = min(offers, key=lambda offer: offer[0], default=((), "", {}, ""))
    amounts = any(len(schema.sums) == 1 for schema in known) and not best
    adding = ", where A+B adds two columns of amounts" * amounts
    labels = listing((label_of(names, k) for k in range(len(names))), 40)
    error = NoFitError(
        f"{needs.get(noun) or ', and '.join(needs.values())}; the columns of {name} are {labels}. "
        "Say which is which with --map FIELD=COLUMN"
        + adding
        + ", and check the guess here" * bool(best)
        + f".{remark}{hint}",
        [Option("columns", column, field) for field, column in best.items()],
    )
    error.nearest = nearest
    return error


def _require_columns(form: Format, blocks: list[Block]) -> None:
    given = [("--map", name) for name in form.columns.values()]
    given += [("--ignore", name) for name in form.ignore if name not in blocks[0].grid.unread]
    for flag, name in given:
        find = columns_added if flag == "--map" else column_called
        if not any(find(name, block.names) for block in blocks):
            raise InputError(
                f"{flag} names the column {name!r}; the columns are "
                f"{listing(filter(None, blocks[0].names), 40)}."
            )


def _require_even_rows(block: Block, places_by_field: dict[str, int]) -> None:
    """A cell too many or too few has moved the others into the wrong columns."""
    assert block.schema is not None
    width = len(block.names)
    named = max((k + 1 for k, name in enumerate(block.names) if name), default=0)
    if block.grid.separator is None:
        return
    wrong = {
        row: count
        for row, count in block.uneven.items()
        if count > width
        or (max(places_by_field.values()) < count < named and not block.schema.ragged)
    }
    if named < width:  # the header ends in a separator, and a few rows fill that place
        spilt = [k for k, cell in enumerate(block.cells(named).to_list()) if cell]
        wrong |= dict.fromkeys(spilt[:1] if 2 * len(spilt) <= len(block.lines) else (), named + 1)
    for row in sorted(wrong)[:1]:
        raise InputError(
            f"line {block.lines[row]} has {wrong[row]} fields, and the header has {named}; quote "
            "numbers that hold the separator, or name the right one with --separator."
        )


def _asides(asides: list[tuple[Grid, Aside]], *, several: bool) -> list[LeftOut]:
    groups = defaultdict[str, list[Aside]](list)
    for grid, aside in asides:
        groups[aside.reason + f" in {grid.label!r}" * (several and aside.reason != HEADER)].append(
            aside
        )
    return [
        left_out(reason, [aside.line for aside in asides_of_reason], asides_of_reason[0].text)
        for reason, asides_of_reason in groups.items()
    ]


def _other_table(
    name: str, number: int, block: Block, main: Block, form: Format, finder: _Finder
) -> LeftOut:
    """Warns unless it is clearly of another kind than the table that is read."""
    schema = main.schema
    assert schema is not None
    alike = _by_columns(block, schema) or (_by_title(block, schema) and block.schema is not schema)
    places_by_field, main_fields = (
        finder.fields(schema, block.names),
        finder.fields(schema, main.names),
    )
    needed = [field for group in schema.needed for field in group if field in main_fields]

    def forms(table: Block) -> list[set[str]]:
        samples = table.samples()
        return [
            {"0" if is_number(x) else outline(x) for x in samples[place]} or {""}
            for place in main_fields.values()
        ]

    same_form = len(block.names) == len(main.names) and (
        np.mean([bool(a & b) for a, b in zip(forms(block), forms(main), strict=True)]) > 0.7
    )
    amounts = any(field in places_by_field for field in [*schema.sums, *needed[1:]])
    width = len(filled(block.sample[0]))
    # Labels with their figures, such as a date and a page number, may stand above a table.
    facts = (
        width <= 2
        and not places_by_field
        and len(block.lines) < 10
        and block.grid.label == main.grid.label
        and block.lines[0] < main.lines[0]
    )
    is_table = not facts and (bool(block.header_lines) or width >= len(filled(main.sample[0])) - 1)
    if form.table is None and not alike and is_table and (same_form or amounts):
        warn_of_data(
            [
                f"Table {number} of {name} ({_called(block)}, {on_lines(block.lines)}) has another "
                f"header, and is left out. If it holds {schema.rows} too, give it the same column "
                "names; --table chooses one table without this warning."
            ]
        )
    reason = f"table {number}, {_called(block)}" if is_table else "a figure beside the table"
    return left_out(reason, block.lines, "" if is_table else filled(block.sample[0])[0])
