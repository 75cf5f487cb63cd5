"""Brokers' statements that are no plain tables, rewritten as such."""

import re
from collections.abc import Iterator

from quantail.io import Row, SetAside, filled, key

_GROUPED_OPTION = re.compile(
    r"(\d+) (?:\([^)]*\) )*(\d\d? \w{3} \d\d) (?:\[\w+\] )?([\d.]+ (?:CALL|PUT))"
)
_GROUPED_HEADER = {"instrument", "qty", "days"}
# Under Forex Balances, the currency that is held is the description, and Currency is the account's.
_FOREX_NAMES = {"Description": "Symbol", "Currency": "Base"}


def plain_tables(head: list[Row], rows: Iterator[Row], set_aside: SetAside) -> Iterator[Row] | None:
    if any(cells[1:2] == ["Header"] for _, cells in head[:5]):
        return _activity_statement(rows, set_aside)
    if any(_is_grouped(cells) for _, cells in head):
        return _position_statement(rows, set_aside)
    if any(key(cell) == "financialinstrument" for _, cells in head[:5] for cell in cells[:50]):
        return _without_close_marks(rows)
    return None


def _without_close_marks(rows: Iterator[Row]) -> Iterator[Row]:
    """Trader Workstation writes C before a last price that is the close of the day before."""
    prices: list[int] = []
    for line, cells in rows:
        prices = prices or [k for k, cell in enumerate(cells) if key(cell) in ("last", "mark")]
        for k in (k for k in prices if k < len(cells)):
            cells[k] = re.sub(r"^[Cc](?=[\d.,]+$)", "", cells[k].strip())
        yield line, cells


def _activity_statement(rows: Iterator[Row], set_aside: SetAside) -> Iterator[Row]:
    """Interactive Brokers starts each row with its section, and with Header, Data or Total."""
    every = [(line, [cell.strip() for cell in cells]) for line, cells in rows]
    summarised = any(cells[1:3] == ["Data", "Summary"] for _, cells in every)
    last_tag = ""
    for row in every:
        line, (section, tag, *cells) = row[0], [*row[1], "", ""][: max(len(row[1]), 2)]
        forex = key(section) == "forexbalances"
        if not (forex or key(section).endswith("openpositions")) or len(cells) < 2:
            set_aside(row, "other sections of the statement")
        elif tag == "Header":
            yield line, [_FOREX_NAMES.get(name, name) for name in cells] if forex else cells
        elif tag == "Data" and summarised and cells[0] == "Lot":
            set_aside(row, "lots of the summary above")
        elif tag == "Data" and not (forex and key(cells[0]) == "total"):
            yield line, cells
        elif tag == "Total" and last_tag == "Data" and not forex:
            yield line, ["Total", *cells[1:]]
        else:
            set_aside(row, "totals in the account's own currency, and notes")
        last_tag = tag


def _is_grouped(names: list[str]) -> bool:
    keys = set(map(key, names[:50]))
    return keys >= _GROUPED_HEADER and "strike" not in keys


def _position_statement(rows: Iterator[Row], set_aside: SetAside) -> Iterator[Row]:
    """thinkorswim lists each symbol, and under it the stock and the options without that symbol."""
    every, names, symbol = [*rows, (0, [])], list[str](), ""

    def part_of(cells: list[str]) -> tuple[str, str]:
        padded = [*cells, *[""] * len(names)]
        return padded[names.index("instrument")].strip(), padded[names.index("qty")].strip()

    for (line, cells), (_, below) in zip(every, every[1:], strict=False):  # noqa: RUF007
        if _is_grouped(cells):
            names, symbol = list(map(key, cells)), ""
            yield line, [*cells, "multiplier"]
            continue
        if not names or len(filled(cells)) < 3:
            symbol = ""
            yield line, cells
            continue
        text, quantity = part_of(cells)
        own, multiplier = (cells + [""] * len(names))[: len(names)], ""
        if _is_symbol(text):
            symbol, (next_text, next_quantity) = text, part_of(below)
            if not quantity or (
                next_quantity and len(filled(below)) > 2 and not _is_symbol(next_text)
            ):
                set_aside((line, cells), "symbols over their own positions")
                continue
        elif symbol and quantity:
            if option := _GROUPED_OPTION.fullmatch(text):
                text, multiplier = f"{symbol} {option[2]} {option[3]}", option[1]
            elif not re.search(r"\b(CALL|PUT)\b", text):
                text = symbol
            own[names.index("instrument")] = text
        yield line, [*own, multiplier]


def _is_symbol(text: str) -> bool:
    return bool(re.fullmatch(r"[/$]?[A-Z][A-Z0-9./]*", text))
