"""A compound distribution, as its methods see it."""

from functools import cached_property
from typing import Any

from quantail import _core
from quantail.engine import Model
from quantail.families.insurance.compound._frequency import Count
from quantail.families.insurance.compound._severity import Severity


class Compound(Model):
    severity: Any
    deductible: float
    limit: float
    _count: Count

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
