"""Checking, repairing and factoring covariance and shape matrices."""

import numpy as np

from quantail._checks import Floats, show
from quantail._labels import Names, symmetric
from quantail.errors import InputError

# A correlation matrix's eigenvalues may be this far from zero, for each factor, by rounding.
_ROUNDING = 1e-12


def correlation(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix with a unit diagonal, and the deviations taken out; 1 stands in for a zero."""
    deviation = np.sqrt(matrix.diagonal())
    deviation[deviation == 0] = 1
    return matrix / (deviation[:, None] * deviation), deviation


def factor(
    name: str, matrix: Floats, names: Names | None, *, repair: bool
) -> tuple[Floats, Floats]:
    """The matrix, if it is symmetric and semidefinite, and a C of full rank with C C' = it.

    The test is on correlations, so the factors' units do not matter. A repair raises the negative
    eigenvalues of the correlation matrix to zero, and keeps the variances.
    """
    variances = matrix.diagonal()
    if variances.min() < 0:
        k = int(variances.argmin())
        where = f"[{show(names[k] if names else k)}]" if len(matrix) > 1 else ""
        raise InputError(f"{name}{where} is {variances[k]:g}; a variance cannot be negative.")
    matrix = symmetric(name, matrix, names)
    try:
        root = np.linalg.cholesky(matrix).astype(float, copy=False)
        if (root.diagonal() ** 2 > 1e-8 * variances).all():
            return matrix, root
    except np.linalg.LinAlgError:
        pass

    values, vectors = np.linalg.eigh(correlation(matrix)[0])
    valid = values[0] >= -_ROUNDING * len(matrix) and not matrix[variances == 0].any()
    if not (valid or repair):
        raise InputError(
            f"{name} is not positive semidefinite: it has the eigenvalue "
            f"{np.linalg.eigvalsh(matrix)[0]:.6g}. Correct it, or pass repair=True to raise such "
            "eigenvalues to zero."
        )
    kept = values > 1e-15 * len(matrix) * max(values[-1], 1)
    root = vectors[:, kept] * np.sqrt(values[kept])
    lengths = np.linalg.norm(root, axis=1)
    root *= (np.sqrt(variances) / np.where(lengths > 0, lengths, 1))[:, None]
    return matrix if valid else root @ root.T, root
