"""The multivariate normal and Student-t distributions."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail._value import Value
from quantail.errors import InputError
from quantail.factors._covariance import factor
from quantail.factors._source import Source

MOST_FACTORS = 10_000  # their matrix then takes 800 MB


class Elliptical(Value):
    """mean + C Z / sqrt(V), with C C' = shape, Z standard normal and df V chi-square."""

    mean: Floats
    shape: Floats
    df: float
    names: Names | None
    _root: Floats  # C, with as many columns as the shape has rank
    _source: Source | None = None  # if it was fitted

    def _settle(self, df: float, mean: Any, name: str, spread: Any, *, repair: bool) -> None:
        centre, mean_names = _labels.vector("mean", mean)
        matrix, names = _labels.matrix(name, spread)
        size = len(matrix) if matrix.ndim else centre.size
        _checks.whole("the number of factors", size, 1, MOST_FACTORS)
        if matrix.ndim < 2:
            matrix = np.diag(np.broadcast_to(matrix, size))
        if centre.ndim == 0:
            centre = np.full(size, centre)
        centre = _labels.align("mean", centre, mean_names if names else None, names, size, name)
        names = names or mean_names
        matrix, root = factor(name, matrix, names, repair=repair)
        self._set(
            _root=root,
            df=df,
            names=names,
            mean=_checks.read_only(centre),
            shape=_checks.read_only(matrix),
        )

    @property
    def dimension(self) -> int:
        """The number of factors."""
        return len(self.mean)

    @cached_property
    def _map(self) -> _core.FactorMap:
        """The core's own, so that a black box draws the same rows from every language."""
        return _core.FactorMap(self.mean, np.ascontiguousarray(self.shape), self.df)

    @property
    def _coordinates(self) -> int:
        """How many standard normal variables make one draw."""
        return self._map.coordinate_count

    @property
    def _has_shock(self) -> bool:
        return math.isfinite(self.df)

    _discrete = False

    def _parameters(self) -> Floats:
        """Numbers that tell this distribution from another. Checkpoints hold their digest."""
        return np.concatenate([[1 / self.df], self.mean, self.shape.ravel()])

    def _from_gaussian(self, points: Floats) -> Floats:
        """Rows of factors. Under a t distribution, the last coordinate rises with 1 / sqrt(V)."""
        return self._map.apply(np.ascontiguousarray(points))

    def _log_density(self, rows: Floats) -> Floats:
        """Within the span of the shape."""
        units = np.sqrt(self.shape.diagonal()) + (self.shape.diagonal() == 0)
        axes, sizes, _ = np.linalg.svd(self._root / units[:, None], full_matrices=False)
        squares = np.square((rows - self.mean) / units @ axes / sizes).sum(axis=1)
        volume, rank, df = np.log(sizes).sum() + np.log(units).sum(), len(sizes), self.df
        if math.isinf(df):
            return np.asarray(-(squares + rank * math.log(2 * math.pi)) / 2 - volume)
        norm = (
            math.lgamma((df + rank) / 2) - math.lgamma(df / 2) - rank / 2 * math.log(df * math.pi)
        )
        return np.asarray(norm - volume - (df + rank) / 2 * np.log1p(squares / df))

    def _describe(self, spread: str) -> str:
        if self.dimension == 1:
            return f"mean={self.mean[0]:.6g}, {spread}={self.shape[0, 0]:.6g}"
        return f"{self.dimension} factors" + (
            f": {_labels.listing(self.names)}" if self.names else ""
        )


class Normal(Elliptical):
    """Normal risk factors.

    Parameters
    ----------
    mean
        A scalar for every factor, or one number each: an array, a dict or a pandas Series.
    cov
        The covariance matrix: an array or a DataFrame, singular or not. A vector gives the
        variances of uncorrelated factors, and a scalar one variance for all.
    repair
        Raise negative eigenvalues to zero, keeping the variances, instead of refusing the matrix.

    Notes
    -----
    Labelled arguments are matched by name. `mean` has shape (d,), `cov` has shape (d, d), and
    `names` holds the labels, or None. NaN is an error.

    Examples
    --------
    >>> import quantail as qt
    >>> factors = qt.Normal(mean=0, cov={"SPY": 1e-4, "IEF": 2e-5})
    >>> factors.names, factors.cov.shape
    (('SPY', 'IEF'), (2, 2))
    """

    def __init__(self, *, mean: Any = 0.0, cov: Any, repair: bool = False) -> None:
        self._settle(math.inf, mean, "cov", cov, repair=repair)

    @property
    def cov(self) -> Floats:
        return self.shape

    def __repr__(self) -> str:
        return f"Normal({self._describe('cov')})"


class StudentT(Elliptical):
    """Student-t risk factors, which share one chi-square variable.

    Parameters
    ----------
    df
        The degrees of freedom, above 0. Moments of this order and higher are infinite.
    mean
        The centre, as for `Normal`.
    shape, cov
        Exactly one of the two, in the forms that `Normal` takes. The covariance is
        shape * df / (df - 2), and exists only for df > 2.
    repair
        As for `Normal`.

    References
    ----------
    McNeil, Frey and Embrechts (2015). Quantitative Risk Management, revised edition. Princeton.

    Examples
    --------
    >>> import quantail as qt
    >>> by_shape, by_cov = qt.StudentT(df=3, shape=1), qt.StudentT(df=3, cov=1)
    >>> qt.estimate(qt.LinearPortfolio(1, by_shape), qt.VaR(0.95))
    VaR(level=0.95) = 2.353363 (exact)
    >>> qt.estimate(qt.LinearPortfolio(1, by_cov), qt.VaR(0.95))
    VaR(level=0.95) = 1.358715 (exact)
    """

    def __init__(
        self,
        *,
        df: float,
        mean: Any = 0.0,
        shape: Any = None,
        cov: Any = None,
        repair: bool = False,
    ) -> None:
        df = _checks.positive("df", df)
        if (shape is None) == (cov is None):
            raise InputError(
                "give exactly one of shape and cov; for a t distribution, cov = shape * df / (df - "
                "2)."
            )
        if cov is None:
            self._settle(df, mean, "shape", shape, repair=repair)
            return
        if df <= 2:
            raise InputError(
                f"df is {df:g}, so the distribution has no cov; give its shape instead."
            )
        self._settle(df, mean, "cov", cov, repair=repair)
        ratio = (df - 2) / df
        self._set(shape=_checks.read_only(self.shape * ratio), _root=self._root * math.sqrt(ratio))

    @property
    def cov(self) -> Floats:
        """The covariance matrix. For df <= 2, its entries are infinite where shape's are not 0."""
        if self.df > 2:
            return self.shape * (self.df / (self.df - 2))
        return np.where(self.shape == 0, 0.0, np.copysign(np.inf, self.shape))

    def __repr__(self) -> str:
        return f"StudentT(df={self.df:.6g}, {self._describe('shape')})"
