"""The unit that a column's name states, such as (MEUR), (‰) or "in basis points"."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from quantail.io.cells._currencies import currency_of
from quantail.io.cells._kinds import CURRENCY
from quantail.io.cells._synonyms import key

SHARES = {"fraction": 1.0, "percent": 0.01, "permille": 0.001, "bp": 0.0001}
_SHARE_WORDS = {
    "percent": r"%|per ?cent(age)?|pct|prozent",
    "permille": r"‰|per ?mill?e?|promille",
    "bp": r"‱|bps?|basis ?points?",
    "fraction": r"fraction|decimal",
}
_SCALE_WORDS = {
    1e3: r"k|'?0{3}'?s?|1[,. ]?000s?|thousands?|ths|tsd",
    1e6: r"m|mm|mn|mio|mln|mil|millions?|millionen",
    1e9: r"bn|bln|mrd|billions?",
    1e7: r"cr|crores?",
    1e5: r"lakhs?",
}
SCALE_NAMES = {1e3: "thousands", 1e6: "millions", 1e9: "billions", 1e7: "crores", 1e5: "lakhs"}
_PREFIXES = {"k": 1e3, "t": 1e3, "m": 1e6, "b": 1e9}  # as in kUSD, TEUR and MSEK
_ANY_SCALE = "|".join(_SCALE_WORDS.values())
_MONEY = re.compile(rf"(?:([ktmb])(?=[a-z$€£]))??({CURRENCY})({_ANY_SCALE})?", re.IGNORECASE)
_TOKEN = re.compile(
    r"per ?cent\w*|per ?mill?e?\b|basis ?points?|[%‰‱]|1[,. ]000s?|[$€£¥]?[^\W_]+|[$€£¥]"
)


class Unit(NamedTuple):
    share: str | None = None  # one of SHARES
    scale: float | None = None  # of amounts, such as 1e6
    currency: str | None = None
    rest: str = ""  # the `key` of the name without its unit

    @property
    def text(self) -> str:
        money = [SCALE_NAMES.get(self.scale or 1), self.currency]
        return self.share or " of ".join(filter(None, money))


@lru_cache(4096)
def unit_of(name: str) -> Unit:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    unit, rest = Unit(), list[str]()
    for token in _TOKEN.findall(spaced.casefold()):
        if (stated := _with(unit, token)) is None:
            rest.append(token)
            continue
        unit = stated
        if rest[-1:] in (["in"], ["en"]):
            rest.pop()
    if len(rest) > 1 and rest[-1] == "of" and unit.currency:  # as in "thousands of EUR"
        rest.pop()
    return unit._replace(rest=key(" ".join(rest)))


def _with(unit: Unit, token: str) -> Unit | None:
    """Adds what a word says of the unit. Returns None if it says nothing."""
    for share, pattern in _SHARE_WORDS.items():
        if re.fullmatch(pattern, token):
            return unit._replace(share=share)
    if scale := _scale_of(token):
        return unit._replace(scale=scale)
    money = _MONEY.fullmatch(token)
    # A scale joins only a code or a sign. Otherwise "mrs" would be millions of rupees.
    if not money or not (code := currency_of(money[2])) or (money[1] and len(money[2]) == 2):
        return None
    scale = _PREFIXES.get(money[1] or "") or _scale_of(money[3] or "") or unit.scale
    return unit._replace(currency=code, scale=scale)


def _scale_of(word: str) -> float | None:
    return next((x for x, pattern in _SCALE_WORDS.items() if re.fullmatch(pattern, word)), None)


def is_unit(cell: str) -> bool:
    """True for a cell that holds a unit and nothing else, as in a header's second row."""
    unit = unit_of(cell)
    return unit != Unit() and not unit.rest
