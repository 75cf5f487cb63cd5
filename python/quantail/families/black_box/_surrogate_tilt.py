"""Algorithm 1 of Bettels and Weber (2026)."""

import math
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.engine import Budget, Estimate, Method
from quantail.errors import InputError
from quantail.families.black_box import _chains, _surrogates
from quantail.families.black_box._base import LossFunction
from quantail.families.black_box._calls import Calls
from quantail.families.black_box._levels import Levels, cell_edges, choose_levels
from quantail.families.black_box._results import keep, results_from
from quantail.families.black_box._weighted import WeightedLosses, distort
from quantail.measures import Measure, PowerTail, TailProbability, VaR
from quantail.measures.internal import NativeMeasure, reach_of, to_native

_NAME = "surrogate tilt"
_MOST_CALLS = 2_000_000  # every chain is held in memory


@dataclass(frozen=True)
class _Pivots:
    points: Floats
    sample: WeightedLosses


@dataclass(frozen=True, kw_only=True)
class SurrogateTilt(Method):
    """Exponential tilts of a regression of the loss, drawn by Markov chains (Bettels and Weber).

    Parameters
    ----------
    surrogate
        "linear", "polynomial", "linear_svm", "polynomial_svm", "gaussian_svm", "knn", or "auto" for
        the one that validates best; all need scikit-learn. Or any object with `fit` and `predict`.
    pivots
        Plain calls that the surrogate, the tilts and the allocation are fitted to.
    levels
        The cells of the partition of a distortion's reach, each with its own tilt.
    estimator
        "pooled" reads every quantile from all the draws. "individual" reads each cell from its own
        tilt's draws, where those have the smaller variance.
    refine
        Further pivots, drawn by tilts at five times the tail probabilities (section 3.3).
    condition
        A confidence level. Draws are conditioned on the surrogate passing that quantile (A.8).
    folds
        Of the validation.
    steps
        Of each Metropolis-Hastings chain.

    References
    ----------
    Bettels and Weber (2026). An integrated approach to importance sampling and machine learning for
    efficient Monte Carlo estimation of distortion risk measures in black box models.

    Examples
    --------
    >>> import quantail as qt
    >>> method = qt.methods.SurrogateTilt(surrogate="linear")
    >>> model = qt.BlackBox(lambda x: x.sum(axis=1), qt.Normal(cov=[0.5, 0.5]))
    >>> round(qt.estimate(model, qt.ES(0.99), method, n=10_000, seed=1).value, 1)
    2.7
    """

    surrogate: Any = "auto"
    pivots: int = 2000
    levels: int = 20
    estimator: Literal["pooled", "individual"] = "pooled"
    refine: int = 0
    condition: float | None = None
    folds: int = 5
    steps: int = 5

    _takes = LossFunction

    def __post_init__(self) -> None:
        if not (hasattr(self.surrogate, "fit") and hasattr(self.surrogate, "predict")):
            _checks.one_of("surrogate", self.surrogate, "auto", *_surrogates.CLASSES)
        _checks.one_of("estimator", self.estimator, "pooled", "individual")
        limits = {
            "pivots": (50, 10**6),
            "levels": (1, 1000),
            "refine": (0, 10**6),
            "folds": (2, 50),
            "steps": (1, 1000),
        }
        for name, (least, most) in limits.items():
            object.__setattr__(self, name, _checks.whole(name, getattr(self, name), least, most))
        if self.condition is not None and not 0 < _checks.number("condition", self.condition) < 1:
            raise InputError(f"condition is {self.condition}; give a confidence level such as 0.9.")

    def _identity(self) -> str:
        """Only the settings that differ from their defaults, so that new ones can be added."""
        changed = (
            f"{f.name}={getattr(self, f.name)!r}"
            for f in fields(self)
            if getattr(self, f.name) != f.default
        )
        return f"SurrogateTilt({', '.join(changed)})"

    def _run(self, model: LossFunction, measures: list[Measure], budget: Budget) -> list[Estimate]:
        each = self._section_size(measures, budget)
        rng = np.random.default_rng(budget.seed)
        with Calls(self._identity(), model, measures, budget) as calls:
            # The few calls that do not fill the sections evenly join the pivots.
            count = budget.n - self.refine - each * _core.SECTIONS
            points = rng.standard_normal((count, model._gaussian.coordinates))
            pivots = _Pivots(points, WeightedLosses(calls.at(points), np.full(count, 1 / count)))
            if self.refine:
                pivots = self._refined(calls, pivots, measures, rng)
            tilts, levels, facts = self._tilts(model, pivots, measures)
            drawn = self._draw(tilts, levels, each, _core.SECTIONS, points.shape[1], rng)
            losses = calls.at(drawn.points)
            counted = _core.CountedCalls(losses, drawn.pooled, drawn.sections)
            if budget.kept and not budget.kept.answer:
                keep(budget.kept, counted, calls, _NAME)
            facts |= {"acceptance": drawn.acceptance, "constant_error": drawn.constant_error}
            estimates = results_from(counted, measures, calls, _NAME, facts)
            if self.estimator == "pooled":
                return estimates
            return [
                self._by_cell(result, levels.owners.index(k), drawn, losses, calls)
                for k, result in enumerate(estimates)
            ]

    def _section_size(self, measures: list[Measure], budget: Budget) -> int:
        """Checks all that can be checked before the first call."""
        budget.require_fixed("SurrogateTilt")
        if 0 < budget.rounds < (needed := 2 + bool(self.refine)):
            raise InputError(
                f"rounds is {budget.rounds}, and this method takes {needed}; raise it."
            )
        if isinstance(self.surrogate, str):
            _surrogates.require_sklearn()
        levels = sum(1 if isinstance(m, VaR | TailProbability) else self.levels for m in measures)
        least = self.pivots + self.refine + levels * _core.SECTIONS
        if not least <= budget.n <= _MOST_CALLS:
            raise InputError(
                f"n is {budget.n:,}, and these pivots and levels take {least:,} to {_MOST_CALLS:,} "
                "calls; change n, or those."
            )
        reaches = [reach_of(m) for m in measures if not isinstance(m, TailProbability)]
        if self.condition is not None and self.condition >= 1 - max(reaches, default=0):
            raise InputError(
                f"condition is {self.condition}, inside the tail that the measure needs; give a "
                f"level under {1 - max(reaches):.6g}."
            )
        return (budget.n - self.pivots - self.refine) // _core.SECTIONS

    def _tilts(
        self, model: LossFunction, pivots: _Pivots, measures: list[Measure]
    ) -> tuple[_chains.Tilts, Levels, dict[str, Any]]:
        sample, to_rows = pivots.sample, model._gaussian.to_factors
        name, predict, fit = _surrogates.choose(
            self.surrogate, to_rows(pivots.points), sample.losses, self.folds
        )
        levels = choose_levels(sample, measures, self.levels)
        ceiling = float(sample.losses.max())
        floor = -math.inf if self.condition is None else sample.quantile(1 - self.condition)
        tilts = _chains.Tilts(
            lambda points: predict(to_rows(points)), levels.thetas, ceiling, floor
        )
        return tilts, levels, {"surrogate": name, "guide_fit": fit}

    def _draw(
        self,
        tilts: _chains.Tilts,
        levels: Levels,
        each: int,
        sections: int,
        size: int,
        rng: np.random.Generator,
    ) -> _chains.Drawn:
        spare = each - len(levels.shares)  # every level gets one draw
        counts = 1 + np.diff(np.round(np.r_[0, np.cumsum(levels.shares)] * spare)).astype(np.intp)
        return _chains.draw(tilts, counts, sections, size, self.steps, rng)

    def _refined(
        self, calls: Calls, pivots: _Pivots, measures: list[Measure], rng: np.random.Generator
    ) -> _Pivots:
        tails = [
            pivots.sample.tail_at(m.threshold) if isinstance(m, TailProbability) else reach_of(m)
            for m in measures
        ]
        tail = min(max(5 * min(tails), 10 / len(pivots.points)), 0.5)
        first = replace(self, levels=min(self.levels, self.refine), condition=None)
        tilts, levels, _ = first._tilts(calls.model, pivots, [PowerTail(1 - tail, 1)])
        sections = max(
            k for k in range(1, 17) if self.refine % k == 0 and self.refine >= k * first.levels
        )
        drawn = self._draw(
            tilts, levels, self.refine // sections, sections, pivots.points.shape[1], rng
        )
        points = np.vstack([pivots.points, drawn.points])
        density = np.exp(np.minimum(drawn.log_density(tilts.surrogate(points)), 600))
        losses = np.append(pivots.sample.losses, calls.at(drawn.points))
        return _Pivots(
            points, WeightedLosses(losses, 1 / (len(pivots.points) + self.refine * density))
        )

    def _by_cell(
        self, pooled: Estimate, first: int, drawn: _chains.Drawn, losses: Floats, calls: Calls
    ) -> Estimate:
        """Option 1 of line 21. The cells' errors add up section by section."""
        measure = pooled.measure
        cells: list[tuple[float, NativeMeasure]] = [(1.0, to_native(measure))]
        if not isinstance(measure, VaR | TailProbability):
            heights = distort(measure, cell_edges(measure, self.levels))
            cells = [(high - low, _cell(measure, low, high)) for low, high in pairwise(heights)]
        value, errors, used = 0.0, np.zeros(_core.SECTIONS), 0
        for level, (step, cell) in enumerate(cells, first):
            if step <= 0:
                continue
            individual = np.where(drawn.levels == level, drawn.individual, -np.inf)
            whole, alone = (
                _core.CountedCalls(losses, logs, drawn.sections).results(
                    [cell], calls.count, calls.budget.threads
                )[0]
                for logs in (drawn.pooled, individual)
            )
            best = (
                alone
                if not alone.caveats and 0 < alone.standard_error < whole.standard_error
                else whole
            )
            used += best is alone
            value += step * best.value
            errors += step * np.array(best.section_errors or 0.0)
        if not used or not np.isfinite(errors).all():
            return replace(pooled, diagnostics={**pooled.diagnostics, "individual_levels": 0})
        stderr = float(np.linalg.norm(errors))
        gain = pooled.diagnostics["variance_ratio"]
        gain = gain and gain * (pooled.stderr / stderr) ** 2
        return replace(
            pooled,
            value=value,
            stderr=stderr,
            ci=(value - 2 * stderr, value + 2 * stderr),
            diagnostics={**pooled.diagnostics, "individual_levels": used, "variance_ratio": gain},
        )


def _cell(measure: Measure, low: float, high: float) -> NativeMeasure:
    """The part of a distortion between two heights, as a distortion."""
    if high <= low:
        return to_native(measure)
    return _core.Distortion(lambda u: np.clip((distort(measure, u) - low) / (high - low), 0, 1))
