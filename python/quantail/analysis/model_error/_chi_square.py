"""Bounds over the distributions within a chi-square divergence of the model.

For a variable e, the greatest mean in the ball of radius r is E e + sqrt(r Var e) wherever that
keeps every probability positive. The least is the greatest E c - sqrt(r Var c) over the variables
c = min(e, cap). ES is the least v + E (L - v)+ / p over v, so both carry over to it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail.analysis.model_error._doubt import Doubt, warnings_of_ends
from quantail.bounds import Bounds
from quantail.engine import MOMENT_SECTIONS, Estimate, Run
from quantail.errors import DivergenceWarning, InputError
from quantail.families import insurance
from quantail.measures import ES, Measure, PowerTail, TailProbability, VaR

_LEAST_TAIL = 1e-15  # a level nearer to 1 is 1
# Cells of minus the logarithm of the tail probability, on which a known distribution is summed.
_EDGES = np.concatenate(
    [[0], np.geomspace(1e-9, 0.5, 4000), np.arange(0.501, 25, 0.001), np.arange(25, 400, 0.02)]
)


class ChiSquareBall(Doubt):
    kind = "chi_square"

    def __init__(self, radius: float) -> None:
        self.radius = _checks.not_negative("chi_square", radius)

    @property
    def name(self) -> str:
        return f"Chi-square divergence up to {self.radius:g}"

    @property
    def meaning(self) -> str:
        return (
            f"The true distribution's chi-square divergence from the model is {self.radius:g} at "
            "most."
        )

    def _model_tails(self, tail: float) -> tuple[float, float]:
        """Returns the greatest and the least model chance of an event with this true one."""
        radius = self.radius
        greatest = (2 * tail + radius + math.sqrt(radius * (radius + 4 * tail * (1 - tail)))) / (
            2 * (1 + radius)
        )
        return greatest, tail * tail / (1 + radius) / greatest

    def needs(self, measure: Measure, *, simulated: bool) -> list[Measure]:
        if not isinstance(measure, VaR | ES):
            return []
        greatest, least = self._model_tails(1 - measure.level)
        if least < _LEAST_TAIL or greatest > 1 - _LEAST_TAIL:
            raise InputError(
                f"chi_square is {self.radius:g}, which takes the tail of {measure} out of reach; "
                "give a smaller one."
            )
        with _warnings.captured():  # a level may well be under a half
            if isinstance(measure, VaR):
                return [VaR(1 - greatest), VaR(1 - least)]
            # This weighs the far tail as a variance does, and is infinite where that is.
            return [VaR(1 - greatest), PowerTail(measure.level, 0.5)] * simulated

    def bounds(self, run: Run, measures: Sequence[Measure]) -> list[Bounds]:
        served = [run[m] for m in measures if isinstance(m, VaR | ES | TailProbability)]
        return [self._of(run, estimate) for estimate in served]

    def _of(self, run: Run, own: Estimate) -> Bounds:
        measure, value = own.measure, own.value
        bounds = Bounds(
            measure=measure, lower=value, upper=value, order=0, method=self.kind, value=value
        )
        if isinstance(measure, TailProbability):
            reach = math.sqrt(self.radius * value * (1 - value))
            error = own.stderr * (1 + reach / (2 * value) if value else 1)
            lower, upper = max(value - reach, 0), min(value + reach, 1)
            return replace(bounds, lower=lower, upper=upper, lower_stderr=error, upper_stderr=error)
        if math.isinf(value) or not self.radius:
            return bounds
        if isinstance(measure, ES):
            return self._of_es(run, own, bounds)
        low, high = run.further(self.needs(measure, simulated=False))
        return replace(
            bounds,
            lower=min(low.value, value),
            upper=max(high.value, value),
            lower_stderr=low.stderr,
            upper_stderr=high.stderr,
            warnings=warnings_of_ends(measure, (low, high)),
        )

    def _of_es(self, run: Run, own: Estimate, bounds: Bounds) -> Bounds:
        assert isinstance(own.measure, ES)
        tail, scenarios = 1 - own.measure.level, None if own.method == "exact" else run.scenarios
        if scenarios is not None:
            losses, chances = scenarios[0], np.exp(scenarios[1]) / len(scenarios[0])
            deep = run.further(self.needs(own.measure, simulated=True)[1:])
            unbounded = math.isinf(deep[0].value) or run.tail_index <= 2
            bounds = replace(bounds, warnings=warnings_of_ends(own.measure, deep))
            bounds = replace(bounds, **self._errors(losses, chances, tail))
        elif run.offered.points:
            (losses, chances), unbounded = run.offered.points(), False
        else:
            table = insurance.quantiles_of(run.model)
            losses = np.minimum(table.at_hazards((_EDGES[:-1] + _EDGES[1:]) / 2), 1e140)
            chances, unbounded = -np.diff(np.exp(-_EDGES)), table.tail_index <= 2
        lower, upper = self._ends(losses, chances, tail)
        if unbounded:
            note = DivergenceWarning(
                f"The upper bound on {own.measure} is infinite, because the loss has no variance; "
                "use a factor on the probabilities, or VaR."
            )
            upper, bounds = math.inf, replace(bounds, upper_stderr=0.0, warnings=(note,))
        return replace(bounds, lower=min(lower, own.value), upper=max(upper, own.value))

    def _errors(self, losses: Floats, chances: Floats, tail: float) -> dict[str, Any]:
        """Returns the jackknife's standard errors, over sections of the scenarios."""
        count = MOMENT_SECTIONS
        sections = np.arange(len(losses)) * count // len(losses)
        order = np.argsort(-losses)
        losses, chances, sections = losses[order], chances[order], sections[order]
        ends = [
            self._ends(losses, chances * (sections != k) * count / (count - 1), tail)
            for k in range(count)
        ]
        errors = np.std(ends, axis=0) * math.sqrt(count - 1)
        return dict(zip(("lower_stderr", "upper_stderr"), errors.tolist(), strict=True))

    def _ends(self, losses: Floats, chances: Floats, tail: float) -> tuple[float, float]:
        points, radius = _Points(losses, chances, tail), self.radius

        def greatest(places: Floats) -> Floats:
            mean, square = points.excess(start := points.at(places))
            return np.asarray(start + (mean + _reach(radius, mean, square)) / tail)

        def least(places: Floats) -> Floats:
            start = points.at(places)[:, None]
            whole = points.excess(start)

            def shortfall(further: Floats) -> Floats:
                caps = points.at(further)
                mean, square = points.excess(caps := np.maximum(caps, start))
                mean, square = whole[0] - mean, whole[1] - square - 2 * (caps - start) * mean
                return np.asarray(_reach(radius, mean, square) - mean)

            cut = _least(shortfall, places, np.full(len(places), points.last))
            return np.asarray(start[:, 0] + np.maximum(-cut, 0) / tail)

        first, middle = (points.place_of(chance) for chance in (self._model_tails(tail)[0], tail))
        lower = _least(lambda x: least(x[0])[None], np.array([first]), np.array([middle]))
        upper = _least(greatest, np.array([middle]), np.array([points.last]))
        return points.origin + float(lower[0]), points.origin + float(upper[0])


def _reach(radius: float, mean: Floats, square: Floats) -> Floats:
    return np.asarray(np.sqrt(radius * np.maximum(square - mean * mean, 0)))


def _least(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Returns the least value of each row of a function, on grids that close in from these ends."""
    rows = np.arange(len(low))
    for _ in range(5):
        places = np.linspace(low, high, 41, axis=1)
        values = function(places)
        best = values.argmin(axis=1)
        low, high = places[rows, np.maximum(best - 1, 0)], places[rows, np.minimum(best + 1, 40)]
    return np.asarray(values[rows, best])


class _Points:
    """Losses with their chances, measured from their VaR. A place is a rank from the least loss."""

    def __init__(self, losses: Floats, chances: Floats, tail: float) -> None:
        order = np.argsort(losses, kind="stable")
        self._chances_from = np.append(np.cumsum(chances[order][::-1])[::-1], 0)
        self.last, self.origin = len(losses) - 1.0, float(losses[order[self.place_of(tail)]])
        self._losses = losses[order] - self.origin
        self._sums = [
            np.append(np.cumsum((chances[order] * self._losses**k)[::-1])[::-1], 0) for k in (1, 2)
        ]

    def place_of(self, tail: float) -> int:
        """Returns the place of the least loss that no more than this chance lies above."""
        return int((self._chances_from[1:] > tail).sum())

    def at(self, places: Floats) -> Floats:
        below = np.minimum(places.astype(int), len(self._losses) - 1)
        above = self._losses[np.minimum(below + 1, len(self._losses) - 1)]
        return np.asarray(self._losses[below] + (places - below) * (above - self._losses[below]))

    def excess(self, starts: Floats) -> tuple[Floats, Floats]:
        """Returns the mean excess over each start, and the mean of its square."""
        first = np.searchsorted(self._losses, starts, "right")
        chance, mean, square = (sums[first] for sums in (self._chances_from, *self._sums))
        return mean - starts * chance, square - starts * (2 * mean - starts * chance)
