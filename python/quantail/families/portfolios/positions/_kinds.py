"""What each row of a table of positions holds: from its columns, its symbol or its description."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from quantail.families.portfolios.positions._symbols import (
    Contract,
    FuturesOption,
    described_kind,
    exercise_of,
    listed_option,
)
from quantail.io import Option, Records, is_missing, is_number, key, warn_of_data

OPTIONS = ("call", "put")
KINDS = (*OPTIONS, "stock", "future", "forward", "bond", "cash")
_BESIDE_CASH = frozenset(KINDS) - {"cash"}  # whose rows have been found and read apart
KIND_WORDS = {"c": "call", "ce": "call", "calls": "call", "calloption": "call", "call": "call"}
KIND_WORDS |= {"p": "put", "pe": "put", "puts": "put", "putoption": "put", "put": "put"}
KIND_WORDS |= dict.fromkeys(("stock", "stocks", "share", "shares", "equity", "stk", "etf"), "stock")
KIND_WORDS |= dict.fromkeys(("future", "futures", "fut"), "future")
KIND_WORDS["cash"] = "cash"
_FORWARD = re.compile(r"(fx|currency|forex|outright)?(forwards?|fwd)(contracts?)?|outright|ndf")
_BOND = re.compile(
    r"(us|t|treasury|ustreasury|government|govt?|corporate|corp|sovereign|municipal|zero(coupon)?"
    r"|fixed(rate)?)?(bonds?|bills?|notes?)|fixedincome|(us)?treasur(y|ies)|govt|gilts?|anleihen?"
    r"|obligations?"
)
# All of these are worth their quantity times a price.
_STOCK = re.compile(
    r"et[fnp]s?\w*|(mutual|closedend|index|exchangetraded)?funds?|equities|(common|preferred|us)(stock|shares|equity)s?"
    r"|adr|reit|crypto(currency)?|index|spot|underlying|aktien?"
)
_ON_FUTURE = r"fop|futures?options?|options?onfutures?"
_OPTION = re.compile(rf"opt|(equity|index|stock|equityandindex|listed)?options?|{_ON_FUTURE}")
_YES = ("true", "yes", "y", "1", "1.0")
_ACCOUNT_TYPES = {"cash", "margin", "short", "financing", "loaned"}  # under Fidelity's "Type"
_TICKER = re.compile(r"[$^.]?[A-Za-z0-9]{1,6}([ ./=-][A-Za-z]{1,4})?")
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
# In a name, signs of a bond, a CUSIP or a derivative whose terms are not understood.
_NO_SHARE = re.compile(
    r"\d[./-]\d|%|\d{3}|\b(call|put|bond|note|bill|swap|fwd|forward|future|fut|warrant)s?\b",
    re.IGNORECASE,
)
_STYLES = dict.fromkeys(("e", "eu", "european"), "european") | dict.fromkeys(
    ("a", "am", "american"), "american"
)


@dataclass
class Instruments:
    """An entry for each row."""

    underlyings: list[str]
    kinds: list[Any]
    contracts: list[Contract | None]  # where a symbol or a description gives an option's terms
    styles: list[str | None]
    on_futures: list[bool]  # futures and the options on them, which have no usual multiplier

    def rows_of(self, *kinds: str) -> list[int]:
        return [row for row, kind in enumerate(self.kinds) if kind in kinds]


def lacks(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def names_in(records: Records, field: str) -> list[str]:
    """A mark for no value becomes "", but NA and NAN are tickers."""
    texts = records.texts(field)
    marks = {x for x in set(texts) if is_missing(x) and not re.fullmatch("[A-Z]{2,3}", x)}
    return ["" if text in marks else text for text in texts] if marks - {""} else texts


def underlyings_in(records: Records) -> list[str]:
    """A share is its own underlying, so its row may name it under the symbols alone."""
    names = names_in(records, "underlying")
    if "symbol" not in records or all(names):
        return names
    return [name or symbol for name, symbol in zip(names, names_in(records, "symbol"), strict=True)]


def types_in(records: Records) -> list[str]:
    """Returns the column of types, unless it holds those of the accounts."""
    types = names_in(records, "type")
    seen = {*types, *records.fields["type"].sample} if "type" in records else set()
    return [""] * len(records) if seen and set(map(key, seen)) <= {"", *_ACCOUNT_TYPES} else types


def identify(records: Records) -> Instruments:
    """Settles each row's underlying and kind, and refuses those that are not modelled."""
    symbols = underlyings_in(records)
    contracts = _contracts(records, symbols)
    roots = [
        own.underlying if own and not _names_underlying(symbol, records) else symbol
        for symbol, own in zip(symbols, contracts, strict=True)
    ]
    underlyings = records.aliased(roots)
    types = types_in(records)
    stated = records.aliased(names_in(records, "kind")), records.aliased(types)
    kinds = list(map(_stated_kind, *stated))
    categories, strikes = records.aliased(names_in(records, "category")), records.loose("strike")
    descriptions = [records.texts(x) for x in ("symbol", "description") if x in records]
    descriptions.append([name * (" " in name) for name in symbols])
    has_coupon = records.loose("coupon") >= 0 if "expiry" in records else [False] * len(records)
    described, guessed = lru_cache(None)(described_kind), []
    for row, contract in enumerate(contracts):
        if contract:
            agrees = kinds[row] in (None, "option", "stock", contract.kind)
            kinds[row] = (
                contract.kind if agrees else f"{kinds[row]}, and by its symbol a {contract.kind}"
            )
        elif kinds[row] is None:
            texts = (own[row] for own in descriptions)
            kinds[row] = (
                "option"
                if strikes[row] > 0
                else kind_of(categories[row])
                or ("bond" if has_coupon[row] else None)
                or next(filter(None, map(described, texts)), None)
                or _implied_kind(underlyings[row])
            )
            if kinds[row] == "stock" and not categories[row]:
                guessed.append(row)
        if kinds[row] == "bond" and not underlyings[row]:
            underlyings[row] = records.cell("description", row)
    if guessed:
        records.notes.append("A row with a ticker and no kind or strike is stock.")
        _warn_of_expiring_stock(records, guessed, symbols)
    _refuse_unknown(records, symbols, kinds, underlyings)
    _refuse_adjusted(records, contracts)
    words = {x for x in {*types, *categories} if re.fullmatch(_ON_FUTURE, key(x))}
    on_futures = [
        kind == "future"
        or (kind in OPTIONS and (isinstance(own, FuturesOption) or symbol.startswith(("/", "./"))))
        or (bool(words) and not words.isdisjoint(texts))
        or (kind in OPTIONS and mark.casefold() in _YES)
        for kind, own, symbol, mark, *texts in zip(
            kinds, contracts, symbols, records.texts("on_future"), types, categories, strict=True
        )
    ]
    styles = _styles(records, underlyings, kinds, contracts)
    return Instruments(underlyings, kinds, contracts, styles, on_futures)


def _warn_of_expiring_stock(records: Records, rows: list[int], symbols: list[str]) -> None:
    if "expiry" not in records:
        return
    dated = records.fields["expiry"].each(_is_dated, bool)[records.rows]
    if rows := [row for row in rows if dated[row]]:
        warn_of_data(
            [
                f"{records.name} has an expiry but no kind on "
                f"{records.listed(rows, symbols.__getitem__)}, and takes that for stock. If not, "
                f"give {Option('defaults', 'future', f'kind:{symbols[rows[0]]}')}, or name the "
                "column of types with --map type=COLUMN."
            ]
        )


def _is_dated(cell: str) -> bool:
    """True for a date or a contract month. A desk's table may give a share any time to expiry."""
    return bool(re.search(r"\d", cell)) and not is_number(cell)


def _refuse_unknown(
    records: Records, symbols: list[str], kinds: list[Any], underlyings: list[str]
) -> None:
    def shown(row: int) -> str:
        name = symbols[row] or records.name_of(int(records.rows[row]))
        return f"{name[:45]} {kinds[row] or ''}".strip()

    rows = [
        row for row, kind in enumerate(kinds) if kind not in _BESIDE_CASH or not underlyings[row]
    ]
    unsaid = [
        f", or for a share or a fund, {Option('defaults', 'stock', f'kind:{symbols[row]}')}"
        for row in rows
        if symbols[row] and not kinds[row]
    ]
    records.refuse(
        rows,
        shown,
        "instruments that are not modelled",
        "give each an underlying and a kind (call, put, stock, future, forward, bond or cash), or "
        "an option's symbol. If a type is another word for one of those, say so as in --alias "
        f"Aktie=stock{''.join(unsaid[:1])}",
    )
    if "description" in records and records.fields["description"].content == "text":
        column = records.fields["description"]
        slipped = column.each(lambda cell: "." in cell and is_number(cell), bool)[records.rows]
        records.require(
            "description", ~slipped, "it holds a number, so the row's cells have slipped"
        )


def _contracts(records: Records, symbols: list[str]) -> list[Contract | None]:
    read = lru_cache(None)(partial(listed_option, day_first=records.form.dates == "day-first"))
    others = [records.texts(field) for field in ("symbol", "description") if field in records]
    return [
        next(filter(None, map(read, texts)), None) for texts in zip(symbols, *others, strict=True)
    ]


def _names_underlying(symbol: str, records: Records) -> bool:
    """True for a ticker beside an option's terms. An ISIN or a description is the option's own."""
    stated = key(records.header("underlying")).startswith(("und", "root", "basiswert"))
    return bool(_TICKER.fullmatch(symbol) or (stated and symbol and not listed_option(symbol)))


def _refuse_adjusted(records: Records, contracts: list[Contract | None]) -> None:
    """After a split or a merger, the OCC adds a digit to the root, and delivers something else."""
    records.aliased(
        [contract.underlying for contract in contracts if contract and contract.is_adjusted]
    )
    rows = [
        row
        for row, contract in enumerate(contracts)
        if contract and contract.is_adjusted and contract.underlying not in records.form.aliases
    ]
    for root in [contract.underlying for row in rows[:1] if (contract := contracts[row])]:
        records.refuse(
            rows,
            lambda row: records.cell("symbol", row) or records.cell("underlying", row),
            "options with a non-standard deliverable",
            f"the digit in the root {root} marks an adjusted contract. If it delivers shares "
            f"alone, give {Option('aliases', root[:-1], root)} and their number with "
            f"{Option('defaults', 'NUMBER', f'multiplier:{root}')}",
        )


def _styles(
    records: Records, underlyings: list[str], kinds: list[str], contracts: list[Contract | None]
) -> list[str | None]:
    texts = names_in(records, "exercise")
    styles = [_STYLES.get(key(text)) if text else None for text in texts]
    records.refuse(
        [k for k, text in enumerate(texts) if text and not styles[k] and kinds[k] in OPTIONS],
        texts.__getitem__,
        "exercise styles that are not modelled",
        "give european or american",
    )
    if listed := [k for k, contract in enumerate(contracts) if contract and not styles[k]]:
        records.notes.append(
            "Listed options are taken as American, but for those on indices such as SPX."
        )
    for row in listed:
        styles[row] = exercise_of(underlyings[row])
    return styles


def style_of(text: Any) -> str | None:
    return _STYLES.get(key(str(text)))


@lru_cache(1024)
def _stated_kind(kind_text: str, type_text: str) -> Any:
    """From a column of calls and puts, one of the instruments' types, or both."""
    kind, general = kind_of(kind_text), kind_of(type_text)
    if kind and general not in (None, kind, "option", "stock"):
        return f"{general} {kind}"
    return kind or general


@lru_cache(1024)
def kind_of(text: str) -> str | None:
    """Returns one of the KINDS or "option" for a known word, and else the text itself."""
    short = key(text)
    if short in KIND_WORDS or not text:
        return KIND_WORDS.get(short)
    patterns = {"stock": _STOCK, "option": _OPTION, "forward": _FORWARD, "bond": _BOND}
    return next((kind for kind, own in patterns.items() if own.fullmatch(short)), text.casefold())


@lru_cache(2**14)
def _implied_kind(symbol: str) -> str | None:
    """A row that names no kind is stock only if nothing about its name says otherwise."""
    if symbol.startswith("/"):
        return "future"
    plain = _TICKER.fullmatch(symbol) or _ISIN.fullmatch(symbol) or not _NO_SHARE.search(symbol)
    return "stock" if plain else None
