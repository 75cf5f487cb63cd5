"""The best guess at a field that no column is named for, which a refusal fills in."""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from contextlib import suppress

from quantail.errors import InputError
from quantail.io.cells._kinds import is_date, is_number
from quantail.io.cells._numbers import Spelling, parse_numbers
from quantail.io.cells._synonyms import is_identifier, key
from quantail.io.cells._units import SHARES, unit_of
from quantail.io.tables._schema import Field, Schema, is_called

_HINTED = 10.0  # a suggestive name outweighs what the cells can show


def guess_fields(
    schema: Schema,
    groups: Sequence[Sequence[str]],
    names: Sequence[str],
    samples: Sequence[list[str]],
    taken: Mapping[str, int],
) -> dict[str, int]:
    """Gives each group that has no column the likeliest free one, the surest guess first."""
    lacking = [group for group in groups if set(group).isdisjoint(taken)]
    free = [k for k, cells in enumerate(samples[:200]) if cells and k not in taken.values()]
    scores = [
        (score * len(samples[k]) / max(map(len, samples)) - place / 100, -k, field, group)
        for group in lacking
        for place, field in enumerate(group)
        for k in free
        if not is_called(
            schema.parts if schema.by_name[field].holds == "label" else schema.context, names[k]
        )
        and (score := _score(schema.by_name[field], names[k], samples[k], first=not place)) > 0
    ]
    guessed: dict[str, int] = {}
    for _, minus_place, field, group in sorted(scores, key=lambda score: score[:2], reverse=True):
        if -minus_place not in guessed.values() and set(group).isdisjoint(guessed):
            guessed[field] = -minus_place
    return dict(sorted(guessed.items(), key=lambda item: item[1]))


def only_possible(
    schema: Schema,
    names: Sequence[str],
    samples: Sequence[list[str]],
    taken: Mapping[str, int],
    ignored: set[int],
) -> dict[str, int]:
    """Gives a needed number the only free column of numbers, and a label the first of text."""
    free = [k for k, cells in enumerate(samples) if cells and k not in {*taken.values(), *ignored}]
    numeric = [k for k in free if 2 * sum(map(is_number, samples[k])) >= len(samples[k])]
    texts = [k for k in free if k not in numeric and not is_date(samples[k][0])]
    if not texts and len(free) + len(taken) == 2 and numeric[:1] == [0]:
        texts, numeric = [0], numeric[1:]  # the names are numbers
    if len(numeric) > 1:
        numeric = [k for k in numeric if not is_identifier(names[k])]
    found: dict[str, int] = {}
    for field in (schema.by_name[group[0]] for group in schema.lacking(list(taken))):
        places = texts[:1] if field.holds == "label" else numeric
        found |= {field.name: places[0]} if len(places) == 1 else {}
    return found


def _score(field: Field, name: str, cells: list[str], *, first: bool) -> float:
    """Positive if the column could be the field. Only the `first` of a group needs no hint."""
    hinted = _HINTED * bool(field.hint and re.search(field.hint, key(name)))
    numeric = 2 * sum(map(is_number, cells)) > len(cells)
    if not (hinted or first) or any(map(is_date, cells[:3])):
        return 0
    if field.holds == "label":  # short names that differ, as tickers do
        shortness = 1 / statistics.fmean(map(len, cells))
        return hinted + (len(set(cells)) / len(cells) + shortness) * (not numeric)
    if not numeric or is_identifier(name or "unnamed column") or _counts_rows(cells):
        return 0
    sizes = _sizes(name, cells)
    if not sizes:
        return 0
    middle = statistics.median(sizes)
    if field.usual is None and field.holds == "number":
        return hinted
    if field.usual is None:
        return hinted + (1 + math.log1p(middle) / 100 if max(sizes) > 1 else 0.1)
    in_percent = max(sizes) > field.most
    if max(sizes) > 100 * field.most or set(sizes) == {1}:
        return 0
    usual = math.sqrt(math.prod(field.usual)) * (100 if in_percent else 1)
    return hinted + (0.9 if in_percent else 2) / (1 + abs(math.log(middle / usual)))


def _counts_rows(cells: list[str]) -> bool:
    return len(cells) > 2 and any(
        cells == [str(first + k) for k in range(len(cells))] for first in (0, 1)
    )


def _sizes(name: str, cells: list[str]) -> list[float]:
    """Returns the absolute values that are not 0, in the unit that the column states."""
    numbers = list(filter(is_number, cells))
    for decimal in None, ".", ",":
        with suppress(InputError):
            found = parse_numbers(name, numbers, [0] * len(numbers), Spelling(decimal))
            share = SHARES["percent" if found.percent else unit_of(name).share or "fraction"]
            return [abs(x) * share for x in found.values.tolist() if abs(x) > 0]
    return []
