"""The names by which a file of stresses or of liquidity horizons may call a book's factors."""

from collections.abc import Iterable
from typing import NamedTuple

from quantail.families.portfolios.market._curves import tenor_of
from quantail.families.portfolios.market._history import PriceHistory
from quantail.io import key


class Target(NamedTuple):
    places: tuple[int, ...]  # none for a tenor that is no factor
    is_inverse: bool = False  # as USDJPY is of the factor JPYUSD
    curve: str = ""  # the currency of a tenor or a whole curve
    years: float | None = None  # of a tenor

    @property
    def is_whole_curve(self) -> bool:
        return bool(self.curve) and self.years is None


def targets_of(history: PriceHistory, names: Iterable[str]) -> dict[str, Target]:
    """Returns those of the names that are a factor, a pair's inverse, a tenor or a curve."""
    by_key = {key(name): Target((place,)) for place, name in enumerate(history.names)}
    curves, by_tenor = history.factors.curves, {}
    for code, tenors in curves.items():
        whole = Target(tuple(map(history.names.index, tenors)), curve=code)
        for word in "", "curve", "rates", "yields":
            by_key.setdefault(key(code + word), whole)
        for name, years in tenors.items():
            own = Target((history.names.index(name),), curve=code, years=years)
            by_key[key(name)] = by_tenor[code, round(years, 4)] = own

    def target_of(name: str) -> Target | None:
        if key(name) in by_key:
            return by_key[key(name)]
        if found := history.place_of(name):
            return Target((found[0],), found[1])
        is_bare = len(curves) == 1 and name[:1].isdigit()
        code, years = next(iter(curves)) if is_bare else name[:3].upper(), tenor_of(name)
        if code not in curves or years is None:
            return None
        return by_tenor.get((code, round(years, 4)), Target((), curve=code, years=years))

    return {name: target for name in names if (target := target_of(name))}
