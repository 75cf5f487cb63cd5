"""How loans depend on each other: each has a direction in the independent factors."""

from collections.abc import Hashable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.errors import InputError

_ROUNDING = 1e-9  # of a correlation, or of an eigenvalue of their matrix
_MOST_SECTORS = 2000  # a scenario costs their square


class Factors(NamedTuple):
    direction: NDArray[np.intp]  # each loan's row of `directions`
    directions: Floats
    named: dict[Hashable, Floats]  # the direction of each factor that can be stressed


def one_factor(size: int, names: Names) -> Factors:
    return Factors(np.zeros(size, np.intp), np.ones((1, 1)), dict.fromkeys(names, np.ones(1)))


def of_loadings(
    loadings: Any, correlation: Any, size: int, names: Names | None
) -> tuple[Floats, Factors]:
    """Returns the variance of each loan's combination of the factors, and its direction."""
    rows = _checks.finite_floats("loadings", loadings)
    if (
        hasattr(loadings, "to_numpy")
        and names is not None
        and set(loadings.index) != set(range(size)) - set(names)
    ):
        rows = rows[_labels.order("loadings", tuple(loadings.index), names, "the loans")]
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or len(rows) != size or rows.size == 0:
        raise InputError(
            f"loadings has shape {np.shape(loadings)}; give a row for each of the {size:,} loans."
        )
    labels = _labels.distinct("loadings", getattr(loadings, "columns", range(rows.shape[1])))
    if correlation is None:
        root = np.eye(len(labels))
    else:
        if (
            not hasattr(loadings, "columns")
            and not isinstance(correlation, Real)
            and len(correlation) == len(labels)
        ):
            labels = _labels.matrix("factor_correlation", correlation)[1] or labels
        root = _root("factor_correlation", labels, correlation, in_order=True)
        rows = rows @ root
    squares = np.einsum("ij,ij->i", rows, rows)
    units = rows / np.sqrt(np.where(squares > 0, squares, 1))[:, None]
    units[squares == 0, 0] = 1
    # Rows that are multiples of each other differ by rounding alone.
    distinct, places = np.unique(units.round(12) + 0.0, axis=0, return_inverse=True)
    return squares, Factors(
        places.ravel(), _of_unit_length(distinct), dict(zip(labels, root, strict=True))
    )


def of_sectors(sectors: Groups, correlation: Any) -> Factors:
    root = _root("sector_correlation", sectors.names, correlation, in_order=False)
    return Factors(sectors.places, root, dict(zip(sectors.names, root, strict=True)))


def _root(name: str, labels: Names, correlation: Any, *, in_order: bool) -> Floats:
    """Returns a direction for each label, whose products are the correlations.

    With `in_order`, a matrix that has no labels is in the order of these.
    """
    count = len(labels)
    if count > _MOST_SECTORS:
        raise InputError(
            f"sector has {count:,} labels; give at most {_MOST_SECTORS:,}, or use loadings."
        )
    if isinstance(correlation, Real):
        least, value = -1 / max(count - 1, 1), _checks.number(name, correlation)
        if not least <= value <= 1:
            raise InputError(
                f"{name} is {value:g}; for {count} {name.partition('_')[0]}s, give {least:.3g} to "
                "1."
            )
        matrix = np.where(np.eye(count), 1, value)
    else:
        matrix = _matrix(name, correlation, labels, in_order=in_order)
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _ROUNDING * count
    if kept.all():  # the symmetric root keeps each factor close to one sector
        return _of_unit_length((vectors * np.sqrt(values)) @ vectors.T)
    root = (vectors[:, kept] * np.sqrt(values[kept]))[:, ::-1]
    return _of_unit_length(root * np.where(root.sum(axis=0) < 0, -1, 1))


def _of_unit_length(rows: Floats) -> Floats:
    return np.ascontiguousarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _matrix(name: str, given: Any, sectors: Names, *, in_order: bool) -> Floats:
    matrix, labels = _labels.matrix(name, given)
    if matrix.ndim != 2:
        raise InputError(f"{name} has shape {matrix.shape}; give a number or a square matrix.")
    matrix = _labels.symmetric(name, matrix, labels)
    _require_correlations(name, matrix, labels or tuple(range(len(matrix))))
    if in_order and labels is None:
        return _labels.align(name, matrix, None, None, len(sectors), "a row of loadings")
    places = _places(name, sectors, labels or _implied_labels(matrix, sectors))
    return matrix[np.ix_(places, places)]


def _require_correlations(name: str, matrix: Floats, labels: Names) -> None:
    def entry(i: int, j: int) -> str:
        return (
            f"{name}[{_checks.show(labels[i])}, {_checks.show(labels[j])}] is {matrix[i, j]:.10g}"
        )

    wrong = np.where(np.eye(len(matrix)), np.abs(matrix - 1), np.abs(matrix) - 1) > _ROUNDING
    for i, j in np.argwhere(wrong)[:1]:
        raise InputError(f"{entry(i, j)}; give {'1' if i == j else '-1 to 1'}.")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING * len(matrix):
        blame = np.outer(vectors[:, 0], vectors[:, 0]) * matrix
        i, j = divmod(int(blame.argmin()), len(matrix))
        raise InputError(
            f"{name} is not positive semidefinite: it has the eigenvalue "
            f"{values[0]:.3g}. Most of that comes from one entry: {entry(i, j)}; make it agree "
            "with the others."
        )


def _implied_labels(matrix: Floats, sectors: Names) -> Names:
    """Returns the labels of a matrix that has none, where its order leaves no doubt."""
    size, sector_names = len(matrix), list[Any](sectors)
    if all(isinstance(label, Integral | float) for label in sector_names):
        if len(sector_names) == size:
            return tuple(sorted(sector_names))
        if 0 in sector_names:
            return tuple(range(size))
    if len(sector_names) != size:
        raise InputError(
            f"sector_correlation has {size} rows, and sector has {len(sector_names)} labels; "
            "match them, or label the matrix."
        )
    order = sorted(range(size), key=lambda k: str(sector_names[k]))
    if not np.array_equal(matrix[np.ix_(order, order)], matrix):
        raise InputError(
            f"sector_correlation has no labels, and the sectors {_labels.listing(sector_names)} "
            "do not first appear in alphabetical order, so either order may be meant; give a "
            "DataFrame or a dict of dicts."
        )
    return sectors


def _places(name: str, sectors: Names, labels: Names) -> list[int]:
    """A file's labels are text, so 1 and '1' are the same sector."""
    known: dict[Any, int] = {str(label): k for k, label in enumerate(labels)}
    known |= {label: k for k, label in enumerate(labels)}
    if missing := [own for own in sectors if own not in known and str(own) not in known]:
        raise InputError(
            f"{name} has no row for {_labels.listing(missing)}; it has {_labels.listing(labels)}."
        )
    return [known[own if own in known else str(own)] for own in sectors]
