"""Sharing the calls among candidates and strata, so that the pilots' variance would be least."""

from dataclasses import dataclass, replace

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.black_box._candidates import Candidate
from quantail.families.black_box._mixture import Component, NormalMixture, log_ratios, log_sum
from quantail.families.black_box._pilots import Pilots
from quantail.families.black_box._weighted import effective_size
from quantail.measures import Measure

_EFFORT_BINS = 8  # a pilot cannot fix the variance in finer ones
_LEAST_SHARE = 0.02  # few components leave each more room for strata
_BASIC_SHARE = 0.1  # for each region and aim that was found, since a pilot may overlook its losses


def mixture_of(axes: Floats, candidates: list[Candidate], shares: Floats) -> NormalMixture:
    kept = [(c, share) for c, share in zip(candidates, shares, strict=True) if share > 0]
    parts = np.hstack([candidate.proportions * share for candidate, share in kept])
    return NormalMixture(axes, [one for c, _ in kept for one in c.components], parts / parts.sum())


@dataclass(frozen=True)
class Allocation:
    shares: Floats
    gain: (
        float  # plain Monte Carlo's second moment over this one's, on points that did not choose it
    )
    ess: float  # the effective number of points behind that figure


class Allocator:
    """The first candidate must be the true distribution."""

    def __init__(
        self, pilots: Pilots, measures: list[Measure], axes: Floats, candidates: list[Candidate]
    ) -> None:
        self._candidates = candidates
        self._coordinates, self._log_weights = pilots.points @ axes, pilots.log_weights
        self._densities = np.column_stack(
            [self._density(c.components, c.proportions) for c in candidates]
        )
        self._trial = np.array([candidate.trial for candidate in candidates])
        self._trial /= self._trial.sum()
        terms = [pilots.sample.weights * pilots.sample.influence(measure) for measure in measures]
        self._ess = min(map(effective_size, terms))
        # Each measure counts by its second moment over that of the trial mixture.
        self._terms = [term / np.abs(term).max() for term in terms if term.any()]
        mixed = self._densities @ self._trial
        self._terms = [term / np.sqrt((term * term / mixed).sum()) for term in self._terms]
        self._squares = sum((term * term for term in self._terms), np.zeros(len(mixed)))

    def _density(self, components: list[Component], proportions: Floats) -> Floats:
        """Over the pilots' density."""
        logs = log_sum(log_ratios(components, self._coordinates), proportions) + self._log_weights
        return np.exp(np.clip(logs, -200, 200))

    def _fitted(self, squares: Floats, defensive: float, trial_weight: float) -> Floats:
        limits = defensive, _LEAST_SHARE, trial_weight
        return np.array(_core.fit_shares(self._trial.tolist(), self._densities, squares, *limits))

    def allocate(self, least_plain: float) -> Allocation:
        halves = [self._squares * (np.arange(len(self._squares)) % 2 == k) for k in (0, 1)]
        moment = sum(
            (tested / (self._densities @ self._fitted(chosen, 0, 0.1))).sum()
            for chosen, tested in (halves, halves[::-1])
        )
        gain = float((self._squares / self._densities[:, 0]).sum() / moment) if moment else 1.0
        # The less that the pilots have seen or gained, the less their fit counts.
        doubt = 10 / (self._ess + 10)
        plain = min(max(least_plain, 0.7 / gain, 0.6 * doubt**2), 0.9)
        shares = self._fitted(self._squares, plain, doubt * (doubt > 0.1))
        basic = np.array([candidate.basic for candidate in self._candidates]) * self._trial
        shares += _BASIC_SHARE * basic / (basic.sum() or 1)
        return Allocation(shares / shares.sum(), gain, self._ess)

    def with_efforts(self, mixture: NormalMixture, shares: Floats) -> NormalMixture:
        """Neyman's allocation over the strata of each large component, with a floor."""
        mixed = self._densities @ shares
        components = [
            replace(one, effort=self._effort(one, mixed)) if one.score and share > 0.1 else one
            for one, share in zip(mixture.components, mixture.shares, strict=True)
        ]
        return replace(mixture, components=components)

    def _effort(self, component: Component, mixed: Floats) -> tuple[float, ...]:
        assert component.score
        weights = self._density([component], np.ones(1))
        if effective_size(weights) < 25 * _EFFORT_BINS:
            return (1.0,)
        order = np.argsort(
            self._coordinates @ component.score[0] + self._coordinates**2 @ component.score[1]
        )
        weights = weights[order] / weights.sum()
        bins = np.minimum(
            (np.cumsum(weights) - weights / 2) * _EFFORT_BINS, _EFFORT_BINS - 1
        ).astype(int)
        variances = np.zeros(_EFFORT_BINS)
        for term in self._terms:
            values = (term / mixed)[order]
            sums, squares, mass = (
                np.bincount(bins, weights * x, _EFFORT_BINS) for x in (values, values**2, 1)
            )
            variances += np.maximum(squares - sums * sums / np.maximum(mass, 1e-300), 0)
        deviations = np.sqrt(np.convolve(variances, [0.15, 0.7, 0.15], "same"))
        return tuple(np.maximum(deviations / (deviations.mean() or 1), 0.25))
