"""Quantiles of SciPy's distributions that keep their digits in both tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail.errors import InputError
from quantail.factors._atoms import Atoms
from quantail.factors._distribution import Distribution

_SAFE_TAIL = 1e-8  # 1 less such a tail still holds half of its digits


@dataclass(frozen=True)
class UpperTail:
    """The part of a law's interface that describes its large values."""

    isf: Callable[[Any], Any]
    sf: Callable[[Any], Any]
    top: float


def _least_sound_quantile(distribution: UpperTail) -> tuple[float, float]:
    """The least hazard at which isf still falls and agrees with sf, and its value there."""
    quantile_point = 1e-4, float(distribution.isf(math.exp(-1e-4)))
    for hazard in (1e-6, 1e-9, 1e-12, 1e-15):
        with np.errstate(all="ignore"):
            value = float(distribution.isf(math.exp(-hazard)))
            # Beside a large location, rounding the value alone may move its probability.
            if not (
                value <= quantile_point[1]
                and 1 - distribution.sf(value - 1e-15 * abs(value)) < 2 * hazard
            ):
                break
        quantile_point = hazard, value
    return quantile_point


class ContinuedTail:
    """A continuous distribution through its own methods, as far as they keep their digits.

    Many of SciPy's distributions find a tail as 1 less the distribution function, which fails near
    1e-16. Past the depth at which isf and sf still agree, the tail is continued as a Pareto tail.
    Some give nonsense for the least values too, which are then taken as the last one that agrees.
    """

    _shallowest, _first = 1e-15, -math.inf  # for an object that was pickled without them

    def __init__(self, distribution: UpperTail) -> None:
        self._law = distribution  # released pickles hold this name
        self._top = distribution.top
        self._depth = 8.0
        for depth in (12.0, 18.0, 24.0, 36.0, 60.0, 120.0):
            with np.errstate(all="ignore"):
                value = float(distribution.isf(math.exp(-depth)))
                agree = value < 1e200 and abs(distribution.sf(value) * math.exp(depth) - 1) < 1e-4
            if not agree:
                break
            self._depth = depth
        self._shallowest, self._first = _least_sound_quantile(distribution)
        step = self._depth / 4
        first, second, third, self._last = map(
            float, distribution.isf(np.exp(-step * np.arange(1, 5)))
        )
        early, late = (
            math.log(b / a) / step if a > 0 and b > 0 else 0.0
            for a, b in ((second - first, third - second), (third - second, self._last - third))
        )
        self._shape = late or 1e-9
        self._scale = (self._last - third) * self._shape / -math.expm1(-self._shape * step)
        power = late > 1e-3 and late > 0.9 * early and math.isinf(self._top)
        self.tail_index = round(1 / late, 3) if power else math.inf

    def at_hazards(self, hazards: Floats) -> Floats:
        """The values x with P(X > x) = exp(-hazard)."""
        with np.errstate(all="ignore"):
            quantiles = self._law.isf(np.exp(-np.clip(hazards, self._shallowest, self._depth)))
        values = np.asarray(np.clip(quantiles, self._first, self._last), dtype=float)
        deep = hazards > self._depth
        rise = np.expm1(np.minimum(self._shape * (hazards[deep] - self._depth), 400)) / self._shape
        values[deep] = np.minimum(self._last + self._scale * rise, self._top)
        return values

    def survivals(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            survivals = np.asarray(self._law.sf(np.minimum(values, self._last)))
            deep = values > self._last
            growth = np.maximum(self._shape * (values[deep] - self._last) / self._scale, -1)
            survivals[deep] = np.exp(-self._depth - np.log1p(growth) / self._shape) * (
                values[deep] < self._top
            )
        return survivals


class Quantiles:
    """Maps the probability of each value's nearer tail to the value."""

    def __init__(self, name: str, distribution: Any) -> None:
        self._name, self._law = name, distribution  # released pickles hold these names
        checked = Distribution.of(name, distribution)
        self._ppf, self._isf, self._cdf, self._sf = (
            checked.ppf,
            checked.isf,
            checked.cdf,
            checked.sf,
        )
        self._bottom, self._top, self.discrete = checked.bottom, checked.top, checked.discrete

    def __call__(self, tails: Floats, upper: NDArray[np.bool_]) -> Floats:
        values = np.empty(tails.shape)
        far = tails < _SAFE_TAIL
        with np.errstate(all="ignore"):
            for chosen, function in (
                (upper & ~far, self._isf),
                (~upper & ~far, self._ppf),
                (upper & far, self._far_above),
                (~upper & far, self._far_below),
            ):
                if chosen.any():
                    values[chosen] = function(tails[chosen])
        if not np.isfinite(values).all():
            tail = tails[~np.isfinite(values)].max()
            raise InputError(f"{self._name} has no finite quantile for a tail of {tail:.3g}.")
        return values

    def _far_above(self, tails: Floats) -> Floats:
        if not self.discrete:
            return self._above.at_hazards(-np.log(tails))
        if isinstance(self._law, Atoms):
            return self._law.isf(tails)
        values, beyond = self._atoms
        return values[np.minimum(np.searchsorted(-beyond, -tails), len(values) - 1)]

    def _far_below(self, tails: Floats) -> Any:
        return self._ppf(tails) if self.discrete else -self._below.at_hazards(-np.log(tails))

    @cached_property
    def _above(self) -> ContinuedTail:
        return ContinuedTail(UpperTail(self._isf, self._sf, self._top))

    @cached_property
    def _below(self) -> ContinuedTail:
        return ContinuedTail(UpperTail(self._mirrored_isf, self._mirrored_sf, -self._bottom))

    def _mirrored_isf(self, tails: Any) -> Any:
        return -self._ppf(tails)

    def _mirrored_sf(self, values: Any) -> Any:
        return self._cdf(-values)

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        """Rising values from the safe tail on, and the probability above each."""
        start = float(self._isf(_SAFE_TAIL))
        listed = getattr(getattr(self._law, "dist", self._law), "xk", None)
        if listed is not None:
            values = np.asarray(listed - listed[0] + self._bottom, dtype=float)
        else:
            width = min(40 * (start - float(self._isf(1e-4)) + 1), self._top - start)
            if width > 1e6:
                values = start + np.unique(np.round(np.geomspace(1, width + 1, 20_000))) - 1
                return values, np.minimum.accumulate(self._sf(values))
            values = start + np.arange(width + 1)
        rest = float(self._sf(values[-1]))  # a power tail has much left; rounding has not
        masses = np.append(self._law.pmf(values[1:]), rest if rest > 1e-14 else 0)
        return values, np.cumsum(masses[::-1])[::-1]
