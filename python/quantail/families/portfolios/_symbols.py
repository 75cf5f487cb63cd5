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
_OCC = rf"{_ROOT} ?{_PACKED_DATE}{_KIND}{_STRIKE}"
_PATTERNS = [
    _OCC,
    rf".* \[{_OCC}(?: \d+)?\]",  # Trader Workstation
    rf"{_ROOT} {_KIND} ?{_STRIKE} {_DATES[0]}",  # Degiro
    rf"{_ROOT}-{_DATES[0]}-{_STRIKE}-{_KIND}",  # Deribit
    *(
        rf"{_ROOT}(?: US)? {day} {terms}(?: EQUITY| INDEX| @\w+| \(\w+\))?"
        for day in _DATES
        for terms in (f"{_STRIKE} ?{_KIND}", f"{_KIND} ?{_STRIKE}")
    ),
]
_OCC_DIGITS = 8  # of a strike that is in thousandths
# The roots of weekly and afternoon-settled series, and their indices.
_INDEX_OF = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
# Options on indices and coins are European, and those on shares are American.
_COINS = {"BTC", "ETH"}
_EUROPEAN = {"SPX", "XSP", "NDX", "XND", "NQX", "RUT", "MRUT", "RUI", "VIX", "DJX", "XEO", *_COINS}
_EUROPEAN |= {"DAX", "ODAX", "SX5E", "OESX", "ESTX50", "AEX", "SMI", "UKX", "N225", "NIFTY"}
# What a point is worth on the most traded US futures. A message suggests these; none is assumed.
_FUTURES = {"ES": 50, "MES": 5, "NQ": 20, "MNQ": 2, "YM": 5, "RTY": 50, "CL": 1000, "GC": 100}


class Contract(NamedTuple):
    underlying: str
    kind: str
    strike: float
    expiry: date

    @property
    def exercise(self) -> str:
        return exercise_of(self.underlying)

    @property
    def is_adjusted(self) -> bool:
        return bool(re.fullmatch(r"[A-Z]{2,5}\d", self.underlying))


class OccContract(Contract):
    """One that is known by its OCC symbol, and so is listed in the US."""


def exercise_of(underlying: str) -> str:
    return "european" if underlying in _EUROPEAN else "american"


def listed_multiplier(underlying: str) -> float:
    return 1.0 if underlying in _COINS else 100.0


def usual_future_multiplier(symbol: str) -> int | None:
    root = re.fullmatch(r"/?([A-Z]{2,3}?)([FGHJKMNQUVXZ]\d\d?|=F)?", symbol)
    return _FUTURES.get(root[1]) if root else None


def listed_option(text: object, *, day_first: bool = False) -> Contract | None:
    """Nothing if the text is no option's symbol or description."""
    if not isinstance(text, str) or not 9 <= len(text) <= 80:
        return None
    if not re.search(r"[\d.][ -]*[CPcp]|[CPcp](?i:all|ut)? ?\$?\d", text):  # which is quick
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
    form = OccContract if found.re.pattern in _PATTERNS[:2] else Contract
    return form(root, "call" if found["kind"][0] == "C" else "put", strike, expiry)
