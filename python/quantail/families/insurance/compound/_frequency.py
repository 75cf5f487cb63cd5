"""Claim counts, from whole numbers and from distributions on them."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.factors.internal import Distribution, parameters, scipy_family

_FAMILIES = ("none", "poisson", "nbinom", "binom", "table")  # in the order of the core's
MOST_CLAIMS = 10**6  # a simulation draws every one of them
_LONGEST_TABLE = 1 << 22  # 32 MB
_POWER_TAIL_FROM = 1 << 18  # a power tail is tabulated this far


@dataclass(frozen=True)
class Count:
    """`fixed` claims, plus a draw of the family."""

    fixed: int
    family: str = "none"
    size: float = 0.0
    probability: float = 0.0
    table: Floats | None = field(default=None, compare=False)  # the probabilities of 0, 1, 2...
    # A power tail is cut off at the table's last count, whose probability includes `rest`.
    rest: float = 0.0
    tail_index: float = math.inf

    @classmethod
    def of(cls, count: Any) -> "Count":
        if not hasattr(count, "cdf"):
            return cls(_checks.whole("count", count, 0, MOST_CLAIMS))
        family = scipy_family(count)
        if family not in ("poisson", "nbinom", "binom", "geom"):
            return cls._tabulated(Distribution.of("count", count))
        terms = parameters("count", count)
        least = _checks.whole("the least count", terms["loc"] + (family == "geom"), 0, MOST_CLAIMS)
        if family == "geom":
            return cls(least, "nbinom", 1, terms["p"])
        return cls(least, family, terms.get("mu", terms.get("n", 0)), terms.get("p", 0))

    @classmethod
    def _tabulated(cls, count: Distribution) -> "Count":
        remedy = "give a whole number, or a distribution on 0, 1, 2 and so on"
        if not count.discrete:
            raise InputError(f"count is {show(count.source)}, which is continuous; {remedy}.")
        table = count.table(_POWER_TAIL_FROM) or count.table(_LONGEST_TABLE)
        if table is None or np.ptp(table.values) > 2 * _LONGEST_TABLE:
            raise InputError(
                f"count spreads over more than {_LONGEST_TABLE:,} values, which only poisson, "
                "nbinom, binom and geom may do."
            )
        if (odd := table.values[(table.values < 0) | (table.values % 1 != 0)]).size:
            raise InputError(f"count can be {odd[0]:g}; {remedy}.")
        if table.index <= 1:
            raise InputError("the mean count is infinite; the limit is 1e6.")
        least = _checks.whole("the least count", table.values[0], 0, MOST_CLAIMS)
        if len(table.values) == 1:
            return cls(least)
        masses = np.bincount((table.values - least).astype(np.intp), table.probabilities)
        masses[-1] += table.rest
        return cls(
            least, "table", table=masses / masses.sum(), rest=table.rest, tail_index=table.index
        )

    def native(self) -> tuple[int, int, float, float, Floats]:
        table = np.empty(0) if self.table is None else self.table
        return self.fixed, _FAMILIES.index(self.family), self.size, self.probability, table

    @property
    def greatest(self) -> float:
        """The last count of a table, even if it is cut off there."""
        if self.table is not None:
            return self.fixed + len(self.table) - 1
        return self.fixed + {"none": 0, "binom": self.size}.get(self.family, math.inf)

    @property
    def mean_cut_off(self) -> float:
        """What the mean count loses by the cut in a power tail."""
        return self.rest * self.greatest / (self.tail_index - 1) if self.rest else 0.0

    @cached_property
    def _survivals(self) -> Floats:
        assert self.table is not None
        return np.cumsum(self.table[:0:-1])[::-1].copy()

    def log_generating(self, deficit: Any) -> Any:
        """log E z^N at z = 1 - deficit."""
        p = self.probability
        total = self.fixed * _log1p(-deficit) if self.fixed else 0
        if self.family == "poisson":
            return total - self.size * deficit
        if self.family == "nbinom":
            return total - self.size * _log1p((1 - p) / p * deficit)
        if self.family == "table":  # 1 - E z^N = (1 - z) times the sum of P(N > n) z^n
            sums = _core.power_series(self._survivals, np.ravel(1 - deficit).astype(complex))
            missing = deficit * sums.reshape(np.shape(deficit))
            return total + _log1p(
                -missing if np.iscomplexobj(deficit) else -missing.real.clip(0, 1)
            )
        return total + (self.size * _log1p(-p * deficit) if self.size else 0 * deficit)

    def generating_deficit(self, deficit: Any) -> Any:
        """1 - E z^N at z = 1 - deficit."""
        if self.family != "none" or not self.fixed:
            return one_less_exp(self.log_generating(deficit))
        # Repeated squaring, on the deficits so that small ones keep their digits.
        power = deficit
        for bit in f"{self.fixed:b}"[1:]:
            power = power * (2 - power)
            if bit == "1":
                power = power + deficit * (1 - power)
        return power


def one_less_exp(z: Any) -> Any:
    """1 - exp(z) with its digits near 0. By half angles, which is quicker than NumPy's `expm1`."""
    tangent, growth = np.tan(z.imag / 2), np.expm1(z.real)
    sine = 2 * (growth + 1) * tangent / (1 + tangent * tangent)  # times exp(z.real)
    result = np.empty(z.shape, complex)
    result.real, result.imag = sine * tangent - growth, -sine
    return result


def _log1p(z: Any) -> Any:
    """NumPy's loses the digits of a small complex z. The floor spares a product -inf times 0."""
    from scipy import special

    return np.maximum(special.log1p(z), -1e200)
