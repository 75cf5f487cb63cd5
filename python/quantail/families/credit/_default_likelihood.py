"""The likelihood of yearly default counts under one normal factor, and what follows from it.

The parameters are the normal quantile of each grade's pd, and last the slope s on the factor Y. A
grade's default rate is then Phi(quantile sqrt(1 + s^2) + s Y), and the correlation s^2 / (1 + s^2).
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads `optimize` only if a history is fitted
from scipy import special

from quantail._checks import Floats

FURTHEST, STEEPEST = 8.0, 3.0  # a pd of 6e-16, and a correlation of 0.9
_REACH, _MOST_NODES = 8.0, 3001  # of the factor; that many resolve a year of ten million obligors
_DROP = (
    1.920729  # of the log likelihood at the end of a 95% interval: half of chi-square's quantile
)
_PARTICLES, _MOVES = 1000, 10  # after which few of the resampled particles are still twins
_NUMBERS_AT_ONCE = 1 << 21


class Likelihood:
    def __init__(self, obligors: Floats, defaults: Floats) -> None:
        """Each has a row for each year, and a column for each grade."""
        self._defaults, self._survivors = defaults, obligors - defaults
        counts = (obligors, defaults, self._survivors)
        all_of, *parts = (special.gammaln(own + 1).sum() for own in counts)
        self._constant = float(all_of - sum(parts))
        rates = (defaults + 0.5) / (obligors + 1)
        information = (
            obligors * np.exp(-(special.ndtri(rates) ** 2)) / (2 * np.pi * rates * (1 - rates))
        )
        self._sharpness = float(np.sqrt(information.sum(axis=1).max()))  # of a year's peak in s Y
        self._pooled = special.ndtri((defaults.sum(axis=0) + 0.5) / (obligors.sum(axis=0) + 1))
        self._bounds = [*[(-FURTHEST, FURTHEST)] * obligors.shape[1], (0.0, STEEPEST)]

    def __call__(self, rows: Floats) -> Floats:
        """Returns the log likelihood of each row of parameters."""
        steepness = np.abs(rows[:, -1]).max() * max(self._sharpness, 2)
        # The trapezoidal rule is good to 1e-9 with a node to each deviation of a year's peak.
        nodes = np.linspace(
            -_REACH, _REACH, int(min(2 * _REACH * np.hypot(1.5, steepness), _MOST_NODES)) + 1
        )
        log_weights = special.log_softmax(-(nodes**2) / 2)
        step, sums = _NUMBERS_AT_ONCE // (len(nodes) * max(self._defaults.shape)) + 1, []
        for some in (rows[k : k + step] for k in range(0, len(rows), step)):
            slope = some[:, -1:, None]
            distances = some[:, :-1, None] * np.hypot(1, slope) + slope * nodes
            logs = self._defaults @ special.log_ndtr(
                distances
            ) + self._survivors @ special.log_ndtr(-distances)
            sums.append(special.logsumexp(logs + log_weights, axis=2).sum(axis=1))
        return np.asarray(np.concatenate(sums) + self._constant)

    @cached_property
    def best(self) -> tuple[Floats, float]:
        """The parameters of the highest likelihood, and its logarithm."""
        none = np.append(self._defaults.sum(axis=0) == 0, False)
        start = np.where(none, -FURTHEST, np.append(self._pooled, 0.3))
        return _maximum(self, start, self._bounds)

    def interval(self, place: int, index: float | None = None) -> tuple[float, float]:
        """Returns the 95% profile likelihood interval of a parameter.

        With an `index`, it is that of the grade's distance to default at this value of the factor.
        """
        best, highest = self.best
        others = [bound for k, bound in enumerate(self._bounds) if k != place]

        def whole(rows: Floats, held: float) -> Floats:
            own = held if index is None else (held - rows[:, -1] * index) / np.hypot(1, rows[:, -1])
            return np.insert(rows, place, own, axis=1)

        def surplus(held: float) -> float:
            start = np.delete(best, place)
            start[-1] = (
                max(start[-1], 0.1) if place < len(others) else start[-1]
            )  # a slope of 0 is flat
            return (
                _maximum(lambda rows: self(whole(rows, held)), start, others)[1] - highest + _DROP
            )

        def end(limit: float) -> float:
            inner = (
                best[place]
                if index is None
                else best[place] * np.hypot(1, best[-1]) + best[-1] * index
            )
            for step in 0.25 * 2.0 ** np.arange(8):
                outer = inner + np.clip(limit - inner, -step, step)
                if surplus(outer) < 0:
                    return float(scipy.optimize.brentq(surplus, inner, outer, xtol=1e-5))
                if (inner := outer) == limit:
                    break
            return limit

        low, high = self._bounds[place]
        return end(low), end(high)

    @cached_property
    def draws(self) -> Floats:
        """Rows from the posterior, with Jeffreys's prior on each pd and a flat one on s.

        Refits to simulated histories would repeat the fit's low bias in the correlation, and could
        give no default to a grade that has had none.
        """
        rng, size = np.random.default_rng(0), len(self._bounds)
        start = np.append(self._pooled, np.log(max(self.best[0][-1], 0.05)))
        mode, _ = _maximum(
            self._posterior, start, [*self._bounds[:-1], (-9, np.log(STEEPEST) - 0.1)]
        )
        values, axes = np.linalg.eigh(-_curvature(self._posterior, mode))
        df = 4  # of the proposal, whose tails must be heavier than the posterior's
        steps = rng.normal(size=(2 * _PARTICLES, size)) / np.sqrt(
            rng.chisquare(df, (2 * _PARTICLES, 1)) / df
        )
        rows = mode + steps / np.sqrt(np.maximum(values, 0.5)) @ axes.T
        logs = self._posterior(rows)
        weights = special.softmax(logs + (df + size) / 2 * np.log1p((steps**2).sum(axis=1) / df))
        picked = rng.choice(len(rows), _PARTICLES, p=weights)
        rows, logs = rows[picked], logs[picked]
        for _ in range(_MOVES):  # by Metropolis's rule, along the difference of two other particles
            gaps = rng.permutation(rows) - rng.permutation(rows)
            tried = rows + gaps * 2.38 / np.sqrt(2 * size)  # ter Braak's (2006) scale
            tried_logs = self._posterior(tried)
            taken = rng.exponential(size=_PARTICLES) > logs - tried_logs
            rows[taken], logs[taken] = tried[taken], tried_logs[taken]
        return np.column_stack([rows[:, :-1], np.exp(rows[:, -1])])

    def _posterior(self, rows: Floats) -> Floats:
        """Its logarithm, where the last parameter is the logarithm of the slope."""
        quantiles, log_slopes = rows[:, :-1], rows[:, -1]
        prior = -(quantiles**2 + special.log_ndtr(quantiles) + special.log_ndtr(-quantiles)) / 2
        logs = np.where(log_slopes < np.log(STEEPEST), prior.sum(axis=1) + log_slopes, -np.inf)
        # The steepest rows need the most nodes, and so are kept apart from the others.
        order = np.argsort(log_slopes)[: np.isfinite(logs).sum()]
        for some in np.array_split(order, len(order) // 250 + 1):
            logs[some] += self(np.column_stack([quantiles[some], np.exp(log_slopes[some])]))
        return logs


def _slopes(function: Callable[[Floats], Floats], at: Floats, step: float) -> tuple[float, Floats]:
    """Returns the value and the gradient, from one call."""
    moves = step * np.eye(len(at))
    values = function(np.vstack([at, at + moves, at - moves]))
    return values[0], (values[1 : len(at) + 1] - values[len(at) + 1 :]) / (2 * step)


def _curvature(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    step = 0.01  # far above the rule's noise, and under any parameter's deviation that matters
    rows = [
        _slopes(function, at + move, step)[1] - _slopes(function, at - move, step)[1]
        for move in step * np.eye(len(at))
    ]
    return np.asarray(np.add(rows, np.transpose(rows)) / (4 * step))


def _maximum(
    function: Callable[[Floats], Floats], start: Floats, bounds: Any
) -> tuple[Floats, float]:
    minimize: Any = scipy.optimize.minimize
    found = minimize(
        lambda at: _slopes(lambda rows: -function(rows), at, 1e-5),
        start,
        jac=True,
        bounds=bounds,
        options={"ftol": 1e-12, "gtol": 1e-6},
    )
    return found.x, -float(found.fun)
