"""The distribution on a grid: a trapezoidal rule over the factors, and a convolution."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, stdtrit

from quantail._checks import Floats
from quantail.engine import OutOfReachError
from quantail.families.credit._grid import Complexes, Grid, Obligors
from quantail.families.credit._loans import Loans

_REACH = 8.5  # normal deviations; under 1e-15 of the probability lies beyond, in three dimensions
_NEGLIGIBLE = math.log(1e-19)  # a term of a node's transform
_MOST_CHANCES = 1 << 24  # nodes times classes: 130 MB
_IN_CACHE = 1 << 14  # complex numbers: 260 kB
MOST_VARIABLES = 3


def loadings_of(loans: Loans, used: Floats, correlations: Floats) -> Floats:
    """On as few factors as the directions that are used span."""
    rows = loans.directions[used.astype(np.intp)] * np.sqrt(correlations)[:, None]
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(rows @ axes[sizes > 1e-9].T)


class Nodes:
    """`weights` has a row for the rule, and one for that with every other node, which checks it."""

    def __init__(self, obligors: Obligors, loadings: Floats, df: float, spacing: float) -> None:
        variables, half = loadings.shape[1] + math.isfinite(df), int(_REACH / spacing)
        if (2 * half + 1) ** variables * max(len(loadings), 8) > _MOST_CHANCES:
            raise OutOfReachError("the factors need too many nodes")
        steps = (
            np.indices([2 * half + 1] * variables).reshape(variables, (2 * half + 1) ** variables).T
            - half
        )
        steps = steps[(steps**2).sum(axis=1) <= half**2]
        z = steps * spacing
        density = np.exp(-(z**2).sum(axis=1) / 2)
        self.weights = np.array([density, density * (steps % 2 == 0).all(axis=1)])
        self.weights /= self.weights.sum(axis=1, keepdims=True)
        pd, correlation = obligors.risks[:, 0], obligors.risks[:, 1]
        thresholds = ndtri(pd)[None]
        if math.isfinite(df):
            s = np.arange(-half, half + 1) * spacing
            gammas = np.where(s < 0, gammaincinv(df / 2, ndtr(s)), gammainccinv(df / 2, ndtr(-s)))
            shocks = np.sqrt(gammas / (df / 2))[steps[:, -1] + half]
            thresholds = np.outer(shocks, np.where(pd < 1, stdtrit(df, pd), np.inf))
        self.chances = ndtr(
            (thresholds - z[:, : loadings.shape[1]] @ loadings.T) / np.sqrt(1 - correlation)
        )
        self._obligors = obligors

    def chance_of_loss(self) -> Floats:
        with np.errstate(divide="ignore"):
            logs = np.log1p(-self.chances) @ self._obligors.counts
        return np.asarray(self.weights @ -np.expm1(logs))

    def _reaching(self, loss: float, step: float) -> Floats:
        """Chernoff's bound on the logarithm of the chance of that loss, for each node."""
        sizes, bound = self._obligors.largest + step, np.zeros(len(self.chances))
        for theta in np.geomspace(0.01, 30, 8) / sizes.max():
            growths = np.bincount(self._obligors.classes, np.expm1(theta * sizes))
            bound = np.minimum(bound, self.chances @ growths - theta * loss)
        return bound

    def survivals(self, grid: Grid, least: float, spend: Callable[[float], None]) -> Floats:
        """By both rules, for losses from `least` on. Nodes that cannot reach it are left out."""
        logs = np.log(self.weights[0])
        kept = logs + self._reaching(least, grid.step) > _NEGLIGIBLE
        chances, weights, logs = self.chances[kept], self.weights[:, kept], logs[kept]
        variances = chances * (1 - chances)
        spectra = np.zeros((2, grid.frequencies), complex)
        for first, end in _stretches(grid.frequencies, len(chances), len(grid.counts)):
            transforms = grid.transforms(first, end)
            # |1 + p (f - 1)| <= exp(-p (1 - p) (1 - Re f)), so where many default, few frequencies
            # count.
            decay = np.bincount(
                grid.classes, grid.counts * transforms.real.max(axis=1), chances.shape[1]
            )
            live = np.flatnonzero(logs + variances @ decay > _NEGLIGIBLE)
            spend(
                variances.size / 8
                + len(live) * transforms.shape[1] * (2 + (1 + np.log2(grid.counts) / 2).sum())
            )
            rows = max(_IN_CACHE // transforms.shape[1], 1)
            for start in range(0, len(live), rows):
                nodes_now = live[start : start + rows]
                spectra[:, first:end] += weights[:, nodes_now] @ _product(
                    chances[nodes_now], transforms, grid
                )
        return grid.survivals(spectra)


def _stretches(frequencies: int, nodes: int, groups: int) -> Iterator[tuple[int, int]]:
    """Yields runs of frequencies, short at first, where the nodes that count thin out fastest."""
    first, longest = 0, max(min(4096, (1 << 20) // groups), 16)
    while first < frequencies:
        end = first + min(max(first // 4, _IN_CACHE // max(nodes, 1), 16), longest)
        yield first, end
        first = end


def _product(chances: Floats, transforms: Complexes, grid: Grid) -> Complexes:
    """Multiplies (1 + p (f - 1))^count over the groups, for each node and frequency."""
    product = np.ones((len(chances), transforms.shape[1]), complex)
    term = np.empty_like(product)
    for place_of_class, count, transform in zip(
        grid.classes, grid.counts.tolist(), transforms, strict=True
    ):
        np.multiply(chances[:, place_of_class, None], transform.view(float), out=term.view(float))
        term += 1
        for bit in range(count.bit_length()):  # by squaring
            if bit:
                term *= term
            if count >> bit & 1:
                product *= term
    return product
