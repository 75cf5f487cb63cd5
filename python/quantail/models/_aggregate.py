"""The total of a number of independent claims."""

import math
from functools import cached_property
from typing import Any

from quantail import _checks, _core
from quantail.models._base import Model
from quantail.models._scipy_laws import Count
from quantail.models._severity import Severity


class AggregateLoss(Model):
    """The sum of the payments on independent claims.

    Parameters
    ----------
    severity
        A SciPy distribution, continuous or discrete, a `Discrete`, or a result of `fit_tail`. The
        lomax, pareto, genpareto, lognorm, weibull_min and expon families and all discrete ones run
        in the core, and any other through its vectorised methods.
    count
        A whole number, or a distribution on the whole numbers, with a mean of at most 1,000,000.
        It counts every claim, those under the deductible too.
    deductible, limit
        A claim X pays min(max(X - deductible, 0), limit).
    """

    severity: Any
    count: Any
    deductible: float
    limit: float
    _count: Count

    def __init__(
        self, severity: Any, count: Any, *, deductible: float = 0.0, limit: float | None = None
    ) -> None:
        self._set(
            severity=severity,
            count=count,
            deductible=_checks.not_negative("deductible", deductible),
            limit=math.inf if limit is None else _checks.number("limit", limit, finite=False),
            _count=Count.of(count),
        )
        _ = self._native  # building it checks the rest

    @cached_property
    def _severity(self) -> Severity:
        return Severity.of(self.severity)

    @cached_property
    def _native(self) -> _core.AggregateLoss:
        count = self._count.native()
        return _core.AggregateLoss(self._severity.native, *count, self.deductible, self.limit)

    @property
    def _mean_count(self) -> float:
        return self._native.mean_count + self._count.mean_cut_off

    @property
    def _tail_index(self) -> float:
        """P(L > x) falls as x ** -index."""
        return min(self._native.tail_index, self._count.tail_index)

    def __repr__(self) -> str:
        name = getattr(getattr(self.severity, "dist", None), "name", type(self.severity).__name__)
        return f"AggregateLoss({name} claims, {self._mean_count:.6g} on average)"
