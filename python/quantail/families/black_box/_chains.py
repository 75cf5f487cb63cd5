"""Drawing from tilts of a surrogate, and their normalising constants (lines 16 to 18)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats
from quantail.families.black_box._mixture import Component, NormalMixture, log_sum
from quantail.families.black_box._weighted import effective_size

_LOG_OUTSIDE = -5.0  # of the density under the conditioning level, where the true loss may be large
_POOL = 1024  # points of each section for the constants


@dataclass(frozen=True)
class Tilts:
    """Densities in proportion to exp(theta h(z)) times the true one."""

    surrogate: Callable[[Floats], Floats]  # of Gaussian coordinates
    thetas: Floats
    ceiling: float  # h is cut off at the largest pivot, or its tilt might have no integral
    floor: float  # the conditioning level

    def logs(self, values: Floats, thetas: Floats) -> Floats:
        gap = np.clip(values - self.ceiling, -1e200, 0)
        return np.asarray(thetas * gap + _LOG_OUTSIDE * (values < self.floor))


@dataclass(frozen=True)
class Drawn:
    points: Floats
    levels: NDArray[np.intp]
    sections: NDArray[np.intp]
    pooled: Floats  # log likelihood ratios against the mixture
    individual: Floats  # and against each point's own level
    log_density: Callable[
        [Floats], Floats
    ]  # of the mixture over the true distribution, from the surrogate
    acceptance: float
    constant_error: float  # relative


def _proposal(tilts: Tilts, size: int, rng: np.random.Generator) -> NormalMixture:
    """Normal distributions fitted to some of the tilts by cross-entropy, on the surrogate alone."""
    wide = [Component.spread(size, scale) for scale in (1, np.sqrt(1 + 9 / size))]
    mixture = NormalMixture(np.eye(size), wide, np.full(2, 0.5))
    thetas = np.quantile(tilts.thetas, [0.5, 0, 1])
    for _ in range(4):
        points, log_ratios = mixture.draw(int(rng.integers(2**63)), 8192)
        logs = tilts.logs(tilts.surrogate(points)[:, None], thetas) + log_ratios[:, None]
        fitted, axes = [], None
        for column in logs.T:
            weights = np.exp(column - column.max())
            while (
                effective_size(weights) < 20 * size**0.5
            ):  # tempered, so that no few points rule the fit
                weights = np.sqrt(weights + 1e-300)
            mean = np.average(points, axis=0, weights=weights)
            cov = np.atleast_2d(np.cov(points.T, aweights=weights))
            if axes is None:
                axes = np.linalg.eigh(cov + np.outer(mean, mean))[1][:, ::-1]
            variances = ((cov @ axes) * axes).sum(axis=0)
            if size > 6:  # there, the noise in many variances would cost more than they gain
                variances = np.where(abs(variances - 1) < 0.4, 1, variances)
            fitted.append(
                Component(mean @ axes, np.sqrt(np.maximum(variances * (1 + 0.3 / size), 1e-4)))
            )
        assert axes is not None
        mixture = NormalMixture(axes, fitted + wide, np.array([3, 2, 2, 1, 1]) / 9)
    return mixture


def draw(
    tilts: Tilts,
    counts: NDArray[np.intp],
    sections: int,
    size: int,
    steps: int,
    rng: np.random.Generator,
) -> Drawn:
    """`counts` points of each level in every section.

    A section estimates the constants from its own pool of weighted points, starts its chains by
    resampling that pool, and weighs its draws by its own constants. So sections are independent,
    each is unbiased with no burn-in, and their spread includes the constants' error.
    """
    proposal, pools = _proposal(tilts, size, rng), []
    log_constants = np.empty((sections, len(counts)))
    for section in range(sections):
        pool, log_ratios = proposal.draw(int(rng.integers(2**63)), _POOL)
        values = tilts.surrogate(pool)
        logs = tilts.logs(values, tilts.thetas[:, None]) + log_ratios
        log_constants[section] = log_sum(logs, np.full(_POOL, 1 / _POOL))
        order = np.argsort(values)
        cumulative = np.cumsum(np.exp(logs - log_constants[section][:, None])[:, order], axis=1)
        picks = [
            np.searchsorted(row, (np.arange(k) + rng.random()) / k * row[-1])
            for row, k in zip(cumulative, counts, strict=True)
        ]
        chosen = order[np.minimum(np.hstack(picks), _POOL - 1)]
        pools.append((pool[chosen], values[chosen]))
    points, values = np.vstack([p for p, _ in pools]), np.hstack([v for _, v in pools])
    levels = np.tile(np.repeat(np.arange(len(counts)), counts), sections)
    acceptance = _move(tilts, tilts.thetas[levels], points, values, proposal, steps, rng)

    shares = counts / counts.sum()
    means = log_sum(log_constants.T, np.full(sections, 1 / sections))
    section_of = np.repeat(np.arange(sections), counts.sum())
    offsets = (log_constants - means)[section_of, levels]

    def log_density(true_losses: Floats) -> Floats:
        return log_sum(tilts.logs(true_losses[:, None], tilts.thetas) - means, shares)

    individual = (
        offsets + means[levels] - tilts.logs(values, tilts.thetas[levels]) - np.log(shares[levels])
    )
    error = float((np.exp(log_constants - means) @ shares).std() / np.sqrt(max(sections - 1, 1)))
    return Drawn(
        points,
        levels,
        section_of,
        offsets - log_density(values),
        individual,
        log_density,
        acceptance,
        error,
    )


def _move(
    tilts: Tilts,
    thetas: Floats,
    points: Floats,
    values: Floats,
    proposal: NormalMixture,
    steps: int,
    rng: np.random.Generator,
) -> float:
    """Steps of the random-walk Metropolis-Hastings chain, in place. Returns the share accepted."""
    stride = proposal.axes * proposal.components[0].scale * 1.7 / np.sqrt(points.shape[1])
    accepted = 0.0
    for _ in range(steps):
        moved = points + rng.standard_normal(points.shape) @ stride.T
        guessed_losses = tilts.surrogate(moved)
        gain = tilts.logs(guessed_losses, thetas) - tilts.logs(values, thetas)
        gain -= (moved * moved - points * points).sum(axis=1) / 2
        taken = -rng.standard_exponential(len(points)) < gain
        points[taken], values[taken] = moved[taken], guessed_losses[taken]
        accepted += float(taken.mean()) / steps
    return accepted
