"""Times of day and time zones."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from quantail._checks import show
from quantail.errors import InputError
from quantail.io.cells._shapes import factorise

_ZONE = re.compile(
    r"\s*([A-Z]{1,5}\b)?\s*(?:([-+])(\d\d?):?(\d\d)?)?\s*(?:\(.*\)|\[.*\]|\w+/[\w/]+)?\s*(\d{4})?"
)
_HOURS_AHEAD = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8}
_HOURS_AHEAD |= {"PDT": -7, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
# Of a span such as 10:00 - 11:00, the start counts.
_WRITTEN = re.compile(
    r"(?:1899-12-3[01][T ]|1900-01-01[T ])?"  # a spreadsheet's day 0
    r"(\d\d?(?:[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?)?(?:\s?[AaPp]\.?[Mm]\.?)?)"
    r"(?: - \d.*|-\d\d?:\d\d(?<=^.{11})|(.*))"
)
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class UnreadableError(Exception):
    """With the text that could not be read."""


def zone(text: str) -> tuple[int, str]:
    """The minutes ahead of UTC, and a year that follows the time."""
    if not (match := _ZONE.fullmatch(text)):
        raise UnreadableError(text)
    name, sign, hours, minutes, year = match.groups()
    ahead = (
        int(f"{sign}1") * (60 * int(hours) + int(minutes or 0))
        if sign
        else 60 * _HOURS_AHEAD.get(name, 0)
    )
    return ahead, f" {year}" if year else ""


def microseconds(clock: str) -> int:
    """Since midnight, of a time such as 9:30, 09:30:15.25 or 9:30 PM."""
    digits = clock.rstrip("AaPpMm. ")
    hours, minutes, seconds = [*map(float, (digits or "0").replace(",", ".").split(":")), 0, 0][:3]
    if hours > 24 or minutes > 59 or seconds >= 61:
        raise UnreadableError(clock)
    if digits != clock:
        hours = hours % 12 + 12 * ("p" in clock.lower())
    return round(1e6 * (3600 * hours + 60 * minutes + seconds))


def parse_times(name: str, cells: list[str], lines: Sequence[int], unit: str) -> tuple[Any, Any]:
    """Times of day, or one `unit` of them: the time since midnight, and that ahead of UTC."""
    places, distinct = factorise(cells)
    texts = [" ".join(cell[:100].split()) for cell in distinct]
    ahead = [0] * len(texts)
    try:
        if all(re.fullmatch(r"[0-9]{1,9}([.,][0-9]+)?", text) for text in texts):
            elapsed = np.round(1e6 * _seconds([text.replace(",", ".") for text in texts], unit))
        else:
            elapsed, ahead = zip(*map(_written, texts), strict=True)  # type: ignore[assignment]
    except UnreadableError as error:
        row = cells.index(distinct[texts.index(error.args[0])])
        raise InputError(
            f"line {lines[row]}: {show(cells[row])} in column {name!r} is no time of day; correct "
            "it, or leave the column out with --ignore."
        ) from None
    return (
        np.array(elapsed, dtype=np.int64).astype("timedelta64[us]")[places],
        np.array(ahead, dtype="timedelta64[m]")[places],
    )


def _written(text: str) -> tuple[int, int]:
    try:
        if match := _WRITTEN.fullmatch(text):
            clock = match[1] if ":" in match[1] else re.sub(r"\.(?=\d)", ":", match[1], count=2)
            return microseconds(clock), zone(match[2] or "")[0]
    except (UnreadableError, ValueError):
        pass
    raise UnreadableError(text)


def _seconds(texts: list[str], unit: str) -> Any:
    """Bare digits. Every reading of them puts the rows of a day in the same order."""
    numbers, longest = np.array(texts, dtype=float), max(len(x.split(".")[0]) for x in texts)
    top = numbers.max()
    if unit in _SECONDS and (unit != "hour" or top <= 25):  # a day on which clocks go back has 25
        if top > 61:
            raise UnreadableError(texts[int(numbers.argmax())])
        return numbers * _SECONDS[unit]
    if top < 1:  # a spreadsheet's fraction of a day
        return np.round(numbers * 86_400, 3)
    if longest <= 2 and top <= 24:
        return numbers * 3600
    # HHMM, HHMMSS, or that with three more digits.
    packed = numbers * (100 if longest <= 4 else 1 if longest <= 6 else 1e-3)
    hours, minutes, seconds = packed // 10_000, packed // 100 % 100, packed % 100
    if hours.max() <= 24 and minutes.max() < 60 and seconds.max() < 61:
        return 3600 * hours + 60 * minutes + seconds
    if top > 86_400_000:
        raise UnreadableError(texts[int(numbers.argmax())])
    return numbers if top <= 86_400 else numbers / 1000  # counted from midnight
