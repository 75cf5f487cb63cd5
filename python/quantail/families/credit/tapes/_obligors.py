"""Whose each loan of a tape is. The loans of one obligor default together."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from quantail.io import (
    Column,
    Option,
    Records,
    count_distinct,
    is_identifier,
    is_missing,
    joint_codes,
    key,
    on_lines,
    warn_of_data,
)

_NOBODY = re.compile(
    r"unknown|unbekannt|tb[acd]|not (available|applicable|known)|various|others?|0+|x+|\W*"
)
_OWNER = "group|parent|holding|ultimate|konzern|verbund"  # of several obligors
_SMALL_GROUPS = 8  # loans on average. Larger groups are more likely regions or products.


def _is_nobody(name: str) -> bool:
    return len(name) < 15 and (is_missing(name) or bool(_NOBODY.fullmatch(name.casefold())))


def as_first_spelt(labels: list[str]) -> list[str]:
    """Labels that differ only in case and spaces are one."""
    first: dict[str, str] = {}
    spelt = {
        label: first.setdefault(" ".join(label.casefold().split()), label)
        for label in dict.fromkeys(labels)
    }
    return labels if len(first) == len(spelt) else [spelt[label] for label in labels]


def obligors_of(records: Records, risks: Mapping[str, Any]) -> list[str]:
    """`risks` has the terms that the model needs an obligor's loans to share."""
    obligors = records.texts("obligor")
    few = set(obligors)
    if nobody := {x for x in few if _is_nobody(x)}:
        # Borrowers may well be numbered from 0.
        nobody -= {"0"} if "1" in few and obligors.count("0") <= _SMALL_GROUPS else set()
    if rows := [row for row, name in enumerate(obligors) if name in nobody] if nobody else []:
        lines = records.lines[rows].tolist()
        records.notes.append(
            f"{obligors[rows[0]] or 'An empty cell'} in {records.header('obligor')!r} is no "
            f"borrower, so the loans on {on_lines(lines)} each default by themselves."
        )
        # The lines of several sheets repeat.
        distinct = len(set(lines)) == len(lines)
        for row, line in zip(rows, lines, strict=True):
            obligors[row] = f"line {line}" if distinct else f"loan {row + 1}"
    obligors = as_first_spelt(records.aliased(obligors))
    return _by_risk(records, obligors, risks) if len(set(obligors)) < len(obligors) else obligors


def _codes(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return np.unique(values, return_inverse=True)[1]
    places: dict[Hashable, int] = {}
    return np.array([places.setdefault(value, len(places)) for value in values])


def _by_risk(records: Records, obligors: list[str], risks: Mapping[str, Any]) -> list[str]:
    """Parts an obligor whose loans differ in a term, since the model gives it one of each."""
    owners = _codes(obligors)
    terms = {
        name: _codes(values)
        for name, values in risks.items()
        if np.ndim(values[:1] if isinstance(values, list) else values) == 1
    }
    count = count_distinct(owners)
    if not (
        differing := [x for x in terms if count_distinct(joint_codes([owners, terms[x]])) > count]
    ):
        return obligors
    parts = joint_codes([owners, *terms.values()])
    odd = np.flatnonzero(parts != parts[np.unique(owners, return_index=True)[1][owners]]).tolist()
    warn_of_data(
        [
            f"Loans of one {records.header('obligor')!r} in {records.name} differ in their "
            f"{' and '.join(differing)}, on {records.listed(odd, obligors.__getitem__)}. Only "
            "those that agree default together, which understates the tail; give each obligor "
            "one value."
        ]
    )
    first_rows: dict[int, int] = {}
    for row in odd:
        first = first_rows.setdefault(int(parts[row]), row)
        obligors[row] = f"{obligors[row]} (from loan {first + 1})"
    return obligors


def warn_of_borrowers(records: Records, pds: Any) -> None:
    """Warns of an unread column that puts the loans in small groups, as their borrowers would."""
    obligors = records.codes("obligor") if "obligor" in records else np.arange(len(records))
    count, risks = None, None
    for column in records.unread:
        if not _may_name(records, column):
            continue
        count = count or count_distinct(obligors)
        codes = column.codes[records.rows]
        named = ~column.each(_is_nobody, bool)[records.rows]
        groups, size = count_distinct(codes[named]), count_distinct(obligors[named])
        coded = all(re.search(r"\d", label) for label in column.sample[:50])
        if not 0 < groups < size <= groups * _SMALL_GROUPS * (4 if coded else 1):
            continue
        # It must join obligors, and not cut across them.
        if count_distinct(joint_codes([obligors[named], codes[named]])) > size:
            continue
        risks = _codes(np.asarray(pds)) if risks is None else risks
        alike = count_distinct(joint_codes([codes[named], risks[named]])) == groups
        small = groups > 10 and size <= 3 * groups and column.content == "text"
        small &= "obligor" not in records or bool(re.search(_OWNER, key(column.name)))
        if small or (alike and (groups > 2 or count_distinct(risks) > 1)):
            records.uses[column] = "may name borrowers, so it gets a warning"
            warn_of_data(
                [
                    f"Column {column.name!r} of {records.name} puts the loans in small groups, "
                    "as a borrower would, and they are taken to default separately. If "
                    f"they default together, give {Option('columns', column.name, 'obligor')}; if "
                    f"not, {Option('ignore', column.name)}."
                ]
            )


def _may_name(records: Records, column: Column) -> bool:
    """A grade groups loans of one pd too, and so does a small number such as a term in months."""
    cells = column.sample[:200]
    whole = column.content == "numbers" and all(map(str.isdecimal, cells))
    coded = whole and (is_identifier(column.name) or min(map(len, cells)) > 3)
    return (
        (column.content == "text" or coded)
        and not re.search("rating|grade", key(column.name))
        and not records.is_context(column)
        and column not in records.uses
    )
