"""Which rows of a table of positions are cash, and which currency each row is in."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import show
from quantail.families.portfolios.positions._kinds import names_in, types_in, underlyings_in
from quantail.families.portfolios.positions._pairs import PENCE, PENNY, POUNDS, quote_currency
from quantail.families.portfolios.positions._schema import CASH, QUOTED_IN
from quantail.io import (
    CODES,
    Option,
    Records,
    currencies_in,
    key,
    row_currencies,
    unit_of,
    warn_of_data,
    words,
)

_TICKERS = {"ALL", "AMD", "TRY", "COP"}  # codes that are more often those of shares
_MONEY_FUND = re.compile(r"([A-Z]{3}XX|FCASH|CORE)\**")  # US money-market funds end in XX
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


class Conversion(NamedTuple):
    """What a reader is told of the book's currencies."""

    base: str | None = None
    rate: Callable[[str, str], float | None] = lambda *_: (
        None
    )  # today's, of the first in the second


class Money(NamedTuple):
    currencies: Any  # each row's, or "" where the file does not say
    cash: Any
    main: str  # the base, or else the currency of the account or of most rows
    conversion: Conversion

    @property
    def is_mixed(self) -> bool:
        return len({*self.currencies.tolist(), self.main} - {""}) > 1

    def of_rows(self, chosen: Any) -> "Money":
        return self._replace(currencies=self.currencies[chosen], cash=self.cash[chosen])

    def rate(self, currency: str, other: str) -> float:
        """Returns today's price of one currency in the other, or NaN if it is not known."""
        sizes = [PENNY if code == PENCE else 1 for code in (currency, other)]
        first, second = (POUNDS if code == PENCE else code for code in (currency, other))
        rate = 1 if first == second else self.conversion.rate(first, second)
        return (rate or np.nan) * sizes[0] / sizes[1]


def stated_money(records: Records, conversion: Conversion) -> Money:
    symbols = underlyings_in(records)
    cash = _cash_rows(records, symbols)
    for column in records.unread if "currency" in records else ():
        if key(column.name) in ("currency", "ccy") and key(records.header("currency")).startswith(
            QUOTED_IN
        ):
            records.uses[column] = "the account's currency"
    currencies = row_currencies(records, ["price", "value"])
    quoted = {symbol: code for symbol in set(symbols) if (code := quote_currency(symbol))}
    for row in range(len(symbols)) if quoted else ():
        currencies[row] = quoted.get(symbols[row]) or currencies[row]
    for row in np.flatnonzero(cash).tolist():
        named = currencies_in(f"{symbols[row]} {records.cell('description', row)}")
        currencies[row] = symbols[row] if symbols[row] in CODES else [*named, currencies[row]][0]
    commonest = _commonest(currencies[~cash]) or _commonest(currencies)
    several = len(set(currencies.tolist()) - {""}) > 1
    main = conversion.base or (several and _currency_of_account(records)) or commonest
    money = Money(currencies, cash, main, conversion)
    _warn_of_unstated(records, symbols, money, commonest)
    if not money.is_mixed:
        return money
    records.refuse(
        [row for row, code in enumerate(currencies.tolist()) if code and code not in CODES],
        currencies.__getitem__,
        "currencies that are not known",
        "give each its code, such as USD",
    )
    if "currency" in records:  # a row that it leaves empty may be like any of the others
        stated = np.array([bool(records.cell("currency", row)) for row in range(len(records))])
        if set(currencies[stated & ~cash].tolist()) - {money.main, ""}:
            records.require(
                "currency", cash | (currencies != ""), "fill it in, or give a --default"
            )
    if main == PENCE and not conversion.base:
        money = money._replace(main=POUNDS)
    return money._replace(currencies=np.where(currencies == "", money.main, currencies))


def _currency_of_account(records: Records) -> str:
    """Returns the one currency that the columns' names state, as "Value in CHF" does."""
    named = {unit_of(column.name).currency for column in records.sheet.columns} - {None}
    return str(named.pop()) if len(named) == 1 else ""


def _commonest(currencies: Any) -> str:
    counts = Counter(filter(None, currencies.tolist()))
    return str(max(counts, key=lambda code: (counts[code], code == "USD"), default=""))


def _cash_rows(records: Records, symbols: list[str]) -> Any:
    """Cash has no price but 1, and says what it is. A fund called Cash has a price of its own."""
    quantities, prices, values = map(records.loose, ("quantity", "price", "value"))
    gaps = np.abs(values - quantities)
    at_par = (prices == 1) | (gaps < 1) | (np.isnan(prices) & np.isnan(gaps))
    types = [f"{a} {b}" for a, b in zip(types_in(records), names_in(records, "kind"), strict=True)]
    categories = names_in(records, "category")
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
        says = re.search(r"cash|forex|currency|\bfx\b", kind)
        # Under a column of accounts' types, Cash beside a price may be a share.
        counted_as_cash = at_par[row] and words(records.cell("type", row)) == "cash"
        is_own_currency = records.cell("currency", row) == symbols[row] and not kind
        cash[row] |= symbols[row] in CODES - _TICKERS and bool(counted_as_cash or is_own_currency)
        cash[row] |= symbols[row] in CODES and bool(says)
    return cash & ~(records.loose("strike") > 0)


def _says_cash(symbol: str, description: str, kind: str, counted: bool) -> bool:
    """If the row is only `counted`, with no price or value, then Cash America is a share."""
    if re.search(CASH, words(kind)) or _MONEY_FUND.fullmatch(symbol):
        return True
    if kind.strip() and counted:
        return False
    symbol = symbol or re.sub(r"^u ?s dollars?$", "USD", words(description))
    named = words(symbol) in ("cash", "usd", "usd cash") or symbol in CODES - _TICKERS
    if named and (not counted or words(symbol) in ("cash", "usd", "usd cash")):
        return (
            not description or not counted or bool(re.search(f"{CASH}|dollar", words(description)))
        )
    text = words(f"{symbol} {description}")
    return bool(re.search(CASH, text)) and not (counted and re.fullmatch("[A-Z.]{1,5}", symbol))


def _suffix(name: str) -> str:
    return name.rpartition(" ")[2] if " @" in name else name.rpartition(".")[2] * ("." in name)


def _warn_of_unstated(records: Records, symbols: list[str], money: Money, commonest: str) -> None:
    """Warns where names hint at a second currency among the rows that state none."""
    currencies, cash, main, _ = money
    rows, descriptions = np.flatnonzero((currencies == "") & ~cash), records.texts("description")
    unstated = {
        descriptions[row] if " @" in descriptions[row] else symbols[row] for row in rows.tolist()
    }
    hinted = {_EXCHANGES.get(_suffix(name), "USD"): name for name in sorted(unstated)}
    if money.conversion.base and unstated:
        records.notes.append(f"A row with no currency is in {main}.")
        if hinted.keys() == {"USD"} and commonest in ("", main):
            return  # a plain ticker is a weaker sign than the base
    if main and unstated:
        stated = currencies == main
        hinted.setdefault(main, (symbols[stated.argmax()] or "cash") if stated.any() else "--base")
    if len(hinted) > 1:
        guesses = ", ".join(f"{show(name)} in {code}" for code, name in hinted.items())
        warn_of_data(
            [
                f"{records.name} does not state the currency of every row, and they may be in "
                f"different ones: {guesses}. None of those is converted. Add a column of "
                "currencies; or if all the prices are in one, say so as in "
                f"{Option('defaults', main or 'USD', 'currency')}."
            ]
        )
