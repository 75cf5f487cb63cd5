"""The rows of positions in a desk's file or a broker's statement, among all else that it holds."""

import re
from dataclasses import dataclass, field

from quantail import _checks
from quantail.families.portfolios._position_fields import find_fields
from quantail.families.portfolios._symbols import listed_option
from quantail.io import (
    filled,
    is_missing,
    is_number,
    is_summary,
    key,
    means,
    rows_listed,
    warn_of_data,
)

_Row = tuple[int, list[str]]
_TOTAL = re.compile(
    r"(account|overall|positions?|portfolio|grand|sub)?totals?\w*|overall\w+|bpadjustment|overnightfuturesbp|availabledollars"
)
_CASH = re.compile(
    r"cash(cashinvestments|sweepvehicle|balance|andmoneymarket)|pendingactivity|(fut(ures)?|usd)cash|sweep\w*"
)
_CORE_FUND = re.compile(r"([A-Z]{3}XX|FCASH|CORE)\*\*")  # where Fidelity keeps an account's cash
_NO_POSITIONS = re.compile(r"histor|trades|orders|transactions|profits|activity$")  # in a title
_OF_TRADES = {"exectime", "timeplaced", "execdate"}  # in a header
_PART_OF_A_BOOK = re.compile(r"equit|stock|option|futur|account|positions|\d{3}")  # in a title
_GROUPED_OPTION = re.compile(
    r"(\d+) (?:\([^)]*\) )*(\d\d? \w{3} \d\d) (?:\[\w+\] )?([\d.]+ (?:CALL|PUT))"
)


@dataclass
class Section:
    title: str
    header: list[str]
    fields: dict[str, int]
    rows: list[_Row] = field(default_factory=list)

    def cell(self, cells: list[str], name: str) -> str:
        place = self.fields.get(name, len(cells))
        return "" if place >= len(cells) or is_missing(cells[place]) else cells[place]

    @property
    def from_broker(self) -> bool:
        return any(means(name, "statement") for name in self.header)


def sections_of(rows: list[_Row], ignored: set[str]) -> list[Section]:
    """Each table that has a quantity and an instrument."""
    if any(cells[1:2] == ["Header"] for _, cells in rows[:5]):
        rows = _open_positions(rows)
    found: list[Section] = []
    title, last, current = "", 0, None
    for line, cells in rows:
        texts, parted, last = filled(cells), line > last + 1, line
        is_names = len(texts) > 1 and not any(map(is_number, cells))
        if is_names and (fields := _header_fields(cells, ignored)):
            if current and current.rows and filled(current.rows[-1][1]) == [title]:
                current.rows.pop()
            trades = _NO_POSITIONS.search(key(title)) or _OF_TRADES & set(map(key, cells))
            current = None if trades and len(title) < 40 else Section(title, cells, fields)
            found += [current] if current else []
            title = ""
        elif is_names and len(texts) > 3 and (parted or title) and not _is_cash_or_total(cells):
            current, title = None, ""  # the header of something else
        elif len(texts) == 1 and (parted or not current):
            title = texts[0]
            if current:
                current.rows.append((line, cells))
        elif current:
            current.rows.append((line, cells))
            title = ""
    return found


def _header_fields(names: list[str], ignored: set[str]) -> dict[str, int] | None:
    if not any(means(name, "quantity") or key(name) == "shares" for name in names):
        return None
    kept = ["" if key(name) in ignored else name for name in names]
    fields = find_fields(kept, [()] * len(kept), sure=False)
    described = next((k for k, name in enumerate(kept) if means(name, "contract")), None)
    fields = ({} if described is None else {"underlying": described}) | fields
    return fields if "underlying" in fields and "quantity" in fields else None


def _open_positions(rows: list[_Row]) -> list[_Row]:
    """From an activity statement of Interactive Brokers. Its lots repeat its summaries."""
    own = [row for row in rows if key(row[1][0]).endswith("openpositions") and len(row[1]) > 3]
    detail = "Summary" if any(cells[2] == "Summary" for _, cells in own) else "Lot"
    return [
        (line, cells[2:])
        for line, cells in own
        if cells[1] == "Header" or (cells[1] == "Data" and cells[2] in (detail, ""))
    ]


def _is_cash_or_total(cells: list[str]) -> bool:
    texts = filled(cells)[:4]
    return any(
        _CASH.fullmatch(key(text)) or _CORE_FUND.fullmatch(text) for text in texts
    ) or _is_total(texts)


def _is_total(texts: list[str]) -> bool:
    return any(is_summary(text) or _TOTAL.fullmatch(key(text)) for text in texts[:1])


def _is_cash(section: Section, cells: list[str]) -> bool:
    symbol, kinds = (
        section.cell(cells, "underlying"),
        (section.cell(cells, x) for x in ("kind", "type", "category")),
    )
    # CASH and USD are tickers too, but not at a price of 1.
    at_par = re.fullmatch(r"\$?(1([.,]0*)?)?", section.cell(cells, "price"))
    currency = re.fullmatch(r"(?i:cash)|[A-Z]{3}", symbol) and any(
        key(kind) in ("cash", "forex") for kind in kinds
    )
    named = key(symbol) in ("cash", "usd") and not section.cell(cells, "kind")
    return _is_cash_or_total(cells) or bool(
        at_par and (named or currency) and not section.cell(cells, "strike")
    )


def _ungroup(section: Section) -> None:
    """thinkorswim lists each symbol, and under it the stock and the options without that symbol."""
    place, symbol, rows = section.fields["underlying"], "", list[_Row]()
    width = len(section.header)
    section.header = [*section.header, "multiplier"]
    heading = None  # the symbol's own row, which is a position only if nothing stands under it
    for line, cells in section.rows:
        cells, text = (cells + [""] * width)[:width], section.cell(cells, "underlying")
        if re.fullmatch(r"[/$]?[A-Z][A-Z0-9./]*", text):
            symbol, heading = text, (line, cells)
            rows += [heading] if section.cell(cells, "quantity") else []
            continue
        if symbol and section.cell(cells, "quantity") and not _is_cash_or_total(cells):
            if rows and rows[-1] is heading:
                rows.pop()
            if option := _GROUPED_OPTION.fullmatch(text):
                cells = [*cells, option[1]]
                cells[place] = f"{symbol} {option[2]} {option[3]}"
            elif not re.search(r"\b(CALL|PUT)\b", text):
                cells[place] = symbol
        rows.append((line, cells))
    section.rows = rows


def position_rows(section: Section, name: str, notes: list[str]) -> list[_Row]:
    """What is left out is put in `notes`, or in a warning if it might be a position."""
    if {"instrument", "qty", "days"} <= set(
        map(key, section.header)
    ) and "strike" not in section.fields:
        _ungroup(section)
    rows, cash, text = [], [], []
    for line, cells in section.rows:
        texts, quantity = filled(cells), section.cell(cells, "quantity")
        if _is_total(texts) and not section.cell(cells, "strike"):
            continue
        if _is_cash(section, cells):
            cash.append(f"line {line}")
        elif quantity or len(texts) > 2 or listed_option(texts[0]):
            rows.append((line, cells))
        elif section.from_broker:
            text.append(f"line {line}")
        else:
            warn_of_data(
                [f"line {line} of {name}, {_checks.show(texts[0])}, is no holding and is left out."]
            )
    notes += [f"Cash carries no market risk, and is left out: {rows_listed(cash)}."] * bool(cash)
    notes += [f"Text that holds no quantity is left out: {rows_listed(text)}."] * bool(text)
    return rows


def joining_warning(sections: list[Section], name: str) -> list[str]:
    """Tables for each asset class or account are one book. Others may be two days of it."""
    if len(sections) < 2 or all(
        _PART_OF_A_BOOK.search(key(s.title)) or s.from_broker for s in sections
    ):
        return []
    return [
        f"{name} has {len(sections)} tables of positions, which are taken as one book; choose one "
        "with --table."
    ]
