"""Rows that stand for many loans."""

from quantail._checks import Floats
from quantail.families.credit._book import MOST_IN_A_POOL
from quantail.io import Option, Records, key, warn_of_data

_FEW_POOLS, _SMALL_POOL = 30, 100  # of more real pools than that, some would have more loans
_TOO_MANY_TO_DIFFER = 500  # rows. Of so many pools, some would have the same count.


def counts_of(records: Records) -> Floats | None:
    """A pool of small loans, taken as one large loan, would have many times their risk."""
    _find_counts(records)
    if not records.has("count"):
        return None
    counts = records.numbers("count", 1)
    ignoring = [Option("ignore", records.header("count"))] if "count" in records else []
    counts[(counts == 0) & (records.loose("exposure") == 0)] = 1  # an empty pool
    records.require(
        "count",
        (counts >= 1) & (counts <= MOST_IN_A_POOL) & (counts % 1 == 0),
        "give the whole number of loans in each row, or --ignore a column that counts nothing",
        *ignoring,
    )
    if counts.max() > 1:
        source = f"Column {records.header('count')!r}" if "count" in records else "--default"
        records.notes.append(
            f"{source} counts each row's loans, which share its exposure equally and default "
            "separately."
        )
        _doubt_small_counts(records, counts)
        records.totals["loans"] = float(counts.sum())
    return counts


def _doubt_small_counts(records: Records, counts: Floats) -> None:
    """On a tape of single loans, such a column counts the borrower's other ones."""
    is_asked = "count" not in records or any(
        key(field) == "count" for field in records.form.columns
    )
    if len(counts) > _FEW_POOLS and counts.max() <= _SMALL_POOL and not is_asked:
        name = records.header("count")
        warn_of_data(
            [
                f"Each row of {records.name} is taken as a pool of as many separate borrowers as "
                f"{name!r} says, which lowers the tail. Confirm that with "
                f"{Option('columns', name, 'count')}, or give {Option('ignore', name)}."
            ]
        )


def _find_counts(records: Records) -> None:
    """A column called Number may number the loans or count them. Its cells show which."""
    names = [records.fields["names"]] if "names" in records else []
    if "count" in records or any(key(field) == "names" for field in records.form.columns):
        return
    pooled = any(
        key(own.name).startswith("pool") and own.count >= len(records) for own in records.unread
    )
    for column in (own for own in [*names, *records.unread] if key(own.name) in ("number", "num")):
        if pooled or not _are_serial_numbers(column.texts(records.rows)):
            records.fields = {
                name: own for name, own in records.fields.items() if own is not column
            }
            records.fields["count"] = column


def _are_serial_numbers(cells: list[str]) -> bool:
    """True for whole numbers that name their rows, and false for those that count something."""
    if len(set(cells)) < len(cells) or not all(
        cell.isdecimal() and len(cell) < 19 for cell in cells
    ):
        return not all(cell.replace(",", "").isdecimal() for cell in cells)
    numbers, widths = list(map(int, cells)), sorted(map(len, cells))
    # A few special numbers, such as 100000 for a pool, may lie far from the others.
    middle = sorted(numbers)[len(cells) // 10 : len(cells) - len(cells) // 10]
    dense = middle[-1] - middle[0] < 2 * len(middle) or len(cells) >= _TOO_MANY_TO_DIFFER
    one_width = widths[0] == widths[-1] > 3 and any(number % 10 for number in numbers)
    orderly = numbers == sorted(numbers) or widths[len(widths) // 5] >= widths[-1] - 1
    return dense or one_width or (len(cells) >= 10 and orderly)
