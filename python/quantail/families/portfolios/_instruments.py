"""What each row of a table of positions holds: from its columns, its symbol or its description."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.families.portfolios._symbols import LISTED_MULTIPLIER, Contract, listed_option
from quantail.io import key, means, rows_listed

OPTIONS = ("call", "put")
KIND_WORDS = {"c": "call", "ce": "call", "calls": "call", "calloption": "call", "call": "call"}
KIND_WORDS |= {"p": "put", "pe": "put", "puts": "put", "putoption": "put", "put": "put"}
KIND_WORDS |= dict.fromkeys(("stock", "stocks", "share", "shares", "equity", "stk", "etf"), "stock")
KIND_WORDS |= dict.fromkeys(("future", "futures", "fut"), "future")
_STOCK = re.compile(r"etfs?\w*|(mutual|closedend)funds?|equities|commonstock|adr|reit")
_OPTION = re.compile(r"opt|(equity|index|stock|equityandindex)?options?")
_ACCOUNT_TYPES = {"cash", "margin", "short", "financing", "loaned"}  # under Fidelity's "Type"
_TICKER = re.compile(r"[$^.]?[A-Za-z0-9]{1,6}([ ./=-][A-Za-z]{1,4})?")
_STYLES = dict.fromkeys(("e", "eu", "european"), "european") | dict.fromkeys(
    ("a", "am", "american"), "american"
)


@dataclass(frozen=True)
class Cells:
    """A table of positions. A cell is text, a number, a date, or None if it is empty."""

    owner: str
    names: list[str]
    columns: list[list[Any]]
    lines: Sequence[Any]
    place: Callable[[int], str]  # of a row, for a message
    parse: Callable[[str, list[str], Sequence[Any]], Floats]  # numbers that are given as text
    order: str | None = None  # of dates
    typed: bool = False  # a program wrote it, so its numbers are in the documented units
    notes: list[str] = field(default_factory=list)  # what was assumed

    def refuse(self, rows: Sequence[int], shown: Sequence[Any], fault: str, remedy: str) -> None:
        """Raises for these rows, if there are any, each with its entry of `shown`."""
        if rows:
            listed = rows_listed([f"{self.place(k)} ({_checks.show(shown[k])})" for k in rows])
            raise InputError(f"{self.owner} has {fault}: {listed}; {remedy}.")


def lacks(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def identify(cells: Cells, fields: dict[str, list[Any]]) -> None:
    """Settles each row's kind, and fills in the terms that a listed option's symbol gives."""
    empty = [None] * len(cells.lines)
    _require_one_currency(cells, fields.pop("currency", empty))
    kinds, types, categories = (fields.pop(name, empty) for name in ("kind", "type", "category"))
    if {key(str(cell)) for cell in types if cell is not None} <= _ACCOUNT_TYPES:
        types = empty
    contracts: list[Any] = empty if cells.typed else _contracts(cells)
    if any(contracts):
        _fill_in(cells, fields, contracts)
    symbols, strikes = fields.get("underlying", empty), fields.get("strike", empty)
    fields["kind"] = found = list(map(_stated_kind, kinds, types))
    for k, contract in enumerate(contracts):
        if contract and found[k] in (None, "option", "stock", contract.kind):
            found[k] = contract.kind
        elif contract:
            found[k] = f"{found[k]}, and by its symbol a {contract.kind}"
        elif found[k] is None and not cells.typed:
            found[k] = _implied_kind(
                symbols[k], categories[k], strikes[k], fields.get("multiplier", empty)[k]
            )
            guessed = found[k] == "stock" and categories[k] is None
            cells.notes.extend(["A row with a ticker and no kind or strike is stock."] * guessed)
    if not cells.typed:
        unknown = [
            k for k, kind in enumerate(found) if kind not in KIND_WORDS.values() or not symbols[k]
        ]
        shown = (
            [" ".join(str(x) for x in pair if x) for pair in zip(symbols, found, strict=True)]
            if unknown
            else []
        )
        cells.refuse(
            unknown,
            shown,
            "instruments that are not modelled",
            "give each an underlying and a kind (call, put, stock or future), or an option's "
            "symbol",
        )
    if "multiplier" in fields:
        rows = zip(fields["multiplier"], found, strict=True)
        fields["multiplier"] = [1.0 if lacks(x) and kind == "stock" else x for x, kind in rows]
    if styles := fields.get("exercise"):
        known = [None if lacks(x) else _STYLES.get(key(str(x)), "") for x in styles]
        odd = [k for k, style in enumerate(known) if style == "" and found[k] in OPTIONS]
        cells.refuse(
            odd, styles, "exercise styles that are not modelled", "give european or american"
        )
        fields["exercise"] = [style or None for style in known]


def _require_one_currency(cells: Cells, currencies: list[Any]) -> None:
    counts = Counter(str(cell).upper() for cell in currencies if not lacks(cell))
    for main, _ in counts.most_common(1):
        others = [
            k for k, cell in enumerate(currencies) if not lacks(cell) and str(cell).upper() != main
        ]
        cells.refuse(
            others,
            currencies,
            f"a second currency beside {main}",
            "run each currency as a book of its own",
        )


def _contracts(cells: Cells) -> list[Any]:
    roles = "underlying", "ticker", "security", "contract"
    columns = [
        own for name, own in zip(cells.names, cells.columns, strict=True) if means(name, *roles)
    ]
    read = partial(listed_option, day_first=cells.order == "day-first")
    return [next(filter(None, map(read, texts)), None) for texts in zip(*columns, strict=True)] or [
        None
    ] * len(cells.lines)


def _fill_in(cells: Cells, fields: dict[str, list[Any]], contracts: list[Contract | None]) -> None:
    described = "underlying" not in fields
    for name in "underlying", "strike", "expiry", "multiplier", "exercise":
        fields[name] = list(fields.get(name, [None] * len(contracts)))
    clashes = []
    for k, contract in enumerate(contracts):
        if not contract:
            continue
        if (
            described
            or not fields["underlying"][k]
            or listed_option(fields["underlying"][k], day_first=cells.order == "day-first")
        ):
            fields["underlying"][k] = contract.underlying
        if not lacks(given := fields["strike"][k]) and not math.isclose(given, contract.strike):
            clashes.append(k)
        fields["strike"][k], fields["expiry"][k] = contract.strike, contract.expiry
        if lacks(fields["multiplier"][k]):
            fields["multiplier"][k] = LISTED_MULTIPLIER
            cells.notes.append(f"A listed option's multiplier is taken as {LISTED_MULTIPLIER:g}.")
        if lacks(fields["exercise"][k]):
            fields["exercise"][k] = contract.exercise
            cells.notes.append(
                "Listed options are taken as American, but for those on indices such as SPX."
            )
    cells.refuse(
        clashes, fields["strike"], "symbols whose strike is not the column's", "make them agree"
    )


def _stated_kind(*given: Any) -> Any:
    """From a column of calls and puts, one of the instruments' types, or both."""
    kind, general = map(_word, given)
    if kind and general not in (None, kind, "option", "stock"):
        return f"{general} {kind}"
    return kind or general


def _word(cell: Any) -> Any:
    if isinstance(cell, str):
        return _known_word(cell)
    return None if lacks(cell) else cell


@lru_cache(256)
def _known_word(cell: str) -> str:
    short = key(cell)
    return KIND_WORDS.get(short) or (
        "stock"
        if _STOCK.fullmatch(short)
        else "option"
        if _OPTION.fullmatch(short)
        else cell.casefold()
    )


def _implied_kind(symbol: Any, category: Any, strike: Any, multiplier: Any) -> Any:
    """A row that names no kind is stock only if nothing about it says otherwise."""
    if not lacks(strike):
        return "option"
    if category is not None:
        return _word(category)
    if str(symbol).startswith("/"):
        return "future with no multiplier" if lacks(multiplier) else "future"
    return "stock" if _TICKER.fullmatch(str(symbol)) else None
