"""A portfolio's checked terms, as its methods take them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail.errors import InputError


@dataclass(frozen=True, eq=False)
class Loans:
    """Arrays with an entry for each loan, and the factors that they share."""

    exposure: Floats
    pd: Floats
    lgd: Floats
    lgd_sd: Floats
    correlation: Floats
    direction: NDArray[np.intp]  # the loan's row of `directions`
    obligor: NDArray[np.intp] | None
    directions: Floats  # of unit length, in the independent factors
    df: float

    @cached_property
    def mean(self) -> Floats:
        """The loss at a default."""
        return self.exposure * self.lgd

    @cached_property
    def largest(self) -> Floats:
        return np.where(self.lgd_sd > 0, self.exposure, self.mean) * (self.pd > 0)

    @cached_property
    def obligor_losses(self) -> Floats:
        """The mean loss at each obligor's default, or 0 if its fate is certain."""
        losses = self.mean * ((self.pd > 0) & (self.pd < 1))
        if self.obligor is None:
            return losses
        return np.asarray(np.bincount(self.obligor, losses), np.float64)

    def native_terms(self) -> tuple[list[Any], Floats, float]:
        """Returns the arguments that the core's portfolio and its transform are made from."""
        obligor = np.empty(0) if self.obligor is None else self.obligor
        terms = self.exposure, self.pd, self.lgd, self.lgd_sd, self.correlation, self.direction
        return [*terms, obligor], self.directions, self.df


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
