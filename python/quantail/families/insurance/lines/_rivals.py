"""The other copulas with the same Kendall's tau."""

import math
from collections.abc import Iterator

import numpy as np

from quantail.factors import Normal, StudentT
from quantail.factors.internal import Archimedean, Gumbel, SurvivalClayton

Copula = Archimedean | Normal | StudentT | None
_DEGREES = 4  # of the t copula, a usual choice in insurers' capital models
_TAUS = 0.001, 0.99  # within which the Archimedean copulas differ from their limits


def other_copulas(copula: Copula, size: int) -> Iterator[tuple[str, Copula]]:
    """A copula with one parameter takes the mean tau of the pairs of lines."""
    if size < 2:
        return
    if isinstance(copula, Archimedean):
        theta = copula.theta
        tau = 1 - 1 / theta if isinstance(copula, Gumbel) else theta / (theta + 2)
        matrix = np.where(np.eye(size, dtype=bool), 1.0, math.sin(math.pi / 2 * tau))
    else:
        matrix = np.eye(size) if copula is None else copula.shape
        tau = float(2 / math.pi * np.arcsin(matrix.clip(-1, 1))[np.triu_indices(size, 1)].mean())
    if not isinstance(copula, Normal | None):
        yield "A Gaussian copula", Normal(cov=matrix)
    if getattr(copula, "df", None) != _DEGREES:
        yield f"A t copula with {_DEGREES} degrees of freedom", StudentT(df=_DEGREES, shape=matrix)
    if _TAUS[0] < tau < _TAUS[1]:
        for name, other in (
            ("A Gumbel copula", Gumbel(1 / (1 - tau))),
            ("A survival Clayton copula", SurvivalClayton(2 * tau / (1 - tau))),
        ):
            if type(other) is not type(copula):
                yield name, other
