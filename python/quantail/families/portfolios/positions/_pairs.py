"""The names of exchange rates. EURUSD is the price of a euro in dollars."""

import re
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from quantail._checks import show
from quantail.errors import InputError
from quantail.io import CODES

PENCE, POUNDS, PENNY = "GBX", "GBP", 0.01
Pair = tuple[str, str]
_Name = TypeVar("_Name", bound=Hashable)
_PAIR = re.compile(r"([A-Z]{3})[ ./_-]?([A-Z]{3})(=X|=| CURNCY)?")
_PER_DOLLAR = re.compile(r"([A-Z]{3})=X")  # as Yahoo has them
# The countries in the names of FRED's daily series. DEXJPUS is yen for a dollar.
_FRED = dict(
    zip(
        "US EU UK JP SZ CA AL NZ CH HK IN KO MX BZ NO SD DN SF SI TA TH MA".split(),  # noqa: SIM905
        "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD INR KRW MXN BRL NOK SEK DKK ZAR SGD TWD THB "  # noqa: SIM905
        "MYR".split(),
        strict=True,
    )
)


@lru_cache(2**14)
def pair_of(name: Hashable) -> Pair | None:
    """Returns the currency that is priced, and the one that it is priced in."""
    text = name.upper() if isinstance(name, str) else ""
    pair = None
    if match := _PAIR.fullmatch(text):
        pair = match[1], match[2]
    elif match := _PER_DOLLAR.fullmatch(text):
        pair = "USD", match[1]
    elif len(text) == 7 and text.startswith("DEX"):
        pair = _FRED.get(text[5:], ""), _FRED.get(text[3:5], "")
    return pair if pair and CODES.issuperset(pair) and pair[0] != pair[1] else None


def checked_currency(name: str, given: Any) -> str:
    if not (isinstance(given, str) and given.upper() in CODES):
        raise InputError(f"{name} is {show(given)}; give a currency's code, such as USD.")
    return given.upper()


def quote_currency(name: Hashable) -> str | None:
    """USDJPY is worth yen, and BTC-USD dollars."""
    if pair := pair_of(name):
        return pair[1]
    match = isinstance(name, str) and re.fullmatch(r"[A-Z]{3}[./_-]([A-Z]{3})", name)
    return match[1] if match and match[1] in CODES else None


def routes_to(base: str, pairs: Iterable[tuple[_Name, Pair]]) -> dict[str, Mapping[_Name, int]]:
    """Returns each currency's price in the base, as powers of the fewest of these named pairs."""
    routes: dict[str, Mapping[_Name, int]] = {base: {}}
    named, reached = list(pairs), [base]
    for known in reached:
        for name, (priced, quote) in named:
            for near, far, power in (quote, priced, 1), (priced, quote, -1):
                if near == known and far not in routes:
                    routes[far] = {**routes[known], name: power}
                    reached.append(far)
    return routes
