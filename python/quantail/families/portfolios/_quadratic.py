"""A portfolio whose value is quadratic in the factors."""

from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import Capabilities, LossDistribution, MomentSet
from quantail.factors import Normal, StudentT
from quantail.factors.internal import by_factor, root_of
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._moments import quadratic_moments
from quantail.families.portfolios._tilts import WITH_EXACT


def separate_squares(
    delta: Floats, gamma: Floats, carry: float, factors: Normal | StudentT
) -> tuple[_core.QuadraticForm, Floats]:
    """The loss as a sum of separate squares, and the factors' loadings on their variables.

    `gamma` is a matrix or its diagonal. The order and the signs are those of the core's
    `guided_model`, so a seed means the same.
    """
    mean, root = factors.mean, root_of(factors)
    diagonal = gamma.diagonal() if gamma.ndim == 2 else gamma
    crossed = np.count_nonzero(gamma) > np.count_nonzero(diagonal)
    drift = gamma @ mean if crossed else diagonal * mean
    matrix = (root.T @ gamma if crossed else root.T * diagonal) @ root
    squares = matrix.diagonal().copy()
    if np.count_nonzero(matrix) > np.count_nonzero(squares):
        squares, rotation = np.linalg.eigh(matrix)
        root = root @ rotation
    linear = (delta + drift) @ root
    # Rounding must not pass for a real square or slope, which would change the tail's weight.
    noise = 1e-15 * (len(squares) + 10)
    for terms in squares, linear:
        size = np.abs(terms)
        terms[size <= noise * size.max(initial=0)] = 0
    constant = 0.0 - (carry + float((delta + drift / 2) @ mean))
    form = _core.QuadraticForm(constant, np.abs(linear), squares / -2, factors.df)
    return form, np.where(linear > 0, -root, root)


class DeltaGamma(Portfolio[Normal | StudentT]):
    """The loss of a portfolio to second order in its risk factors, from its deltas and gammas.

    It is -(carry + delta'x + x'gamma x / 2), with x drawn from `factors`.

    Parameters
    ----------
    delta
        One sensitivity for each factor. If the factors are returns, it is in money: the usual
        delta times the spot.
    gamma
        A symmetric matrix of any sign or rank, or a vector for its diagonal. For returns, it is
        the usual gamma times both spots. Labelled arguments are matched to the factors by name.
    factors
        A `Normal` or a `StudentT`.
    carry
        The gain if nothing moves: theta times the horizon.

    Notes
    -----
    The exact method inverts the loss's transform, so no Cornish-Fisher expansion is needed.

    References
    ----------
    Glasserman, Heidelberger and Shahabuddin (2002). Portfolio value-at-risk with heavy-tailed risk
    factors. Mathematical Finance 12.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.estimate(qt.DeltaGamma(delta=0, gamma=-2, factors=qt.Normal(cov=1)), qt.VaR(0.95))
    VaR(level=0.95) = 3.841459 (exact)
    """

    delta: Floats
    gamma: Floats
    carry: float

    def __init__(
        self, delta: Any, gamma: Any, factors: Normal | StudentT, carry: float = 0.0
    ) -> None:
        super().__init__(factors)
        matrix, labels = _labels.matrix("gamma", gamma)
        matrix = _labels.align("gamma", matrix, labels, factors.names, factors.dimension, "factors")
        matrix = (
            np.diag(matrix)
            if matrix.ndim == 1
            else _labels.symmetric("gamma", matrix, factors.names)
        )
        self._set(
            delta=_checks.read_only(by_factor(factors, "delta", delta)),
            gamma=_checks.read_only(matrix),
            carry=_checks.number("carry", carry),
        )

    @cached_property
    def _diagonal(self) -> tuple[_core.QuadraticForm, Floats]:
        return separate_squares(self.delta, self.gamma, self.carry, self.factors)

    def _capabilities(self) -> Capabilities:
        return self._offered(WITH_EXACT, self._distribution, self._moments)

    def _distribution(self) -> LossDistribution:
        return _Quadratic(self._diagonal[0])

    def _moments(self, order: int) -> MomentSet | None:
        form = self._diagonal[0]
        slopes, squares = np.array(form.linear), np.array(form.quadratic)
        return quadratic_moments(form.constant, slopes, squares, form.df, order)

    def _guided(
        self, *, published: bool, book: _core.Revaluation | None = None
    ) -> _core.GuidedModel:
        form, root = self._diagonal
        return _core.GuidedModel(form, self.factors.mean, root, book)

    def _parts(self, rows: Floats, by: str) -> Floats:
        """A cross term is split equally between its two factors."""
        parts = 0.0 - rows * (self.delta + rows @ self.gamma / 2)
        return np.column_stack([parts, np.full(len(rows), -self.carry)]) if self.carry else parts

    def _part_names(self, by: str) -> Names:
        return super()._part_names(by) + ("carry",) * bool(self.carry)

    def __repr__(self) -> str:
        return f"DeltaGamma({self.factors}, carry={self.carry:.6g})"


def diagonal_form(model: DeltaGamma) -> _core.QuadraticForm:
    return model._diagonal[0]


class _Quadratic(LossDistribution):
    """By transform inversion."""

    def __init__(self, form: _core.QuadraticForm) -> None:
        self._form = form
        self.location, self.scale, self.tail_index = form.constant, form.scale, form.tail_index

    def quantile(self, level: float) -> float:
        return self._form.quantile(level)

    def survival(self, x: Floats) -> Floats:
        return self._form.survival(x)

    def es(self, level: float, var: float) -> float | None:
        if self._form.df < 2.01:
            return None
        return var + self._form.expected_excess(var) / (1 - level)

    def second_survival(self, x: float) -> float:
        return self._form.second_survival(x)

    def second_es(self, level: float, var: float) -> float:
        return var + self._form.second_expected_excess(var) / (1 - level)
