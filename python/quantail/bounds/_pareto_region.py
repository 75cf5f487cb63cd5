"""The generalised Pareto tails that the excesses over one threshold do not reject.

A tail has the chance z of an excess, the scale s and the shape xi. With theta = xi / s, the data
enter the likelihood only through two sums that depend on theta, so the search is over theta and s,
and z takes whatever deviance they leave.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from quantail._checks import Floats

LEAST_SHAPE = -0.5  # below it, maximum likelihood is not regular (Smith, 1985)
UNCAPPED = 10.0  # a shape that stands for no cap: such a tail has no moment of order 0.1
_NEGLIGIBLE = 12.0  # the fall in the log likelihood beyond which no tail is ever drawn
_MOST_TERMS = 4000  # excesses in the sums. Half are the largest, and half are means of the others.
_NODES = 24  # of a Chebyshev interpolant of the sums, which is then good to about 1e-10
_ROUNDS, _STEPS = 13, np.linspace(-1, 1, 7)  # of a pattern search, whose step halves each round
# The logarithm of a scale over the likeliest one, and its signed root deviance for one excess.
_LOG_RATIOS = np.sinh(np.linspace(-3, 4.5, 6001))
_ROOTS = np.sign(_LOG_RATIOS) * np.sqrt(2 * np.maximum(_LOG_RATIOS + np.expm1(-_LOG_RATIOS), 0))

# From arrays of z, s and xi, with a row for each figure, to those figures.
Figures: TypeAlias = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True)
class Excesses:
    """Falling `sizes` over a threshold, whose `weights` sum to their effective number."""

    threshold: float
    sizes: Floats
    weights: Floats
    share: float  # of all the losses
    capped: bool  # the largest size is a limit, and the losses at it may have been larger

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """The sizes in units of the largest, their weights, and those of the ones not capped."""
        sizes, weights = self.sizes / self.sizes[0], self.weights
        seen = weights * (sizes < 1) if self.capped else weights
        if len(sizes) <= _MOST_TERMS:
            return sizes, weights, seen
        half = _MOST_TERMS // 2
        starts = np.append(np.arange(half), np.linspace(half, len(sizes), half, False).astype(int))
        sums, masses, seen = (np.add.reduceat(x, starts) for x in (sizes * weights, weights, seen))
        return sums / masses, masses, seen

    @cached_property
    def seen(self) -> float:
        """The effective number of excesses that are not capped."""
        return float(self._terms[2].sum())

    def sums(self, places: Floats) -> Floats:
        """Returns the likeliest scale and the log likelihood there, at each log(1 + theta)."""
        sizes, weights, seen = self._terms
        thetas = _theta(places)
        logs = np.log1p(thetas[:, None] * sizes)
        scales = (logs * weights).sum(axis=1) / thetas / self.seen
        return np.array([scales, -self.seen * np.log(scales) - (logs * seen).sum(axis=1)])

    def chances(self, roots: Floats) -> Floats:
        """Returns the z at each signed root deviance of the binomial likelihood."""
        return np.asarray(1 / (1 + np.exp(-np.interp(roots, *self._binomial))))

    @cached_property
    def _binomial(self) -> tuple[Floats, Floats]:
        count, share = self.weights.sum(), self.share
        steps = np.sinh(np.linspace(-4.5, 4.5, 2001)) / np.sqrt(count)
        logits = np.log(share / (1 - share)) + steps
        deviances = count / share * np.log1p(share * np.expm1(steps)) - count * steps
        return np.sign(steps) * np.sqrt(2 * np.maximum(deviances, 0)), logits

    @cached_property
    def _posterior(self) -> tuple[Floats, Floats]:
        """Values of log(1 + theta), and the distribution function on them."""
        low, high = Region(self, LEAST_SHAPE, UNCAPPED, _NEGLIGIBLE).span
        places = np.linspace(low, high, 200)
        scales, heights = self.sums(places)
        logs = heights + np.log(scales) + places
        densities = np.exp(logs - logs.max())
        chances = np.append(0, np.cumsum(densities[1:] + densities[:-1]))
        return chances / chances[-1], places

    def likely_tail(self, random: np.random.Generator) -> tuple[float, float]:
        """Draws a shape and a scale from their likelihood, under flat priors on xi and log s."""
        place = np.interp([random.random()], *self._posterior)
        scale = float(self.sums(place)[0, 0] * self.seen / random.gamma(self.seen - 1))
        theta = float(_theta(place)[0])
        scale = min(scale, LEAST_SHAPE / theta) if theta < 0 else scale
        return scale * theta, scale * float(self.sizes[0])


def _theta(places: Floats) -> Floats:
    return np.expm1(np.where(np.abs(places) < 1e-9, 1e-9, places))


class Region:
    """The tails with a shape from `least` to `most` whose log likelihood is within `slack` of the
    greatest among them."""

    def __init__(self, excesses: Excesses, least: float, most: float, slack: float) -> None:
        self._excesses, self._shapes, self._slack = excesses, (least, most), slack
        smallest = np.median(excesses.sizes) / excesses.sizes[0] / 100  # of any plausible scale
        low, high = span = -14.0 if least < 0 else 0.0, float(np.log1p(most / smallest))
        for _ in range(7):
            places = np.linspace(low, high, 17)
            best = int((heights := self._profile(places)).argmax())
            low, high = places[max(best - 1, 0)], places[min(best + 1, 16)]
        self._top, top = heights[best], places[best : best + 1]
        theta = float(_theta(top)[0])
        self.shape = theta * float(np.minimum(excesses.sums(top)[0], self._most_scale(top))[0])
        self.span = [self._edge(float(top[0]), end) for end in span]

    def _most_scale(self, places: Floats) -> Floats:
        thetas = _theta(places)
        return np.asarray(np.where(thetas < 0, *self._shapes) / thetas)

    def _deviance(self, log_ratios: Floats) -> Floats:
        """Returns what the log likelihood loses at these scales over the likeliest."""
        return np.asarray(self._excesses.seen * (log_ratios + np.expm1(-log_ratios)))

    def _profile(self, places: Floats) -> Floats:
        scales, heights = self._excesses.sums(places)
        lowered = np.minimum(np.log(self._most_scale(places) / scales), 0)
        return np.asarray(heights - self._deviance(lowered))

    def _edge(self, inside: float, outside: float) -> float:
        for _ in range(6):
            places = np.linspace(inside, outside, 13)
            last = int(np.cumprod(self._profile(places) >= self._top - self._slack).sum()) - 1
            inside, outside = places[max(last, 0)], places[min(last + 1, 12)]
        return inside

    @cached_property
    def _interpolant(self) -> Any:
        nodes = np.polynomial.chebyshev.chebpts1(_NODES)
        sums = self._excesses.sums(np.interp(nodes, (-1, 1), self.span))
        return np.polynomial.chebyshev.chebfit(nodes, sums.T, _NODES - 1)

    def _tails(self, along: Floats, across: Floats, signs: Floats) -> tuple[Floats, Floats, Floats]:
        """Maps the square from -1 to 1 onto the region's upper or lower face."""
        excesses, places = self._excesses, np.interp(along, (-1, 1), self.span)
        scales, heights = np.polynomial.chebyshev.chebval(along, self._interpolant)
        slack = np.maximum(self._slack + heights - self._top, 0)
        reach = np.sqrt(2 * slack / excesses.seen)
        low, high = (np.interp(side * reach, _ROOTS, _LOG_RATIOS) for side in (-1, 1))
        high = np.minimum(high, np.log(self._most_scale(places) / scales))
        log_ratios = high - (1 - across) / 2 * np.maximum(high - low, 0)
        rest = np.maximum(slack - self._deviance(log_ratios), 0)
        scales = scales * np.exp(log_ratios)
        chances = excesses.chances(signs * np.sqrt(2 * rest))
        return chances, scales * excesses.sizes[0], scales * _theta(places)

    def extremes(self, figures: Figures, count: int) -> Floats:
        """Returns the least and the greatest of `count` figures, each of which rises with z."""
        signs = np.array([-1.0, 1.0]).reshape(2, 1, 1, 1)
        centres, step = np.zeros((2, 2, count)), 1.0
        for _ in range(_ROUNDS):
            along, across = np.clip(centres[..., None] + step * _STEPS, -1, 1)
            with np.errstate(all="ignore"):
                values = signs * figures(*self._tails(along[..., None], across[:, :, None], signs))
            values = np.where(np.isnan(values), -np.inf, values).reshape(2, count, -1)
            best = np.divmod(values.argmax(axis=2)[..., None], len(_STEPS))
            centres = np.array(
                [
                    np.take_along_axis(x, k, 2)[..., 0]
                    for x, k in zip((along, across), best, strict=True)
                ]
            )
            step /= 2
        return np.asarray(signs[..., 0, 0] * values.max(axis=2))
