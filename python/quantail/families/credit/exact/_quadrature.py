"""The distribution on a grid: a trapezoidal rule over the factors, and a convolution."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from quantail._checks import Floats
from quantail.engine import OutOfReachError
from quantail.families.credit._copula import normal_rule, shocks_at, thresholds_of
from quantail.families.credit._loans import Loans
from quantail.families.credit._stress import axes_of, stressed
from quantail.families.credit.exact._grid import Complexes, Grid
from quantail.families.credit.exact._states import Obligors, Risks

_REACH = 8.5  # normal deviations; under 1e-15 of the probability lies beyond, in three dimensions
_NEGLIGIBLE = math.log(1e-19)  # a term of a node's transform
_WORK_OF_A_CHANCE = 20  # a normal distribution function, in the units of `spend`
_MOST_CHANCES = 1 << 24  # nodes times classes: 130 MB
_IN_CACHE = 1 << 14  # complex numbers: 260 kB
MOST_VARIABLES = 3


def loadings_of(loans: Loans, risks: Risks) -> Floats:
    """On the stresses' axes, and then on as few other factors as the directions in use span."""
    rows = loans.directions[risks.direction.astype(np.intp)] * np.sqrt(risks.correlation)[:, None]
    first = axes_of(loans.stresses) if loans.stresses else np.empty((rows.shape[1], 0))
    _, sizes, others = np.linalg.svd(rows - rows @ first @ first.T, full_matrices=False)
    return np.asarray(rows @ np.hstack([first, others[sizes > 1e-9].T]))


class Nodes:
    """`weights` has a row for the rule, and one for that with every other node, which checks it.

    `chances` has a column for each class of states.
    """

    def __init__(
        self,
        obligors: Obligors,
        loadings: Floats,
        loans: Loans,
        spacing: float,
        spend: Callable[[float], None],
    ) -> None:
        variables, half = loadings.shape[1] + math.isfinite(loans.df), int(_REACH / spacing)
        if (2 * half + 1) ** variables * max(len(loadings), 8) > _MOST_CHANCES:
            raise OutOfReachError("the factors need too many nodes")
        steps, density = normal_rule(variables, spacing, _REACH)
        z, risks = steps * spacing, obligors.risks
        spend(_WORK_OF_A_CHANCE * len(z) * len(risks.pd))
        if count := len(loans.stresses):
            z[:, :count], masses = stressed(loans.stresses, z[:, :count])
            density *= masses
        self.weights = np.array([density, density * (steps % 2 == 0).all(axis=1)])
        self.weights /= self.weights.sum(axis=1, keepdims=True)
        shocks = shocks_at(loans.df, z[:, -1:]) if math.isfinite(loans.df) else 1.0
        indices = z[:, : loadings.shape[1]] @ loadings.T

        def chances(pd: Floats, side: Floats | int) -> Floats:
            distances = thresholds_of(pd, loans.df) * shocks + side * indices
            return np.asarray(ndtr(distances / np.sqrt(1 - risks.correlation)))

        self.chances = self._moves = chances(risks.pd, risks.side)
        if obligors.is_stepped:
            self.chances = np.maximum(self.chances - chances(risks.beyond, risks.side), 0)
            self._moves = np.minimum(chances(risks.down, 1) + chances(risks.up, -1), 1)
        self._obligors = obligors

    def chance_of_loss(self) -> Floats:
        """NaN if gains and losses may cancel."""
        obligors, starts = self._obligors, self._obligors.starts
        if not obligors.only_loses:
            return np.full(2, np.nan)
        counts = np.bincount(
            obligors.classes[starts], obligors.members[starts], self.chances.shape[1]
        )
        with np.errstate(divide="ignore"):
            logs = np.log1p(-self._moves[:, counts > 0]) @ counts[counts > 0]
        return np.asarray(self.weights @ -np.expm1(logs))

    def _reaching(self, loss: float, step: float) -> Floats:
        """Chernoff's bound on the logarithm of the chance of that loss, for each node."""
        sizes, bound = self._obligors.largest + step, np.zeros(len(self.chances))
        for theta in np.geomspace(0.01, 30, 8) / np.abs(sizes).max() if loss > 0 else ():
            growths = np.bincount(
                self._obligors.classes, self._obligors.members * np.expm1(theta * sizes)
            )
            bound = np.minimum(bound, self.chances @ growths - theta * loss)
        return bound

    def survivals(self, grid: Grid, least: float, spend: Callable[[float], None]) -> Floats:
        """By both rules, for losses from `least` on. Nodes that cannot reach it are left out."""
        logs = np.log(self.weights[0])
        kept = logs + self._reaching(least, grid.step) > _NEGLIGIBLE
        chances, weights, logs = self.chances[kept], self.weights[:, kept], logs[kept]
        variances = chances * (1 - self._moves[kept])
        spectra = np.zeros((2, grid.frequencies), complex)
        for first, end in _stretches(grid.frequencies, len(chances), len(grid.members)):
            transforms = grid.transforms(first, end)
            # |1 + p (f - 1)| <= exp(-p (1 - p) (1 - Re f)), so where many default, few frequencies
            # count.
            decay = np.bincount(
                grid.classes, grid.members * transforms.real.max(axis=1), chances.shape[1]
            )
            live = np.flatnonzero(logs + variances @ decay > _NEGLIGIBLE)
            spend(
                variances.size / 8
                + len(live) * transforms.shape[1] * (2 + (1 + np.log2(grid.members) / 2).sum())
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
    """Multiplies (1 + the sum of p (f - 1))^count over the groups, for each node and frequency."""
    product = np.ones((len(chances), transforms.shape[1]), complex)
    term, pairs = np.empty_like(product), transforms.view(float)
    for start, end in pairwise([*grid.starts.tolist(), len(transforms)]):
        count, multiply = int(grid.members[start]), np.multiply if end == start + 1 else np.matmul
        multiply(chances[:, grid.classes[start:end]], pairs[start:end], out=term.view(float))
        term += 1
        for bit in range(count.bit_length()):  # by squaring
            if bit:
                term *= term
            if count >> bit & 1:
                product *= term
    return product
