"""What `contributions` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail._display import Tabular
from quantail._labels import Names
from quantail.engine._result import Estimate


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Scenarios, by falling weight.

    `factors` has shape (k, factors). `weights` are their shares of the average that the measure
    takes: over the tail for ES, and over a band of losses around it for VaR.
    """

    factors: Floats
    losses: Floats
    weights: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Contributions(Tabular):
    """A measure split among a portfolio's parts. `result[name]` is the contribution of one.

    Attributes
    ----------
    total
        The measure of the whole.
    names
        Of the parts.
    values
        Each part's contribution. They sum to the total.
    stderr
        The standard error of each.
    typical
        The factors' mean at the VaR, or over the tail for ES.
    scenarios
        Those that weigh most in the measure.
    """

    total: Estimate
    names: Names
    values: Floats
    stderr: Floats
    typical: Floats
    scenarios: Scenarios

    @classmethod
    def without_scenarios(
        cls, total: Estimate, names: Names, values: Floats, stderr: Floats
    ) -> "Contributions":
        """Returns the contributions of parts that are their own factors, and were not drawn."""
        none = Scenarios(np.empty((0, len(names))), np.empty(0), np.empty(0))
        return cls(
            total=total, names=names, values=values, stderr=stderr, typical=values, scenarios=none
        )

    def _records(self) -> list[dict[str, Any]]:
        parts = zip(self.names, self.values.tolist(), self.stderr.tolist(), strict=True)
        return [{"name": name, "value": value, "stderr": stderr} for name, value, stderr in parts]

    def __getitem__(self, name: Hashable) -> float:
        if name not in self.names:
            raise KeyError(name)
        return float(self.values[self.names.index(name)])

    def __repr__(self) -> str:
        largest = sorted(range(len(self.names)), key=lambda k: -abs(self.values[k]))[:12]
        width = max(len(str(self.names[k])) for k in largest)
        lines = [
            f"  {self.names[k]!s:{width}}  {self.values[k]:12.6g}"
            + f" ± {self.stderr[k]:.2g}" * bool(self.stderr[k])
            for k in largest
        ]
        rest = [f"  and {len(self.names) - len(largest):,} more"] * (len(self.names) > len(largest))
        return "\n".join([repr(self.total), *lines, *rest])


@dataclass(frozen=True)
class Band:
    """The VaR, its standard error, and the losses around it that stand in for L = VaR."""

    var: float
    stderr: float
    low: float
    high: float

    @classmethod
    def of(
        cls,
        sample: _core.Sample,
        level: float,
        points: float,
        threads: int,
        *,
        narrow: bool = False,
    ) -> "Band":
        """Shrinks with the `points` in the tail, fast enough for its bias to stay unseen.

        A narrow band is for parts that are not smooth in the loss: about the VaR's own interval.
        """
        share = 2 * points ** (-1 / 2) if narrow else max(4 * points ** (-1 / 3), 0.02)
        width = min(share, 0.6) * min(level, 1 - level)
        var, low, high = sample.estimate(
            [_core.VaR(level + k * width) for k in (0, -1, 1)], threads
        )
        return cls(var.value, var.standard_error, low.value, high.value)
