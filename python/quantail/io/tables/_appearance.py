"""How a row looks beside the others: its empty cells, its words and the form of its name."""

import re
from collections import Counter
from functools import cached_property

import numpy as np

from quantail.io.cells._kinds import is_missing
from quantail.io.cells._shapes import outline
from quantail.io.cells._synonyms import words
from quantail.io.tables._column import Column, Mask
from quantail.io.tables._records import Records

_STEMS = ("tota", "sum", "gesamt", "somm", "overall", "итог", "всего", "合计", "合計", "总计")
_TOTAL = (
    r"(sub|grand)?tota(le?s?|al|ux)|(zwischen|gesamt)?summe|sum|suma|somme|(ins)?gesamt|overall"
    r"|итого|всего|合[计計]|总计"
)
_MENTION = re.compile(rf"\b({_TOTAL}|gesamt\w+)\b")
_SCOPE = (
    r"grand|sub|net|account|portfolio|book|all|positions?|loans|events|exposure|value|g[ée]n[ée]ral"
)
_NOTHING_ELSE = re.compile(rf"(({_SCOPE}) )*({_TOTAL})( ({_SCOPE}))*")
_MOST = 0.7  # of the rows, which show what is usual


class Appearance:
    """How each row of a table looks beside the others."""

    def __init__(self, records: Records) -> None:
        self._records, self._schema, self._size = records, records.schema, len(records)

    @cached_property
    def _label_columns(self) -> list[Column]:
        """A total's label stands where text does, or in a column of numbers that it spoils."""
        fields = [
            column for name, column in self._records.fields.items() if name in self._schema.complete
        ]
        texts = [column for column in self._records.sheet.columns if column.content == "text"]
        return list(dict.fromkeys([*texts[:4], *self._records.sheet.columns[:1], *fields]))

    def texts(self, row: int) -> list[str]:
        cells = (column.cell(row) for column in self._label_columns)
        return [cell for cell in cells if not is_missing(cell) and re.search(r"[^\W\d_]", cell)]

    @cached_property
    def incomplete(self) -> Mask:
        """Marks the rows that lack something which most rows have."""
        lacking = np.zeros(self._size, bool)
        for name in filter(self._records.__contains__, self._schema.complete):
            column = self._records.fields[name]
            is_label = self._schema.by_name[name].holds == "label"
            blank = column.blank if is_label else np.isnan(column.parsed.values)
            if not blank.all():
                lacking |= blank
        return lacking

    @cached_property
    def total_words(self) -> dict[Column, Mask]:
        """Marks the cells that have a word for a total.

        A label that whole records share, such as an account called Total Return, names a group.
        """
        masks = {}
        for column in self._label_columns:
            text = column.cells.letters().casefold()
            if not any(stem in text for stem in _STEMS):
                continue
            mentions = column.each(mentions_total, bool)
            shared = (np.bincount(column.codes[~self.incomplete], minlength=column.count) > 1)[
                column.codes
            ]
            if self.key in (column, None):
                shared &= ~column.each(_is_bare_total, bool)
            elif self._schema.checked_names:
                shared[:] = True
            masks[column] = mentions & (self.incomplete | ~shared)
        return masks

    def bare_words(self, row: int) -> list[str]:
        """Returns the row's labels that say "total" and nothing else."""
        cells = (column.cell(row) for column, mentions in self.total_words.items() if mentions[row])
        return list(filter(_is_bare_total, cells))

    @cached_property
    def key(self) -> Column | None:
        keyed = (self._records.fields.get(column.fields[0]) for column in self._schema.keys)
        return next(filter(None, keyed), None)

    def is_named_alike(self, row: int) -> bool | None:
        """Whether the row's name has the form of all the others. None if they have no one form."""
        column = self.key or self._label_columns[0]
        name = column.cell(row)
        checked = self._schema.checked_names
        others = [
            x
            for x in column.sample[:200]
            if x != name and (not mentions_total(x) or (checked and x == "SUM"))  # a ticker
        ]
        if column in (self._records.fields.get(field) for field in self._schema.sums):
            return None
        coded = [x for x in others if re.search(r"\d", x) or x.isupper()]
        # Among a few tickers, the names of totals may be as many.
        if not others or len(coded) < (0.5 if checked else _MOST) * len(others):
            return None
        if checked:
            return bool(re.search(r"\d", name)) or name.isupper()
        outlines = Counter(map(outline, coded))
        if outline(name) in outlines:
            return True
        return False if outlines.most_common(1)[0][1] >= _MOST * len(others) else None

    def blanks(self, row: int) -> int:
        """Counts the row's empty cells in the columns that most rows fill."""
        columns = self._records.sheet.columns[:50]
        return sum(
            not column.cell(row) and column.blank.mean() <= 1 - _MOST + 1 / self._size
            for column in columns
        )

    def has_text(self) -> Mask:
        """Is right for the incomplete rows. A table with no text at all has no unnamed row."""
        if not self.incomplete.any():
            return self.incomplete
        named = [column for column in self._label_columns if column.content == "text"]
        named += [
            self._records.fields[f]
            for key in self._schema.keys
            for f in key.fields[:1]
            if f in self._records
        ]
        has = [column.each(lambda label: not is_missing(label), bool) for column in named]
        return np.any(has, axis=0) if has else np.ones(self._size, bool)

    def is_record_by_its_text(self, row: int) -> bool:
        pattern = self._schema.never_total
        return bool(pattern) and any(re.search(pattern, words(x)) for x in self.texts(row))

    def is_empty(self, row: int) -> bool:
        """True if it lacks more than a record may, as a loan may lack its borrower's name."""
        fields = self._records.fields
        lacks_number = any(
            np.isnan(fields[name].parsed.values[row])
            for name in self._schema.complete
            if name in fields and self._schema.by_name[name].holds != "label"
        )
        if self.incomplete[row] and (lacks_number or not self.texts(row)):
            return True
        return not self.is_named_alike(row) and self.blanks(row) > 1


def mentions_total(label: str) -> bool:
    short = label[:80].casefold()
    return any(stem in short for stem in _STEMS) and bool(_MENTION.search(words(short)))


def _is_bare_total(label: str) -> bool:
    return bool(_NOTHING_ELSE.fullmatch(words(label[:80].casefold())))
