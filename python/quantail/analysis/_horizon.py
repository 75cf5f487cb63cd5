"""The loss over several days, by simulating each of them."""

from dataclasses import dataclass, replace

import numpy as np

from quantail._checks import Floats
from quantail._core import RandomStream
from quantail.analysis._marginal import Marginal, fit_marginal
from quantail.analysis._refits import Samples, refitted
from quantail.analysis._volatility import Volatility
from quantail.engine import Budget, Estimate
from quantail.families.samples import Empirical
from quantail.measures import Measure
from quantail.measures.internal import reach_of

MOST_DAYS = 1000  # four years of trading days
MOST_PATHS = 20_000_000  # each takes a few doubles, so about 1 GB in all
_LONGEST_REFIT = 50_000  # days; the spread of longer histories is scaled from these
_MOST_REPLICATES = 100  # each is a whole simulation, and these fix the error to 7%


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

    def estimation_errors(
        self,
        losses: Floats,
        family: str,
        threshold: float | None,
        measures: list[Measure],
        replicates: int,
        budget: Budget,
    ) -> list[Estimate]:
        """Each replicate refits to another history, and simulates with the same random numbers."""
        paths = min(budget.n, max(int(100 / min(map(reach_of, measures))), 10_000))
        size = min(len(losses), _LONGEST_REFIT)

        def model(sample: Floats) -> Empirical:
            day = fit_marginal(sample, family, threshold)
            return Empirical(self.losses(day, paths, budget.seed))

        count = min(replicates, _MOST_REPLICATES)
        samples = Samples.of_losses(losses, size, count, budget.seed, None, _LONGEST_REFIT)
        samples = replace(samples, origin=self.days * samples.origin)
        return refitted(model(losses), model, samples, measures, budget)
