"""The columns that are not read. Each is harmless by what it holds, or is named in a warning."""

import re
from collections.abc import Sequence

import numpy as np

from quantail._labels import listing
from quantail.io._remedies import Option
from quantail.io.cells._currencies import are_currencies
from quantail.io.cells._kinds import is_missing
from quantail.io.cells._synonyms import adjusting_words, is_identifier, key, means, words
from quantail.io.tables._column import Column
from quantail.io.tables._keys import is_part
from quantail.io.tables._records import Records, warn_of_data
from quantail.io.tables._schema import rank

_NEUTRAL_AT_1 = {"split", "splits", "factor", "multiplier", "fx", "scale", "adjustment"}
_NOT_HELD = (
    "closed(?! end)|cancell?ed|matured|expired|repaid|paid off|fully paid|written off|charged off"
    "|sold|defaulted|in default|inactive|deleted|void|rejected"
)
_PAST = re.compile(rf"\b({_NOT_HELD}|watch ?list|orders|history|transactions)\b")
# Labels that say a row is not what it seems: no longer held, in another unit, or of the other sign.
_TELLING = re.compile(
    rf"{_NOT_HELD}|(in )?(thousands?|millions?|billions?)"
    r"|000s?|[kmt](eur|usd|gbp)|short|(sub)?totals?"
)
_FEW_LABELS = 30  # of a column that classifies its rows, and does not name them


def is_idle(name: str, cells: Sequence[str]) -> bool:
    """True if the column is empty or all zero, or is a factor that is always 1."""
    idle = r"[-+$]*[0.,]+%?|false" + r"|1([.,]0*)?" * bool(adjusting_words([name]) & _NEUTRAL_AT_1)
    return all(is_missing(c[:20]) or re.fullmatch(idle, c, re.IGNORECASE) for c in set(cells))


def unused_warning(names: Sequence[str], owner: str = "") -> list[str]:
    if not names:
        return []
    many, where = len(names) > 1, f" of {owner}" * bool(owner)
    ignoring = " ".join(str(Option("ignore", name)) for name in names[:40])
    return [
        f"Column{'s' * many} {listing(names, 40)}{where} {'are' if many else 'is'} not used. If "
        f"{'they' if many else 'it'} cannot change the answer, say so with {ignoring}."
    ]


def judge_unread(records: Records) -> None:
    """Gives a note to each unread column that has none yet, and warns of those that may matter."""
    suspects = []
    for column in (own for own in records.unread if own not in records.uses):
        note = _harmless(records, column)
        records.uses[column] = note or "may matter, so it gets a warning"
        if note is None and not _warn_of_labels(records, column):
            suspects.append(column)
    _warn_of_headings(records)
    texts = unused_warning([column.name for column in suspects], records.name)
    warn_of_data([text + _guesses(records, suspects) for text in texts])


def _harmless(records: Records, column: Column) -> str | None:
    """Returns why the column cannot change the answer, or None if it may."""
    if column.content == "nothing":
        return "empty"
    if column.content == "dates":
        return "dates"
    if column.content == "text":
        return None if _telling_labels(records, column) else "labels"
    if means(column.name, "security") or key(column.name) == "identifier":
        return "labels"
    if records.is_context(column):
        return "numbers that the model has no use for"
    if is_idle(column.name, column.sample) and is_idle(column.name, column.labels):
        return "always 0 or 1"
    if all(cell.isdecimal() for cell in column.sample[:200]):
        counting = len(column.sample) > 2 and set(
            np.diff(np.array(column.sample[:200], float))
        ) == {1}
        if (
            counting
            or is_identifier(column.name)
            or is_part(records, column)
            or column.name == "column 1"
        ):
            return "labels"
    same = (
        own
        for name, own in records.fields.items()
        if records.schema.by_name[name].holds != "label" and own.sample[:50] == column.sample[:50]
    )
    twin = next((own for own in same if own.cells.texts() == column.cells.texts()), None)
    return f"the same as {twin.name!r}" if twin else None


def _telling_labels(records: Records, column: Column) -> list[str]:
    if len(set(column.sample)) > 2 * _FEW_LABELS or column.count > 2 * _FEW_LABELS:
        return []
    labels = column.labels_in(records.rows)
    if are_currencies(labels) and len(labels) > 1:
        converted = any(records.unit(field).currency for field in records.schema.sums)
        return [] if converted and not records.schema.checked_names else labels
    telling = records.schema.telling
    if own := [label for label in labels if telling and re.fullmatch(telling, words(label))]:
        return own
    if (
        column.count > _FEW_LABELS
        or is_part(records, column)
        or {"medium", "short term"} & set(map(words, labels))
    ):
        return []
    return [label for label in labels if _TELLING.fullmatch(words(label))]


def _warn_of_labels(records: Records, column: Column) -> bool:
    if column.content != "text":
        return False
    labels = _telling_labels(records, column)
    finding = (
        f"has the currencies {listing(labels)}, and the amounts are taken to be in one. Choose one "
        f"with {Option('where', labels[0], column.name)}"
        if are_currencies(labels)
        else f"is not used, so its rows of {listing(labels)} count like the others. Leave them out "
        f"with {Option('exclude', labels[0], column.name)}"
    )
    warn_of_data(
        [
            f"Column {column.name!r} of {records.name} {finding}, or confirm with "
            f"{Option('ignore', column.name)}."
        ]
    )
    return True


def _warn_of_headings(records: Records) -> None:
    heading = records.sheet.heading
    if len(records.sheet.starts) < 2 or heading in records.uses:
        return
    if past := [text for text in heading.labels_in(records.rows) if _PAST.search(words(text))]:
        warn_of_data(
            [
                f"The rows of {records.name} under {listing(past)} count like the others. If they "
                f"are not held, give {Option('exclude', past[0], heading.name)}."
            ]
        )


def _outranks(records: Records, name: str, field: str) -> bool:
    """True if a word of the name fits the field better than its column does, as in ead_true."""
    if field not in records or field in records.form.columns:
        return False
    declared = records.schema.by_name[field]
    present = rank(declared, records.header(field))
    ranks = filter(None, (rank(declared, word) for word in words(name).split()))
    return present is not None and any(other < present for other in ranks)


def _guesses(records: Records, suspects: list[Column]) -> str:
    """Says which of the columns may be a field that the table lacks, or a better amount."""
    wanted = [group for group in records.schema.wanted if not any(map(records.has, group))]
    names = [column.name for column in suspects]
    options = [own for group in wanted for own in records.guesses(group[0]) if own.value in names]
    options += [
        Option("columns", name, field)
        for field in records.schema.sums[:1]
        for name in names
        if _outranks(records, name, field)
    ]
    return "".join(f" If {own.value!r} is the {own.key}, give {own}." for own in options)
