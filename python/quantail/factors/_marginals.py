"""Factors with distributions of their own, independent or joined by a copula."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail._value import Value
from quantail.errors import InputError
from quantail.factors._distribution import scipy_family
from quantail.factors._elliptical import Elliptical, Normal, StudentT
from quantail.factors._quantiles import Quantiles
from quantail.factors._source import Source
from quantail.factors._tables import quantile_table


class Marginals(Value):
    """Risk factors with any SciPy distributions, continuous or discrete.

    Parameters
    ----------
    laws
        A list of SciPy's distributions, such as `scipy.stats.expon(scale=10)`, or of `Discrete`
        ones, or a dict of them by name.
    copula
        None for independent factors. A correlation matrix or a `Normal` gives a Gaussian copula,
        and a `StudentT` a t copula; only their correlations and df count. Labels are matched by
        name.

    References
    ----------
    McNeil, Frey and Embrechts (2015). Quantitative Risk Management, revised edition. Princeton.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> qt.Marginals({"storm": stats.lognorm(1), "fire": stats.poisson(3)}, [[1, 0.3], [0.3, 1]])
    Marginals(2 factors, a Gaussian copula)
    """

    laws: tuple[Any, ...]
    names: Names | None
    copula: Normal | StudentT | None

    def __init__(self, laws: Iterable[Any] | Mapping[Hashable, Any], copula: Any = None) -> None:
        names: Names | None = None
        if hasattr(laws, "items"):
            pairs = list(laws.items())
            names, laws = _labels.distinct("laws", (k for k, _ in pairs)), [v for _, v in pairs]
        if not isinstance(laws, Iterable) or not (laws := tuple(laws)):
            raise InputError(
                f"laws is {_checks.show(laws)}; give a list of frozen SciPy distributions."
            )
        groups = grouped_quantiles(laws, names)
        joint = None if copula is None else standardised(copula, names, len(laws), "laws")
        names = names or (joint.names if joint else None)
        self._set(laws=laws, names=names, copula=joint, _groups=groups)

    _groups: list[tuple[Quantiles, list[int]]]  # equal distributions, and their columns
    _source: Source | None = None  # if it was fitted

    @property
    def dimension(self) -> int:
        """The number of factors."""
        return len(self.laws)

    @property
    def _coordinates(self) -> int:
        return self.copula._coordinates if self.copula else self.dimension

    @property
    def _has_shock(self) -> bool:
        return isinstance(self.copula, StudentT)

    @property
    def _discrete(self) -> bool:
        return any(quantiles.discrete for quantiles, _ in self._groups)

    @cached_property
    def _joint(self) -> Normal | StudentT:
        return self.copula or Normal(mean=np.zeros(self.dimension), cov=1)

    @cached_property
    def _map(self) -> _core.MarginalMap:
        """From the copula's variables to the factors, which must be continuous."""
        tables: dict[int, _core.QuantileTable] = {}
        for quantiles, columns in self._groups:
            table = quantile_table(quantiles._name, quantiles, self._joint.df)
            tables |= dict.fromkeys(columns, table)
        ones = np.ones(self.dimension)
        return _core.MarginalMap([tables[k] for k in range(self.dimension)], 0 * ones, ones)

    @property
    def _tail_index(self) -> float:
        """The least of the factors', on either side."""
        return min(min(own._above.tail_index, own._below.tail_index) for own, _ in self._groups)

    def _parameters(self) -> Floats:
        tails = np.array([1e-4, 0.03, 0.3, 0.3, 0.03, 1e-4])
        table = np.empty((self.dimension, len(tails)))
        for quantiles, columns in self._groups:
            table[columns] = quantiles(tails, np.arange(6) > 2)
        return np.append(table, self.copula._parameters() if self.copula else [])

    def _from_gaussian(self, points: Floats) -> Floats:
        from scipy import special

        joint = self.copula._from_gaussian(points) if self.copula else points
        if isinstance(self.copula, StudentT):
            tails = special.stdtr(self.copula.df, -np.abs(joint))
        else:
            tails = special.ndtr(-np.abs(joint))
        rows = np.empty(joint.shape)
        for quantiles, columns in self._groups:
            rows[:, columns] = quantiles(
                np.maximum(tails[:, columns], 1e-300), joint[:, columns] > 0
            )
        return rows

    def __repr__(self) -> str:
        kind = "a t copula" if isinstance(self.copula, StudentT) else "a Gaussian copula"
        return f"Marginals({self.dimension} factors, {kind if self.copula else 'independent'})"


def grouped_quantiles(
    laws: Iterable[Any], names: Names | None
) -> list[tuple[Quantiles, list[int]]]:
    groups: dict[object, tuple[Quantiles, list[int]]] = {}
    for k, marginal in enumerate(laws):
        if (key := identity(marginal)) not in groups:
            groups[key] = Quantiles(f"laws[{_checks.show(names[k] if names else k)}]", marginal), []
        groups[key][1].append(k)
    return list(groups.values())


def identity(marginal: Any) -> object:
    """Equal for SciPy's own distributions with equal arguments, which one call can then serve."""
    given = (*getattr(marginal, "args", ()), *getattr(marginal, "kwds", {}).values())
    if (family := scipy_family(marginal)) and all(type(x) in (int, float) for x in given):
        return family, marginal.args, tuple(marginal.kwds.items())
    return id(marginal)


def standardised(copula: Any, names: Names | None, size: int, owner: str) -> Normal | StudentT:
    """The copula's distribution with a unit shape on the diagonal, in the order of `names`."""
    joint = copula
    if not isinstance(copula, Elliptical):
        matrix = _labels.matrix("copula", copula)[0]
        if matrix.ndim < 2 or not np.allclose(matrix.diagonal(), 1):
            raise InputError(
                f"copula is {_checks.show(copula)}; give a correlation matrix, a Normal "
                "or a StudentT."
            )
        joint = Normal(cov=copula)
    shape = _labels.align("copula", joint.shape, joint.names if names else None, names, size, owner)
    if not (shape.diagonal() > 0).all():
        raise InputError("copula has a factor of variance 0; give each one a positive variance.")
    deviations = np.sqrt(shape.diagonal())
    shape = shape / np.outer(deviations, deviations)
    mean = _labels.attach(np.zeros(size), names or joint.names)
    if isinstance(joint, StudentT):
        return StudentT(df=joint.df, mean=mean, shape=shape)
    return Normal(mean=mean, cov=shape)
