"""What became of each row and column of a file. A result keeps it as it stands here."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from typing_extensions import TypedDict  # the one from which pydantic can make a schema on 3.11

_MOST_RANGES = 100  # of lines, so that a result stays small
HEADER = "the header"  # the one reason for leaving a row out that needs no mention


class LeftOut(TypedDict):
    """Rows that are not used, for one reason. `amount` is their sum in the table's main column."""

    reason: str
    count: int
    lines: str
    amount: float | None
    example: str


class ColumnUse(TypedDict):
    """`field` is what the column is read as, if anything, and `note` says how or why not."""

    name: str
    field: str | None
    note: str


class Account(TypedDict):
    """What became of a file's `rows` that are not blank: each is `used` or `left_out`.

    `totals` and `means` are of the fields as they were read, and `checks` say how the file
    agrees with itself.
    """

    kind: str
    form: str
    rows: int
    used: int
    left_out: list[LeftOut]
    columns: list[ColumnUse]
    totals: dict[str, float | None]
    means: dict[str, float]
    checks: list[str]


def left_out(reason: str, lines: Any, example: str = "", amount: float | None = None) -> LeftOut:
    return LeftOut(
        reason=reason, count=len(lines), lines=ranges(lines), amount=amount, example=example[:60]
    )


def new_account(
    kind: str, form: str, used: int, entries: Iterable[LeftOut], columns: Iterable[ColumnUse]
) -> Account:
    kept = [entry for entry in entries if entry["count"]]
    return Account(
        kind=kind,
        form=form,
        rows=used + sum(entry["count"] for entry in kept),
        used=used,
        left_out=kept,
        columns=list(columns),
        totals={},
        means={},
        checks=[],
    )


def ranges(lines: Sequence[int], most: int = _MOST_RANGES) -> str:
    """Writes lines as in "2-40, 45"."""
    numbers = np.asarray(lines, dtype=np.int64)
    if not len(numbers):
        return ""
    breaks = np.flatnonzero(np.diff(numbers) != 1)[:most]
    firsts, lasts = numbers[np.append(0, breaks + 1)], numbers[np.append(breaks, -1)]
    spans = [f"{a}-{b}" if a != b else str(a) for a, b in zip(firsts, lasts, strict=True)]
    return ", ".join(spans[:most] + ["..."] * (len(spans) > most))


def on_lines(lines: Sequence[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {ranges(lines, 12)}"


def amount_text(amount: float) -> str:
    return f"{round(amount, 2 if abs(amount) >= 100 else 8):z,.14g}"


def summary_of(name: str, account: Account) -> str:
    """Returns the account in a few sentences, for the top of a result."""
    reasons = [
        f"{entry['reason']} ({_where(entry)})"
        for entry in sorted(account["left_out"], key=lambda entry: entry["amount"] is None)
        if entry["reason"] != HEADER
    ]
    rest = f"; left out: {'; '.join(reasons[:8])}" * bool(reasons)
    rest += f"; and {len(reasons) - 8:,} more reasons" * (len(reasons) > 8)
    used = (
        f"{name}: {account['used']:,} row{'s are' if account['used'] != 1 else ' is'} used{rest}."
    )
    means = ", ".join(f"{field} {100 * x:.3g}%" for field, x in account["means"].items())
    return used + f" Means as read: {means}." * bool(means)


def _where(entry: LeftOut) -> str:
    if entry["count"] == 1:
        return f"line {entry['lines']}" + f", {entry['example']!r}" * bool(entry["example"])
    return f"lines {entry['lines']}" if len(entry["lines"]) < 30 else f"{entry['count']:,} rows"
