"""A guide for a book of many factors, with no full decomposition.

In a Cholesky factor, most variables are the assets' own moves, and have few cross terms. So it is
enough to turn the common factors, and the directions that they are crossed with, into axes.
"""

from collections.abc import Callable

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Budget
from quantail.factors import Normal, StudentT
from quantail.factors.internal import root_of

_FEWEST_VARIABLES = 200  # under this, a full decomposition takes a few milliseconds
_SCENARIOS_EACH = 100  # for each variable; in a longer run, a full decomposition costs little
_MOST_COMMON = 24  # factors: a market, and its sectors or countries
_LEAST_COMMON = 2  # a common factor's eigenvalue; that of an asset's own moves is at most 1
_POWER_STEPS = 3  # each sets the common factors apart by their eigenvalues
_MOST_MISSED = 0.06  # of the guide's variance; twice this about doubles a run's


def is_short_run(factors: Normal | StudentT, budget: Budget) -> bool:
    """For so many factors that their set-up matters, and far from the limit of single precision."""
    size: int = root_of(factors).shape[1]
    if size < _FEWEST_VARIABLES:
        return False
    return min(budget.n, 1 / max(budget.rtol**2, 1e-18)) <= _SCENARIOS_EACH * size


def leading_guide(
    delta: Floats, gamma: Floats, carry: float, factors: Normal | StudentT, book: _core.Revaluation
) -> _core.GuidedModel | None:
    """`gamma` is a matrix or its diagonal. None if too many cross terms would be left out."""
    mean, root = factors.mean, root_of(factors)

    def times_gamma(moves: Floats) -> Floats:
        return gamma @ moves if gamma.ndim == 2 else (gamma * moves.T).T

    def bend(directions: Floats) -> Floats:
        """The guide's matrix of squares, times these."""
        return root.T @ times_gamma(root @ directions) / -2

    probes = np.random.default_rng(0).standard_normal((root.shape[1], _MOST_COMMON))
    common = _common_factors(root, factors.shape.diagonal(), probes)
    basis = np.linalg.qr(np.hstack([common, bend(common)]))[0]
    left, right = _reflections(basis @ np.linalg.eigh(basis.T @ bend(basis))[1])

    if gamma.ndim == 1:
        squares = np.einsum("i,ij,ij->j", gamma, root, root) / -2
    else:
        squares = np.einsum("ij,ij->j", root, gamma @ root) / -2
    bent = bend(left).T
    squares += (right * (2 * bent + bent @ left @ right)).sum(axis=0)
    drift = times_gamma(mean)
    linear = -(delta + drift) @ root
    linear += linear @ left @ right
    if _missed_share(linear, squares, probes, bend, left, right) > _MOST_MISSED:
        return None

    constant = 0.0 - (carry + float((delta + drift / 2) @ mean))
    form = _core.QuadraticForm(constant, linear, squares, factors.df)
    triangular = not any(row[k:].any() for k, row in enumerate(root, 1))
    return _core.GuidedModel(form, mean, root, book, True, triangular, root @ left, right)


def _common_factors(root: Floats, variances: Floats, start: Floats) -> Floats:
    """The variables of the correlation matrix's leading eigenvectors, by subspace iteration."""
    weights = 1 / np.where(variances > 0, variances, np.inf)[:, None]
    images = start
    for _ in range(_POWER_STEPS + 1):
        basis = np.linalg.qr(images)[0]
        images = root.T @ (weights * (root @ basis))
    values, turn = np.linalg.eigh(basis.T @ images)
    return np.asarray(images @ turn[:, values >= min(_LEAST_COMMON, values[-1])])


def _reflections(directions: Floats) -> tuple[Floats, Floats]:
    """An orthogonal I + left right whose first columns are these, but for their signs.

    It is a product of Householder reflections, in the form of Schreiber and Van Loan (1989).
    """
    packed, weights = np.linalg.qr(directions, mode="raw")
    right = (np.triu(packed, 1) + np.eye(*packed.shape))[weights > 0]
    inverse = np.triu(right @ right.T, 1) + np.diag(1 / weights[weights > 0])
    return -right.T @ np.linalg.inv(inverse), right


def _missed_share(
    linear: Floats,
    squares: Floats,
    probes: Floats,
    bend: Callable[[Floats], Floats],
    left: Floats,
    right: Floats,
) -> float:
    """Estimates the cross terms' share of the guide's variance, as Hutchinson (1990) does."""
    images = bend(probes + left @ (right @ probes))
    crossed = images + right.T @ (left.T @ images) - squares[:, None] * probes
    missed: float = 2 * float((crossed**2).sum()) / probes.shape[1]
    return missed and missed / (missed + float(linear @ linear + 2 * squares @ squares))
