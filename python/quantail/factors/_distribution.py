"""SciPy's frozen distributions, its newer objects and our own, behind one interface."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from quantail import _checks
from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.factors._atoms import Atoms
from quantail.factors._random_variables import functions_of

_Function: TypeAlias = Callable[[Any], Any]

_NEGLIGIBLE_TAIL = 1e-30  # ten orders beyond the deepest level that is tested
_FIRST_TABLE = 256  # values; most counts fit in it at the first try


def scipy_family(given: Any) -> str | None:
    """The name of a frozen distribution's family, if it is SciPy's own and not a namesake."""
    family = getattr(given, "dist", None)
    builtin = getattr(sys.modules.get("scipy.stats"), str(getattr(family, "name", "")), None)
    if family is None or builtin is None or type(builtin) is not type(family):
        return None
    return str(builtin.name) if (builtin.a, builtin.b) == (family.a, family.b) else None


def parameters(name: str, given: Any) -> dict[str, float]:
    """A frozen distribution's arguments by name, once SciPy has accepted them."""
    keys = [*(given.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    named = dict(zip(keys, given.args, strict=False)) | given.kwds
    values_by_name = {"loc": 0.0, "scale": 1.0}
    values_by_name |= {
        key: _checks.number(f"the {key} of {name}", value, finite=False)
        for key, value in named.items()
    }
    if math.isnan(given.support()[0]):
        listed = ", ".join(f"{key}={values_by_name[key]:g}" for key in named)
        raise InputError(f"{name} is {given.dist.name}({listed}), whose parameters are invalid.")
    return values_by_name


@dataclass(frozen=True)
class Table:
    """A discrete distribution's first values. `rest` lies above them, and falls as x^-index."""

    values: Floats
    probabilities: Floats
    rest: float = 0.0
    index: float = math.inf


@dataclass(frozen=True)
class Distribution:
    """A distribution whose functions are named as those of SciPy's frozen ones."""

    source: Any
    ppf: _Function
    isf: _Function
    cdf: _Function
    sf: _Function
    bottom: float
    top: float
    discrete: bool

    @classmethod
    def of(cls, name: str, given: Any) -> "Distribution":
        try:
            older = hasattr(given, "ppf")
            ppf, isf, cdf, sf = (
                (given.ppf, given.isf, given.cdf, given.sf) if older else functions_of(given)
            )
            bottom, top = map(float, given.support())
            median = float(ppf(0.5))
        except (AttributeError, TypeError):
            raise InputError(
                f"{name} is {show(given)}; give one frozen SciPy distribution, such as "
                "scipy.stats.expon(), or a Discrete."
            ) from None
        if not math.isfinite(median):
            raise InputError(f"{name} has invalid parameters: its median is {median}.")
        # The newer objects have both a pdf and a pmf.
        discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__)
        return cls(given, ppf, isf, cdf, sf, bottom, top, discrete or not hasattr(given, "pdf"))

    def kinks(self) -> Floats:
        """The ends of the support, and the edges of a histogram's bins."""
        ends = np.array([end for end in (self.bottom, self.top) if math.isfinite(end)])
        edges = getattr(getattr(self.source, "dist", self.source), "_hbins", None)
        return ends if edges is None else np.interp(edges, edges[[0, -1]], ends)

    def table(self, most: int) -> Table | None:
        """For a discrete one. None if over `most` values come before a power tail or the end."""
        if isinstance(self.source, Atoms):
            return Table(self.source.losses, self.source.probabilities)
        family = getattr(self.source, "dist", self.source)
        if hasattr(family, "xk"):  # rv_discrete(values=...), which freezing may have shifted
            atoms = Atoms(family.xk + (self.bottom - family.xk[0]), np.asarray(family.pk, float))
            return Table(atoms.losses, atoms.probabilities)
        median = float(self.ppf(0.5))
        size = _FIRST_TABLE
        while True:
            values = np.arange(max(self.bottom - median, -size), min(self.top - median, size) + 1)
            masses = np.asarray(self.source.pmf(median + values), dtype=float)
            cut_below = median + values[0] > self.bottom and masses[0] > _NEGLIGIBLE_TAIL
            cut_above = median + values[-1] < self.top and masses[-1] > _NEGLIGIBLE_TAIL
            whole = not (cut_below or cut_above) and masses.sum() > 1 - 1e-8
            if whole or size >= most:
                break
            size = min(4 * size, most)
        table = Table(median + values[masses > 0], masses[masses > 0])
        return table if whole else None if cut_below else self._with_power_tail(table)

    def _with_power_tail(self, table: Table) -> Table | None:
        last = table.values[-1]
        if last <= 0 or math.isfinite(self.top):
            return None
        here, further, furthest = self.source.pmf(last * np.array([1, 2, 4]))
        if not furthest > 0:
            return None
        near, far = math.log2(here / further) - 1, math.log2(further / furthest) - 1
        if not (far > 0 and abs(near - far) < 1e-3 * far):
            return None
        index = round(2 * far - near, 6)  # the slopes approach it as 1 / x
        rest = 1 - math.fsum(table.probabilities)
        if rest < 1e-9:  # the difference has few digits left, so the power is summed instead
            rest = float(here * (last / index - 0.5))
        return Table(table.values, table.probabilities, rest, index)
