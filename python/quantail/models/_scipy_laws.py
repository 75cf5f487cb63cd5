"""Frozen SciPy laws as the core's severities and counts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import show
from quantail.errors import InputError
from quantail.factors._quantiles import ContinuedTail, UpperTail

_COUNTS = ("none", "poisson", "nbinom", "binom")  # in the order of the core's families
MOST_CLAIMS = 10**6


def _parameters(name: str, law: Any, example: str) -> dict[str, float]:
    """A frozen law's arguments by name, once SciPy has accepted them."""
    if not hasattr(law, "dist") or not hasattr(law, "args"):
        raise InputError(f"{name} is {show(law)}; give a frozen SciPy law such as {example}.")
    keys = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, law.args, strict=False)) | law.kwds
    found = {"loc": 0.0, "scale": 1.0}
    found |= {key: _checks.number(f"the {key} of {name}", value) for key, value in given.items()}
    if math.isnan(law.support()[0]):
        listed = ", ".join(f"{key}={found[key]:g}" for key in given)
        raise InputError(f"{name} is {law.dist.name}({listed}), whose parameters are invalid.")
    return found


@dataclass(frozen=True)
class Count:
    """`fixed` claims, plus a draw of the family."""

    fixed: int
    family: str = "none"
    size: float = 0.0
    probability: float = 0.0

    @classmethod
    def of(cls, count: Any) -> "Count":
        if not hasattr(count, "pmf") and not hasattr(count, "pdf"):
            return cls(_checks.whole("count", count, 0, MOST_CLAIMS))
        found = _parameters("count", count, "scipy.stats.poisson(10)")
        if count.dist.name not in _COUNTS:
            raise InputError(
                f"count is {count.dist.name}; give a whole number, poisson, nbinom or binom."
            )
        fixed = _checks.whole("the loc of count", found["loc"], 0, MOST_CLAIMS)
        return cls(fixed, count.dist.name, found.get("mu", found.get("n", 0)), found.get("p", 0))

    def native(self) -> tuple[int, int, float, float]:
        return self.fixed, _COUNTS.index(self.family), self.size, self.probability

    def log_generating(self, deficit: Any) -> Any:
        """log E z^N at z = 1 - deficit."""
        p = self.probability
        with np.errstate(divide="ignore", invalid="ignore"):
            total = self.fixed * np.log1p(-deficit) if self.fixed else 0 * deficit
            if self.family == "poisson":
                return total - self.size * deficit
            if self.family == "nbinom":
                return total - self.size * np.log1p((1 - p) / p * deficit)
            return total + self.size * np.log1p(-p * deficit) if self.size else total


def severity_of(law: Any) -> _core.Severity:
    found = _parameters("severity", law, "scipy.stats.lomax(2)")
    if not hasattr(law, "pdf"):
        raise InputError(f"severity is {law.dist.name}, a discrete law; give a continuous one.")
    shape = next((found[key] for key in ("b", "c", "s") if key in found), 0.0)
    loc, scale = found["loc"], found["scale"]
    name = law.dist.name if type(law.dist).__module__.startswith("scipy.") else ""
    if name in ("lomax", "pareto"):
        return _core.Severity.generalised_pareto(
            1 / shape, loc + scale * (name == "pareto"), scale / shape
        )
    if name in ("genpareto", "expon"):
        return _core.Severity.generalised_pareto(shape, loc, scale)
    if name == "lognorm":
        return _core.Severity.lognormal(shape, loc, scale)
    if name == "weibull_min":
        return _core.Severity.weibull(shape, loc, scale)
    tail = ContinuedTail(UpperTail(law.isf, law.sf, float(law.support()[1])))
    ends = np.array([end for end in law.support() if math.isfinite(end)], dtype=float)
    return _core.Severity(tail.at_hazards, tail.survivals, law.logpdf, tail.tail_index, 120, ends)
