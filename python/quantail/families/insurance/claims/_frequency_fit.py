"""The yearly frequency of dated losses."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from quantail.errors import InputError

_DAYS = 365.25  # in a Julian year


@dataclass(frozen=True)
class Frequency:
    """The number of losses in a year. It is Poisson unless the variance is above the mean."""

    years: float
    mean: float
    variance: float

    @property
    def family(self) -> str:
        return "negative binomial" if self.variance > self.mean else "Poisson"

    def redrawn(self, seed: int) -> "Frequency":
        """Returns a frequency whose mean is drawn from what so many years say of it."""
        dispersion = self.variance / self.mean
        mean = np.random.default_rng(seed).gamma(self.mean * self.years / dispersion)
        mean *= dispersion / self.years
        return Frequency(self.years, mean, mean * dispersion)

    def distribution(self) -> Any:
        from scipy import stats

        if self.variance <= self.mean:
            return stats.poisson(self.mean)
        return stats.nbinom(self.mean**2 / (self.variance - self.mean), self.mean / self.variance)


def fit_frequency(dates: list[datetime]) -> Frequency:
    """Takes rising dates. Overdispersion counts only if whole years show it, at the 5% level."""
    from scipy.special import chdtrc

    if len(dates) < 2 or dates[0].date() == dates[-1].date():
        raise InputError("--annual needs a column of dates that spans more than one day.")
    years, whole = _span(dates)
    mean = len(dates) / years
    by_year = Counter(date.year for date in dates)
    counts = np.array([by_year[year] for year in whole])
    if len(counts) < 3 or not counts.any():
        return Frequency(years, mean, mean)
    dispersion = float(counts.var(ddof=1) / counts.mean())
    rejected = chdtrc(len(counts) - 1, dispersion * (len(counts) - 1)) < 0.05
    return Frequency(years, mean, mean * dispersion if rejected else mean)


def _span(dates: list[datetime]) -> tuple[float, range]:
    """The length of the record in years, and the calendar years that lie wholly in it."""
    first, last = dates[0], dates[-1]
    days = {date.date() for date in dates}
    if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
        # They name only a year, a quarter or a month, and each such period counts whole.
        months = [12 * day.year + day.month - 1 for day in days]
        period = math.gcd(12, *(month - months[0] for month in months))
        start, stop = min(months) // period * period, (max(months) // period + 1) * period
        return (stop - start) / 12, range(-(-start // 12), stop // 12)
    length = (last - first).total_seconds() / 86_400
    gap = length / (len(dates) - 1)
    # A record that starts and ends within a few usual gaps of New Year covers those whole years.
    late = (first - datetime(first.year, 1, 1)).days > 4 * gap
    early = (datetime(last.year, 12, 31) - last).days > 4 * gap
    whole = range(first.year + late, last.year + 1 - early)
    return (length + gap) / _DAYS if late or early else len(whole), whole
