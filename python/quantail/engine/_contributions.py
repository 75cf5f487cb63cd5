"""What `contributions` returns."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from quantail import _core
from quantail._checks import Floats
from quantail._display import Tabular
from quantail._labels import Names
from quantail.engine._result import Estimate
from quantail.errors import InputError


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
    def measures(cls, level: float, tail_points: float, *, narrow: bool = False) -> list[_core.VaR]:
        """The three VaRs that give a band. It shrinks fast enough for its bias to stay unseen.

        A narrow one is for parts that are not smooth in the loss: about the VaR's own interval.
        """
        share = 2 * tail_points ** (-1 / 2) if narrow else max(4 * tail_points ** (-1 / 3), 0.02)
        width = min(share, 0.6) * min(level, 1 - level)
        return [_core.VaR(level + k * width) for k in (0, -1, 1)]

    @classmethod
    def of(cls, found: list[_core.Estimate]) -> "Band":
        return cls(found[0].value, found[0].standard_error, found[1].value, found[2].value)


def require_finite(total: Estimate) -> None:
    if not math.isfinite(total.value):
        raise InputError(
            f"{total.measure} is infinite for this model, so it cannot be split; use VaR."
        )
