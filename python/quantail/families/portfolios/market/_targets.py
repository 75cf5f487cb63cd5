"""The names by which a file of stresses or of liquidity horizons may call a book's factors."""

from collections.abc import Iterable
from typing import NamedTuple

from quantail.families.portfolios.market._curves import tenor_of
from quantail.families.portfolios.market._history import PriceHistory
from quantail.io import key


class Target(NamedTuple):
    places: list[int]
    is_inverse: bool = False  # as USDJPY is of the factor JPYUSD
    is_whole_curve: bool = False  # so that a tenor's own entry counts before it


def targets_of(history: PriceHistory, names: Iterable[str]) -> dict[str, Target]:
    """Returns those of the names that are a factor, a pair's inverse, a tenor or a curve."""
    by_key = {key(name): Target([place]) for place, name in enumerate(history.names)}
    curves, by_tenor = history.factors.curves, {}
    for code, tenors in curves.items():
        whole = Target(list(map(history.names.index, tenors)), is_whole_curve=True)
        for word in "", "curve", "rates", "yields":
            by_key.setdefault(key(code + word), whole)
        for name, years in tenors.items():
            by_tenor[code, round(years, 4)] = Target([history.names.index(name)])

    def target_of(name: str) -> Target | None:
        if key(name) in by_key:
            return by_key[key(name)]
        if found := history.place_of(name):
            return Target([found[0]], found[1])
        named = name[:3].upper() in curves or len(curves) != 1 or not name[:1].isdigit()
        code = name[:3].upper() if named else next(iter(curves))
        return by_tenor.get((code, round(tenor_of(name) or -1, 4)))

    return {name: target for name in names if (target := target_of(name))}
