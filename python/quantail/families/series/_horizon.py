"""The loss over several days, by simulating each of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail._core import RandomStream
from quantail.engine import Budget, Estimate, Method, Model, run_method
from quantail.factors.internal import Volatility
from quantail.families.series._marginal import Marginal
from quantail.measures import Measure


@dataclass(frozen=True)
class Horizon:
    days: int
    capital: float | None  # on which simple returns compound; None if days add up
    volatility: Volatility | None = None
    variance: float = 1.0  # of the first day, under that filter

    def losses(self, day: Marginal, paths: int, seed: int) -> Floats:
        """`day` is the first day's distribution. Later ones scale with their volatility."""
        tails, total = np.empty(paths), np.zeros(paths)
        variance: Floats | float = self.variance
        for step in range(self.days):
            RandomStream(seed, step + 1).uniform(0, tails)
            loss = np.clip(day.isf(tails) * np.sqrt(variance / self.variance), -1e50, 1e50)
            if self.capital:  # no more than everything can be lost
                total = np.maximum(
                    total + (self.capital - total) * np.minimum(loss / self.capital, 1), -1e100
                )
            else:
                total += loss
            if v := self.volatility:
                variance = np.maximum(v.omega + v.alpha * loss * loss + v.beta * variance, v.floor)
        return total


@dataclass(frozen=True)
class DayByDay(Method):
    """Reads the paths of `Horizon.losses` as the simulation that they are."""

    day: Model
    horizon: Horizon

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        budget = budget.for_another_run()
        with _warnings.captured():
            daily = run_method(self.day, measures, budget)
        estimates = []
        for path, day in zip(run_method(model, measures, budget), daily, strict=True):
            # Where days add up, a day's infinite ES is the horizon's too, whatever a sample shows.
            if math.isinf(day.value) and not self.horizon.capital:
                path = replace(path, value=math.inf, stderr=0.0, ci=(math.inf,) * 2)
            estimates.append(replace(path, method="plain, day by day", seed=budget.seed))
        return estimates
