"""A column of text as dates. All of it is read in one order, and never cell by cell."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._checks import show
from quantail.errors import InputError
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._day_numbers import are_months, are_packed, from_numbers
from quantail.io.cells._kinds import LONGEST_VALUE, MONTH_WORD, MONTHS
from quantail.io.cells._packed import Packed
from quantail.io.cells._shapes import factorise, shapes
from quantail.io.cells._synonyms import means
from quantail.io.cells._times import UnreadableError, microseconds, zone

Times: TypeAlias = NDArray[np.datetime64]
# The places of the year, the month and the day.
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}

_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]+)?([eE]\+?[0-9]+)?")
_CLOCK = re.compile(
    r"^(.*?\d{4}(?=:\d\d:)|.*?)"  # the day
    r"(?:[T :_]?(?<!\d)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?)(.*))?$"
)
# Each gives a time the form that _CLOCK knows.
_RESPELT = {
    r"^(\d{8}|\S+[-/.]\S+\d(?=[T ]))[T ]?(\d\d?)(\d\d)(\d\d)(?!\d)": r"\1 \2:\3:\4",
    r"^(\d{8}|\S+[-/.]\S+[-/.]\d+(?=[T ]))[T ]?(\d\d?)(\d\d)(?![\d:])": r"\1 \2:\3",
    r"^(\d{8}(?=[T ]|\d\d$)|\d{4}-\d\d-\d\d(?=[T ]))[T ]?(\d\d?)$": r"\1 \2:00",
    r"^(.*\d,?) (\d\d?)[- ]?([AaPp]\.?[Mm]\.?)$": r"\1 \2:00 \3",
    r"^(.*?) ?(?:上午|午前|오전) ?([\d:]+)$": r"\1 \2 AM",
    r"^(.*?) ?(?:下午|午後|오후) ?([\d:]+)$": r"\1 \2 PM",
    r"^(\d{4}-\d\d-\d\d)(?=Z$|[-+]\d\d:\d\d$)": r"\1 00:00",
}


@dataclass(frozen=True)
class Dates:
    local: Times | None  # as written; None if the cells only number the rows
    order: NDArray[Any]  # what to sort by, which allows for time zones

    def take(self, chosen: Any) -> "Dates":
        order = self.order[chosen]
        if self.local is self.order:
            return Dates(order, order)
        return Dates(None if self.local is None else self.local[chosen], order)


def iso_dates(cells: Packed) -> Dates | None:
    """By the core, if every cell is a day or a time of ISO 8601, with no zone."""
    texts = cells.texts()
    if not all(map(str.isascii, texts)) or (found := _core.read_times(texts, len(cells))) is None:
        return None
    times = found.view("datetime64[us]")
    return Dates(times, times)


def parse_dates(name: str, cells: list[str], lines: Any, order: str | None) -> Dates:
    try:
        return _parse(name, cells, order)
    except UnreadableError as error:
        bad = error.args[0]
        place = next((k for k, cell in enumerate(cells) if (bad in cell if bad else not cell)), 0)
        raise InputError(
            f"line {lines[place]}: {show(cells[place])} in column {name!r} is not a date like the "
            "others; correct or remove it, or name the dates' column with --date-column."
        ) from None


def _parse(name: str, cells: list[str], order: str | None) -> Dates:
    if len(longest := max(cells, key=len)) >= LONGEST_VALUE:
        raise UnreadableError(longest)
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        raise UnreadableError(next(cell for cell in cells if "\n" in cell))
    if dates := iso_dates(Packed.of(cells)):
        return dates
    text = re.sub("[=\"'\u200e\u200f]", "", text).replace("\u202f", " ").replace("\xa0", " ")
    if _NUMBER.fullmatch(text.partition("\n")[0]) and all(
        map(_NUMBER.fullmatch, set(shapes(text)))
    ):
        text = re.sub(r"\.0+$", "", text.replace(",", "."), flags=re.MULTILINE)
        if found := _from_numbers(text.split("\n"), yearly=means(name, "year")):
            return found
    return _from_text(name, text, order)


def _from_numbers(cells: list[str], *, yearly: bool) -> Dates | None:
    """Returns None for compact dates such as YYYYMMDD."""
    numbers = np.array(cells, dtype=float)
    if not np.isfinite(numbers).all():
        raise UnreadableError(cells[int(np.isinf(numbers).argmax())])
    if are_packed(cells) and not are_months(numbers):
        return None
    times = from_numbers(numbers, yearly=yearly)
    return Dates(None, numbers) if times is None else Dates(times, times)


def _parts(text: str) -> list[list[str]]:
    """Each line's day, time and zone."""
    distinct = set(forms := shapes(text))
    for pattern, spelling in _RESPELT.items():
        if any(re.match(pattern, form) for form in distinct):
            text = re.sub(pattern, spelling, text, flags=re.MULTILINE)
            distinct = set(forms := shapes(text))
    lines, parts = text.split("\n"), []
    matches = {form: match for form in distinct if (match := _CLOCK.match(form))}
    for group in 1, 2, 3:
        cuts = {form: slice(*match.span(group)) for form, match in matches.items()}
        each = map(cuts.__getitem__, forms) if len(cuts) > 1 else repeat(cuts[forms[0]])
        empty = all(cut.start == cut.stop for cut in cuts.values())
        parts.append([""] * len(lines) if empty else list(map(str.__getitem__, lines, each)))
    return parts


def _from_text(name: str, text: str, order: str | None) -> Dates:
    """Each distinct day, time of day and zone is read once."""
    days, clocks, zones = _parts(text)
    places, distinct = factorise(zones)
    shifts, years = zip(*map(zone, distinct), strict=True)
    if any(years):  # as in Tue Jan 2 09:30:00 2024
        days = [day + years[k] for day, k in zip(days, places, strict=True)]
    ahead = np.array(shifts, dtype="timedelta64[m]")[places]
    places, distinct = factorise(clocks)
    elapsed = np.array(list(map(microseconds, distinct)), dtype="timedelta64[us]")[places]
    places, distinct = factorise(days)
    local = _days(name, distinct, order)[places] + elapsed
    return Dates(local, local - ahead)


def _fields(day: str) -> dict[str, tuple[str, ...]]:
    """The three numbers of a date, for each order that its spelling allows."""
    text = day.strip().casefold()
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])|q([1-4])[- /]?(\d{4})", text):
        return {
            "year-first": (
                quarter[1] or quarter[4],
                str(3 * int(quarter[2] or quarter[3]) - 2),
                "1",
            )
        }
    if text.isdecimal() and len(text) in (6, 7, 8):
        text = text.zfill(len(text) + len(text) % 2)
        last = (text[:2], text[2:4], text[4:])
        by_order: dict[str, tuple[str, ...]] = {
            "year-first": (text[:-4], text[-4:-2], text[-2:]),
            "day-first": last,
            "month-first": last,
        }
        return by_order | {"months": (text[:4], text[4:], "1")} if len(text) == 6 else by_order
    # Some languages' Tuesday starts as their March does, so the month is the last such word.
    month = [*re.finditer(MONTH_WORD, text)][-1:]
    before = len(re.findall(r"\d+", text[: month[0].start()])) if month else None
    numbers = re.findall(r"\d+", text)
    if before is not None:
        numbers.insert(before, str(MONTHS[month[0][1]]))
    if len(numbers) == 2 and (len(numbers[0]) == 4 or len(numbers[1]) == 4 or before == 0):
        numbers = [*numbers, "1"] if len(numbers[0]) == 4 else [numbers[1], numbers[0], "1"]
        return {"year-first": tuple(numbers)}
    if len(numbers) != 3 or max(map(len, numbers)) > 4:
        raise UnreadableError(day)
    orders = {0: ["month-first"], 1: ["day-first", "year-first"], None: list(ORDERS)}.get(
        before, []
    )
    if len(numbers[0]) == 4:
        orders = ["year-first"]
    return dict.fromkeys(orders, tuple(numbers))


def _reading(fields: tuple[str, ...] | None, order: str) -> date | None:
    if fields is None:
        return None
    year, month, day = (fields[k] for k in ORDERS.get(order, (0, 1, 2)))
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    # A short year is the latest that is not past the next one.
    latest = date.today().year + 1
    full = int(year) if len(year) == 4 else latest - (latest - int(year)) % 100
    try:
        return date(full, int(month), int(day)) if 1000 <= full <= 9999 else None
    except ValueError:
        return None


def _days(name: str, days: list[str], given: str | None) -> Times:
    fields = [_fields(day) for day in days]
    # A date that fits one order alone, such as 2024-01-31, stands whatever the others are.
    tried = {
        order: [
            _reading(
                *(
                    (f[order], order)
                    if order in f
                    else (f.get("year-first") if len(f) == 1 else None, "year-first")
                )
            )
            for f in fields
        ]
        for order in ([given] if given else [*ORDERS, "months"])
    }
    fits = {
        order: candidate_days
        for order, candidate_days in tried.items()
        if None not in candidate_days
    }
    if not fits:
        best = min(tried.values(), key=lambda candidate_days: candidate_days.count(None))
        raise UnreadableError(days[best.index(None)].strip())
    if "day-first" in fits and all(re.match(r"\s*\d\d?\. ?\d\d?\. ?\d{4}", day) for day in days):
        fits = {"day-first": fits["day-first"]}  # no country writes the month first with dots
    if len({tuple(candidate_days) for candidate_days in fits.values()}) > 1:
        fits = _without_implausible_years(fits)
    if len({tuple(candidate_days) for candidate_days in fits.values()}) > 1:
        orders = [order for order in fits if order in ORDERS]
        raise UnclearError(
            f"the dates in column {name!r}, such as {days[0].strip()!r}, could have the "
            f"{' or the '.join(order.removesuffix('-first') for order in orders)} first; "
            f"say which with --dates {' or '.join(orders)}.",
            [Option("dates", max(orders, key=lambda order: _regularity(fits[order])))],
        )
    return np.array(next(iter(fits.values())), dtype="datetime64[us]")


def _regularity(days: list[Any]) -> tuple[int, int]:
    """Ranks a reading by its weekdays, on which markets trade and options expire, and its span."""
    return sum(day.weekday() < 5 for day in days), -(max(days) - min(days)).days


def _without_implausible_years(fits: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The rows' order shows which end of a short date is its year, but not day against month."""
    if "months" in fits:
        return {"months": fits["months"]}

    def sorted_(candidate_days: list[Any]) -> bool:
        return candidate_days in (sorted(candidate_days), sorted(candidate_days, reverse=True))

    def span(candidate_days: list[Any]) -> int:
        return int((max(candidate_days) - min(candidate_days)).days)

    first, last = fits.get("year-first"), [f for order, f in fits.items() if order != "year-first"]
    if not first or len(first) < 8:
        return fits
    if not any(
        sorted_(candidate_days) or span(candidate_days) < span(first) for candidate_days in last
    ) and sorted_(first):
        return {"year-first": first}
    if not sorted_(first) or any(
        20 * span(candidate_days) < span(first) for candidate_days in last
    ):
        return (
            {
                order: candidate_days
                for order, candidate_days in fits.items()
                if order != "year-first"
            }
            if any(map(sorted_, last))
            else fits
        )
    return fits
