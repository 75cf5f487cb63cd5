"""The total of a number of independent claims."""

import math
from functools import cached_property
from typing import Any

from quantail import _checks, _core
from quantail.models._base import Model
from quantail.models._pareto_tail import ParetoTail
from quantail.models._scipy_laws import Count, severity_of


class AggregateLoss(Model):
    """The sum of the payments on independent claims.

    Parameters
    ----------
    severity
        A frozen continuous SciPy law, with its `loc` and `scale`, or a result of `fit_tail`. The
        lomax, pareto, genpareto, lognorm, weibull_min and expon laws run in the SIMD core, and any
        other through its vectorised methods.
    count
        A whole number, or a frozen poisson, nbinom or binom law, with a mean of at most 1,000,000.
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
    def _native(self) -> _core.AggregateLoss:
        law = self.severity
        severity = law._severity() if isinstance(law, ParetoTail) else severity_of(law)
        return _core.AggregateLoss(severity, *self._count.native(), self.deductible, self.limit)

    def __repr__(self) -> str:
        name = "ParetoTail" if isinstance(self.severity, ParetoTail) else self.severity.dist.name
        return f"AggregateLoss({name} claims, {self._native.mean_count:.6g} on average)"
