"""The best guess at a field that no column is named for, which a refusal fills in."""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from quantail.errors import InputError
from quantail.io.cells._kinds import are_mostly_numbers, is_date, is_number
from quantail.io.cells._numbers import Spelling, parse_numbers
from quantail.io.cells._synonyms import is_identifier, key, words
from quantail.io.cells._units import SHARES, unit_of
from quantail.io.tables._schema import Field, Schema, is_called

_HINTED = 10.0  # a suggestive name outweighs what the cells can show
_FEWEST_ALIKE = 20  # rows. A label that so many share, with no other, names none of them.


def guess_fields(
    schema: Schema,
    groups: Sequence[Sequence[str]],
    names: Sequence[str],
    samples: Sequence[list[str]],
    taken: Mapping[str, int],
) -> dict[str, int]:
    """Gives each group that has no column a free one, so that all fit best together."""
    lacking = [group for group in groups if set(group).isdisjoint(taken)]
    free = [k for k, cells in enumerate(samples[:200]) if cells and k not in taken.values()]
    numeric = [k for k in free if _holds_figures(schema, names[k], samples[k])]
    # Cells alone count only if no column is to spare, or only one is large enough for an amount.
    large = [k for k in numeric if _may_be_amounts(_sizes(names[k], samples[k]))]
    spare = len(numeric) > sum(schema.by_name[group[0]].holds != "label" for group in lacking)
    scores, fields = np.zeros((len(lacking), len(samples))), dict[tuple[int, int], str]()
    for row, group in enumerate(lacking):
        for place, field in enumerate(schema.by_name[name] for name in group):
            labels = [k for k in free if not is_called(schema.parts, names[k])]
            for k in labels if field.holds == "label" else numeric:
                evident = field.holds == "label" or (field.holds == "amount" and large == [k])
                claimed = field.usual and any(
                    is_hinted(x, names[k]) for x in schema.fields if x.usual
                )
                needs_hint = place > 0 or (spare and not evident) or bool(claimed)
                score = _score(field, names[k], samples[k], needs_hint=needs_hint)
                # Fuller columns come first, and then earlier fields and columns.
                score *= len(samples[k]) / max(map(len, samples)) * (1 - place / 100 - k / 1e6)
                if score > scores[row, k]:
                    scores[row, k], fields[row, k] = score, field.name
    if not fields:
        return {}
    from scipy.optimize import linear_sum_assignment

    rows, places = (own.tolist() for own in linear_sum_assignment(scores, maximize=True))
    pairs = sorted(zip(places, rows, strict=True))
    return {fields[row, k]: k for k, row in pairs if (row, k) in fields}


def guess_parts(
    schema: Schema,
    field: str,
    names: Sequence[str],
    samples: Sequence[list[str]],
    taken: Mapping[str, int],
) -> list[int]:
    """Returns the columns that may add up to a field, such as one for each line of business.

    If one of them is the sum of the others, it is returned alone.
    """
    places = [
        k
        for k, cells in enumerate(samples[:200])
        if k not in taken.values() and cells and _holds_figures(schema, names[k], cells)
    ]
    sizes = {k: _sizes(names[k], samples[k]) for k in places}
    if not schema.by_name[field].in_parts or any(
        max(part_sizes) <= 1 for part_sizes in sizes.values()
    ):
        return []
    sums = {k: math.fsum(part_sizes) for k, part_sizes in sizes.items()}
    totals = [k for k in places if math.isclose(2 * sums[k], sum(sums.values()), rel_tol=1e-4)]
    return totals[:1] if len(places) > 2 and totals else places


def rivals_of(
    schema: Schema,
    guessed: Mapping[str, int],
    names: Sequence[str],
    samples: Sequence[list[str]],
    taken: Mapping[str, int],
) -> str:
    """Returns a sentence on each guess that another column's name and cells fit as well."""
    text, used = "", {*taken.values(), *guessed.values()}
    for name in guessed:
        hinted = {
            k for k, other_name in enumerate(names) if is_hinted(schema.by_name[name], other_name)
        } - used
        rest = [cells * (k in hinted) for k, cells in enumerate(samples)]
        others = guess_fields(schema, [[name]], names, rest, {})
        text += "".join(f" {names[k]!r} may be the {name} instead." for k in others.values())
    return text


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
    only_places: dict[str, int] = {}
    for field in (schema.by_name[group[0]] for group in schema.lacking(list(taken))):
        places = texts[:1] if field.holds == "label" else numeric
        only_places |= {field.name: places[0]} if len(places) == 1 else {}
    return only_places


def is_hinted(field: Field, name: str) -> bool:
    """A short hint must start a word, since dpd is no pd."""
    return bool(field.hint) and (
        bool(re.search(rf"\b({field.hint})", words(name)))
        or any(len(match[0]) > 3 for match in re.finditer(field.hint, key(name)))
    )


def _score(field: Field, name: str, cells: list[str], *, needs_hint: bool) -> float:
    """Positive if the column could be the field."""
    hinted = _HINTED * is_hinted(field, name)
    unlikely = needs_hint or (field.unlike and field.unlike(cells))
    if (unlikely and not hinted) or any(map(is_date, cells[:3])):
        return 0
    if field.holds == "label":  # short names that differ, as tickers do
        shortness = 1 / statistics.fmean(map(len, cells))
        fitting = not (are_mostly_numbers(cells) or is_identifier(name or "unnamed column"))
        fitting &= len(set(cells)) > 1 or len(cells) < _FEWEST_ALIKE
        return hinted + (len(set(cells)) / len(cells) + shortness) * fitting
    sizes = _sizes(name, cells)
    middle = statistics.median(sizes)
    if field.usual is None and field.holds == "number":
        return hinted
    if field.usual is None:
        return hinted + (1 + math.log1p(middle) / 100 if max(sizes) > 1 else 0.1)
    in_percent = max(sizes) > field.most
    if max(sizes) > 100 * field.most or set(sizes) == {1}:
        return 0
    if not hinted and all(size % 1 == 0 and size < 13 for size in sizes):
        return 0  # a count or a code
    usual = math.sqrt(math.prod(field.usual)) * (100 if in_percent else 1)
    # With a squared distance, the smaller of two columns goes to the field that is usually smaller.
    return hinted + max((1 if in_percent else 2) - math.log(middle / usual) ** 2 / 100, 0.01)


def _holds_figures(schema: Schema, name: str, cells: list[str]) -> bool:
    """True for numbers that neither name their rows nor are known to be of no use."""
    return (
        are_mostly_numbers(cells)
        and not (is_called(schema.context, name) or is_identifier(name or "unnamed column"))
        and not _counts_rows(cells)
        and bool(_sizes(name, cells))
    )


def _may_be_amounts(sizes: list[float]) -> bool:
    """Scores and speeds reach the hundreds too, but lie closer together than amounts do."""
    return max(sizes) > 1000 or max(sizes) > max(100, 3 * min(sizes))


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
            return [abs(x) * share for x in found.values.tolist() if 1e-100 < abs(x) < 1e100]
    return []
