"""A book's cash and its currency. Cash in the book's own currency carries no market risk."""

import re
from typing import Any

import numpy as np

from quantail._checks import show
from quantail.families.portfolios.positions._kinds import names_in, types_in, underlyings_in
from quantail.families.portfolios.positions._schema import CASH
from quantail.io import (
    CODES,
    Option,
    Records,
    currencies_in,
    on_lines,
    require_one_currency,
    row_currencies,
    warn_of_data,
    words,
)

_MONEY_FUND = re.compile(r"([A-Z]{3}XX|FCASH|CORE)\**")  # US money-market funds end in XX
_PAIR = re.compile(r"([A-Z]{3})[./_-]?([A-Z]{3})(=X| Curncy)?")
# The suffixes that Yahoo and Reuters give the shares of some exchanges, and those exchanges as
# Trader Workstation names them.
_EXCHANGES = {
    suffix: code
    for code, suffixes in {
        "GBP": "L @LSE @ICEEU",
        "JPY": "T @TSEJ @OSE",
        "EUR": "DE PA AS MI MC BR HE VI LS IR @DTB @EUREX @IBIS @SBF @AEB @FTA @MONEP",
        "CHF": "SW @EBS @SOFFEX",
        "CAD": "TO",
        "AUD": "AX",
        "HKD": "HK @SEHK @HKFE",
        "INR": "NS BO",
        "SEK": "ST",
        "NOK": "OL",
        "DKK": "CO",
        "CNY": "SS SZ",
        "KRW": "KS",
        "BRL": "SA",
        "CZK": "PR",
        "PLN": "WA",
        "HUF": "BD",
        "ILS": "TA",
        "TRY": "IS",
        "ZAR": "JO",
        "MXN": "MX",
        "SGD": "SI",
        "TWD": "TW",
        "NZD": "NZ",
        "THB": "BK",
        "IDR": "JK",
        "MYR": "KL",
    }.items()
    for suffix in suffixes.split()
}


def leave_out_cash(records: Records) -> str:
    """Also refuses a second currency. Returns the book's own, or "" if the file does not say."""
    symbols = underlyings_in(records)
    cash = _cash_rows(records, symbols)
    currencies = row_currencies(records, ["price", "value"])
    quoted = {symbol: code for symbol in set(symbols) if (code := _quote_currency(symbol))}
    for row in range(len(symbols)) if quoted else ():
        currencies[row] = quoted.get(symbols[row]) or currencies[row]
    for row in np.flatnonzero(cash).tolist():
        named = currencies_in(f"{symbols[row]} {records.cell('description', row)}")
        currencies[row] = symbols[row] if symbols[row] in CODES else [*named, currencies[row]][0]
    main = require_one_currency(records, currencies, voters=~cash)
    _warn_of_unstated(records, symbols, currencies, cash, main)
    if cash.all():
        records.refuse(range(len(cash)), symbols.__getitem__, "nothing but cash", "add a position")
    if cash.any():
        where = on_lines(records.lines[cash].tolist())
        records.notes.append(f"Cash carries no market risk, and is left out: {where}.")
    records.leave_out(cash, "cash")
    return main if (currencies[~cash] != "").all() else ""


def _cash_rows(records: Records, symbols: list[str]) -> Any:
    """Cash has no price but 1, and says what it is. A fund called Cash has a price of its own."""
    quantities, prices, values = map(records.loose, ("quantity", "price", "value"))
    gaps = np.abs(values - quantities)
    at_par = (prices == 1) | (gaps < 1) | (np.isnan(prices) & np.isnan(gaps))
    types, categories = types_in(records), names_in(records, "category")
    descriptions = names_in(records, "description")
    cash = np.zeros(len(records), bool)
    verdicts: dict[tuple[Any, ...], bool] = {}
    candidates = (at_par | np.isnan(quantities)) & ~(records.loose("strike") > 0)
    for row in np.flatnonzero(candidates).tolist():
        counted = bool(np.isnan(prices[row]) and np.isnan(values[row]))
        texts = symbols[row], descriptions[row], f"{types[row]} {categories[row]}", counted
        if texts not in verdicts:
            verdicts[texts] = _says_cash(*texts)
        cash[row] = verdicts[texts]
    # A balance of a foreign currency has its exchange rate for a price.
    for row in range(len(symbols)) if not CODES.isdisjoint(symbols) else ():
        kind = words(f"{types[row]} {categories[row]}")
        cash[row] |= symbols[row] in CODES and bool(re.search(r"cash|forex|currency|\bfx\b", kind))
    return cash


def _says_cash(symbol: str, description: str, kind: str, counted: bool) -> bool:
    """If the row is only `counted`, with no price or value, then Cash America is a share."""
    if re.search(CASH, words(kind)) or _MONEY_FUND.fullmatch(symbol):
        return True
    if kind.strip() and counted:
        return False
    symbol = symbol or re.sub(r"^u ?s dollars?$", "USD", words(description))
    named = words(symbol) in ("cash", "usd", "usd cash") or symbol in CODES - {"ALL", "AMD", "TRY"}
    if named and (not counted or words(symbol) in ("cash", "usd", "usd cash")):
        return (
            not description or not counted or bool(re.search(f"{CASH}|dollar", words(description)))
        )
    text = words(f"{symbol} {description}")
    return bool(re.search(CASH, text)) and not (counted and re.fullmatch("[A-Z.]{1,5}", symbol))


def is_currency_pair(symbol: str) -> bool:
    pair = _PAIR.fullmatch(symbol)
    return bool(pair and pair[1] in CODES and pair[2] in CODES)


def _quote_currency(symbol: str) -> str | None:
    """USDJPY is the price of a dollar in yen, and so is worth yen."""
    pair = _PAIR.fullmatch(symbol)
    return (
        pair[2]
        if pair and pair[2] in CODES and (pair[1] in CODES or not symbol[3].isalpha())
        else None
    )


def _suffix(name: str) -> str:
    return name.rpartition(" ")[2] if " @" in name else name.rpartition(".")[2] * ("." in name)


def _warn_of_unstated(
    records: Records, symbols: list[str], currencies: Any, cash: Any, main: str
) -> None:
    """Warns where names hint at a second currency among the rows that state none."""
    rows, descriptions = np.flatnonzero((currencies == "") & ~cash), records.texts("description")
    unstated = {
        descriptions[row] if " @" in descriptions[row] else symbols[row] for row in rows.tolist()
    }
    hinted = {_EXCHANGES.get(_suffix(name), "USD"): name for name in sorted(unstated)}
    if main and unstated:
        hinted.setdefault(main, symbols[int((currencies == main).argmax())] or "cash")
    if len(hinted) > 1:
        guesses = ", ".join(f"{show(name)} in {code}" for code, name in hinted.items())
        warn_of_data(
            [
                f"{records.name} does not state the currency of every row, and they may be in "
                f"different ones: {guesses}. All are added as they stand. Add a column of "
                "currencies; or if all the prices are in one, say so as in "
                f"{Option('defaults', main or 'USD', 'currency')}."
            ]
        )
