"""A portfolio's checked terms, as its methods take them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail.errors import InputError


class Stress(NamedTuple):
    """The condition that an index of the factors is among its worst outcomes."""

    direction: Floats
    probability: float


@dataclass(frozen=True, eq=False)
class Loans:
    """Arrays with an entry for each loan, and the factors that they share.

    A bond that migrates is a loan for each step between two ratings. The exposure is that of one
    member of a pool. An array that is None would hold the usual value throughout.
    """

    exposure: Floats
    pd: Floats
    lgd: Floats
    lgd_sd: Floats
    correlation: Floats
    direction: NDArray[np.intp]  # the loan's row of `directions`
    obligor: NDArray[np.intp] | None
    directions: Floats  # of unit length, in the independent factors
    df: float
    count: NDArray[np.int64] | None = None
    upgrade: NDArray[np.bool_] | None = None  # it is lost if the asset value is high, and not low
    lgd_correlation: Floats | None = None
    position: NDArray[np.intp] | None = None  # of the user's, that it is a step of
    stresses: tuple[Stress, ...] = ()
    comonotone: bool = False  # an obligor's random LGDs rise and fall together

    @property
    def members(self) -> Any:
        return np.broadcast_to(1, len(self.pd)) if self.count is None else self.count

    @property
    def sides(self) -> Any:
        """1 for a default or a downgrade, and -1 for an upgrade."""
        return np.broadcast_to(1, len(self.pd)) if self.upgrade is None else 1 - 2 * self.upgrade

    @cached_property
    def mean(self) -> Floats:
        """The loss at a default."""
        return self.exposure * self.lgd

    @cached_property
    def is_random(self) -> NDArray[np.bool_]:
        """Whether the loss at a default is."""
        moves = self.lgd_correlation is not None and (self.lgd_correlation > 0) & (self.lgd > 0)
        return np.asarray((self.lgd_sd > 0) | moves)

    @cached_property
    def largest(self) -> Floats:
        """The most that a loan or its pool can lose."""
        return self._bound(np.maximum)

    @cached_property
    def least(self) -> Floats:
        return self._bound(np.minimum)

    def _bound(self, further: Any) -> Floats:
        reach = (
            np.where(self.is_random, self.exposure, self.mean)
            if self.is_random.any()
            else self.mean
        )
        bound = further(reach, 0)
        bound[self.pd == 0] = 0
        certain = np.flatnonzero((self.pd == 1) & ~self.is_random)
        bound[certain] = self.mean[certain]
        return np.asarray(bound if self.count is None else bound * self.count)

    @cached_property
    def range(self) -> tuple[float, float]:
        """No loss of the whole book lies outside it."""
        return float(self.least.sum()), float(self.largest.sum())

    @cached_property
    def obligor_losses(self) -> Floats:
        """The size of the mean loss at each obligor's default, or 0 if its fate is certain."""
        losses = self.mean * ((self.pd > 0) & (self.pd < 1))
        if self.upgrade is not None:
            losses[self.upgrade] = 0
        return np.abs(losses if self.obligor is None else np.bincount(self.obligor, losses))

    def by_position(self, values: Floats) -> Floats:
        return (
            values
            if self.position is None
            else np.asarray(np.bincount(self.position, values), np.float64)
        )

    def native_terms(self) -> tuple[list[Any], Floats, float, Any, bool]:
        """Returns the arguments that the core's portfolio and its transform are made from."""
        terms = self.exposure, self.pd, self.lgd, self.lgd_sd, self.correlation, self.direction
        others = self.obligor, self.count, self.upgrade, self.lgd_correlation
        columns = [*terms, *(np.empty(0) if own is None else own for own in others)]
        return columns, self.directions, self.df, self.stresses, self.comonotone


def require_each(name: str, values: Floats, holds: Any, names: Names | None, remedy: str) -> None:
    if (rows := np.flatnonzero(~holds)).size:
        k, more = int(rows[0]), f", and {len(rows) - 1:,} more are wrong" * (len(rows) > 1)
        raise InputError(
            f"{name}[{_checks.show(names[k] if names else k)}] is {values[k]:.10g}{more}; {remedy}."
        )


def per_loan(given: dict[str, Any], names: Any) -> tuple[dict[str, Floats], Names | None]:
    """Numbers are repeated, and dicts and Series are matched by the loans' names."""
    vectors = {name: _vector(name, values) for name, values in given.items()}
    labels = next(
        (loan_names for _, loan_names in vectors.values() if loan_names is not None), None
    )
    if names is not None:
        names = _labels.distinct("names", names.tolist() if hasattr(names, "tolist") else names)
    if labels is None or (names is not None and set(names) == set(labels)):
        labels = names
    sizes = [(name, len(array)) for name, (array, _) in vectors.items() if array.ndim]
    owner, size = sizes[0] if sizes else ("names", len(names or "1"))
    if names is not None and len(names) != size:
        raise InputError(f"names is of size {len(names)}, and {owner} of size {size}; match them.")
    return {
        name: _checks.read_only(
            _labels.align(name, array, loan_names, labels, size, owner)
            if array.ndim
            else np.full(size, array)
        )
        for name, (array, loan_names) in vectors.items()
    }, labels


def _vector(name: str, values: Any) -> tuple[Floats, Names | None]:
    if np.ndim(values) > 1 or np.size(values) == 0:
        raise InputError(
            f"{name} has shape {np.shape(values)}; give one number, or one for each loan."
        )
    return _labels.vector(name, values)
