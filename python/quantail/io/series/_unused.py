"""Accounting for the columns that are not read: each is harmless, or named in a warning."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from quantail.io.cells._kinds import is_missing, is_number
from quantail.io.cells._synonyms import adjusting_words, is_identifier, means, mentions, words
from quantail.io.series._calendars import TIME_ROLES
from quantail.io.series._columns import Columns
from quantail.io.tables._unread import is_idle

_PRICES = ("adjusted close", "close", "price")
_ADJUSTED_FOR = {"dividend", "dividends", "div", "split", "splits", "factor", "adjustment"}
MOST_EXAMINED = 24  # columns; any further ones are named without a look at their cells


def is_remark(name: str) -> bool:
    return means(name, "remark", "ticker", "security") or (bool(name) and is_identifier(name))


def says_nothing(name: str, cells: Iterable[str]) -> bool:
    """True if the column is idle, or one word throughout that names no unit or side."""
    values = {cell for cell in set(cells) if not is_missing(cell[:20])}
    signed = adjusting_words([name]) & {"side", "sign", "direction", "scale", "unit", "units"}
    return is_idle(name, list(values)) or (
        len(values) == 1 and not is_number(min(values)) and not signed
    )


def sort_out(
    columns: Columns, rest: Sequence[int], read: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Sorts the `rest` of a table's columns into series that were not chosen, and suspects."""
    parts = [part for k in read for part in columns.table.parts[k]]
    # Beside AAA, a column BBB is another series. Beside a Close or a Loss, it is something else.
    by_asset = any(not mentions(part, *_PRICES, "quote", "amount") for part in parts)
    adjusted = any(mentions(part, "adjusted close") or "adjusted" in words(part) for part in parts)
    shared = adjusting_words(parts) | (_ADJUSTED_FOR if adjusted else set())
    others, suspects = [], []
    for k in rest:
        name_parts, numeric = columns.table.parts[k], columns.contents[k] in ("numbers", "nothing")
        # Among tickers, W is one more, and no weight.
        ticker = by_asset and all(part.isupper() for part in [*parts, *name_parts])
        adjusting = {word for word in adjusting_words(name_parts) if len(word) > 1 or not ticker}
        if is_remark(columns.names[k]) or columns.means(k, "quote") or _numbers_rows(columns, k):
            continue
        second_calendar = (
            columns.means(k, *TIME_ROLES) and columns.table.parts.index(name_parts) < k
        )
        if adjusting - shared or second_calendar:
            suspects.append(k)
        elif _is_quote(name_parts) or columns.means(k, *TIME_ROLES) or (adjusted and adjusting):
            continue
        elif numeric and (
            by_asset or any(columns.table.parts[j][:1] == name_parts[:1] for j in read[:9])
        ):
            others.append(k)
        elif columns.contents[k] != "dates":
            suspects.append(k)
    return others, suspects


def _is_quote(parts: Sequence[str]) -> bool:
    """Such as Open, QQQ.Volume, or Close beside the adjusted one."""
    ends = [
        end for part in parts for end in (part, *words(part).split()[:1], *words(part).split()[-1:])
    ]
    return any(means(end, "quote", *_PRICES) or end == "adjusted" for end in ends)


def _numbers_rows(columns: Columns, place: int) -> bool:
    """Row names, or a count of the rows under any name."""
    cells = columns.samples[place]
    if place == 0 and not columns.names[0] and len(set(cells)) == len(cells):
        return True
    counted = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    return counted and all(int(b) - int(a) == 1 for a, b in pairwise(cells))
