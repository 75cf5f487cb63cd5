"""What one cell of text looks like."""

import re
import unicodedata
from functools import lru_cache

_MARKS = (
    "|.|..|...|:|?|-|--|---|\u2013|\u2014|\u2212|\\n"
    "|na|n/a|n.a.|n.a|<na>|nan|nat|nd|n.d.|null|none|nil|missing"
    "|#n/a|#na|#n/a n/a|#nv|#value!|#div/0!|#ref!|#num!|#null!|#name?|#spill!|#calc!"
)
MISSING = frozenset(_MARKS.split("|"))
CURRENCY = (
    r"(?:[A-Z]{1,2})?\$|[¢£¤¥₠-₿元円]|USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD"
    r"|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|RUB|TRY|[kK]r\.?|Fr\.|Rs\.?|zł|Kč|Ft"
)
# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:size]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for size in (3, 4, 5, 20)
    if name[:size] != "jui"
}
MONTH_WORD = rf"(?<![^\W\d_])({'|'.join(MONTHS)})(?![^\W\d_])"

LONGEST_VALUE = 100  # characters of a number or a date
_ONES = str.maketrans("023456789", "1" * 9)
_SIGN = "[-+\u2212\u2013(]"
_NUMBER = re.compile(
    rf"""[="'\s]*{_SIGN}?\s*(?:{CURRENCY})?\s*{_SIGN}?\s*[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?"""
    rf"""\s*%?\s*\)?\s*(?:%|{CURRENCY})?\s*[-)"]?\s*"""
)
_DATE = re.compile(
    r"""[="'\s\u200e]*(?:[^\W\d_]{2,10}\.?,?\s+)?(?:"""  # a weekday
    r"\d{4}(?:[-/]|\. ?|年|년 ?)\d\d?(?:[-/]|\. ?|月|월 ?)\d\d?(?![\d.,]\d)"
    r"|\d\d?([-/]|\. ?)\d\d?\1(?:\d{4}|\d\d)(?!\d)"
    r"|\d{4}[-/M]\d\d?$|\d\d?/\d{4}$|\d{4}[- ]?Q[1-4]$|Q[1-4][- /]?\d{4}$|\d{8}[T ]\d"
    rf"|(?:\d{{1,4}}[^\d]{{0,5}})?{MONTH_WORD}[-./,\s]*(?:de )?(?:\d\d|\d\D+\d\d))",
    re.IGNORECASE,
)
_OPTION_TERMS = re.compile(r" \$?[\d.]+ ?(C|P|CALL|PUT)$| [CP] ?[\d.]+\b")  # after an expiry
_STAMP = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d|(1\d|[6-9])\d{8}(\d{3}|\.\d+)?")
_CLOCK = re.compile(r"\d\d?(:\d\d|(\.\d\d)? ?[ap]\.?m\.?$)", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\s*((grand |sub-? ?)?totale?s?|sum|summe|gesamt|average|avg|mean|median|min(imum)?"
    r"|max(imum)?|count|std\.? ?dev\w*|highest|lowest)(\s+(portfolio|weights?|value))?\s*:?\s*",
    re.IGNORECASE,
)


def filled(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def is_date(cell: str) -> bool:
    return len(cell) < LONGEST_VALUE and _kind(cell.translate(_ONES)) == "date"


def is_number(cell: str) -> bool:
    return len(cell) < LONGEST_VALUE and _kind(cell.translate(_ONES)) == "number"


@lru_cache(4096)
def _kind(shape: str) -> str:
    """A table's cells have few shapes, once their digits are made alike."""
    if _DATE.match(shape.strip()) and not _OPTION_TERMS.search(shape):
        return "date"
    plain = " ".join(unicodedata.normalize("NFKC", shape).split())
    return "number" if _NUMBER.fullmatch(plain) else "text"


def is_stamp(cell: str) -> bool:
    """A number that can hardly be anything but YYYYMMDD or a Unix time."""
    return bool(_STAMP.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_summary(cell: str) -> bool:
    """Such as the label of a row of totals."""
    return bool(_SUMMARY.fullmatch(cell))


def are_mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells)) > len(cells)
