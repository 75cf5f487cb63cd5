"""Euler contributions from weighted scenarios, a chunk at a time."""

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Band, Contributions, Estimate, Parts, Scenarios
from quantail.measures import ES, VaR


class Allocation:
    """A part's contribution to VaR is E[part | L = VaR], and to ES its mean over the tail.

    The first is the intercept of a line fitted in the band, so the parts sum to the VaR exactly.
    Standard errors are the jackknife's over sections.
    """

    def __init__(self, parts: Parts, measure: VaR | ES, band: Band, keep: int) -> None:
        self._parts, self._measure, self._band, self._keep = parts, measure, band, keep
        self.names, size = parts.names, parts.dimension
        self._unit = band.high - band.low or 1.0
        # By section, and for the weights in the band, those times L - VaR, and those above VaR:
        # the sums of 1, of L - VaR, of each part and of each factor.
        self._sums = np.zeros((_core.SECTIONS, 3, 2 + len(self.names) + size))
        self._sizes = np.zeros(_core.SECTIONS)
        self._best = Scenarios(np.empty((0, size)), np.empty(0), np.empty(0))

    def add(
        self, losses: Floats, weights: Floats, factors: Floats, sections: NDArray[np.int64]
    ) -> None:
        self._sizes += np.bincount(sections, minlength=_core.SECTIONS)
        band = self._band
        used = (losses >= band.low) & ((losses <= band.high) | isinstance(self._measure, ES))
        losses, weights, factors = losses[used], weights[used], factors[used]
        sections = sections[used]
        offsets = (losses - band.var) / self._unit
        inside = weights * (losses <= band.high)
        kinds = np.array([inside, inside * offsets, weights * (losses > band.var)])
        parts = self._parts.losses(factors)
        columns = np.column_stack([np.ones_like(offsets), offsets, parts, factors])
        for section in np.unique(sections):
            self._sums[section] += kinds[:, sections == section] @ columns[sections == section]

        share = kinds[2] if isinstance(self._measure, ES) else inside
        share = np.concatenate([self._best.weights, share])
        top = np.argsort(-share, kind="stable")[: min(self._keep, np.count_nonzero(share))]
        self._best = Scenarios(
            np.concatenate([self._best.factors, factors])[top],
            np.concatenate([self._best.losses, losses])[top],
            share[top],
        )

    def result(self, total: Estimate) -> Contributions:
        sums, size = self._sums.sum(axis=0), self._sizes.sum()
        value, slope = self._solve(sums, size)
        others = np.array(
            [
                self._solve(sums - self._sums[s], size - self._sizes[s])[0]
                for s in np.flatnonzero(self._sizes)
            ]
        )
        variance = others.var(axis=0) * (len(others) - 1)
        is_es = isinstance(self._measure, ES)
        if not np.isfinite(total.stderr):
            variance[:] = np.inf
        elif not is_es:
            variance += (slope * self._band.stderr / self._unit) ** 2
        whole = (1 - self._measure.level) * size if is_es else sums[0, 0]
        count = len(self.names)
        return Contributions(
            total=total,
            names=self.names,
            values=value[:count],
            stderr=np.sqrt(variance[:count]),
            typical=value[count:],
            scenarios=Scenarios(self._best.factors, self._best.losses, self._best.weights / whole),
        )

    def _solve(self, sums: Floats, size: float) -> tuple[Floats, Floats]:
        inside, tilted, above = sums
        if not inside[0] > 0:  # the section left out held the whole band
            inside, tilted = self._sums.sum(axis=0)[:2]
        mean = inside / inside[0]
        spread = tilted[1] / inside[0] - mean[1] ** 2
        slope = (tilted / inside[0] - mean[1] * mean) / spread if spread > 1e-12 else 0 * mean
        value = mean - slope * mean[1]
        if isinstance(self._measure, ES):
            value += (above - above[0] * value) / ((1 - self._measure.level) * size)
        return value[2:], slope[2:]
