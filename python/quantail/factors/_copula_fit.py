"""Factors that each have their own t distribution, joined by a t copula.

The marginals are fitted first, and the copula then to their probabilities (Joe and Xu, 1996).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail.factors._elliptical import StudentT
from quantail.factors._marginals import Marginals, grouped_quantiles
from quantail.factors._quantiles import Quantiles
from quantail.factors._tables import student_table

# Each 1 / df is a multiple of this, so that many factors share few tables. Its standard error is
# about twice as much for ten years of days.
_GRID = 0.01
_HEAVIEST = 0.45  # a 1 / df that leaves a variance, however many returns are equal
# Of a factor's mean distance from its median, which is under 1.4 scales for any df that is allowed.
# Many equal returns would otherwise shrink the scale to nothing.
_LEAST_SCALE = 0.35
_FIT_STEPS, _REFIT_STEPS = 12, 3  # of Fisher's scoring, each of which gains about a digit
_TRIED = (0.01, 0.05, 0.1, 0.15, 0.21, 0.28, 0.36, 0.45)  # for the copula's 1 / df
# Its likelihood is summed over so many blocks of so many factors. That of hundreds at once would
# need far more days than a history has.
_BLOCKS, _BLOCK = 8, 8
_FEW = 10  # factors; more fix the copula's df so well that a refit may keep it


class _Margins(NamedTuple):
    inverse_dfs: Floats
    locations: Floats
    scales: Floats

    def take(self, columns: Any) -> "_Margins":
        return _Margins(*(own[columns] for own in self))

    def to_copula(self, rows: Floats, df: float) -> Floats:
        tables = [student_table(1 / own, df) for own in self.inverse_dfs.tolist()]
        standard = (rows - self.locations) / np.where(self.scales > 0, self.scales, 1)
        ones = np.ones(len(tables))
        return _core.MarginalMap(tables, 0 * ones, ones).apply(standard)


class StudentMarginals(Marginals):
    """What `fit(returns, "t-copula")` gives. Factor k is locations[k] + scales[k] t(dfs[k])."""

    copula: StudentT
    _discrete = False
    _margins: _Margins

    def __init__(self, margins: _Margins, copula: StudentT) -> None:
        self._set(_margins=margins, copula=copula, names=copula.names)

    @property
    def dfs(self) -> Floats:
        return _checks.read_only(1 / self._margins.inverse_dfs)

    @property
    def locations(self) -> Floats:
        return _checks.read_only(self._margins.locations)

    @property
    def scales(self) -> Floats:
        return _checks.read_only(self._margins.scales)

    @property
    def dimension(self) -> int:
        return self.copula.dimension

    @cached_property
    def laws(self) -> tuple[Any, ...]:  # type: ignore[override]
        from scipy import stats

        scales = np.maximum(self.scales, 1e-100)  # SciPy has no constant
        return tuple(map(stats.t, self.dfs.tolist(), self.locations.tolist(), scales.tolist()))

    @cached_property
    def _groups(self) -> list[tuple[Quantiles, list[int]]]:  # type: ignore[override]
        return grouped_quantiles(self.laws, self.names)

    @cached_property
    def _map(self) -> _core.MarginalMap:
        tables = [student_table(self.copula.df, df) for df in self.dfs.tolist()]
        return _core.MarginalMap(tables, self.locations, self.scales)

    @property
    def _tail_index(self) -> float:
        return float(self.dfs.min())

    def _to_copula(self, rows: Floats) -> Floats:
        return self._margins.to_copula(rows, self.copula.df)

    @cached_property
    def _whitener(self) -> Floats:
        return _whitener(self.copula.shape)

    def _refit(self, rows: Floats) -> "StudentMarginals":
        """Returns the fit to like data, from a few steps."""
        margins, df = _scored(rows, self._margins, _REFIT_STEPS), self.copula.df
        if self.dimension <= _FEW and self._source and self._source.df is None:
            df = _copula_df(rows, margins)
        shape = _correlations(margins.to_copula(rows, df), df, self._whitener)
        return StudentMarginals(margins, _copula(df, shape, self.names))


def fit_copula(rows: Floats, names: Names | None, df: float | None) -> StudentMarginals:
    """`df` fixes that of the copula."""
    centres = np.median(rows, axis=0)
    start = _Margins(np.full(len(centres), 0.2), centres, np.abs(rows - centres).mean(axis=0))
    margins = _scored(rows, start, _FIT_STEPS)
    df = df or _copula_df(rows, margins)
    return StudentMarginals(margins, _copula(df, _shape(margins.to_copula(rows, df), df), names))


def _copula(df: float, shape: Floats, names: Names | None) -> StudentT:
    return StudentT(df=df, mean=_labels.attach(np.zeros(len(shape)), names), shape=shape)


def _scored(rows: Floats, start: _Margins, steps: int) -> _Margins:
    """Maximises each factor's own likelihood. The information is that of Lange et al. (1989)."""
    from scipy import special

    inverse, locations, scales = start
    distances = np.abs(rows - locations).mean(axis=0)
    varies = np.ptp(rows, axis=0) > 0
    for left in range(steps, 0, -1):
        df, standard = 1 / inverse, (rows - locations) / np.where(scales > 0, scales, 1)
        squares = np.square(standard)
        weights = (df + 1) / (df + squares)
        spread = np.einsum("ij,ij->j", weights, squares) / len(rows)
        logs = np.log1p(squares * inverse).mean(axis=0)
        halves = special.digamma((df + 1) / 2) - special.digamma(df / 2)
        tail_score = -(df**2) / 2 * (halves - logs + (spread - 1) / df)  # in 1 / df
        of_scale, of_both = 2 * df / (df + 3), 2 * df**2 / ((df + 1) * (df + 3))
        bends = (special.polygamma(1, df / 2) - special.polygamma(1, (df + 1) / 2)) / 4
        of_tail = df**4 * (bends - (df + 5) / (2 * df * (df + 1) * (df + 3)))
        step = (tail_score - of_both * (spread - 1) / of_scale) / (of_tail - of_both**2 / of_scale)
        moved = np.clip(inverse + np.clip(step, -0.1, 0.1), _GRID, _HEAVIEST)
        moved = np.round(moved / _GRID) * _GRID if left == 1 else moved
        growth = np.clip((spread - 1 - of_both * (moved - inverse)) / of_scale, -1, 1)
        shifts = np.einsum("ij,ij->j", weights, standard) / len(rows) * (df + 3) / (df + 1)
        locations = locations + scales * shifts
        inverse, scales = moved, np.maximum(scales * np.exp(growth), _LEAST_SCALE * distances)
    return _Margins(np.where(varies, inverse, _GRID), locations, scales * varies)


def _whitener(shape: Floats) -> Floats:
    values, vectors = np.linalg.eigh(shape)
    kept = values > 1e-8 * values[-1]
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))


def _correlations(variables: Floats, df: float, whitener: Floats | None) -> Floats:
    """Takes one EM step from the correlations that `whitener` is for, or from equal weights."""
    if whitener is not None:
        variables = variables / np.sqrt(df + np.square(variables @ whitener).sum(axis=1))[:, None]
    lengths = np.linalg.norm(variables, axis=0)
    units = variables / np.where(lengths > 0, lengths, 1)
    shape = np.asarray(units.T @ units)
    np.fill_diagonal(shape, 1)
    return shape


def _shape(variables: Floats, df: float) -> Floats:
    shape = _correlations(np.arcsinh(variables), df, None)  # no outlier rules the start
    for _ in range(3):
        shape = _correlations(variables, df, _whitener(shape))
    return shape


def _copula_df(rows: Floats, margins: _Margins) -> float:
    varying = np.flatnonzero(margins.scales)
    if len(varying) < 2:
        return float(1 / margins.inverse_dfs.max())
    count = min(len(varying), _BLOCKS * _BLOCK)
    picked = varying[np.arange(count) * len(varying) // count]
    stride = -(-count // _BLOCK)
    blocks = [slice(first, None, stride) for first in range(stride)]
    own = margins.take(picked)
    likelihoods = [
        _log_likelihood(own.to_copula(rows.take(picked, axis=1), 1 / x), 1 / x, blocks)
        for x in _TRIED
    ]
    best = int(np.clip(np.argmax(likelihoods), 1, len(_TRIED) - 2))
    near = slice(best - 1, best + 2)
    grid = np.arange(round(_TRIED[best - 1] / _GRID), round(_TRIED[best + 1] / _GRID) + 1) * _GRID
    return float(
        1 / grid[np.polyval(np.polyfit(_TRIED[near], likelihoods[near], 2), grid).argmax()]
    )


def _log_likelihood(variables: Floats, df: float, blocks: Sequence[slice]) -> float:
    """Returns the mean log density of the copula, summed over the blocks of factors."""

    def log_density(squares: Floats, size: int) -> float:
        constant = _core.log_gamma_ratio((df + size) / 2, df / 2) - size / 2 * np.log(df)
        return float(constant - (df + size) / 2 * np.log1p(squares / df).mean())

    total = 0.0
    for own in (variables[:, block] for block in blocks):
        size = own.shape[1]
        root = np.linalg.cholesky(_shape(own, df) + 1e-6 * np.eye(size))  # two may be the same
        squares = np.square(own @ np.linalg.inv(root).T).sum(axis=1)
        total += log_density(squares, size) - np.log(root.diagonal()).sum()
        total -= size * log_density(np.square(own), 1)
    return total
