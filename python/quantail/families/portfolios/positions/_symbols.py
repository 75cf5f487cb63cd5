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
_FUTURE = r"/?[A-Z0-9]{2,3}?[FGHJKMNQUVXZ]\d"  # a root, a month's letter and a year
# Trader Workstation may name an exchange and a trading class after the root.
_VENUE = r"(?: US|(?: [A-Z]{2,8})? \(\w+\))?"
_ON_FUTURES = [
    rf"\.(?P<root>{_FUTURE}) ?\w+ {_PACKED_DATE}{_KIND}{_STRIKE}",  # tastytrade
    rf"{_ROOT} FOP(?: \(\w+\))? (?P<month>{_MONTH})(?P<day>\d\d)?'{_YEAR}"
    rf" {_STRIKE} {_KIND}(?: @\w+)?",
]
_PATTERNS = [
    _OCC,
    rf".* \[{_OCC}(?: \d+)?\]",  # Trader Workstation
    *_ON_FUTURES,
    rf"{_KIND} \({_ROOT}\) .* {_DATES[2]} {_STRIKE} \(100 SHS\)",  # Fidelity's statements
    rf"{_ROOT} {_KIND} ?{_STRIKE} {_DATES[0]}",  # Degiro
    rf"{_ROOT}-{_DATES[0]}-{_STRIKE}-{_KIND}",  # Deribit
    *(
        rf"{_ROOT}{_VENUE} {day} {terms}(?: EQUITY| INDEX| @\w+| \(\w+\))?"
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
# What a point is worth on the most traded US futures. One counts only if a market value shows it.
_FUTURES = {"ES": 50, "MES": 5, "NQ": 20, "MNQ": 2, "YM": 5, "RTY": 50, "CL": 1000, "GC": 100}
_FUTURES |= {"M2K": 5, "MCL": 100, "MGC": 10, "SI": 5000, "NG": 10_000, "ZN": 1000, "ZB": 1000}
_FUTURES |= {
    "ZC": 50,
    "ZS": 50,
    "ZW": 50,
    "6A": 100_000,
    "6B": 62_500,
    "6C": 100_000,
    "6E": 125_000,
}
_EXPIRY = rf"\b(\d\d?[ -]?)?({_MONTH})[ -]?(\d\d?,? ?)?'?\d\d|\d\d?/\d\d?/\d\d|\d{{6}}[CP]\d"
_FUND = r"\b(ET[FNP]|FUND|FD|TRUST|UCITS)\b"  # whose name may well say Covered Call or Dec 2030


class Contract(NamedTuple):
    underlying: str
    kind: str
    strike: float
    expiry: date | None  # None if only its month is named

    @property
    def is_adjusted(self) -> bool:
        return bool(re.fullmatch(r"[A-Z]{2,5}\d", self.underlying))


class OccContract(Contract):
    """A contract that is known by its OCC symbol, and so is listed in the US."""


class FuturesOption(Contract):
    """An option on a future, whose multiplier is the future's and not 100."""

    @property
    def is_adjusted(self) -> bool:
        return False


def exercise_of(underlying: str) -> str:
    return "european" if underlying in _EUROPEAN else "american"


def listed_multiplier(underlying: str) -> float:
    return 1.0 if underlying in _COINS else 100.0


def usual_future_multiplier(symbol: str) -> int | None:
    root = re.fullmatch(r"/?([A-Z0-9]{2,3}?)([FGHJKMNQUVXZ]\d\d?|=F)?", symbol)
    return _FUTURES.get(root[1]) if root else None


def is_futures_contract(symbol: str) -> bool:
    """True for such as ESH7 and CL=F. A root alone may be a share's ticker."""
    return symbol.endswith("=F") or (
        symbol[-1:].isdigit() and bool(usual_future_multiplier(symbol))
    )


def described_kind(text: str) -> str | None:
    """Returns "option", "future" or "bond" if a description says so.

    It must have such a word and an expiry, or end in the word, as "Brent Crude Futures" does.
    """
    upper = text[:120].upper()
    if re.search(_FUND, upper):
        return None
    if last := re.search(r"\s(FUTURE|OPTION)S?$", upper):
        return last[1].lower()
    if not re.search(_EXPIRY, upper):
        return None
    cues = {
        "option": r"\b(CALL|PUT|FOP|WARRANT)\b|\d[CP]\d",
        "future": rf"\bFUT(URES?)?\b|^\S+ ({_MONTH})(\d\d)?'\d\d( @\w+)?$",
        "bond": r"\d ?%|\b(DUE|BOND|NOTE|BILL)\b",
    }
    return next((kind for kind, cue in cues.items() if re.search(cue, upper)), None)


def listed_option(text: object, *, day_first: bool = False) -> Contract | None:
    """Nothing if the text is no option's symbol or description."""
    if not isinstance(text, str) or not 9 <= len(text) <= 120:
        return None
    if not re.search(r"[\d.][ -]*[CPcp]|[CPcp](?i:all|ut)? ?\$?[\d(]", text):  # which is quick
        return None
    spaced = " ".join(text.upper().split())
    matches = (re.fullmatch(pattern, spaced) for pattern in _PATTERNS)
    if not (match := next(filter(None, matches), None)):
        return None
    month, day, digits = match["month"], match["day"], match["strike"].replace(",", "")
    if day_first and f"{month}/{day}/" in spaced:
        month, day = day, month
    number = int(month) if month.isdigit() else _MONTH.split("|").index(month) + 1
    strike = float(digits) / (1000 if digits.isdigit() and len(digits) == _OCC_DIGITS else 1)
    try:
        expiry = date(2000 + int(match["year"][-2:]), number, int(day)) if day else None
    except ValueError:
        return None
    root = _INDEX_OF.get(match["root"], match["root"])
    form: type[Contract] = OccContract if match.re.pattern in _PATTERNS[:2] else Contract
    form = FuturesOption if match.re.pattern in _ON_FUTURES else form
    return form(root, "call" if match["kind"][0] == "C" else "put", strike, expiry)
