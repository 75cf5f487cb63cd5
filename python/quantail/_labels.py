"""Vectors and matrices that may carry names: dicts, and pandas objects without importing pandas."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail import _warnings
from quantail._checks import Floats, finite_floats, show
from quantail.errors import DataWarning, InputError

Names: TypeAlias = tuple[Hashable, ...]


def listing(names: Iterable[Hashable], most: int = 12) -> str:
    shown = [
        repr(name) if isinstance(name, str) and len(name) < 80 else show(name) for name in names
    ]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def distinct(name: str, labels: Iterable[Hashable]) -> Names:
    names = tuple(labels)
    if len(set(names)) < len(names):
        repeated = [label for label, count in Counter(names).items() if count > 1]
        raise InputError(f"{name} repeats {listing(repeated)}; each name must stand once.")
    return names


def order(name: str, labels: Names, wanted: Names, owner: str) -> list[int]:
    """The place in `labels` of each of `wanted`. The two must hold the same names."""
    place = {label: k for k, label in enumerate(labels)}
    known = set(wanted)
    faults = []
    if unknown := [label for label in labels if label not in known]:
        faults.append(f"names {listing(unknown)}, missing from {owner}")
    if missing := [label for label in wanted if label not in place]:
        faults.append(f"has no entry for {listing(missing)}")
    if faults:
        raise InputError(
            f"{name} {', and '.join(faults)}; give one entry for each of {listing(wanted)}."
        )
    return [place[label] for label in wanted]


def vector(name: str, values: Any) -> tuple[Floats, Names | None]:
    """A copy of a scalar or a vector, and its names."""
    names = None
    if isinstance(values, Mapping):
        names, values = tuple(values), list(values.values())
    elif hasattr(values, "to_numpy") and hasattr(values, "index"):
        names = distinct(name, values.index)
    array = finite_floats(name, values).copy()
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}; give one number for each factor.")
    return array, names


def matrix(name: str, values: Any) -> tuple[Floats, Names | None]:
    """A copy of a square matrix, its columns in the order of its rows; or else as `vector`."""
    if isinstance(values, Mapping) and all(isinstance(v, Mapping) for v in values.values()):
        rows = tuple(values)
        for label, row in values.items():
            order(f"{name}[{label!r}]", tuple(row), rows, "its rows")
        return finite_floats(name, [[values[i][j] for j in rows] for i in rows]), rows
    if isinstance(values, Mapping) or (array := finite_floats(name, values)).ndim < 2:
        return vector(name, values)
    if array.ndim > 2 or array.shape[0] != array.shape[1] or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}; give a square matrix.")
    if not hasattr(values, "columns"):
        return array.copy(), None
    columns = distinct(name, values.columns)
    rows = distinct(name, values.index)
    if rows == tuple(range(len(rows))) and set(rows) != set(columns):  # only the columns are named
        return array.copy(), columns
    return array[:, order(f"the columns of {name}", columns, rows, "its rows")], rows


def align(
    name: str, array: Floats, labels: Names | None, names: Names | None, size: int, owner: str
) -> Floats:
    """A vector or a square matrix in the order of `names`, or of 0, 1, ... if there are none."""
    if labels is not None:
        places = order(name, labels, names or tuple(range(size)), owner)
        return array[np.ix_(*[places] * array.ndim)]
    if len(array := np.atleast_1d(array)) != size:
        raise InputError(f"{name} is of size {len(array)}, and {owner} of size {size}; match them.")
    return array


def oldest_first(name: str, rows: Any) -> Any:
    """A pandas object whose index has dates is put in their order."""
    index = getattr(rows, "index", None)
    dated = getattr(index, "inferred_type", None) in ("datetime64", "datetime", "date", "period")
    if not dated or rows.index.is_monotonic_increasing:
        return rows
    _warnings.warn(
        DataWarning(f"{name} is not in the order of its dates, so it was sorted by them.")
    )
    return rows.sort_index(kind="stable")


def attach(values: Floats, names: Names | None) -> object:
    """The vector in a form that carries its names, if it has any."""
    return values if names is None else dict(zip(names, values, strict=True))


def symmetric(name: str, array: Floats, names: Names | None) -> Floats:
    """The matrix without its rounding asymmetry. More than that is an error."""
    if (array == array.T).all():
        return array
    root = np.sqrt(np.abs(np.diag(array)))
    size = np.maximum(np.outer(root, root), np.abs(array))
    bad = np.abs(array - array.T) > 1e-9 * size + 1e-14 * size.max()
    if bad.any():
        i, j = (int(k) for k in np.argwhere(bad)[0])
        a, b = (show(names[k] if names else k) for k in (i, j))
        raise InputError(
            f"{name} is not symmetric: {name}[{a}, {b}] is {array[i, j]:.10g}, but "
            f"{name}[{b}, {a}] is {array[j, i]:.10g}; make them equal."
        )
    return (array + array.T) / 2


class Groups(NamedTuple):
    """Items that are grouped by their labels, in the order in which those first appear."""

    names: Names
    places: NDArray[np.intp]  # of each item's group

    @classmethod
    def of(cls, name: str, labels: Any, items: Sequence[Hashable]) -> "Groups":
        """One label for each item: in their order, or in a dict or a Series by the items' names."""
        if hasattr(labels, "items"):
            given = dict(labels.items())
            order(
                name,
                distinct(name, (item for item, _ in labels.items())),
                tuple(items),
                "the positions",
            )
            labels = [given[item] for item in items]
        integers = isinstance(labels, np.ndarray) and labels.dtype == np.int64
        if (
            integers
            and labels.shape == (len(items),)
            and (labels.view(np.uint64) < len(items)).all()
        ):
            return cls._of_places(labels)
        labels = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
        if len(labels) != len(items):
            raise InputError(
                f"{name} has {len(labels):,} labels; give one for each of the {len(items):,} "
                "positions."
            )
        seen: dict[Hashable, int] = {}
        try:
            places = [seen.setdefault(label, len(seen)) for label in labels]
        except TypeError:
            raise InputError(
                f"{name} is {show(labels)}; give labels such as words or numbers."
            ) from None
        if any(label is None or label != label for label in seen):
            raise InputError(f"{name} has a missing label; give one for each position.")
        return cls(tuple(seen), np.array(places, dtype=np.intp))

    @classmethod
    def _of_places(cls, labels: Any) -> "Groups":
        """For labels from 0 to under their number, which need no dict."""
        firsts = np.full(labels.max(initial=-1) + 1, len(labels))
        np.minimum.at(firsts, labels, np.arange(len(labels)))
        names = np.argsort(firsts)[: np.count_nonzero(firsts < len(labels))]
        places = np.zeros(len(firsts), np.intp)
        places[names] = np.arange(len(names))
        return cls(tuple(names.tolist()), places[labels])

    def sums(self, values: Floats) -> Floats:
        """Along the last axis, from an entry for each item to one for each group."""
        if values.ndim == 1:  # which needs no sort
            return np.asarray(np.bincount(self.places, values, len(self.names)), np.float64)
        order = np.argsort(self.places, kind="stable")
        held, starts = np.unique(self.places[order], return_index=True)
        sums = np.zeros((*values.shape[:-1], len(self.names)))
        sums[..., held] = np.add.reduceat(values[..., order], starts, axis=-1)
        return sums
