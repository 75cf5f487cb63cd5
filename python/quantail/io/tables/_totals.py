"""Totals, known by their sums.

A row that equals the sum of others may do so by chance, as 300 does under 100 and 200. So it needs
a second sign: too many digits for chance, empty cells, a name unlike the others', or a word such as
"total". The word alone never makes a total.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from quantail._checks import Floats, show
from quantail.io._account import amount_text, on_lines
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._kinds import is_missing
from quantail.io.cells._shapes import outline
from quantail.io.cells._synonyms import words
from quantail.io.tables._column import Column, Indices, Mask, last_digit
from quantail.io.tables._filters import LINE
from quantail.io.tables._records import Records, warn_of_data

_STEMS = ("tota", "sum", "gesamt", "somm", "overall", "итог", "всего", "合计", "合計", "总计")
_TOTAL = r"(sub|grand)?tota(le?s?|al|ux)|(zwischen|gesamt)?summe|sum|suma|somme|gesamt|overall|итого|всего|合[计計]|总计"
_MENTION = re.compile(rf"\b({_TOTAL}|gesamt\w+)\b")
_SCOPE = (
    r"grand|sub|net|account|portfolio|book|all|positions?|loans|events|exposure|value|g[ée]n[ée]ral"
)
_NOTHING_ELSE = re.compile(rf"(({_SCOPE}) )*({_TOTAL})( ({_SCOPE}))*")
_STATISTICS: dict[str, Callable[[Floats], object]] = {
    r"(weighted )?(average|avg|mean|durchschnitt)": np.mean,
    "median": np.median,
    "min(imum)?|lowest|smallest": np.min,
    "max(imum)?|highest|largest": np.max,
    r"count|number of \w+|rows|records": len,
    r"st(an)?d(ard)? ?dev\w*": lambda values: np.std(values, ddof=1),
}
_MOST = 0.7  # of the rows, which show what is usual
_BY_CHANCE = 1e-4  # a sum that is less likely than this needs no second sign
_SMALL_GAP = (
    0.01  # of the gross amount. Up to it, a total that is off gets a warning, not an error.
)
_NEAR = 64  # totals and headings on either side of a total, at which its terms may end
_EDGE = 12  # rows at either end of a table, among which a mean or a count may stand
_WINDOW = 2**12  # rows that are searched at once
_MOST_SEARCHED = 200  # totals that are sought among the groups of every column


class _Amounts:
    """A column's numbers, and how finely they are written."""

    def __init__(self, column: Column) -> None:
        self.name, written = column.name, column.parsed.values
        self.present: Mask = np.abs(written) < 1e100
        self.values: Floats = np.where(self.present, written, 0.0)
        self.step = last_digit(self.values[:1000])

    def rounding(self, total: float, count: object, gross: object) -> Floats:
        """Returns the most that rounding leaves between a total and the sum of `count` terms."""
        digits = (self.step * np.asarray(count) + last_digit(np.array([total]))) / 2
        # Small whole numbers are exact, and not rounded.
        return np.asarray(np.minimum(digits, 0.002 * np.asarray(gross)) + 1e-9 * abs(total))


class Totals:
    """Finds the totals among all the rows of a table. The `excluded` ones are never asked about."""

    def __init__(self, records: Records, excluded: Mask) -> None:
        self._records, self._schema, self._excluded = records, records.schema, excluded
        self._size = len(records)
        self._amounts = [_Amounts(records.fields[f]) for f in self._schema.sums if f in records]
        self._kept = np.isin(records.lines, records.form.keep) | excluded
        self.found = np.zeros(self._size, bool)
        self._proved: list[int] = []  # the totals that equal their terms
        self._doubts: dict[int, str] = {}  # what became of the rows that may or may not be totals
        self._gaps: list[int] = []
        if self._amounts and self._size > 1:
            self._search()

    # What a row looks like

    @cached_property
    def _label_columns(self) -> list[Column]:
        """A total's label stands where text does, or in a column of numbers that it spoils."""
        fields = [
            own for name, own in self._records.fields.items() if name in self._schema.complete
        ]
        texts = [own for own in self._records.sheet.columns if own.content == "text"]
        return list(dict.fromkeys([*texts[:4], *self._records.sheet.columns[:1], *fields]))

    def _texts(self, row: int) -> list[str]:
        cells = (column.cell(row) for column in self._label_columns)
        return [cell for cell in cells if not is_missing(cell) and re.search(r"[^\W\d_]", cell)]

    @cached_property
    def _incomplete(self) -> Mask:
        """Marks the rows that lack something which most rows have."""
        lacking = np.zeros(self._size, bool)
        for name in filter(self._records.__contains__, self._schema.complete):
            column = self._records.fields[name]
            is_label = self._schema.by_name[name].holds == "label"
            own = column.blank if is_label else np.isnan(column.parsed.values)
            if not own.all():
                lacking |= own
        return lacking

    @cached_property
    def _words(self) -> dict[Column, Mask]:
        """Marks the cells that have a word for a total.

        A label that whole records share, such as an account called Total Return, names a group.
        """
        found = {}
        for column in self._label_columns:
            text = column.cells.letters().casefold()
            if not any(stem in text for stem in _STEMS):
                continue
            own = column.each(mentions_total, bool)
            shared = (np.bincount(column.codes[~self._incomplete], minlength=column.count) > 1)[
                column.codes
            ]
            if self._key in (column, None):
                shared &= ~column.each(_is_bare_total, bool)
            elif self._schema.checked_names:
                shared[:] = True
            found[column] = own & (self._incomplete | ~shared)
        return found

    def _bare_words(self, row: int) -> list[str]:
        """Returns the row's labels that say "total" and nothing else."""
        cells = (column.cell(row) for column, own in self._words.items() if own[row])
        return list(filter(_is_bare_total, cells))

    @cached_property
    def _key(self) -> Column | None:
        keyed = (self._records.fields.get(own.fields[0]) for own in self._schema.keys)
        return next(filter(None, keyed), None)

    def _is_named_alike(self, row: int) -> bool | None:
        """Whether the row's name has the form of all the others. None if they have no one form."""
        column = self._key or self._label_columns[0]
        name = column.cell(row)
        others = [x for x in column.sample[:200] if x != name and not mentions_total(x)]
        if column in (self._records.fields.get(field) for field in self._schema.sums):
            return None
        coded = [x for x in others if re.search(r"\d", x) or x.isupper()]
        if not others or len(coded) < _MOST * len(others):
            return None
        if self._schema.checked_names:
            return bool(re.search(r"\d", name)) or name.isupper()
        outlines = Counter(map(outline, coded))
        if outline(name) in outlines:
            return True
        return False if outlines.most_common(1)[0][1] >= _MOST * len(others) else None

    def _blanks(self, row: int) -> int:
        """Counts the row's empty cells in the columns that most rows fill."""
        columns = self._records.sheet.columns[:50]
        return sum(
            not own.cell(row) and own.blank.mean() <= 1 - _MOST + 1 / self._size for own in columns
        )

    # The search

    def _search(self) -> None:
        marked = np.any([self._incomplete & ~self._has_text(), *self._words.values()], axis=0)
        suspects = np.flatnonzero(marked & ~self._kept).tolist()
        self._match(suspects, marked)
        self._find_statistics()
        no_terms = marked & self._incomplete
        self._scan_all(no_terms)
        known = self.found.sum()
        self._match(suspects, self.found | no_terms)
        self._match(suspects, self.found | self._excluded)
        for row in [row for row in suspects if not self.found[row]][:_MOST_SEARCHED]:
            if self._sums_a_group(row, ~self.found & ~no_terms):
                self._prove(row)
        if self.found.sum() > known:  # without those, another row may now equal the rest
            self._scan_all(no_terms)
        for row in (row for row in suspects if not self.found[row]):
            self._judge_unmatched(row)

    def _scan_all(self, no_terms: Mask) -> None:
        for amounts in self._amounts:
            for step in 1, -1:
                self._scan(amounts, step, no_terms)

    def _has_text(self) -> Mask:
        """Is right for the incomplete rows. A table with no text at all has no unnamed row."""
        if not self._incomplete.any():
            return self._incomplete
        named = [own for own in self._label_columns if own.content == "text"]
        named += [
            self._records.fields[f]
            for key in self._schema.keys
            for f in key.fields[:1]
            if f in self._records
        ]
        has = [own.each(lambda label: not is_missing(label), bool) for own in named]
        return np.any(has, axis=0) if has else np.ones(self._size, bool)

    def _prove(self, row: int, *, sure: bool = True) -> None:
        self.found[row] = True
        self._proved.append(row)
        self._doubts.pop(row, None)
        if not sure:
            self._doubts[row] = "is left out as a total"

    def _match(self, suspects: list[int], no_terms: Mask) -> None:
        """Tries each marked row as the sum of the rows between it and a heading or a total."""
        if not (rest := [row for row in suspects if not self.found[row]]):
            return
        edges = np.flatnonzero(no_terms | self.found).tolist()
        ends = sorted({0, self._size, *self._records.sheet.starts, *edges, *suspects})
        for amounts in self._amounts:
            counted = amounts.present & ~no_terms & ~self.found
            values = amounts.values * counted
            sums, gross, counts = (
                np.append(0, np.cumsum(x)) for x in (values, np.abs(values), counted)
            )
            for row in (row for row in rest if amounts.present[row] and not self.found[row]):
                k, total = bisect_left(ends, row), float(amounts.values[row])
                others = np.array([0, *ends[max(k - _NEAR, 0) : k + _NEAR], self._size])
                first = np.append(np.where(others <= row, others, row + 1), 0)
                last = np.append(np.where(others <= row, row, others), self._size)
                own = np.append(np.zeros(len(others)), counted[row])  # the whole table holds it
                count = counts[last] - counts[first] - own
                gap = np.abs(sums[last] - sums[first] - own * total - total)
                slack = (
                    amounts.rounding(total, count, gross[last] - gross[first]) + 1e-13 * gross[-1]
                )
                if (terms := count[(gap <= slack) & (count > 0)].max(initial=0)) > 0:
                    self._take_marked(row, int(terms), amounts)

    def _take_marked(self, row: int, terms: int, amounts: _Amounts) -> None:
        """A whole record may be the ticker SUM, or a company called Total System Services."""
        bare, alike = self._bare_words(row), self._is_named_alike(row)
        if self._incomplete[row] or (not alike and self._blanks(row)):
            self._prove(row)
        elif alike is False:
            self._prove(row, sure=terms > 1 or bool(bare))
        elif bare and (alike is None or any(len(text) > 3 for text in bare)):
            self._prove(row, sure=terms > 1 or alike is None)
        elif terms > 1 and (alike is None or (bare and not self._schema.checked_names)):
            chance = _chance(amounts.values[amounts.present], amounts.values[row], amounts.step)
            self._prove(row, sure=alike is None and chance < 10 * _BY_CHANCE)

    def _scan(self, amounts: _Amounts, step: int, no_terms: Mask) -> None:
        """Seeks unmarked rows that equal all those since the last total or heading, or all so far.

        With a `step` of -1 it goes upwards, for totals that stand above their terms.
        """
        counted = (amounts.present & ~self.found & ~no_terms)[::step]
        values = amounts.values[::step] * counted
        before = np.cumsum(values) - values
        starts = [row if step > 0 else self._size - row for row in self._records.sheet.starts]
        barriers = np.flatnonzero((self.found | no_terms)[::step]) + 1
        cuts = sorted({0, self._size, *starts, *barriers.tolist()})
        taken, start, row, removed, origin = list[int](), 0, 0, 0.0, 0.0
        while row < self._size:
            k = bisect_right(cuts, row)
            if cuts[k - 1] > start:
                start, origin = cuts[k - 1], before[cuts[k - 1]] - removed
            end = min(cuts[k], row + _WINDOW * (1 + (row - start) // _WINDOW))
            own, so_far = values[row:end], before[row:end] - removed
            slack = np.minimum(
                amounts.step * np.sqrt(np.arange(row, end) - start + 1) / 2, 1e-4 * np.abs(own)
            ) + 1e-11 * np.abs(own)
            local = np.abs(so_far - origin - own) < slack
            hits = row + np.flatnonzero(local | (np.abs(so_far - own) < slack))
            for hit in hits[:_NEAR].tolist():
                first = start if local[hit - row] else 0
                terms = np.delete(values[first:hit], [t - first for t in taken if t >= first])
                last = hit + 1 == cuts[k]
                if self._is_total(hit if step > 0 else self._size - 1 - hit, terms, amounts, last):
                    taken.append(hit)
                    removed += values[hit]
                    start, end, origin = hit + 1, hit + 1, before[hit] + values[hit] - removed
                    break
            row = end

    def _is_total(self, row: int, terms: Floats, amounts: _Amounts, last: bool) -> bool:
        """Weighs an unmarked row that equals the sum of these terms, and may be a run's `last`."""
        terms, total = terms[terms != 0], amounts.values[row]
        if self._kept[row] or not len(terms) or self._is_record_by_its_text(row):
            return False
        alike, checked = self._is_named_alike(row), self._schema.checked_names
        several = len(terms) > 1 and total not in terms[:10_000]
        unlikely = several and _chance(terms, total, amounts.step) < _BY_CHANCE
        empty = bool(self._incomplete[row]) or (not alike and self._blanks(row) > 1)
        odd = empty or alike is False
        unlike_twice = empty and alike is False and len(terms) > 2
        if odd and (several or (last and (self.found.any() or unlike_twice))):
            self._prove(row, sure=unlikely or last or empty)
        elif unlikely and not (alike and checked):
            self._prove(row, sure=not alike)
        elif last and several and not checked and len(terms) > 1 + bool(alike):
            if self._texts(row) or self._key is None:
                self._doubts[row] = "is counted, as its numbers may add up by chance"
        return bool(self.found[row])

    def _is_record_by_its_text(self, row: int) -> bool:
        pattern = self._schema.never_total
        return bool(pattern) and any(re.search(pattern, words(x)) for x in self._texts(row))

    def _sums_a_group(self, row: int, terms: Mask) -> bool:
        """True if it totals the rows of some label, or those right above or below it."""
        if not (self._incomplete[row] or self._is_named_alike(row) is False):
            return False
        for amounts in (own for own in self._amounts if own.present[row]):
            counted = terms & amounts.present & (np.arange(self._size) != row)
            values, total = amounts.values * counted, float(amounts.values[row])
            rows = [values, np.abs(values), counted]
            tables = [[np.cumsum(x[:row][::-1]) for x in rows], [np.cumsum(x[row:]) for x in rows]]
            for column in self._records.sheet.columns[:50]:
                if column.content == "text" and column.count < self._size:
                    tables.append([np.bincount(column.codes, x) for x in rows])
            for sums, gross, count in tables:
                if (
                    (np.abs(sums - total) <= amounts.rounding(total, count, gross))
                    & (count > 1 - self._incomplete[row])
                ).any():
                    return True
        return False

    def _judge_unmatched(self, row: int) -> None:
        """A marked row that equals no sum is a record with such a name, or a total that is off."""
        if self._is_record_by_its_text(row):
            return
        amounts = next((own for own in self._amounts if own.present[row]), None)
        if amounts is None or not amounts.values[row]:
            self.found[row] = bool(self._incomplete[row])
            return
        bare = any(len(text) > 3 for text in self._bare_words(row))
        near = np.abs(
            amounts.values[max(row - 3, 0) : row + 4] * ~self.found[max(row - 3, 0) : row + 4]
        )
        keyed = self._is_named_alike(row) and not self._schema.checked_names
        large = abs(amounts.values[row]) >= near.max() or (amounts.values < 0).any()
        if (self._incomplete[row] and not keyed) or (bare and large and not keyed):
            self.found[row] = True
            self._gaps.append(row)

    def _find_statistics(self) -> None:
        """A mean, a count or the like, at the top or the foot of the table."""
        edges = sorted(
            {*range(min(_EDGE, self._size)), *range(max(self._size - _EDGE, 0), self._size)}
        )
        named = {
            row: statistic
            for row in edges
            for text in self._texts(row)[:1]
            for pattern, statistic in _STATISTICS.items()
            if re.fullmatch(rf"({pattern})( \w+)?", words(text)) and not self._kept[row]
        }
        amounts = self._amounts[0]
        counted = amounts.present & ~self.found
        counted[list(named)] = False
        for row, statistic in named.items() if counted.sum() > 1 else ():
            value, own = float(statistic(amounts.values[counted])), amounts.values[row]  # type: ignore[arg-type]
            equal = abs(value - own) <= amounts.rounding(own, 1, abs(own) * 5)
            alike = self._is_named_alike(row)
            company = len(named) > 1 or self.found.any() or statistic not in (np.min, np.max)
            if (
                self._incomplete[row] and (equal or not any(a.present[row] for a in self._amounts))
            ) or (equal and (alike is False or (alike is None and company))):
                self.found[row] = True

    # The verdict

    def report(self, wanted: Mask) -> None:
        """Tells of the totals among the `wanted` rows, and refuses one that does not add up."""
        records, lines = self._records, self._records.sheet.lines
        if proved := sorted(row for row in self._proved if wanted[row]):
            records.checks.append(
                f"The total on {on_lines(lines[proved].tolist())} equals the sum of its rows."
                if len(proved) == 1
                else f"The totals on {on_lines(lines[proved].tolist())} equal the sums of their rows."
            )
        for row, verdict in self._doubts.items():
            if wanted[row] and self.found[row] == verdict.startswith("is left"):
                line = int(lines[row])
                other = Option("keep", line) if self.found[row] else Option("exclude", line, LINE)
                warn_of_data(
                    [
                        f"Line {line} of {records.name}, {show(records.name_of(row))}, equals the "
                        f"sum of other rows, and {verdict}. If that is wrong, give {other}."
                    ]
                )
        self._report_gaps([row for row in self._gaps if wanted[row]])

    def _report_gaps(self, rows: list[int]) -> None:
        records, lines, large = self._records, self._records.sheet.lines, []
        for row in rows[:_MOST_SEARCHED]:
            amounts = next(own for own in self._amounts if own.present[row])
            total, (nearest, gross) = amounts.values[row], self._nearest_sum(amounts, row)
            finding = (
                f"line {lines[row]} of {records.name}, {show(records.name_of(row))}, looks like a "
                f"total, but has {amount_text(total)} in {amounts.name!r} where the rows add up to "
                f"{amount_text(nearest)}"
            )
            if abs(total - nearest) > _SMALL_GAP * gross:
                large.append((row, finding))
            else:
                warn_of_data([f"L{finding[1:]}. It is left out; check that no row is missing."])
        if large:
            more = f", and {len(large) - 1:,} more are off" * (len(large) > 1)
            raise UnclearError(
                f"{large[0][1]}{more}. Rows may be missing or in another unit, and a total would "
                "count its rows twice. If the others are right, leave it out with --exclude; if it "
                f"is no total, give --keep {lines[large[0][0]]}.",
                [Option("exclude", int(lines[row]), LINE) for row, _ in large],
            )

    def _nearest_sum(self, amounts: _Amounts, row: int) -> tuple[float, float]:
        """Returns the sum that the row most likely stands for, and its gross amount."""
        values = amounts.values * ~self.found
        ends: Indices = np.union1d(np.flatnonzero(self.found) + 1, self._records.sheet.starts)
        first = int(ends[ends < max(row, 1)].max(initial=0))
        last = int(ends[ends > row + 1].min(initial=self._size))
        runs = [own for own in (values, values[first:row], values[row:last]) if own.any()] or [
            values
        ]
        best = min(runs, key=lambda own: abs(own.sum() - amounts.values[row]))
        return float(best.sum()), float(np.abs(best).sum())


def mentions_total(label: str) -> bool:
    short = label[:80].casefold()
    return any(stem in short for stem in _STEMS) and bool(_MENTION.search(words(short)))


def _is_bare_total(label: str) -> bool:
    return bool(_NOTHING_ELSE.fullmatch(words(label[:80].casefold())))


def _chance(terms: Floats, total: float, step: float) -> float:
    """Returns the rough chance that a number of this size hits the sum, among such round numbers."""
    if abs(total) / step > 2**53:
        return 0.0
    whole = np.append(terms[:1000], total) / step
    grain = math.gcd(*(round(x) for x in whole.tolist())) * step
    return max(grain, step * math.sqrt(len(terms))) / max(abs(total), step)


def is_sum_beyond_chance(terms: Floats, total: float) -> bool:
    """True if the total equals the sum of the terms, to more digits than chance would give."""
    step = last_digit(np.append(terms[:1000], total))
    slack = step * math.sqrt(len(terms)) / 2 + 1e-11 * abs(total)
    equal = total != 0 and abs(terms.sum() - total) <= slack and total not in terms
    return bool(equal) and _chance(terms, total, step) < _BY_CHANCE
