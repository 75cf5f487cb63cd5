"""Checking and repairing covariance and shape matrices."""

import numpy as np

from quantail._checks import Floats, show
from quantail._labels import Names, symmetric
from quantail.errors import InputError

# A correlation matrix's eigenvalues may be this far under zero, for each factor, by rounding.
_ROUNDING = 1e-12


def correlation(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix with a unit diagonal, and the deviations taken out; 1 stands in for a zero."""
    deviation = np.sqrt(np.diag(matrix))
    deviation = np.where(deviation > 0, deviation, 1.0)
    return matrix / np.outer(deviation, deviation), deviation


def semidefinite(name: str, matrix: Floats, names: Names | None, *, repair: bool) -> Floats:
    """The matrix, if it is symmetric with no negative eigenvalue.

    The test is on correlations, so the factors' units do not matter. A repair raises the negative
    eigenvalues of the correlation matrix to zero, and keeps the variances.
    """
    variances = np.diag(matrix)
    if (variances < 0).any():
        k = int(variances.argmin())
        where = f"[{show(names[k] if names else k)}]" if len(matrix) > 1 else ""
        raise InputError(f"{name}{where} is {variances[k]:g}; a variance cannot be negative.")
    matrix = symmetric(name, matrix, names)
    scaled, _ = correlation(matrix)
    tied_to_constant = matrix[variances == 0].any()
    if not tied_to_constant and np.linalg.eigvalsh(scaled)[0] >= -_ROUNDING * len(matrix):
        return matrix
    if not repair:
        raise InputError(
            f"{name} is not positive semidefinite: it has the eigenvalue "
            f"{np.linalg.eigvalsh(matrix)[0]:.6g}. Correct it, or pass repair=True to raise such "
            "eigenvalues to zero."
        )
    values, vectors = np.linalg.eigh(scaled)
    clipped, _ = correlation((vectors * np.maximum(values, 0)) @ vectors.T)
    repaired: Floats = (clipped + clipped.T) / 2 * np.sqrt(np.outer(variances, variances))
    return repaired
