"""A symmetric matrix from a user's file: labelled, one triangle, or as rows of pairs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.io._account import HEADER, ColumnUse, left_out, new_account
from quantail.io.bytes._source import Source, require_within
from quantail.io.cells._kinds import filled, is_missing, is_number
from quantail.io.cells._numbers import parse_numbers
from quantail.io.cells._synonyms import key, mentions, words
from quantail.io.tables._cross_table import chosen_rows, only_grid
from quantail.io.tables._format import Format, factor_of, scaled
from quantail.io.tables._records import warn_of_data
from quantail.io.tables._schema import column_called
from quantail.io.tables._unread import is_idle, unused_warning

if TYPE_CHECKING:
    import pandas as pd

_Row = tuple[int, list[str]]
_Entries = tuple[
    list[str], list[tuple[int, int]], list[str], list[int]
]  # names, places, cells, lines
_PAIR_FIELDS = "first", "second", "covariance"
_MOST_SHOWN = 200  # names in the account
_MOST_NAMES = 10_000  # as of a model's factors


def read_covariance(file: Any, **options: Any) -> "pd.DataFrame":
    r"""Reads a covariance matrix, for the `cov` of `Normal` or `StudentT`.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame. It holds a matrix with names along its top, its side or
        both; one triangle of that; or rows of (name, name, value).
    options
        As for `read_weights`. In rows of pairs the fields are first, second and covariance, and
        `where` chooses among several matrices. `units` scales the field covariance.

    Returns
    -------
    pandas.DataFrame
        Symmetric, with the names on both axes.

    Examples
    --------
    >>> import quantail as qt
    >>> import io
    >>> qt.read_covariance(io.StringIO("A,A,4\nA,B,1\nB,B,9\n")).to_numpy().tolist()
    [[4.0, 1.0], [1.0, 9.0]]
    """
    matrix = matrix_with_source(file, Format.of(options))[0]
    warn_of_data(correlation_warning(matrix))
    return matrix


def correlation_warning(matrix: "pd.DataFrame") -> list[str]:
    values = matrix.to_numpy()
    return [
        "Every variance is 1, as in a correlation matrix. If it is one, multiply each entry by the "
        "two standard deviations."
    ] * (len(values) > 1 and bool((values.diagonal() == 1).all()))


def matrix_with_source(file: Any, form: Format) -> tuple["pd.DataFrame", Source]:
    import pandas as pd

    source, grids = form.grids(file)
    grid, rows = only_grid(source, grids, form.table)
    factor = _checked_factor(form)
    chosen = chosen_rows(source, rows, form)
    if not (entries := _pairs(source, chosen, form)) and (form.columns or len(chosen) < len(rows)):
        raise InputError(
            f"{source.name} is a square matrix, which is read whole; leave out --map, --where and "
            "--exclude."
        )
    names, places, cells, lines = entries or _square(source, _names_first(source, rows, form))
    names = [form.aliases.get(name, name) for name in names]
    _labels.distinct(source.name, names)
    numbers = parse_numbers(
        "the matrix", cells, lines, form.spelling(grid, [[x] for x in cells[:500]])
    )
    values = scaled(numbers.values, 0.01 if numbers.percent else factor)
    matrix = _filled_in(source, names, np.array(places).reshape(-1, 2), values, lines)
    used, wanted = set(lines), {line for line, _ in chosen}
    others = [line for line, _ in chosen if line not in used]
    above = [line for line in others if line < lines[0]]
    account = new_account(
        "a matrix",
        grid.form,
        len(used),
        [
            left_out(HEADER, above[-1:]),
            left_out("a title or a note", [line for line in others if line not in above[-1:]]),
            left_out("not chosen", [line for line, _ in rows if line not in wanted]),
        ],
        [ColumnUse(name=name, field="covariance", note="") for name in names[:_MOST_SHOWN]],
    )
    return pd.DataFrame(matrix, index=names, columns=names), replace(source, account=account)


def _checked_factor(form: Format) -> float:
    """Returns what the entries are multiplied by, and refuses the options that cannot apply."""
    if form.defaults:
        raise InputError("a matrix is never filled in, so it has no --default; leave that out.")
    for name in form.columns:
        _checks.one_of("the field in --map", name, *_PAIR_FIELDS)
    for name in form.units:
        _checks.one_of("the field in --unit", name, "covariance", "correlation")
    return math.prod(factor_of(name, unit) for name, unit in form.units.items())


def _pairs(source: Source, rows: list[_Row], form: Format) -> _Entries | None:
    """Rows of two names and a value. None if the table is no such list."""
    start = next(k for k, (_, cells) in enumerate(rows) if any(map(is_number, cells)))
    header, body = rows[start - 1][1] if start else [], rows[start:]
    if (
        len(header) >= 3
        and not header[0]
        and len({cells[0] for _, cells in body}) == len(body)
        and all(cells[0].isdigit() for _, cells in body)
    ):
        header, body = header[1:], [(line, cells[1:]) for line, cells in body]  # row numbers
    first = body[0][1]
    # Names may be numbers too, and then only a name's second row tells the list from a matrix.
    repeats = len({cells[0] for _, cells in body if cells}) < len(body) and len(first) == 3
    named = bool(form.columns or form.where) and len(first) > 3 and len(header) == len(first)
    named |= len(first) >= 3 and not any(is_number(c) or is_missing(c) for c in first[:2])
    if not named and not (repeats and all(cell.isdigit() for cell in first[:2])):
        return None
    places = list(range(max(len(cells) for _, cells in body)))
    if len(places) > 3 or form.columns:
        places = _pair_columns(source, header, body, form)
    for line, cells in body:
        if (
            len(cells) <= places[-1]
            or any(not cells[k] for k in places[:2])
            or is_missing(cells[places[2]])
        ):
            raise InputError(
                f"line {line} of {source.name} lacks a name or a value; give all three."
            )
    names = {name: None for _, cells in body for name in (cells[places[0]], cells[places[1]])}
    require_within(source.name, len(names), _MOST_NAMES, "names")
    index = {name: k for k, name in enumerate(names)}
    pairs = [(index[cells[places[0]]], index[cells[places[1]]]) for _, cells in body]
    return list(names), pairs, [cells[places[2]] for _, cells in body], [line for line, _ in body]


def _pair_columns(source: Source, header: list[str], body: list[_Row], form: Format) -> list[int]:
    """Among more than three: the first two of names, and the one that is called a covariance."""
    first, ignored = body[0][1], set(map(key, [*form.ignore, *form.where, *form.exclude]))
    kept = [k for k, name in enumerate(header[: len(first)]) if key(name) not in ignored]
    names = [k for k in kept if not is_number(first[k]) and not mentions(header[k], "date")]
    values = [k for k in kept if is_number(first[k])]
    values = [k for k in values if {"cov", "covariance"} & set(words(header[k]).split())] or values
    if mapped := {f: column_called(name, header)[:1] for f, name in form.columns.items()}:
        names = [*mapped.get("first", names[:1]), *mapped.get("second", names[1:2])]
        values = mapped.get("covariance", values)
    if len(names) != 2 or len(values) != 1 or values[0] < names[1]:
        raise InputError(
            f"line {body[0][0]} of {source.name} starts rows that are not just two names and a "
            "value; name the columns, and choose among several matrices with --where or leave "
            "the other columns out with --ignore."
        )
    rest = [k for k in kept if k not in (*names, *values)]
    idle = [k for k in rest if is_idle(header[k], [c[k] for _, c in body if k < len(c)])]
    warn_of_data(unused_warning([header[k] for k in rest if k not in idle], source.name))
    return [*names, *values]


def _names_first(source: Source, rows: list[_Row], form: Format) -> list[_Row]:
    """The column of names may stand anywhere, and columns of remarks beside the matrix."""
    start = next(k for k, (_, cells) in enumerate(rows) if any(map(is_number, cells)))
    table = rows[max(start - 1, 0) :]
    width = max(len(cells) for _, cells in table)
    if not start or width <= len(table) - 1:
        return rows
    header, *body = (cells + [""] * (width - len(cells)) for _, cells in table)
    texts = [k for k in range(width) if not any(is_number(cells[k]) for cells in body)]
    values = [k for k in range(width) if k not in texts]
    wanted = sorted(header[k] for k in values)
    labels = [k for k in texts if sorted(cells[k] for cells in body) == wanted]
    if len(labels) != 1 or texts == [0]:
        return rows
    remarks = [header[k] for k in texts if k not in labels and header[k] not in form.ignore]
    warn_of_data(unused_warning(list(filter(None, remarks)), source.name))
    order = [*labels, *values]
    return rows[: start - 1] + [
        (line, [cells[k] for k in order if k < len(cells)]) for line, cells in table
    ]


def _square(source: Source, rows: list[_Row]) -> _Entries:
    """A matrix or a triangle, with names above it, beside it or both."""
    start = next(k for k, (_, cells) in enumerate(rows) if any(map(is_number, cells)))
    top, below = rows[start][1], [cells[0] for _, cells in rows[start + 1 :]]
    if (
        below
        and sorted(top[-len(below) :]) == sorted(below)
        and (len(top) == len(below) or not is_number(top[0]))
        and len(set(below)) > 1
    ):
        start += 1  # its names are numbers
    header, body = rows[start - 1][1] if start else [], rows[start:]
    while len(body[-1][1]) == 1 and not is_number(body[-1][1][0]):
        line, (remark,) = body.pop()
        if remark in header:
            raise InputError(f"line {line} of {source.name} has no values for {show(remark)}.")
    size, side = len(body), [cells[0] for _, cells in body]
    require_within(source.name, size, _MOST_NAMES, "names")
    across = header[-size:] if size <= len(header) <= size + 1 else []
    if len(spelt := {key(name): name for name in side}) == size:
        across = [spelt.get(key(name), name) for name in across]
    labelled = sorted(side) == sorted(across) or not any(is_number(c) or not c for c in side)
    if not labelled and len(header) == size + 1 and not header[0]:  # its rows are numbered
        body, side = [(line, cells[1:]) for line, cells in body], across
    names = side if labelled else across
    if len(header) > 1 and not across:
        raise InputError(
            f"{source.name} has {len(filled(header))} names above {size} rows; give a square "
            "matrix, and nothing beside it."
        )
    if not names or not all(names):
        raise InputError(f"{source.name} has no names for its rows or its columns; add them.")
    order = _labels.order(
        "the top row",
        _labels.distinct(source.name, across or names),
        tuple(names),
        "the first column",
    )
    return names, *_entries(source, [(line, cells[labelled:]) for line, cells in body], order)


def _entries(
    source: Source, body: list[_Row], order: Sequence[int]
) -> tuple[list[tuple[int, int]], list[str], list[int]]:
    """`order` has the column of each row's own name."""
    size, place_of = len(body), {column: k for k, column in enumerate(order)}
    # An upper triangle whose rows are not indented starts each at the diagonal.
    flush = size > 1 and all(len(row) == size - k and all(row) for k, (_, row) in enumerate(body))
    places, cells, lines = [], [], []
    for i, (line, row) in enumerate(body):
        if len(row) > size:
            raise InputError(
                f"line {line} of {source.name} has {len(row)} values, and there are {size} rows; "
                "give a square matrix, and nothing beside it."
            )
        for column, cell in enumerate(row, i * flush):
            places.append((i, place_of[column]))
            cells.append(cell)
            lines.append(line)
        # Neither triangle may be lacking, as it may in a list.
        for column in range(len(row) + i * flush, size):
            places.append((i, place_of[column]))
            cells.append("")
            lines.append(line)
    return places, cells, lines


def _filled_in(
    source: Source, names: list[str], places: Any, values: Floats, lines: list[int]
) -> Floats:
    """An entry stands for its mirror image too. A pair that is never listed is taken as 0."""

    def pair(i: int, j: int) -> str:
        return f"{show(names[i])} and {show(names[j])}"

    size, given = len(names), np.flatnonzero(~np.isnan(values))
    diagonal = np.zeros(size, dtype=bool)
    diagonal[places[given][places[given, 0] == places[given, 1], 0]] = True
    if not diagonal.all():
        lacking = _labels.listing(names[k] for k in np.flatnonzero(~diagonal))
        raise InputError(f"{source.name} has no variance for {lacking}; give each one.")
    matrix: Floats = np.full((size, size), np.nan)
    rows, columns = places[given].T
    matrix[rows, columns] = values[given]
    if (clash := given[matrix[rows, columns] != values[given]]).size:
        raise InputError(
            f"line {lines[clash[0]]} of {source.name} gives {pair(*places[clash[0]])} one value, "
            "and a later line another; keep one."
        )
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if (blank := np.flatnonzero(np.isnan(matrix[places[:, 0], places[:, 1]]))).size:
        raise InputError(
            f"line {lines[blank[0]]} of {source.name} has no value for {pair(*places[blank[0]])}, "
            "nor has the other triangle; give one, and 0 if they are uncorrelated."
        )
    if count := int((absent := np.isnan(matrix)).sum()) // 2:
        first = np.unravel_index(absent.argmax(), absent.shape)
        warn_of_data(
            [
                f"{source.name} has no row for {count:,} of its {size * (size - 1) // 2:,} pairs, "
                f"such as {pair(*map(int, first))}. They are taken as uncorrelated."
            ]
        )
        matrix[absent] = 0
    return _labels.symmetric("the matrix", matrix, tuple(names))
