"""Option positions from a desk's file or a broker's statement."""

from typing import Any

from quantail import _labels
from quantail.errors import InputError
from quantail.families.portfolios._instruments import Cells
from quantail.families.portfolios._position_fields import to_columns
from quantail.families.portfolios._positions import MOST_POSITIONS, Positions
from quantail.families.portfolios._statements import (
    Section,
    joining_warning,
    position_rows,
    sections_of,
)
from quantail.io import (
    Format,
    Grid,
    Source,
    as_fractions,
    filled_rows,
    is_missing,
    is_number,
    key,
    parse_numbers,
    require_within,
    unused_warning,
    warn_of_data,
)


def _chosen(source: Source, grids: list[Grid], form: Format) -> tuple[Grid, list[Section]]:
    ignored = set(map(key, form.ignore))
    read = [(grid, filled_rows(grid)) for grid in grids]
    found = [(grid, own) for grid, rows in read if (own := sections_of(rows, ignored))]
    if not found:
        rows = [cells for _, own in read for _, cells in own[:50] if not any(map(is_number, cells))]
        widest = max(rows, key=len) if rows else []
        raise InputError(
            "a file of positions needs one column called 'underlying' or 'symbol', and one called "
            f"'quantity'; its columns are {_labels.listing(widest) or 'none'}."
        )
    if form.table is not None:
        tables = [(grid, [section]) for grid, own in found for section in own]
        wanted = key(str(form.table))
        found = [one for one in found if key(one[0].label) == wanted] or [
            one for k, one in enumerate(tables, 1) if wanted in (str(k), key(one[1][0].title))
        ]
        if not found:
            raise InputError(f"--table is {form.table!r}, which {source.name} does not have.")
    if len(found) > 1:
        labels = _labels.listing(grid.label for grid, _ in found)
        raise InputError(f"{source.name} has several tables; choose one with --table: {labels}.")
    return found[0]


def _cells_of(source: Source, grid: Grid, sections: list[Section], form: Format) -> Cells:
    """The sections' rows as one table, with every column that any of them has."""
    notes: list[str] = []
    records, lines = list[dict[tuple[str, int], str]](), []
    for section in sections:
        rows = position_rows(section, source.name, notes)
        header = [(name, section.header[:k].count(name)) for k, name in enumerate(section.header)]
        for line, cells in rows:
            if len(cells) > len(header) and grid.separator:
                raise InputError(
                    f"line {line} has {len(cells)} fields, and the header has {len(header)}; quote "
                    "numbers that hold the separator, or name the right one with --separator."
                )
            records.append(dict(zip(header, cells, strict=False)))
            lines.append(line)
    require_within(source.name, len(records), MOST_POSITIONS, "positions")
    if not records:
        raise InputError(f"{source.name} has a header, but no positions.")
    every = {name: None for record in records for name in record}
    known = {key(name) for section in sections for name in section.header}
    if unknown := [
        name for name in form.ignore if key(name) not in known | set(map(key, grid.unread))
    ]:
        raise InputError(
            f"--ignore is {unknown[0]!r}; the columns are "
            f"{_labels.listing(name for name, _ in every)}."
        )
    names = [name for name in every if key(name[0]) not in set(map(key, form.ignore))]
    spelling = form.spelling(
        grid.separator, [cell for one in records[:60] for cell in one.values()]
    )
    return Cells(
        source.name,
        [name for name, _ in names],
        [
            [None if is_missing(cell := one.get(name, "")) else cell for one in records]
            for name in names
        ],
        lines,
        lambda row: f"line {lines[row]}",
        lambda name, texts, own: as_fractions(
            parse_numbers(name, texts, own, spelling), name, grid
        ),
        form.dates,
        notes=notes,
    )


def positions_with_source(file: Any, form: Format) -> tuple[Positions, Source]:
    source, grids = form.grids(file)
    grid, sections = _chosen(source, grids, form)
    warn_of_data(joining_warning(sections, source.name))
    cells = _cells_of(source, grid, sections, form)
    columns = to_columns(cells)
    warn_of_data(
        unused_warning([name for name in grid.unread if name not in form.ignore], source.name)
    )
    positions = Positions(
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    )
    positions.lines, positions.assumptions = list(cells.lines), list(dict.fromkeys(cells.notes))
    return positions, source


def read_positions(file: Any, **options: Any) -> Positions:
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
        or a `datetime.date`. The list's `assumptions` are sentences on all that the file left
        unsaid, such as a listed option's multiplier, and on the rows of cash.

    Notes
    -----
    It takes a desk's own columns, OCC symbols, and the exports of Interactive Brokers, Schwab,
    Fidelity and thinkorswim. An unknown instrument or a second currency is an error that lists the
    rows.

    Examples
    --------
    >>> import quantail as qt
    >>> first = qt.read_positions("examples/positions.csv")[0]
    >>> first["underlying"], first["kind"], first["quantity"]
    ('Steel', 'call', -1000.0)
    """
    return positions_with_source(file, Format(**options))[0]
