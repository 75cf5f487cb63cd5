"""The obligors' losses on a grid, and their Fourier transforms."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import betainc, betaincinv, ndtr

from quantail._checks import Floats
from quantail.engine import OutOfReachError
from quantail.families.credit.exact._states import Beta, Obligors

Complexes: TypeAlias = NDArray[np.complex128]
_MOST_STORED = 1 << 24  # numbers in the transforms of random losses: 270 MB
_COST_OF_BETA = 100  # an incomplete beta function, in complex products
_SHARED_QUANTILES = 2001  # of comonotone LGDs; what lies between them errs by its square


class Grid:
    """Groups of like obligors, with a row for each of their states, in cells of `step`.

    A loss between two cells is split between them so that its mean is kept. Simple obligors of one
    class and cell share the mean of their splits.
    """

    def __init__(self, obligors: Obligors, step: float, spend: Callable[[float], None]) -> None:
        self.step, self._under_zero, simple = (
            step,
            obligors.cells_under_zero(step),
            obligors.simple_count,
        )
        above = math.ceil((obligors.span - obligors.gain) / step) + obligors.spill
        self.cells = next_fast_len(self._under_zero + above, real=True)
        sizes = (
            np.append(obligors.largest[:simple], [loss.fixed for loss in obligors.losses]) / step
        )
        # So that a loss that is a whole number of cells, but for rounding, is not split.
        hair = 1e-11 * np.abs(sizes).max() if obligors.is_stepped else 1e-12 * np.abs(sizes)
        lower = np.floor(sizes + hair).astype(np.int64)
        splits = (sizes - lower) * (sizes - lower > hair)
        keys, places = np.unique(
            obligors.classes[:simple] * self.cells + lower[:simple] % self.cells,
            return_inverse=True,
        )
        counts = np.bincount(places, obligors.members[:simple])
        self._lower = np.append(keys % self.cells, lower[simple:] % self.cells)
        self._split = np.append(
            np.bincount(places, (obligors.members * splits)[:simple]) / counts, splits[simple:]
        )
        self.classes = np.append(keys // self.cells, obligors.classes[simple:])
        self.members = np.append(counts, obligors.members[simple:]).astype(np.int64)
        self.starts = np.append(np.arange(len(keys)), obligors.starts[simple:] - simple + len(keys))
        self.frequencies = self.cells // 2 + 1
        random = {len(keys) + k: loss.sums for k, loss in enumerate(obligors.losses) if loss.sums}
        kinds = {sums: k for k, sums in enumerate(dict.fromkeys(random.values()))}
        if len(kinds) * self.frequencies > _MOST_STORED:
            raise OutOfReachError(f"{len(kinds):,} random losses are too many for a fine grid")
        spend(10 * self.frequencies * (len(self.members) + sum(map(len, kinds))))
        spend(
            _COST_OF_BETA
            * sum(len(terms) * _reach(terms) for sums in kinds for terms in sums)
            / step
        )
        self._stored = np.ones((len(kinds), self.frequencies), complex)
        for sums, k in kinds.items():
            for terms in sums:
                transform = rfft(_masses(terms, step), self.cells)
                self._stored[k] *= transform if terms[0][0] > 0 else transform.conj()
        self._random, self._kinds = list(random), [kinds[sums] for sums in random.values()]
        self._roots = np.exp(-2j * np.pi / self.cells * np.arange(self.cells))

    def transforms(self, first: int, end: int) -> Complexes:
        """For each row, E exp(-i w loss) - 1 at these frequencies."""
        frequencies = np.arange(first, min(end, self.frequencies))
        rows = self._roots[np.outer(self._lower, frequencies) % self.cells]
        if self._split.any():
            rows *= 1 + np.outer(self._split, self._roots[frequencies] - 1)
        rows[self._random] *= self._stored[self._kinds, first:end]
        return np.asarray(rows - 1)

    def survivals(self, transforms: Complexes) -> Floats:
        """P(L > k step) for each cell k from the lowest, along the last axis."""
        masses = np.roll(irfft(transforms, self.cells), self._under_zero, axis=-1)
        return np.asarray(np.cumsum(masses[..., :0:-1], axis=-1)[..., ::-1])


def _reach(terms: tuple[Beta, ...]) -> float:
    return sum(abs(exposure) for exposure, _, _ in terms)


def _masses(terms: tuple[Beta, ...], step: float) -> Any:
    """The second differences of E (size - x)+, which split each size between its two cells.

    The excess of a comonotone sum is that of each term over its own quantile at x.
    """
    exposure, mean, sd = np.transpose(terms)[:, :, None]
    sizes, sharpness = np.abs(exposure) / step, mean * (1 - mean) / sd**2 - 1
    a, b, cells = (
        mean * sharpness,
        (1 - mean) * sharpness,
        np.arange(-1, math.ceil(sizes.sum()) + 2),
    )
    shares = cells[None] / sizes.sum()
    if len({term[1:] for term in terms}) > 1:
        inner = betaincinv(a, b, ndtr(np.linspace(-8, 8, _SHARED_QUANTILES)))
        outer = np.ones_like(a) * (2 + 2 / sizes.sum())  # beyond the first cell and the last
        quantiles = np.hstack([-outer, 0 * a, inner, 1 + 0 * a, outer])
        shares = np.array([np.interp(cells, sizes[:, 0] @ quantiles, own) for own in quantiles])
    rest = np.clip(1 - shares, 0, 1)
    return np.diff(sizes[:, 0] @ (mean * betainc(b, a + 1, rest) - shares * betainc(b, a, rest)), 2)
