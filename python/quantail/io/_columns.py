"""Which of a table's columns hold dates, labels and series, and which of them are wanted."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._cells import is_date, is_missing, is_number, key, names_dates, words
from quantail.io._layout import Table

# The default series, by falling preference.
_PREFERRED = (
    r"(adj|adjusted)clos(e|ing)(price)?|(close|price)(adj|adjusted)|adjprice",
    r"clos(e|ing)(last|price)?|priceclose|schluss(kurs)?|cl[oô]ture|cierre|chiusura|fechamento"
    r"|slotkoers|收盘价?|終値",
    r"(px)?last(price)?|price|dernier|zuletzt|[uú]ltimo|settle|nav",
)
_LABEL = re.compile(
    r"(stock)?(ticker|symbol)|ric|isin|cusip|permno|secid|asset|instrument|security"
)
_NOT_A_SERIES = re.compile(r"|unnamed\d+|index|id|no|nr|row|obs|rownames")
_MOST_LABELS = 4


class Columns:
    def __init__(self, table: Table, date_column: str | None = None) -> None:
        self.table, self._date_column = table, date_column
        self._samples = [
            [c.strip() for row in table.sample if not is_missing(c := row[k])]
            for k in range(len(table.parts))
        ]

    @cached_property
    def names(self) -> list[str]:
        """Under several header rows, a name is those of its parts that the columns do not share."""
        parts = self.table.parts
        counts = Counter(part for own in parts[1:] for part in set(own))
        seen: Counter[str] = Counter()
        names = []
        for k, own in enumerate(parts):
            telling = [part for part in own if counts[part] < len(parts) - 1] or own
            name = next((part for part in own if names_dates(part)), None) if k == 0 else None
            seen[name := name or " ".join(telling)] += 1
            names.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
        return names

    def _share(self, place: int, test: Callable[[str], bool]) -> float:
        return sum(map(test, self._samples[place])) / max(len(self._samples[place]), 1)

    def find(self, wanted: str, among: Sequence[int]) -> list[int]:
        """By the whole name, then by its spelling aside, then by the parts of its header."""
        parts, names, short = self.table.parts, self.names, key(wanted)
        tests: tuple[Callable[[int], object], ...] = (
            lambda k: names[k] == wanted,
            lambda k: names[k].casefold() == wanted.strip().casefold(),
            lambda k: (
                short
                and short in (key(names[k]), key("".join(parts[k])), key("".join(parts[k][::-1])))
            ),
            lambda k: short and short in map(key, parts[k]),
        )
        return next((found for test in tests if (found := [k for k in among if test(k)])), [])

    @cached_property
    def dates(self) -> list[int]:
        """A column of dates and perhaps one of times; or those of the year, month and day."""
        every = range(len(self.names))
        if self._date_column is not None:
            found = self.find(self._date_column, every)[:1]
            if not found:
                raise InputError(
                    f"--date-column is {self._date_column!r}; the columns are "
                    f"{listing(self.names)}."
                )
        elif not (found := self._written_dates()):
            split = [self.find(name, every)[:1] for name in ("year", "month", "day")]
            if split[0] and split[1]:
                return [k for one in split for k in one]
            found = [k for k in every if self._numbers_dates(k)][:1]
        clocks = [
            k for k in every if self._share(k, lambda c: bool(re.match(r"\d\d?:\d\d", c))) > 0.5
        ]
        return found + clocks[:1] if found else []

    def _written_dates(self) -> list[int]:
        found = [k for k in range(len(self.names)) if self._share(k, is_date) > 0.5]
        plain = [
            k
            for k in found
            if re.fullmatch(r"(date|datum|datetime|timestamp)\d*", key(self.names[k]))
        ]
        found = plain or found
        if any(self._samples[k] != self._samples[found[0]] for k in found):
            raise InputError(
                f"{listing(self.names[k] for k in found)} all hold dates; choose one with "
                "--date-column."
            )
        return found[:1]

    def _numbers_dates(self, place: int) -> bool:
        """Its name says so, or it stands first and its numbers can be nothing else."""
        name, cells = self.names[place], self._samples[place]
        if len(self.names) == 1 or not cells:
            return False
        if names_dates(name) and not re.search(
            r"return|price|close|loss|pnl|p l|yield|value", words(name)
        ):
            numeric = self._share(place, is_number) > 0.5
            digits = (
                all(re.fullmatch(r"\d+(\.\d+)?", c) for c in cells)
                if numeric
                else any(re.search(r"\d", c) for c in cells)
            )
            return (
                digits
                and (len(words(name).split()) == 1 or "date" in words(name) or not numeric)
                and (key(name) != "data" or place == 0)
            )
        compact = r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?"
        return (
            place == 0
            and (not name or not self.table.header or len(cells[0]) == 8)
            and all(re.fullmatch(compact, c) for c in cells)
        )

    @cached_property
    def labels(self) -> list[int]:
        """Columns that may tell stacked series apart, the likeliest first."""
        rest = [
            k
            for k in range(len(self.names))
            if k not in self.dates and self._share(k, is_date) <= 0.5
        ]
        named = [k for k in rest if self.names_assets(k)]
        texts = [
            k
            for k in rest
            if self._samples[k] and self._share(k, is_number) < 0.2 and k not in named
        ]
        return (named + texts)[:_MOST_LABELS]

    def names_assets(self, place: int) -> bool:
        whole = all(not is_number(cell) or cell.isdigit() for cell in self._samples[place])
        name = key(self.names[place])
        numbered = self._share(place, is_number) > 0.5 and name in (
            "asset",
            "instrument",
            "security",
        )
        return bool(_LABEL.fullmatch(name)) and whole and not numbered

    @cached_property
    def series(self) -> list[int]:
        """Those that hold numbers, or nothing yet, and do not just count the rows."""
        rest = [
            k
            for k in range(len(self.names))
            if k not in self.dates and self._share(k, is_date) <= 0.5
        ]
        numeric = [
            k
            for k in rest
            if (self._share(k, is_number) >= 0.2 or not self._samples[k])
            and not self.names_assets(k)
        ]
        named = [k for k in numeric if not self._counts_rows(k)]
        return named or [k for k in numeric if self._samples[k]]

    def _counts_rows(self, place: int) -> bool:
        whole = all(cell.isdigit() for cell in self._samples[place])
        return whole and bool(_NOT_A_SERIES.fullmatch(key(self.names[place])))

    def preferred(self, among: Sequence[int]) -> list[int]:
        """The adjusted closes, else the closes, else the prices, else all."""
        for pattern in _PREFERRED:
            # An asset's name may stand before or after, as in QQQ.Close or Close_QQQ.
            found = [
                k
                for k in among
                if any(re.fullmatch(pattern, key(part)) for part in self.table.parts[k])
            ]
            found = found or [
                k
                for k in among
                if pattern != _PREFERRED[-1]
                and re.fullmatch(
                    rf"\w+\.({pattern}|adjusted)|({pattern})[_ ]\w+", self.names[k].casefold()
                )
            ]
            if found:
                return found
        return list(among)

    def listing(self) -> str:
        return listing(self.names[k] for k in self.series) or "none"
