"""Any model or distribution as a line: by its quantiles, or as parts of a sum for the FFT."""

import math
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.engine import (
    Budget,
    Knots,
    LossDistribution,
    Model,
    OutOfReachError,
    capabilities,
    run_method,
)
from quantail.errors import InputError
from quantail.families.insurance.claims._aggregate import Claims
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._frequency import Count
from quantail.families.insurance.compound._severity import Severity
from quantail.families.insurance.fft._sum import Part, Sum
from quantail.families.insurance.fft._table import knots_of
from quantail.families.insurance.quantiles._quantiles import HAZARDS, Quantiles
from quantail.families.samples import Discrete, Empirical, ParetoTail
from quantail.measures import Measure, VaR

_LOWER_CUT = 1e-8  # the chance of the lowest losses, which the FFT raises to one value
_EXACT_TABLE = 2e-3  # a table's error, as a share of its range, that an exact figure can carry
# A simulated table has its quantiles at these hazards, from this many scenarios.
_SIMULATED = np.concatenate(
    [np.geomspace(1e-4, 0.1, 8), np.arange(0.2, 8, 0.1), np.arange(8, 19, 0.25)]
)
_SCENARIOS = 400_000


class Line(Model):
    """A model of this family that knows its own way to each."""

    @abstractmethod
    def _tabulate(self) -> Quantiles: ...

    @cached_property
    def _quantiles(self) -> Quantiles:
        return self._tabulate()

    def _parts(self) -> list[Part]:
        return [part_of_table(self._quantiles)]

    def _support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _curve(self, tails: Floats) -> tuple[Floats, Floats]:
        return self._quantiles.at_hazards(-np.log(tails)), tails


def is_distribution(given: Any) -> bool:
    return isinstance(given, Discrete | ParetoTail) or not isinstance(given, Model)


def require_line(name: str, given: Any) -> None:
    """The checks that are quick."""
    if is_distribution(given):
        Severity.of(given, name)
    elif not isinstance(given, Line | Compound | Empirical):
        offered = capabilities(given)
        if offered.checkpoint or not (offered.distribution or "simulate" in offered.methods):
            raise InputError(
                f"{name} is {given}, which has no quantile function; give Empirical(losses) of a "
                "plain sample of it."
            )


def quantiles_of(given: Any) -> Quantiles:
    if isinstance(given, Line):
        return given._quantiles
    if is_distribution(given):
        return Quantiles.of_severity(Severity.of(given))
    if isinstance(given, Empirical):
        weights = None if given.weights is None else given.weights / given.weights.sum()
        return Quantiles(Severity.of(Discrete(given.losses, weights)))
    if isinstance(given, Compound):
        try:
            return table_of_sum([Part(given)])
        except OutOfReachError:
            return simulated_table(given, given._tail_index)
    offered = capabilities(given)
    if offered.distribution:
        return _of_distribution(offered.distribution())
    with suppress(OutOfReachError):
        if isinstance(table := offered.tabulate and offered.tabulate(), Knots):
            return Quantiles.of_knots(table.hazards, table.losses, math.inf, table.errors)
        if table:
            return quantiles_of(table)
    return simulated_table(given, math.inf)


def parts_of(given: Any) -> list[Part]:
    """Independent parts whose sum it is. It may raise `OutOfReachError`."""
    if isinstance(given, Line):
        return given._parts()
    if isinstance(given, Compound):
        return [Part(given)]
    if is_distribution(given):
        return [part_of_table(Quantiles(Severity.of(given)))]
    return [part_of_table(quantiles_of(given))]


def part_of_table(table: Quantiles) -> Part:
    """One claim, moved up to start at 0."""
    if table.simulated or table.error_at(1e-4) > _EXACT_TABLE * (table.isf(1e-5) - table.isf(0.99)):
        raise OutOfReachError("a line's own distribution is not known that well")
    severity = table.severity
    origin = float(table.at_hazards(np.array([1e-300 if severity.atoms else _LOWER_CUT]))[0])
    moved = replace(severity.sliced([(origin, math.inf)]), named=severity.named)
    part = Part(Claims(lambda: moved, Count(1)), origin)
    part.error_at = table.error_at
    return part


def table_of_sum(parts: list[Part]) -> Quantiles:
    total = Sum(parts)
    hazards, losses, errors = knots_of(total)
    return Quantiles.of_knots(hazards, losses, total.tail_index, errors)


def _of_distribution(known: LossDistribution) -> Quantiles:
    if known.scale == 0:
        return Quantiles.of_knots(np.zeros(1), np.full(1, known.location), math.inf)
    levels = -np.expm1(-HAZARDS[HAZARDS < 30][::4])  # deeper, a level has no digits left
    losses = np.array([known.quantile(level) for level in levels])
    return Quantiles.of_survival(known.survival, losses, known.tail_index, np.empty(0))


def simulated_table(model: Model, tail_index: float) -> Quantiles:
    """From one run with a fixed seed, so that the table belongs to the model."""
    budget = Budget.of(n=_SCENARIOS, rtol=None, seed=0, threads=None)
    with _warnings.captured():
        measures: list[Measure] = [VaR(level) for level in -np.expm1(-_SIMULATED)]
        estimates = run_method(model, measures, budget, "simulate")
    losses, errors = np.array([(one.value, one.stderr) for one in estimates]).T
    sound = np.isfinite(losses + errors)
    if sound.sum() < len(estimates) / 2:
        raise InputError(f"the quantiles of {model} cannot be simulated, so it cannot be a line.")
    hazards, losses, errors = _SIMULATED[sound], losses[sound], errors[sound]
    # A knot misses the line through its neighbours by four times what the table misses between.
    ahead = (hazards[1:-1] - hazards[:-2]) / (hazards[2:] - hazards[:-2])
    misses = np.abs(losses[:-2] + ahead * (losses[2:] - losses[:-2]) - losses[1:-1])
    errors = np.maximum(errors, np.pad(misses / 4, 1)) * (hazards > 0.1)
    errors[-1] = losses[-1] - losses[len(losses) // 2]  # the rest is a guess
    return replace(Quantiles.of_knots(hazards, losses, tail_index, errors), simulated=True)
