"""The names of a table's columns, from the rows above its data."""

from collections.abc import Iterable
from itertools import accumulate, zip_longest

from quantail.io.bytes._source import Grid
from quantail.io.cells._currencies import are_currencies
from quantail.io.cells._kinds import filled, is_clock, is_date, is_missing, is_number, is_stamp
from quantail.io.cells._synonyms import is_date_name, means, names_dates
from quantail.io.cells._units import is_unit

_Rows = list[list[str]]


def header_of(above: _Rows, sample: _Rows, grid: Grid) -> tuple[_Rows, str]:
    """The rows of names just above the data, and the title above those."""
    lines = list(above)
    while lines and not any(any(map(str.isalnum, cell)) for cell in lines[-1]):
        lines.pop()  # blank, or a rule
    start = len(lines)
    while start and filled(lines[start - 1]) and len(lines) - start < 8:
        start -= 1
    block = lines[start:]
    single = max(len(filled(cells)) for cells in sample) == 1
    if (
        block
        and len(filled(block[-1])) == 1
        and (single or _unnamed_at_left(block[-1], sample, grid))
    ):
        block = block[-1:]
    else:
        length = max(map(len, block[-3:]), default=0)
        if starts := _block_starts(block, sample):  # their names' row may end at the last one's
            length = starts[-1] + 1
        while len(block) > 1 and (len(filled(block[0])) < 2 or len(block[0]) < length):
            block = block[1:]
        if block and len(block[0]) < 2:
            block = []
    titles = [
        " ".join(filled(cells)) for cells in lines[: len(lines) - len(block)] if filled(cells)
    ]
    blanks = [""] * _unnamed_at_left(block[-1], sample, grid) if block else []
    return [[*blanks, *cells] for cells in block], titles[-1] if titles else ""


def _unnamed_at_left(names: list[str], sample: _Rows, grid: Grid) -> int:
    """R writes no name above its row names, and a space in those makes them two cells."""
    extra = {len(cells) - len(names) for cells in sample}
    if len(extra) != 1:
        return 0
    count, firsts = extra.pop(), [cells[0].strip() for cells in sample]
    shifted = (
        count == 1 and is_date_name(names[0]) and is_date(sample[0][1]) and not is_date(firsts[0])
    )
    if shifted or not any(cells[-1].strip() for cells in sample):  # a separator may end each row
        return int(shifted)
    if count in (1, 2) and grid.separator == " " and is_date(firsts[0]) and is_clock(sample[0][1]):
        return count
    if count != 1 or len(set(firsts)) < len(firsts):
        return 0
    # Otherwise the extra cell may be half of a number with a comma.
    numbered = len(sample) > 2 and firsts == [str(k + 1) for k in range(len(sample))]
    last_is_whole = all(cells[-1].strip().isdigit() for cells in sample)
    uncut = grid.separator != "," or not last_is_whole or len(names) == 1
    own_dates = is_date(firsts[0]) and not any(map(names_dates, names))
    counted = all(map(str.isdigit, firsts)) and (len(names) > 1 or grid.separator != ",")
    rising = counted and all(len(x) < 19 for x in firsts) and firsts == sorted(firsts, key=int)
    if grid.quotes_first and not (is_date_name(names[0]) and is_date(firsts[0])):
        return 1
    named = not is_date(firsts[0]) and not is_number(firsts[0]) and grid.separator in (" ", "\t")
    titled = len(names) == 1 and " " in names[0].strip()
    return int(not titled and (numbered or (uncut and (own_dates or rising or named))))


def _block_starts(header: _Rows, sample: _Rows) -> list[int]:
    """The columns of dates, if there are several: each may start a block of its own."""
    names = [*(header[-1] if header else []), *[""] * (len(sample[0]) + 1)]
    places = [
        k
        for k, (cell, name) in enumerate(zip_longest(sample[0], names[:-1], fillvalue=""))
        if is_date(cell)
        or (name.strip() and means(name, "date", "year"))
        # An asset's name may stand over its dates, with none over its prices.
        or (is_stamp(cell) and not names[k + 1].strip() and any(sample[0][k + 1 : k + 2]))
    ]
    return places if len(places) > 1 and places[-1] - places[0] >= len(places) else []


def name_parts(header: _Rows, sample: _Rows) -> list[tuple[str, ...]]:
    """For each column, its cell in each header row that has one."""
    if not header:
        return [(f"column {k + 1}",) for k in range(len(sample[0]))]
    starts = _block_starts(header, sample)
    width = max(map(len, [*header, *(sample if starts else [])]))
    rows = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in header]
    used = {k for cells in sample for k, cell in enumerate(cells) if cell.strip()}
    # A merged cell names the columns to its right too, and a block's name may stand over its dates.
    for row in rows if starts else rows[:-1]:
        for k in range(1 if starts else 2, width if len(filled(row)) > 1 else 0):
            own = not starts or (k not in starts and k in used and not is_date_name(row[k - 1]))
            row[k] = row[k] or row[k - 1] * own
    parts = [tuple(filter(None, column)) for column in zip(*rows, strict=True)]
    for k in starts:  # there it is not the name of the dates
        if k + 1 < width and parts[k] == parts[k + 1]:
            parts[k] = ()
    while len(parts) > 1 and not parts[-1] and not (starts and len(parts) - 1 in used):
        parts.pop()
    return parts


def whole_names(rows: _Rows, place: int, sample: _Rows, grid: Grid) -> tuple[list[str], int, int]:
    """Completes the header in `rows[place]`. Returns its names, and its first and last row.

    The row above may tell equal names apart, and either neighbour may hold the units.
    """
    names = [""] * _unnamed_at_left(rows[place], sample, grid) + [c.strip() for c in rows[place]]
    padded = [[c.strip() for c in row] + [""] * len(names) for row in rows[max(place - 1, 0) :][:3]]
    upper = padded[0] if place else []
    lower = padded[1 + bool(place)] if place + 1 < len(rows) else []
    first = last = place
    repeats = len(set(filled(names))) < len(filled(names))
    if repeats and len(filled(upper)) > 1:
        groups: Iterable[str] = accumulate(upper, lambda left, own: own or left)
        names = [
            f"{group} {name}".strip() if name and names.count(name) > 1 else name
            for name, group in zip(names, groups, strict=False)
        ]
        first -= 1
    elif _holds_units(upper, sample) and not any(map(is_date, upper)):
        names, first = (
            [" ".join(filled([*own])) for own in zip(names, upper, strict=False)],
            first - 1,
        )
    if _holds_units(lower, sample):
        names, last = (
            [" ".join(filled([*own])) for own in zip(names, lower, strict=False)],
            last + 1,
        )
    return _with_split_amounts(names, sample), first, last


def _holds_units(cells: list[str], sample: _Rows) -> bool:
    """True if the row has units, and nothing else, over the columns of numbers."""
    numeric = {k for row in sample[:10] for k, cell in enumerate(row) if is_number(cell)}
    if all(len(filled(row)) <= 2 for row in sample[:10]) and len(cells) > 3:
        numeric.update(range(1, len(cells)))  # totals alone do not show which columns those are
    over = [cell for k, cell in enumerate(cells) if cell and k in numeric]
    over = [cell for cell in over if not is_missing(cell)]
    return bool(over) and all(map(is_unit, over)) and len(filled(cells)) <= len(over) + 1


def _with_split_amounts(names: list[str], sample: _Rows) -> list[str]:
    """One name may stand over two columns: a currency, and an amount in it."""
    names = list(names)
    for k in range(len(names) - 1):
        pairs = [row[k : k + 2] for row in sample if len(filled(row[k : k + 2])) == 2]
        split = pairs and are_currencies([a.strip() for a, _ in pairs])
        if names[k] and not names[k + 1] and split and all(is_number(b) for _, b in pairs):
            names[k : k + 2] = f"{names[k]}, currency", names[k]
    return names
