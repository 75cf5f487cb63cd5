"""The obligors' losses on a grid, and their Fourier transforms."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import betainc

from quantail._checks import Floats
from quantail.engine import MOST_CELLS, OutOfReachError, common_unit
from quantail.families.credit._loans import Loans

Complexes: TypeAlias = NDArray[np.complex128]
_Term: TypeAlias = tuple[float, float, float]  # a loan's exposure, lgd and lgd_sd
_MOST_STORED = 1 << 24  # numbers in the transforms of random losses: 270 MB
_MOST_RANDOM = 20_000  # loans with a random lgd, each of which is looked at in Python
_COST_OF_BETA = 100  # an incomplete beta function, in complex products


class Obligors:
    """The obligors that can lose, in classes of one pd, correlation and direction."""

    def __init__(self, loans: Loans) -> None:
        live = np.flatnonzero(loans.largest > 0)
        owners = live if loans.obligor is None else loans.obligor[live]
        _, first, owners = np.unique(owners, return_index=True, return_inverse=True)
        risks = np.column_stack([loans.pd, loans.correlation, loans.direction])[live[first]]
        self.risks, classes, self.counts = np.unique(
            risks, axis=0, return_inverse=True, return_counts=True
        )
        self.classes = classes.ravel()
        self.largest = np.bincount(owners, loans.largest[live])
        self.total = float(self.largest.sum())
        self.fixed = np.bincount(owners, loans.lgd_sd[live]) == 0
        if len(rows := np.flatnonzero(~self.fixed[owners])) > _MOST_RANDOM:
            raise OutOfReachError(f"over {_MOST_RANDOM:,} loans have a random lgd")
        terms: dict[int, list[_Term]] = defaultdict(list)
        for owner, k in zip(owners[rows].tolist(), live[rows], strict=True):
            terms[owner].append((loans.exposure[k], loans.lgd[k], loans.lgd_sd[k]))
        self.random = Counter(
            (int(self.classes[o]), tuple(sorted(obligor_terms)))
            for o, obligor_terms in terms.items()
        )
        # Rounding to a grid moves the sum by more cells than this with a chance under 1e-14
        # (Hoeffding).
        self.spill = min(len(live), math.ceil(4 * math.sqrt(len(live)))) + 1

    def unit(self) -> float | None:
        """The largest amount of which every loss is a multiple, if the grid has room for that."""
        if self.random:
            return None
        sizes = np.unique(self.largest).astype(float)
        unit = common_unit(sizes, 1e-13 * sizes)
        return unit if unit and self.total / unit <= MOST_CELLS else None


class Grid:
    """Groups of obligors with one class and one loss, in cells of `step`.

    A loss between two cells is split between them so that its mean is kept. Fixed losses of one
    class and cell share the mean of their splits.
    """

    def __init__(self, obligors: Obligors, step: float, spend: Callable[[float], None]) -> None:
        self.step = step
        self.cells = next_fast_len(math.ceil(obligors.total / step) + obligors.spill, real=True)
        sizes = obligors.largest[obligors.fixed] / step
        lower = np.floor(sizes * (1 + 1e-12)).astype(np.int64)
        keys, places, counts = np.unique(
            obligors.classes[obligors.fixed] * self.cells + lower,
            return_inverse=True,
            return_counts=True,
        )
        self._lower = keys % self.cells
        self._split = (
            np.bincount(places, (sizes - lower) * (sizes - lower > 1e-12 * sizes)) / counts
        )
        self.classes = np.append(
            keys // self.cells, [random_class for random_class, _ in obligors.random]
        ).astype(np.intp)
        self.counts = np.append(counts, list(obligors.random.values())).astype(np.intp)
        self.frequencies = self.cells // 2 + 1
        kinds = {terms: k for k, terms in enumerate({terms: None for _, terms in obligors.random})}
        if len(kinds) * self.frequencies > _MOST_STORED:
            raise OutOfReachError(f"{len(kinds):,} random losses are too many for a fine grid")
        spend(10 * self.frequencies * (len(self.counts) + sum(map(len, kinds))))
        spend(_COST_OF_BETA * sum(term[0] for terms in kinds for term in terms) / step)
        self._stored = np.ones((len(kinds), self.frequencies), complex)
        for terms, k in kinds.items():
            for term in terms:
                self._stored[k] *= rfft(_masses(term, step), self.cells)
        self._kinds = [kinds[terms] for _, terms in obligors.random]
        self._roots = np.exp(-2j * np.pi / self.cells * np.arange(self.cells))

    def transforms(self, first: int, end: int) -> Complexes:
        """For each group, E exp(-i w loss) - 1 at these frequencies."""
        frequencies = np.arange(first, min(end, self.frequencies))
        fixed = self._roots[np.outer(self._lower, frequencies) % self.cells]
        if self._split.any():
            fixed *= 1 + np.outer(self._split, self._roots[frequencies] - 1)
        return np.asarray(np.concatenate([fixed, self._stored[self._kinds, first:end]]) - 1)

    def survivals(self, transforms: Complexes) -> Floats:
        """P(L > k step) for each cell k, along the last axis."""
        masses = irfft(transforms, self.cells)
        return np.asarray(np.cumsum(masses[..., :0:-1], axis=-1)[..., ::-1])


def _masses(term: _Term, step: float) -> Any:
    """The second differences of E (loss - x)+, which split each loss between its two cells."""
    exposure, mean, sd = term
    size = exposure / step
    if sd == 0:
        excess = np.maximum(mean * size - np.arange(-1, math.ceil(mean * size) + 2), 0)
    else:
        cells, sharpness = np.arange(-1, math.ceil(size) + 2), mean * (1 - mean) / sd**2 - 1
        a, b, rest = mean * sharpness, (1 - mean) * sharpness, np.clip(1 - cells / size, 0, 1)
        excess = size * mean * betainc(b, a + 1, rest) - cells * betainc(b, a, rest)
    return np.diff(excess, 2)
