"""What the FFT takes: a sum of independent parts, each a compound distribution."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail.engine import OutOfReachError
from quantail.factors.internal import Table
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.fft._enumeration import enumerated
from quantail.families.samples import Discrete

_LEAST_SPREAD = 0.25  # of payments' quartiles over their median; then a sum has no separate modes


class Spread(NamedTuple):
    """A part's payments, each spread to its two nearest nodes, which keeps its mean."""

    survivals: Floats
    mean: float  # of the whole part


class Part:
    """An aggregate loss plus `offset`, less `base`, which it is certain to reach.

    Each of a fixed number of claims gives up its least payment, so that the grid is spent on what
    varies.
    """

    least_tail = 1e-10  # deeper, the FFT's rounding exceeds the tolerance
    least_span = 0.0  # under which a grid costs no less
    tolerance = 5e-5  # relative: four digits, with room for rounding

    def __init__(self, model: Compound, offset: float = 0.0) -> None:
        self.model, self.native, self.count = model, model._native, model._count
        least = self.native.payment_quantile(1)
        if least < 0:
            raise OutOfReachError("the severity can be negative")
        self.least_payment = least if self.count.family == "none" else 0.0
        self.base = offset + self.count.fixed * self.least_payment
        self.limit = self.alignment = model.limit - self.least_payment
        self.paying = self.native.payment_survival(self.least_payment)
        self.atoms: Table | None = model._severity.atoms
        self.tail_index = model._tail_index
        self.error_at: Callable[[float], float] = lambda _: 0.0  # of its table, at a tail

    @property
    def mean(self) -> float:
        return self.model._mean_count * self.native.payment_excess(self.least_payment)

    @property
    def spread_claims(self) -> float:
        """The mean number of payments that a grid spreads, each of which adds noise."""
        return self.native.mean_count

    @property
    def greatest(self) -> float:
        top = self.payment_quantile(1e-300)
        bounded = top == self.payment_quantile(1e-250) and not self.count.rest
        return self.count.greatest * top if bounded else math.inf

    @property
    def lumpy(self) -> bool:
        """Whether it may have point masses or narrow modes, but those at multiples of its limit."""
        if not self.model._severity.named:
            return True
        paying = self.native.payment_survival(0)
        low, middle, high = (self.native.payment_quantile(paying * p) for p in (0.75, 0.5, 0.25))
        return not high - low > _LEAST_SPREAD * middle

    def payment_quantile(self, tail: float) -> float:
        return self.native.payment_quantile(tail) - self.least_payment

    def guess(self, tail: float) -> float:
        """Roughly its quantile, and never 0."""
        count = self.native.mean_count
        one = self.payment_quantile(min(tail / count, 0.5)) + count * self.payment_quantile(0.4)
        return one or self.payment_quantile(self.paying / 2)

    def spread(self, step: float, cells: int) -> Spread:
        return Spread(self.native.mean_survivals(self.least_payment, step, cells), self.mean)

    def most_claims(self, chance: float) -> float:
        """A count that paying claims exceed with this chance at most, by Chernoff's bound."""
        count = self.model._count
        if count.family in ("none", "table"):
            masses = np.ones(1) if count.table is None else count.table
            return count.fixed + float((np.cumsum(masses[::-1]) > chance).sum() - 1)
        rates, paying = 2.0 ** np.arange(-32, 4), self.native.payment_survival(0)
        logs = count.log_generating(-paying * np.expm1(rates))  # NaN where they diverge
        return max(float(np.nanmin((logs - math.log(chance)) / rates)), 1)


class Sum:
    """A sum whose grids hold the loss less `base`. Parts that never pay more are left out."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.base = math.fsum(part.base for part in parts)
        self.parts = parts = [part for part in parts if part.paying and part.native.mean_count]
        nothing = sum(part.count.log_generating(np.float64(part.paying)) for part in parts)
        self.chance = float(-np.expm1(nothing))
        # One part's point masses at the multiples of its limit are kept on nodes.
        self.limit = parts[0].limit if len(parts) == 1 else math.inf
        self.alignment = min((part.alignment for part in parts), default=math.inf)
        self.mean_count = sum(part.spread_claims for part in parts)
        self.tail_index = min((part.tail_index for part in parts), default=math.inf)
        self.least_tail = max((part.least_tail for part in parts), default=0.0)
        self.tolerance = max((part.tolerance for part in parts), default=Part.tolerance)
        self.has_atoms = any(part.atoms for part in parts)

    @cached_property
    def totals(self) -> Discrete | None:
        """The whole distribution, if it has few enough point masses and nothing else."""
        discrete = all(part.atoms for part in self.parts)
        return enumerated([part.model for part in self.parts]) if discrete else None

    @property
    def mean(self) -> float:
        return sum(part.mean for part in self.parts)

    @property
    def greatest(self) -> float:
        return sum(part.greatest for part in self.parts)

    def require_whole_counts(self, span: float) -> None:
        """A count's power tail is cut off, which is harmless while so many claims pass the grid."""
        for part in (part for part in self.parts if part.count.rest):
            usual = part.paying / 4 * part.payment_quantile(part.paying / 2)
            if part.count.greatest * usual < span / 2:
                raise OutOfReachError(f"it depends on counts above {part.count.greatest:,}")

    @property
    def lumpy(self) -> bool:
        return any(part.lumpy or part.limit < self.limit for part in self.parts)
