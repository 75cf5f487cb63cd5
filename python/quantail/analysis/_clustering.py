"""Volatility clustering: a test for it, and histories that have it as the observed one does."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.errors import ErrorBarWarning
from quantail.factors.internal import (
    LONGEST_FIT,
    block_rows,
    fit_garch,
    in_order_of_size,
    usual_block,
)

_FEWEST_DAYS = 100  # fewer cannot fix three GARCH parameters
# In standard errors. One in 400 independent samples passes the first. A short sample seldom shows
# that much, so it gets the second, which one in 40 passes.
_LEAST_EVIDENCE, _LEAST_EVIDENCE_IF_SHORT, _SHORT = 2.8, 2.0, 1000
_DECAY = 0.94  # RiskMetrics'
_MOST_PERSISTENCE = 0.999  # at 1, the variance has no stationary mean
_LEAST_VARIANCE = 1e-4  # of the mean; a run of stale days must not take it to 0
_LONG_RUN = 400_000  # days, at least, that stand for the stationary distribution
# With fewer spells than this, the measured coverage of a 95% confidence interval falls under 93%.
_ENOUGH_SPELLS = 100
_LARGE_SHARE, _STRETCHES = 0.05, 10  # of the losses, whose counts in the stretches are compared
_CAUTION = 1.33  # the square of Student's 97.5% point for so few stretches, over the normal one


@dataclass(frozen=True)
class Clustering:
    """A GARCH(1, 1) model whose shocks are resampled (Christoffersen and Gonçalves, 2005)."""

    persistence: float  # alpha + beta, as fitted
    _garch: tuple[float, float, float]  # omega, alpha and beta of the rebuilt histories
    _centre: Floats
    _residuals: Floats  # each row less the centre, over its volatility
    _shocks: Floats  # the same of the squares that drive the variance

    @classmethod
    def of(cls, rows: Floats, squares: Floats) -> "Clustering | None":
        """Nothing if the `squares`, one for each row, show no clustering."""
        if not _clusters(squares):
            return None
        squares = squares / squares.mean()
        fit = fit_garch(squares[-LONGEST_FIT:])
        variances = _core.Garch(fit.omega, fit.alpha, fit.beta, 1, _LEAST_VARIANCE).filter(squares)[
            :-1
        ]
        variances *= (squares / variances).mean()
        fitted = fit.alpha + fit.beta
        persistence = min(fitted, _MOST_PERSISTENCE)
        alpha = min(fit.alpha, persistence)
        centre = rows.mean(axis=0)
        return cls(
            fitted,
            (1 - persistence, alpha, persistence - alpha),
            centre,
            ((rows - centre).T / np.sqrt(variances)).T,
            squares / variances,
        )

    def histories(self, size: int, count: int, seed: int, thinning: int = 1) -> Iterator[Floats]:
        """Each starts where the last one ended, and so from the stationary distribution."""
        days, variance = len(self._shocks), 1.0
        # Blocks keep what dependence the model leaves in the residuals.
        for rows in block_rows(days, usual_block(days), count, seed, size):
            garch = _core.Garch(*self._garch, variance, _LEAST_VARIANCE)
            deviations, variance = garch.simulate(self._shocks, rows, thinning)
            history = self._residuals.take(rows[::thinning], axis=0)
            history *= deviations.reshape(-1, *[1] * (history.ndim - 1))
            history += self._centre
            yield history

    def long_run(self, size: int, most_rows: int, seed: int) -> Floats:
        """At most about `most_rows` from a history that is far longer than `size`."""
        days = max(_LONG_RUN, min(20 * size, 10 * _LONG_RUN))
        return next(self.histories(days, 1, seed ^ 1, math.ceil(days / most_rows)))

    @property
    def spells(self) -> float:
        """About how many independent spells of volatility the history holds."""
        return max(len(self._shocks) * (1 - self.persistence), 1)

    @property
    def caution(self) -> float:
        """How much further up an interval must reach than the rebuilt histories say.

        A history that happened to be calm understates both the risk and the persistence, so its
        interval is narrowest just where it must be widest. The parameters' error falls as the root
        of the spells, and the coefficient is the one that restores the measured coverage.
        """
        return 1 + 3 / math.sqrt(max(self.spells, 10))

    def notes(self) -> list[ErrorBarWarning]:
        if self.spells >= _ENOUGH_SPELLS:
            return []
        return [
            ErrorBarWarning(
                f"volatility is so persistent ({self.persistence:.1%} of a shock lasts a day) that "
                f"{len(self._shocks):,} days hold only about {self.spells:.0f} independent spells "
                "of it. The estimation error allows for that, but its 95% confidence interval may "
                "cover 90% or less, and mostly errs by ending too low. Use a longer history, or "
                "for tomorrow's risk a volatility filter."
            )
        ]


def design_effect(losses: Floats, overlap: int = 1) -> float:
    """Returns how many losses are worth one independent loss, for the tail.

    It follows from how much the number of large ones varies between stretches of the history.
    """
    if in_order_of_size(losses) or not _clusters(np.square(losses - losses.mean())):
        return float(overlap)
    large = losses > np.quantile(losses, 1 - _LARGE_SHARE)
    counts = np.array([stretch.sum() for stretch in np.array_split(large, _STRETCHES)])
    dispersion = counts.var(ddof=1) / ((1 - _LARGE_SHARE) * (counts.mean() or 1))
    return max(_CAUTION * max(float(dispersion), 1), float(overlap))


def _clusters(squares: Floats) -> bool:
    needed = _LEAST_EVIDENCE_IF_SHORT if len(squares) < _SHORT else _LEAST_EVIDENCE
    return len(squares) >= _FEWEST_DAYS and _evidence(squares[-LONGEST_FIT:]) > needed


def _evidence(squares: Floats) -> float:
    """The correlation of each square's rank with a moving average of those before it, in standard
    errors. Ranks keep it standard normal for independent rows, however heavy their tails."""
    _, places, counts = np.unique(squares, return_inverse=True, return_counts=True)
    ranks = ((np.cumsum(counts) - counts / 2) / len(squares))[places]
    recent = _core.Garch(0, 1 - _DECAY, _DECAY, 0.5, 0).filter(ranks)[:-1] - 0.5
    products = (ranks - 0.5) * recent
    return float(products.sum() / (math.sqrt((products * products).sum()) or 1))
