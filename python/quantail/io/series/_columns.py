"""A table's columns: their names, and what their first cells hold."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io.cells._kinds import is_clock, is_date, is_missing, is_number
from quantail.io.cells._synonyms import SYNONYMS, key, means, names_dates
from quantail.io.series._layout import Table

_NUMBERED = re.compile(r"(?<=[^\W\d_])[._ ]?\d{1,3}$")
Content = Literal["dates", "clocks", "numbers", "text", "nothing"]


class Columns:
    """A table's columns. Those that `ignore` names are not among the `places`."""

    def __init__(self, table: Table, ignore: Sequence[str] = ()) -> None:
        self.table, every = table, range(len(table.parts))
        self.samples = [
            [c.strip() for row in table.sample if not is_missing(c := row[k])] for k in every
        ]
        self.contents = [self._content(cells) for cells in self.samples]
        self.ignored = {
            k
            for name in ignore
            if name not in table.grid.unread
            for k in self.require("--ignore", name, every)
        }
        self.places = [k for k in every if k not in self.ignored]

    @staticmethod
    def _content(cells: list[str]) -> Content:
        if not cells:
            return "nothing"
        if sum(map(is_date, cells)) > len(cells) / 2:
            return "dates"
        if sum(map(is_clock, cells)) > len(cells) / 2:
            return "clocks"
        return "numbers" if sum(map(is_number, cells)) >= len(cells) / 5 else "text"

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

    def label(self, place: int) -> str:
        """What to call it in a message or an option."""
        return self.names[place] or f"column {place + 1}"

    def listing(self, places: Sequence[int]) -> str:
        return listing(map(self.label, places)) or "none"

    def means(self, place: int, *roles: str) -> bool:
        """By any part of its name, less a number that tells it from another, as in Date.1."""
        parts = self.table.parts[place] or [""]
        return any(means(_NUMBERED.sub("", part), *roles) for part in parts)

    def is_whole(self, place: int) -> bool:
        return all(map(str.isdecimal, self.samples[place]))

    def find(self, wanted: str, among: Sequence[int]) -> list[int]:
        """By the whole name, then by its spelling aside, then by the parts of its header."""
        parts, names, short = self.table.parts, self.names, key(wanted)
        tests: tuple[Callable[[int], object], ...] = (
            lambda k: self.label(k) == wanted,
            lambda k: names[k].casefold() == wanted.strip().casefold(),
            lambda k: (
                short
                and short in (key(names[k]), key("".join(parts[k])), key("".join(parts[k][::-1])))
            ),
            lambda k: short and short in map(key, parts[k]),
        )
        return next((matching for test in tests if (matching := [k for k in among if test(k)])), [])

    def require(self, option: str, wanted: str, among: Sequence[int]) -> list[int]:
        if matching := self.find(wanted, among):
            return matching
        raise InputError(f"{option} is {wanted!r}; the columns are {self.listing(among)}.")

    def names_assets(self, place: int) -> bool:
        name = self.names[place]
        if not means(name, "ticker", "security"):
            return False
        coded = key(name) not in ("asset", "instrument", "security") and self.is_whole(place)
        return self.contents[place] != "numbers" or coded or not self._all_numbers(place)

    def _all_numbers(self, place: int) -> bool:
        return all(map(is_number, self.samples[place]))

    def counts_rows(self, place: int) -> bool:
        return self.is_whole(place) and means(self.names[place], "row number")

    def series(self, among: Sequence[int]) -> list[int]:
        """The columns that hold numbers, or nothing yet, and do not just count the rows."""
        numeric = [
            k
            for k in among
            if self.contents[k] in ("numbers", "nothing") and not self.names_assets(k)
        ]
        named = [k for k in numeric if not self.counts_rows(k)]
        return named or [k for k in numeric if self.samples[k]]

    def preferred(self, among: Sequence[int]) -> list[int]:
        """The adjusted closes, else the closes, else the prices, else all."""
        for role in "adjusted close", "close", "price":
            matching = [k for k in among if any(means(part, role) for part in self.table.parts[k])]
            # An asset's name may stand before or after, as in QQQ.Close or Close_QQQ.
            pattern = rf"\w+\.({SYNONYMS[role]}|adjusted)|({SYNONYMS[role]})[_ ]\w+"
            if not matching and role != "price":
                matching = [
                    k for k in among if re.fullmatch(pattern, self.names[k][:200].casefold())
                ]
            if matching:
                return matching
        return list(among)
