"""Gaussian mixtures with common axes, and stages of a run that are drawn from one."""

import bisect
import math
import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail._value import Value


@dataclass(frozen=True)
class Component:
    """Independent normal coordinates along the mixture's axes."""

    centre: Floats
    scale: Floats
    score: tuple[Floats, Floats] | None = None  # the linear and square terms that strata follow
    effort: tuple[float, ...] = (1.0,)  # over the strata, from the lowest score

    @classmethod
    def spread(cls, size: int, scale: float = 1.0) -> "Component":
        return cls(np.zeros(size), np.full(size, scale))


def log_ratios(components: list[Component], coordinates: Floats) -> Floats:
    """Each component's log density over the standard normal one: a row for each point."""
    centres = np.array([component.centre for component in components])
    precisions = np.array([component.scale for component in components]) ** -2.0
    constants = (np.log(precisions) - centres * centres * precisions).sum(axis=1) / 2
    squares = (coordinates * coordinates) @ (1 - precisions).T / 2
    return np.asarray(squares + coordinates @ (centres * precisions).T + constants)


def log_sum(logs: Floats, weights: Floats) -> Floats:
    """log(exp(logs) @ weights), for positive weights."""
    largest = logs.max(axis=1)
    return np.asarray(largest + np.log(np.exp(logs - largest[:, None]) @ weights))


@dataclass(frozen=True)
class NormalMixture:
    axes: Floats  # orthonormal columns
    components: list[Component]
    shares: Floats
    sobol: bool = False  # scrambled Sobol points take the place of strata

    @classmethod
    def plain(cls, size: int, *, sobol: bool = False) -> "NormalMixture":
        return cls(np.eye(size), [Component.spread(size)], np.ones(1), sobol)

    def log_ratio(self, points: Floats) -> Floats:
        """The mixture's log density over the true one."""
        return log_sum(log_ratios(self.components, points @ self.axes), self.shares)

    def sobol_block(self, seed: int, first: int, count: int) -> tuple[Floats, Floats]:
        """The first coordinate chooses the component, and what is left of it serves as well."""
        from scipy import special

        uniforms = _sobol_points(len(self.axes), count, np.random.default_rng([seed, first]))
        edges = np.r_[0, np.cumsum(self.shares)[:-1]]
        chosen = np.searchsorted(edges, uniforms[:, 0], side="right") - 1
        uniforms[:, 0] = (uniforms[:, 0] - edges[chosen]) / self.shares[chosen]
        centres = np.array([component.centre for component in self.components])
        scales = np.array([component.scale for component in self.components])
        normals = special.ndtri(np.clip(uniforms, 2**-53, 1 - 2**-53))
        coordinates = centres[chosen] + scales[chosen] * normals
        # No BLAS here: a worker with another number of threads must get the same bits.
        gaps = (coordinates[:, None] - centres) / scales
        logs = ((coordinates[:, None] ** 2 - gaps * gaps) / 2 - np.log(scales)).sum(axis=2)
        total = np.logaddexp.reduce(logs + np.log(self.shares), axis=1)
        return np.einsum("nk,dk->nd", coordinates, self.axes), -total


class Stage(Value):
    """`size` scenarios in independent blocks, of which any part can be drawn on any machine."""

    mixture: NormalMixture
    seed: int
    size: int

    def __init__(self, mixture: NormalMixture, seed: int, size: int) -> None:
        self._set(mixture=mixture, seed=seed, size=size)

    @cached_property
    def _starts(self) -> list[int]:
        return _core.block_starts(self.size)

    @cached_property
    def _last(self) -> threading.local:
        """Each thread's last block, which its next batch often begins in."""
        return threading.local()

    def draw(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Points in Gaussian coordinates, and their log likelihood ratios."""
        first = bisect.bisect_right(self._starts, start) - 1
        blocks = [self._block(k) for k in range(first, bisect.bisect_left(self._starts, stop))]
        wanted = slice(start - self._starts[first], stop - self._starts[first])
        points, logs = zip(*blocks, strict=True)
        return np.vstack(points)[wanted], np.hstack(logs)[wanted]

    def _block(self, number: int) -> tuple[Floats, Floats]:
        if getattr(self._last, "number", None) != number:
            first, end = self._starts[number : number + 2]
            draw = self.mixture.sobol_block if self.mixture.sobol else self._native.draw
            self._last.block, self._last.number = draw(self.seed, first, end - first), number
        block: tuple[Floats, Floats] = self._last.block
        return block

    @cached_property
    def _native(self) -> _core.GaussianMixture:
        native = _core.GaussianMixture(np.ascontiguousarray(self.mixture.axes))
        for component, share in zip(self.mixture.components, self.mixture.shares, strict=True):
            native.add(component.centre, component.scale, share)
            room = share * self._starts[1] / 2  # two scenarios of a block for each stratum
            if component.score and room >= 2:
                strata = 2 ** min(int(math.log2(room)), 7)
                native.stratify(
                    _core.QuadraticForm(0, *component.score, math.inf),
                    strata,
                    component.effort,
                    self.seed,
                )
        return native


def _sobol_points(size: int, count: int, rng: np.random.Generator) -> Floats:
    """Scrambled points, each of which is uniform on the cube."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(size, bits=32, seed=rng)
    points = sequence.random_base2(max(count - 1, 0).bit_length())[:count]
    return np.asarray(points + rng.random(points.shape) * 2**-32)
