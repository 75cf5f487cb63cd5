"""Totals, known by their sums.

A row that equals the sum of others may do so by chance, as 300 does under 100 and 200. So it needs
a second sign: too many digits for chance, empty cells, a name unlike the others', or a word such as
"total". The word alone never makes a total.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np

from quantail._checks import Floats, show
from quantail.io._account import amount_text, on_lines
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._synonyms import words
from quantail.io.tables._appearance import Appearance
from quantail.io.tables._column import Column, Indices, Mask, last_digit
from quantail.io.tables._filters import LINE
from quantail.io.tables._records import Records, warn_of_data

_STATISTICS: dict[str, Callable[[Floats], object]] = {
    r"(weighted )?(average|avg|mean|durchschnitt)": np.mean,
    "median": np.median,
    "min(imum)?|lowest|smallest": np.min,
    "max(imum)?|highest|largest": np.max,
    r"count|number of \w+|rows|records": len,
    r"st(an)?d(ard)? ?dev\w*": lambda values: np.std(values, ddof=1),
}
_BY_CHANCE = 1e-4  # a sum that is less likely than this needs no second sign
_SMALL_CHANCE = 0.05  # above it, the sum of two round numbers is doubtful even with a second sign
# Of the gross amount. Up to it, a total that is off gets a warning, not an error.
_SMALL_GAP = 0.01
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
        self._size, self._look = len(records), Appearance(records)
        self._amounts = [_Amounts(records.fields[f]) for f in self._schema.sums if f in records]
        self._kept = np.isin(records.lines, records.form.keep) | excluded
        self.found = np.zeros(self._size, bool)
        self._proved: list[int] = []  # the totals that equal their terms
        self._doubts: dict[int, str] = {}  # what became of the rows that may or may not be totals
        self._gaps: list[int] = []
        if self._amounts and self._size > 1:
            self._search()

    def _search(self) -> None:
        marked = np.any(
            [self._look.incomplete & ~self._look.has_text(), *self._look.total_words.values()],
            axis=0,
        )
        suspects = np.flatnonzero(marked & ~self._kept).tolist()
        self._match(suspects, marked)
        self._find_statistics()
        no_terms = marked & self._look.incomplete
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
                holds_row = np.append(
                    np.zeros(len(others)), counted[row]
                )  # the whole table holds it
                count = counts[last] - counts[first] - holds_row
                gap = np.abs(sums[last] - sums[first] - holds_row * total - total)
                slack = (
                    amounts.rounding(total, count, gross[last] - gross[first]) + 1e-13 * gross[-1]
                )
                if (terms := count[(gap <= slack) & (count > 0)].max(initial=0)) > 0:
                    self._take_marked(row, int(terms), amounts)

    def _take_marked(self, row: int, terms: int, amounts: _Amounts) -> None:
        """A whole record may be the ticker SUM, or a company called Total System Services."""
        bare, alike = self._look.bare_words(row), self._look.is_named_alike(row)
        if self._look.incomplete[row] or (not alike and self._look.blanks(row)):
            self._prove(row)
        elif alike is False:
            self._prove(row, sure=terms > 1 or bool(bare))
        elif any(len(text) > 3 or not text.isupper() for text in bare):
            self._prove(row, sure=terms > 1 or alike is None)
        elif self._schema.checked_names and bare:
            return  # a ticker, which the prices will confirm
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
            window, so_far = values[row:end], before[row:end] - removed
            slack = np.minimum(
                amounts.step * np.sqrt(np.arange(row, end) - start + 1) / 2, 1e-4 * np.abs(window)
            ) + 1e-11 * np.abs(window)
            local = np.abs(so_far - origin - window) < slack
            hits = row + np.flatnonzero(local | (np.abs(so_far - window) < slack))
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
        if self._kept[row] or not len(terms) or self._look.is_record_by_its_text(row):
            return False
        if self._schema.shares and np.isclose(total + terms.sum(), [1, 100]).any():
            return False  # it is half of the whole
        alike, checked = self._look.is_named_alike(row), self._schema.checked_names
        several = len(terms) > 1 and total not in terms[:10_000]
        unlikely = several and _chance(terms, total, amounts.step) < _BY_CHANCE
        empty = self._look.is_empty(row)
        odd = empty or alike is False
        named = self._look.texts(row) or self._look.key is None
        # It may equal one of its terms, where it has only one, or where the others cancel.
        likely = several or (last and bool(self.found.any()))
        if odd and (likely or (last and alike is False and len(terms) > 2)):
            rare = len(terms) != 2 or _chance(terms, total, amounts.step) < _SMALL_CHANCE
            self._prove(row, sure=unlikely or empty or (last and likely and rare))
        elif unlikely and not (alike and checked):
            self._prove(row, sure=not alike)
        elif last and several and not checked and len(terms) > 1 + bool(alike) and named:
            self._doubts[row] = "is counted, as its numbers may add up by chance"
        return bool(self.found[row])

    def _sums_a_group(self, row: int, terms: Mask) -> bool:
        """True if it totals the rows of some label, or those right above or below it."""
        if not (self._look.incomplete[row] or self._look.is_named_alike(row) is False):
            return False
        for amounts in (
            column_amounts for column_amounts in self._amounts if column_amounts.present[row]
        ):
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
                    & (count > 1 - self._look.incomplete[row])
                ).any():
                    return True
        return False

    def _judge_unmatched(self, row: int) -> None:
        """A marked row that equals no sum is a record with such a name, or a total that is off."""
        if self._look.is_record_by_its_text(row):
            return
        amounts = next(
            (column_amounts for column_amounts in self._amounts if column_amounts.present[row]),
            None,
        )
        if amounts is None or not amounts.values[row]:
            self.found[row] = bool(self._look.incomplete[row])
            return
        bare = any(len(text) > 3 for text in self._look.bare_words(row))
        near = np.abs(
            amounts.values[max(row - 3, 0) : row + 4] * ~self.found[max(row - 3, 0) : row + 4]
        )
        keyed = self._look.is_named_alike(row) and not self._schema.checked_names
        large = abs(amounts.values[row]) >= near.max() or (amounts.values < 0).any()
        if (self._look.incomplete[row] and not keyed) or (bare and large and not keyed):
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
            for text in self._look.texts(row)[:1]
            for pattern, statistic in _STATISTICS.items()
            if re.fullmatch(rf"({pattern})( \w+)?", words(text)) and not self._kept[row]
        }
        amounts = self._amounts[0]
        counted = amounts.present & ~self.found
        counted[list(named)] = False
        for row, statistic in named.items() if counted.sum() > 1 else ():
            value, written = float(statistic(amounts.values[counted])), amounts.values[row]  # type: ignore[arg-type]
            equal = abs(value - written) <= amounts.rounding(written, 1, abs(written) * 5)
            alike = self._look.is_named_alike(row)
            several = len(set(named.values())) > 1  # two rows called MAX are one ticker's
            company = several or self.found.any() or statistic not in (np.min, np.max)
            if (
                self._look.incomplete[row]
                and (equal or not any(a.present[row] for a in self._amounts))
            ) or (equal and (alike is False or (alike is None and company))):
                self.found[row] = True

    def report(self, wanted: Mask) -> None:
        """Tells of the totals among the `wanted` rows, and refuses one that does not add up."""
        records, lines = self._records, self._records.sheet.lines
        if proved := sorted(row for row in self._proved if wanted[row]):
            where = on_lines(lines[proved].tolist())
            records.checks.append(
                f"The total on {where} equals the sum of its rows."
                if len(proved) == 1
                else f"The totals on {where} equal the sums of their rows."
            )
        for row, verdict in self._doubts.items():
            if wanted[row] and self.found[row] == verdict.startswith("is left"):
                line = int(lines[row])
                other = Option("keep", line) if self.found[row] else self._excluding(row)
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
            amounts = next(
                column_amounts for column_amounts in self._amounts if column_amounts.present[row]
            )
            total, (nearest, gross) = amounts.values[row], self._nearest_sum(amounts, row)
            finding = (
                f"line {records.sheet.line_name(row)} of {records.name}, "
                f"{show(records.name_of(row))}, looks like a total, but has {amount_text(total)} "
                f"in {amounts.name!r} where the rows add up to {amount_text(nearest)}"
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
                [self._excluding(row) for row, _ in large],
            )

    def _excluding(self, row: int) -> Option:
        line = self._records.sheet.line_name(row)
        return Option("exclude", int(line) if line.isdecimal() else line, LINE)

    def _nearest_sum(self, amounts: _Amounts, row: int) -> tuple[float, float]:
        """Returns the sum that the row most likely stands for, and its gross amount."""
        values = amounts.values * ~self.found
        ends: Indices = np.union1d(np.flatnonzero(self.found) + 1, self._records.sheet.starts)
        first = int(ends[ends < max(row, 1)].max(initial=0))
        last = int(ends[ends > row + 1].min(initial=self._size))
        runs = [
            candidate
            for candidate in (values, values[first:row], values[row:last])
            if candidate.any()
        ] or [values]
        best = min(runs, key=lambda candidate: abs(candidate.sum() - amounts.values[row]))
        return float(best.sum()), float(np.abs(best).sum())


def _chance(terms: Floats, total: float, step: float) -> float:
    """Returns the rough chance that so round a number of this size hits the sum."""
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
