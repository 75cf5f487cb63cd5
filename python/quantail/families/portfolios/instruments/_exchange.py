"""The exchange rates of a book: factors that are named as pairs, and crosses of them."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from quantail import _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail.errors import InputError
from quantail.families.portfolios.positions._pairs import Pair, pair_of, routes_to


@dataclass
class Exchange:
    """Its `names` and `spots` are the factors', followed by those of the crosses so far."""

    base: str | None
    names: list[Hashable]
    spots: list[float]
    crosses: list[dict[int, int]] = field(default_factory=list)  # powers of the factors
    conversions: dict[str, int] = field(default_factory=dict)  # each currency's price in the base

    @classmethod
    def of(cls, base: str | None, names: Names, spots: Floats) -> "Exchange":
        return cls(base, list(names), spots.tolist())

    def include(self, name: Hashable) -> None:
        """Adds a pair that is no factor, if the factors give it."""
        pair = pair_of(name)
        if pair and name not in self.names and (powers := self._powers(pair)):
            self._add(name, powers)

    def convert(self, currency: str) -> None:
        if currency == self.base or currency in self.conversions:
            return
        assert self.base is not None
        name = f"{currency}{self.base}"
        if not (powers := self._powers((currency, self.base))):
            raise InputError(
                f"positions holds {currency}, and no exchange rate among the factors leads from "
                f"that to {self.base}; add a factor and a spot called {name}. The factors are "
                f"{_labels.listing(self.names)}."
            )
        if list(powers.values()) == [1]:
            self.conversions[currency] = next(iter(powers))
        elif powers in self.crosses:
            self.conversions[currency] = self.factor_count + self.crosses.index(powers)
        else:
            self.conversions[currency] = self._add(name, powers)

    def rate(self, currency: str | None) -> float:
        """Today's, in the base."""
        place = self.conversions.get(currency or "")
        return 1.0 if place is None else self.spots[place]

    @property
    def factor_count(self) -> int:
        return len(self.names) - len(self.crosses)

    def _powers(self, pair: Pair) -> dict[int, int]:
        pairs = [
            (place, own)
            for place, name in enumerate(self.names[: self.factor_count])
            if (own := pair_of(name)) and self.spots[place] > 0
        ]
        # All go by the routes to one currency, so that no triangle of them leaves a gap.
        for origin in self.base or pair[1], pair[1]:
            if (routes := routes_to(origin, pairs)).keys() >= set(pair):
                powers = Counter(routes[pair[0]])
                powers.subtract(routes[pair[1]])
                return {place: power for place, power in powers.items() if power}
        return {}

    def _add(self, name: Hashable, powers: dict[int, int]) -> int:
        self.spots.append(float(np.prod([self.spots[k] ** x for k, x in powers.items()])))
        self.names.append(name)
        self.crosses.append(powers)
        return len(self.names) - 1

    def legs(self) -> list[tuple[list[int], list[int]]]:
        """Returns the crosses as the core takes them."""
        return [
            ([k for k, x in powers.items() if x > 0], [k for k, x in powers.items() if x < 0])
            for powers in self.crosses
        ]

    def slopes(self) -> Floats:
        """Returns each cross's power of each factor."""
        slopes = np.zeros((len(self.crosses), self.factor_count))
        for row, powers in zip(slopes, self.crosses, strict=True):
            row[list(powers)] = list(powers.values())
        return slopes
