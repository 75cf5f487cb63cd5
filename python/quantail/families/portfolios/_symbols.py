"""Listed options, from their OCC symbols and from brokers' descriptions."""

import re
from datetime import date
from typing import NamedTuple

_ROOT = r"[-+.$^]?(?:O:)?(?P<root>[A-Z][A-Z0-9./-]{0,9}?(?: [A-B](?= ))?)"
_MONTH = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
_YEAR = r"(?P<year>(?:20)?\d\d)"
_STRIKE, _KIND = r"\$?(?P<strike>\d[\d,]*(?:\.\d*)?)", "(?P<kind>C|P|CALL|PUT)"
_PACKED_DATE = rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)"
_DATES = (
    rf"(?P<day>\d\d?)[ -]?(?P<month>{_MONTH})[ -]?{_YEAR}",  # Interactive Brokers, thinkorswim
    rf"(?P<month>\d\d?)/(?P<day>\d\d?)/{_YEAR}",  # Schwab, Bloomberg
    rf"(?P<month>{_MONTH}) ?(?P<day>\d\d?)(?:,? '?|'){_YEAR}",  # Fidelity, Trader Workstation
    r"(?P<year>20\d\d)-(?P<month>\d\d)-(?P<day>\d\d)",
    _PACKED_DATE,
)
_PATTERNS = [
    rf"{_ROOT} ?{_PACKED_DATE}{_KIND}{_STRIKE}",
    *(
        rf"{_ROOT}(?: US)? {day} {terms}(?: EQUITY| INDEX| @\w+| \(\w+\))?"
        for day in _DATES
        for terms in (f"{_STRIKE} ?{_KIND}", f"{_KIND} ?{_STRIKE}")
    ),
]
_OCC_DIGITS = 8  # of a strike that is in thousandths
# The roots of weekly and afternoon-settled series, and their indices.
_INDEX_OF = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
# Cash-settled index options are European. All others that are listed in the US are American.
_EUROPEAN = {"SPX", "XSP", "NDX", "XND", "NQX", "RUT", "MRUT", "RUI", "VIX", "DJX", "XEO"}
LISTED_MULTIPLIER = 100.0


class Contract(NamedTuple):
    underlying: str
    kind: str
    strike: float
    expiry: date

    @property
    def exercise(self) -> str:
        return "european" if self.underlying in _EUROPEAN else "american"


def listed_option(text: object, *, day_first: bool = False) -> Contract | None:
    """Nothing if the text is no option's symbol or description."""
    if not isinstance(text, str) or not 9 <= len(text) <= 60:
        return None
    spaced = " ".join(text.upper().split())
    matches = (re.fullmatch(pattern, spaced) for pattern in _PATTERNS)
    if not (found := next(filter(None, matches), None)):
        return None
    month, day, digits = found["month"], found["day"], found["strike"].replace(",", "")
    if day_first and f"{month}/{day}/" in spaced:
        month, day = day, month
    number = int(month) if month.isdigit() else _MONTH.split("|").index(month) + 1
    strike = float(digits) / (1000 if digits.isdigit() and len(digits) == _OCC_DIGITS else 1)
    try:
        expiry = date(2000 + int(found["year"][-2:]), number, int(day))
    except ValueError:
        return None
    root = _INDEX_OF.get(found["root"], found["root"])
    return Contract(root, "call" if found["kind"][0] == "C" else "put", strike, expiry)
