"""Gaussian mixtures with common axes, from which the published algorithm starts its chains."""

from dataclasses import dataclass

import numpy as np

from quantail._checks import Floats


@dataclass(frozen=True)
class Component:
    """Independent normal coordinates along the mixture's axes."""

    centre: Floats
    scale: Floats

    @classmethod
    def spread(cls, size: int, scale: float) -> "Component":
        return cls(np.zeros(size), np.full(size, scale))


def log_sum(logs: Floats, weights: Floats) -> Floats:
    """log(exp(logs) @ weights), for positive weights."""
    largest = logs.max(axis=1)
    return np.asarray(largest + np.log(np.exp(logs - largest[:, None]) @ weights))


@dataclass(frozen=True)
class NormalMixture:
    axes: Floats  # orthonormal columns
    components: list[Component]
    shares: Floats

    def draw(self, seed: int, count: int) -> tuple[Floats, Floats]:
        """Returns scrambled Sobol points of the mixture, and their log likelihood ratios.

        The first coordinate chooses the component, and what is left of it serves as well.
        """
        from scipy import special

        uniforms = _sobol_points(len(self.axes), count, np.random.default_rng([seed, 0]))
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


def _sobol_points(size: int, count: int, rng: np.random.Generator) -> Floats:
    """Scrambled points, each of which is uniform on the cube."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(size, bits=32, seed=rng)
    points = sequence.random_base2(max(count - 1, 0).bit_length())[:count]
    return np.asarray(points + rng.random(points.shape) * 2**-32)
