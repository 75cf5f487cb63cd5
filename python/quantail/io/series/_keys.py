"""The key columns of a stacked table, which say whose row each row is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._remedies import quoted
from quantail.io.cells._kinds import is_missing, is_number, is_summary
from quantail.io.cells._shapes import factorise
from quantail.io.cells._synonyms import is_identifier, key
from quantail.io.series._columns import Columns
from quantail.io.tables._filters import spelt_alike

Mask: TypeAlias = NDArray[np.bool_]
_MOST_KEYS = 12  # any further ones are named as unused
_MOST_LABELS = 20_000  # that are compared by their spelling, which is slow
_PARTED = 1.2  # rows for each date, above which dates are shared by design and not by a slip


def key_columns(columns: Columns, among: Sequence[int]) -> list[int]:
    """Returns the columns that may tell stacked series apart, the likeliest first."""

    def repeats(k: int) -> bool:
        return 2 * len(set(columns.samples[k])) <= len(columns.samples[k])

    named = [k for k in among if columns.names_assets(k)]
    texts = [k for k in among if columns.contents[k] == "text"]
    coded = [
        k
        for k in among
        if columns.contents[k] == "dates"
        or (
            columns.contents[k] == "numbers"
            and all(cell.removeprefix("-").isdigit() for cell in columns.samples[k])
            and not columns.means(k, "quote", "close", "price", "amount")
            and (repeats(k) or (is_identifier(columns.names[k]) and not columns.counts_rows(k)))
        )
    ]
    return list(dict.fromkeys([*named, *texts, *coded]))[:_MOST_KEYS]


@dataclass(frozen=True, eq=False)
class _Key:
    place: int
    name: str
    codes: NDArray[np.intp]
    labels: list[str]

    def code_of(self, wanted: str) -> int | None:
        if wanted in self.labels:
            return self.labels.index(wanted)
        short = key(wanted) if not is_number(wanted) else ""
        alike = (
            k
            for k, label in enumerate(self.labels)
            if (short and key(label[:200]) == short) or spelt_alike(label, wanted)
        )
        return next(alike, None)

    def among(self, rows: Mask) -> list[str]:
        counts = np.bincount(self.codes[rows], minlength=len(self.labels))
        return [self.labels[k] for k in np.flatnonzero(counts)]


def _is_total(label: str) -> bool:
    return len(label) < 40 and (is_summary(label) or key(label) in ("all", "alle", "overall"))


class Keys:
    def __init__(self, columns: Columns, places: Sequence[int]) -> None:
        self._columns, cells = columns, columns.table.cells
        self._keys = {k: _Key(k, columns.label(k), *factorise(cells[k])) for k in places}
        self.chosen: dict[int, list[str]] = {}  # the labels that were asked for, by column

    def rows_with(self, filters: dict[int, list[str]]) -> Mask:
        rows = np.ones(len(self._columns.table.lines), dtype=bool)
        for place, wanted in filters.items():
            column = self._keys[place]
            codes = [self._code(column, label) for label in wanted]
            if not (kept := rows & np.isin(column.codes, codes)).any():
                raise InputError(
                    f"no row has all the keys of --series; with those before it, column "
                    f"{column.name!r} has {listing(column.among(rows))}."
                )
            rows, self.chosen[place] = kept, [column.labels[code] for code in codes]
        return rows

    @staticmethod
    def _code(column: _Key, label: str) -> int:
        if (code := column.code_of(label)) is None:
            raise InputError(
                f"there is no series {label!r}; column {column.name!r} has "
                f"{listing(column.labels)}."
            )
        return code

    def has(self, name: str) -> bool:
        return any(column.code_of(name) is not None for column in self._keys.values())

    def unstack(self, names: Sequence[str], rows: Mask, series: str) -> list[tuple[str, Mask]]:
        """Each name as the file spells it, and its rows. `series` lists the columns of numbers."""
        free = [column for k, column in self._keys.items() if k not in self.chosen]
        holding = [c for c in free if any(c.code_of(name) is not None for name in names)]
        if not holding:
            first = (free or list(self._keys.values()))[0]
            raise InputError(
                f"there is no column or series {names[0]!r}; the file's columns are {series}, and "
                f"column {first.name!r} has {listing(first.labels)}."
            )
        whole = [c for c in holding if all(c.code_of(name) is not None for name in names)]
        telling = [c for c in whole if len(c.among(rows)) > 1] or whole or holding
        splits = [[rows & (c.codes == self._code(c, name)) for name in names] for c in telling]
        if any(not np.array_equal(split, splits[0]) for split in splits):
            options = " ".join(f"--series {quoted(f'{c.name}={names[0]}')}" for c in telling)
            raise InputError(
                f"{names[0]!r} stands in the columns {listing(c.name for c in telling)}; name each "
                f"key, as in {options}."
            )
        column = telling[0]
        labels = [column.labels[self._code(column, name)] for name in names]
        self.chosen[column.place] = labels
        return list(zip(labels, splits[0], strict=True))

    def near_misses(self) -> list[str]:
        """Warnings of labels that are left out, and differ from a chosen one only in spelling."""
        misses = []
        for place, chosen in self.chosen.items():
            column, wanted = self._keys[place], {key(label[:200]) for label in chosen} - {""}
            others = (label for label in column.labels[:_MOST_LABELS] if label not in chosen)
            if alike := [label for label in others if key(label[:200]) in wanted]:
                misses.append(
                    f"The rows whose {column.name!r} is {listing(alike)} are left out. If they are "
                    f"of {listing(chosen)} too, spell them so."
                )
        return misses

    def varying(self, rows: Mask) -> list[int]:
        return [k for k, c in self._keys.items() if k not in self.chosen and len(c.among(rows)) > 1]

    def refuse_stacks(self, rows: Mask, order: NDArray[Any] | None, *, claims: bool) -> None:
        """`order` has the dates of the `rows`. Unlike a series, `claims` may share a date."""
        varying = [self._keys[k] for k in self.varying(rows)]
        count = int(rows.sum())
        groups = [c for c in varying if len(c.among(rows)) <= max(count / 2, 2)]
        stacking = [c for c in varying if self._names_series(c, rows, grouped=c in groups)]
        if order is None:
            stacking += [c for c in groups if _is_even(c.codes[rows])]
        elif groups:
            days = np.unique(order, return_inverse=True)[1]
            shared = count > _PARTED * (days.max() + 1)
            # Claims of several kinds share their dates too, but so do those of one kind.
            if shared and (not claims or _distinct(days, groups, rows) > 0.98 * count):
                stacking += [
                    c for c in groups if _distinct(days, [c], rows) > _PARTED * (days.max() + 1)
                ]
        if stacking:
            raise self._stacked(list({c.place: c for c in stacking}.values()), rows)

    def _names_series(self, column: _Key, rows: Mask, *, grouped: bool) -> bool:
        labels = [label for label in column.among(rows) if not is_missing(label)]
        assets = len(labels) > 1 and self._columns.names_assets(column.place)
        return assets or (grouped and any(map(_is_total, labels)))

    @staticmethod
    def _stacked(stacking: list[_Key], rows: Mask) -> InputError:
        stacking.sort(key=lambda column: len(column.among(rows)))
        labels = {c.name: c.among(rows) for c in stacking[:4]}
        first = {name: next(filter(_is_total, own), own[0]) for name, own in labels.items()}
        example = " ".join(f"--series {quoted(f'{n}={x[:40]}')}" for n, x in first.items())
        lists = "; ".join(f"{name!r} has {listing(own)}" for name, own in labels.items())
        totals = any(map(_is_total, first.values()))
        return InputError(
            f"the table stacks several series{', totals beside their parts' * totals}, which are "
            f"never pooled unasked; choose one with --series, as in {example}, or add several "
            f"up with --weights. Column {lists}."
        )


def _is_even(codes: NDArray[np.intp]) -> bool:
    """Each label has as many rows as the others, as the scenarios of several books do."""
    sizes = set(Counter(codes.tolist()).values())
    return len(sizes) == 1 and (len(codes) >= 20 or min(sizes) >= 5)


def _distinct(days: NDArray[np.intp], keys: list[_Key], rows: Mask) -> int:
    for column in keys:
        days = np.unique(days * len(column.labels) + column.codes[rows], return_inverse=True)[1]
    return int(days.max()) + 1
