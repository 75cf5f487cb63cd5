"""Rows that share their key. An unread column may show that they are versions, and do not add."""

import re
from typing import Any, NamedTuple

import numpy as np

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._dates import parse_dates
from quantail.io.cells._kinds import is_date, is_missing, is_stamp
from quantail.io.cells._synonyms import key, words
from quantail.io.tables._appearance import mentions_total
from quantail.io.tables._column import Column, Mask, count_distinct, joint_codes
from quantail.io.tables._records import Records, warn_of_data
from quantail.io.tables._schema import is_called

# These names and labels make a column more suspect. No name clears one that the cells accuse.
_VERSION_NAME = re.compile(
    r"\w*(scenario|perspective|snapshot|version|asof|asat)\w*|persp\w*|case|run(id|name|date)?"
    r"|(report(ing)?|valuation|position|business|cob|statement|reference|portfolio|data)"
    r"(date|day|month|period|quarter|year)|stichtag"
)
_VERSION_LABEL = re.compile(
    r"\b(base(line)?|central|actual|gross|gr|gu|ground up|net|stress(ed)?|adverse|severe|upside"
    r"|downside|scenario|before|after|previous|prior|(19|20)\d\d|\d\d? \d\d? \d\d)\b"
)
_FIRST_CHOICE = re.compile(r"\b(base(line)?|central|actual|current)\b")
_FEW_LEVELS = 4  # labels of a column that marks summaries and their lots
_MOST_LABELS = 20_000  # dates, scenarios or trials in one file
# Of all pairs of a key and a label, the share that have a row. Versions of a table fill most.
_FULL, _PARTLY = 0.75, 0.3


class _Spread(NamedTuple):
    """How a column's labels divide the rows of each key."""

    labels: int
    keys: int
    overlap: float  # 0 if each key has one label, and 1 if each has all
    resolves: bool  # no two rows share both their key and their label
    repeated: float  # the share of the rows whose key has another label too
    cover: float  # the share of the keys that the commonest label has
    summarised: bool  # nearly every key has one row of one label, and some of another


def key_codes(records: Records) -> tuple[Any, bool] | None:
    """Returns codes for the first key that applies, and whether that key is unique."""
    for key_field in records.schema.keys:
        if key_field.fields[0] in records:
            codes = [records.codes(f) for f in key_field.fields if f in records]
            column, commonest = records.fields[key_field.fields[0]], np.bincount(codes[0]).argmax()
            unnamed = codes[0] == commonest
            if is_missing(name := column.cell(records.rows[unnamed.argmax()])) and name != "NA":
                codes.append(np.cumsum(unnamed) * unnamed)  # rows with no name are not one row
            return joint_codes(codes), key_field.unique
    return None


def is_part(records: Records, column: Column) -> bool:
    """True for a column such as an account, whose rows add. The user says so with `ignore`."""
    return column in records.sheet.ignored or is_called(records.schema.parts, column.name)


def check_keys(records: Records) -> None:
    columns = [c for c in [*records.unread, records.sheet.heading] if _may_label(records, c)]
    if not columns or len(records) < 2:
        return
    keys, unique = key_codes(records) or (_stand_in_key(records), False)
    repeats = keys is not None and count_distinct(keys) < len(keys)
    heading = records.sheet.heading
    for column in sorted(columns, key=lambda c: (not _is_suspect(records, c), c is not heading)):
        spread = _spread(keys, column.codes[records.rows]) if repeats else None
        known = is_part(records, column) or (
            records.is_context(column) and not _is_suspect(records, column)
        )
        part = known and (
            column in records.sheet.ignored or not _has_version_labels(records, column)
        )
        # One account may well hold what two others do, unless it is called their total.
        summing = not part or any(map(mentions_total, column.sample[:50]))
        if spread and spread.overlap and summing and _keep_summaries(records, column, keys):
            check_keys(records)
            return
        # An event may strike twice in a year, but not every event on the same few dates.
        dated = _holds_dates(column) and (unique or not is_part(records, column))
        if part and not (dated and spread and spread.overlap >= _FULL and spread.keys > 1):
            continue
        _judge(records, column, spread, unique=unique)


def _may_label(records: Records, column: Column) -> bool:
    """True for text, dates and whole numbers, if they vary."""
    if column.content == "numbers":
        whole = all(cell.lstrip("-").isdecimal() for cell in column.sample[:200])
        if not whole or records.is_context(column):
            return False
        if column.count == len(column.codes) and not (
            _holds_dates(column) or _is_suspect(records, column)
        ):
            return False  # it counts the rows
    return 1 < column.count <= _MOST_LABELS and bool(np.ptp(column.codes[records.rows]))


def _stand_in_key(records: Records) -> Any:
    """Without a column of ids, the most varied text tells rows apart, or else the amount does."""
    texts = [c for c in records.unread if c.content == "text" and 12 * c.count >= len(records)]
    amounts = [records.fields[field] for field in records.schema.sums if field in records]
    best = max([*texts, *amounts[:1]], key=lambda column: column.count, default=None)
    return None if best is None else best.codes[records.rows].astype(np.int64)


def _spread(keys: Any, labels: Any) -> _Spread:
    pairs = joint_codes([keys, labels])
    resolves = count_distinct(pairs) == len(pairs)
    summarised = not resolves and _is_summarised(keys, labels)
    if not resolves:  # a key's second row under one label is matched with its second under another
        order = np.argsort(pairs, kind="stable")
        ranks = np.empty(len(pairs), np.int64)
        ranks[order] = np.arange(len(pairs)) - np.searchsorted(pairs[order], pairs[order])
        keys = joint_codes([keys, ranks])
    sizes = np.unique(keys, return_counts=True)[1]
    count = count_distinct(labels)
    overlap = (len(pairs) - len(sizes)) / (len(sizes) * (count - 1))
    repeated, cover = sizes[sizes > 1].sum() / len(pairs), np.bincount(labels).max() / len(sizes)
    return _Spread(count, len(sizes), overlap, resolves, repeated, cover, summarised)


def _is_summarised(keys: Any, labels: Any) -> bool:
    if labels.max() > _FEW_LEVELS:
        return False
    places = np.unique(keys, return_inverse=True)[1]
    sizes = np.bincount(places)
    counts = (np.bincount(places, labels == code) for code in range(labels.max() + 1))
    return len(sizes) > 3 and any(
        np.mean((own == 1) & (sizes > 1)) > 0.9
        or (np.all(own <= 1) and np.mean((own == 1) & (sizes > 2)) > _FULL)
        for own in counts
    )


def _holds_dates(column: Column) -> bool:
    return column.content == "dates" or all(map(is_stamp, column.sample[:20]))


def _has_version_labels(records: Records, column: Column) -> bool:
    if column.content != "text":
        return False
    labels = column.labels_in(records.rows)[:50]
    pattern = _VERSION_LABEL if column is records.sheet.heading else _WHOLE_VERSION_LABEL
    return len(labels) > 1 and 2 * sum(bool(pattern.search(words(x))) for x in labels) > len(labels)


_WHOLE_VERSION_LABEL = re.compile(rf"^(?!\d){_VERSION_LABEL.pattern}( case| \d+)?$")


def _is_suspect(records: Records, column: Column) -> bool:
    named = _VERSION_NAME.fullmatch(key(column.name)[:100])
    return bool(named) or _has_version_labels(records, column)


def _judge(records: Records, column: Column, spread: _Spread | None, *, unique: bool) -> None:
    suspect, is_heading = _is_suspect(records, column), column is records.sheet.heading
    if spread is None or not spread.overlap:
        if suspect and not is_heading:
            _warn(
                records, column, "so its rows are added, although they may be versions of one table"
            )
        return
    full = spread.overlap >= _FULL
    shared = len(records) >= 2 * spread.labels  # each label has several rows
    if suspect:
        versions = max(spread.overlap, spread.repeated) >= _PARTLY
    elif _holds_dates(column):
        versions = full or (shared and spread.overlap >= _PARTLY)
    elif is_heading:
        versions = full and spread.keys > 1 and _copies(records, column)
    else:
        # Among a few keys, labels may fill most pairs by chance.
        exact = spread.overlap == 1 and not column.blank[records.rows].any()
        beyond_chance = spread.keys > _FEW_LEVELS or (spread.keys > 1 and exact)
        versions = (full and beyond_chance) or spread.summarised
    several = spread.repeated >= _PARTLY and spread.repeated * len(records) > 3
    widely = shared and spread.resolves and several and spread.cover > _FULL
    if versions or (unique and (full or widely)):
        raise _choice(records, column, unique=unique)
    mostly = spread.resolves and spread.repeated > _FULL
    if is_heading:
        titles = words(" ".join(column.labels[:50])).split()
        if full and not any(is_called(records.schema.parts, word) for word in titles):
            warn_of_data(
                [
                    f"{records.name} has {spread.labels} tables with the same "
                    f"{records.schema.rows}, which are added as parts of one; choose one with "
                    "--table, or with --where heading=TITLE."
                ]
            )
    elif suspect or ((shared or full) and spread.cover > _PARTLY and (unique or mostly)):
        _warn(
            records,
            column,
            f"and it is what tells apart the {records.schema.rows} that repeat. They are added",
        )


def _copies(records: Records, column: Column) -> bool:
    """True if every label has the same sum, as when a table is pasted twice."""
    amounts = [records.written(field) for field in records.schema.sums if field in records]
    if not amounts:
        return False
    return len(set(np.bincount(column.codes[records.rows], np.nan_to_num(amounts[0]))) - {0}) == 1


def _warn(records: Records, column: Column, finding: str) -> None:
    labels = column.labels_in(records.rows)
    choosing = Option("where", _likeliest(records, column), column.name)
    records.uses[column] = "tells rows apart, which are added"
    warn_of_data(
        [
            f"Column {column.name!r} of {records.name} ({listing(labels, 5)}) is not read, "
            f"{finding}. Choose one with {choosing}, or confirm with "
            f"{Option('ignore', column.name)}."
        ]
    )


def _choice(records: Records, column: Column, *, unique: bool) -> UnclearError:
    adding = (
        f", or if they add up, give {Option('ignore', column.name)}"
        if column is not records.sheet.heading and (records.schema.parts or not unique)
        else ""
    )
    what = "its headings" if column is records.sheet.heading else f"column {column.name!r}"
    return UnclearError(
        f"{records.name} repeats its {records.schema.rows}, and only {what} "
        f"({listing(column.labels_in(records.rows), 8)}) can tell them apart. Added, they would "
        f"count several times; choose with --where{adding}.",
        [
            Option("ignore", column.name)
            if adding and _holds_dates(column) and _are_flows(records)
            else Option("where", _likeliest(records, column), column.name)
        ],
    )


def _are_flows(records: Records) -> bool:
    """True if a key's amounts change sign from row to row, as trades do and holdings seldom."""
    keys, fields = key_codes(records), [field for field in records.schema.sums if field in records]
    if not (keys and fields):
        return False
    order = np.argsort(keys[0], kind="stable")
    signs, same = np.sign(records.loose(fields[-1]))[order], np.diff(keys[0][order]) == 0
    flips = int((signs[1:] * signs[:-1] < 0)[same].sum())
    return flips > max(_PARTLY * int(same.sum()), _FEW_LEVELS)


def _likeliest(records: Records, column: Column) -> str:
    """Returns the latest date, or the base case, or else the first label."""
    labels = column.labels_in(records.rows) or [""]
    if _holds_dates(column):
        days = [label for label in labels if is_date(label) or is_stamp(label)] or labels
        try:
            order = parse_dates(column.name, days, [0] * len(days), records.form.dates).order
            return days[int(order.argmax())]
        except InputError:
            return days[-1]
    return next((label for label in labels if _FIRST_CHOICE.search(words(label))), labels[0])


def _keep_summaries(records: Records, column: Column, keys: Any) -> bool:
    """If one label's row for each key is the sum of another label's rows, those are its lots."""
    fields = [field for field in records.schema.sums if field in records]
    if not fields or column.count > 50:
        return False
    places, labels = np.unique(keys, return_inverse=True)[1], column.codes[records.rows]
    values = np.nan_to_num(records.written(fields[-1]))
    for code in np.unique(labels).tolist():
        of_code, label = labels == code, column.labels[code]
        lots = ~of_code & (np.bincount(places, of_code) > 0)[places]
        # Gross is net plus ceded, and is still one view among three.
        if count_distinct(labels[lots]) != 1 and not (lots.any() and mentions_total(label)):
            continue
        sums, counts = (
            [np.bincount(places, x * rows) for rows in (of_code, lots)] for x in (values, 1)
        )
        split = counts[1] > 0
        adding = np.allclose(sums[0][split], sums[1][split], 1e-4, 0)
        if adding and (counts[1] >= counts[0])[split].all() and (counts[1] > counts[0]).any():
            marked = "has no mark" if is_missing(label) else f"is {label!r}"
            records.leave_out(lots, f"lots of the rows whose {column.name!r} {marked}")
            records.checks.append("The lots add up to their summaries.")
            records.uses[column] = "tells lots from their summaries"
            return True
    return False


def dated_lots(records: Records) -> Mask:
    """Marks the rows that have a date for a name, and add up to the named row above them."""
    lots = np.zeros(len(records), bool)
    names = next(
        (records.fields.get(key_field.fields[0]) for key_field in records.schema.keys), None
    )
    sums = [field for field in records.schema.sums if field in records]
    if not (names and sums and any(map(is_date, names.sample[:200]))):
        return lots
    amounts = records.written(sums[-1])
    # An option's name may have a date in it.
    unnamed = names.each(lambda x: is_missing(x) or (is_date(x) and len(x.split()) <= 3), bool)
    unnamed &= ~np.isnan(amounts)
    owners = np.maximum.accumulate(np.where(unnamed, 0, np.arange(len(records))))
    totals = np.bincount(owners[unnamed], amounts[unnamed], len(records))
    return np.asarray(unnamed & np.isclose(totals, amounts, 1e-4, 0)[owners] & ~unnamed[owners])
