"""A bond's coupons: when they fall, and what its description says of them."""

import calendar
import re
from datetime import date

FREQUENCIES = (1, 2, 3, 4, 6, 12)  # a year
_MONTHS = [name.upper() for name in "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()]  # noqa: SIM905
_MONTH, _YEAR = f"(?P<month>{'|'.join(_MONTHS)})[A-Z]*", r"(?P<year>(?:2\d)?\d\d)"
_DATES = (
    r"(?P<year>2\d{3})-(?P<month>\d\d)-(?P<day>\d\d)",
    rf"(?P<month>\d\d?)(?P<mark>[/.-])(?P<day>\d\d?)(?P=mark){_YEAR}",
    rf"(?P<day>\d\d?)[ -]?{_MONTH}[ -]?{_YEAR}",
    rf"{_MONTH}[ -](?P<day>\d\d?)(?:,? |-){_YEAR}",
    rf"{_MONTH}(?P<day>\d\d)'{_YEAR}",
)
_RATE = r"(?<![\w./,-])(?P<whole>\d\d?(?:[.,]\d+)?)(?: (?P<top>\d\d?)/(?P<bottom>[248]|16|32))?"
_NO_COUPON = re.compile(r"(T-?)?(BILLS?|BUBILL|ZERO|STRIPS?)")


def periods_left(maturity: date | float, frequency: float, today: date | None) -> float:
    """Coupons fall whole periods before the maturity, and on a month's last day if that does."""
    if not isinstance(maturity, date) or today is None:
        return float(maturity) * frequency  # type: ignore[arg-type]
    step, is_last = 12 // int(frequency), maturity.day == _days_in(maturity.year, maturity.month)

    def coupon_date(periods: int) -> date:
        year, month = divmod(12 * maturity.year + maturity.month - 1 - periods * step, 12)
        return date(
            year, month + 1, min(31 if is_last else maturity.day, _days_in(year, month + 1))
        )

    whole = (12 * (maturity.year - today.year) + maturity.month - today.month) // step
    whole -= coupon_date(whole) < today
    following = coupon_date(whole)
    return whole + (following - today) / (following - coupon_date(whole + 1))


def _days_in(year: int, month: int) -> int:
    return calendar.monthrange(year, month)[1]


def date_order(text: str) -> str | None:
    """Returns what a description's dates in figures show of their order: "unclear", if nothing."""
    order = None
    for match in re.finditer(rf"(?<![\d.]){_DATES[1]}(?![\d%])", text[:200]):
        first, second = int(match["month"]), int(match["day"])
        if first > 12 or second > 12 or match["mark"] == ".":
            return "month-first" if second > 12 else "day-first"
        order = "unclear" if first != second else order
    return order


def described_maturity(text: str, *, day_first: bool) -> date | None:
    """Returns the latest whole date in a description, since it may name a call or an issue too."""
    days = []
    for pattern in _DATES:
        for match in re.finditer(rf"(?<![\d.]){pattern}(?![\d%])", text[:200].upper()):
            month, day, mark = match["month"], int(match["day"]), match.groupdict().get("mark")
            number = int(month) if month.isdecimal() else _MONTHS.index(month) + 1
            if mark and (number > 12 or (day <= 12 and (day_first or mark == "."))):
                number, day = day, number
            year = int(match["year"]) + 2000 * (len(match["year"]) == 2)
            if 1 <= number <= 12 and 1 <= day <= _days_in(year, number):
                days.append(date(year, number, day))
    return max(days, default=None)


def described_coupon(text: str) -> float | None:
    """Reads "4.25%", or the figure before the date in "T 4 1/4 11/15/34"."""
    upper = text[:200].upper()
    match = re.search(f"{_RATE} ?(%|PCT)", upper) or re.search(
        rf"{_RATE} (\d\d?/\d\d?/\d\d|2\d{{3}}(-\d\d-|$))", upper
    )
    if not match:
        return 0.0 if _NO_COUPON.search(upper) else None
    part = int(match["top"]) / int(match["bottom"]) if match["top"] else 0
    return (float(match["whole"].replace(",", ".")) + part) / 100
