"""A quadratic in Gaussian coordinates that ranks scenarios as the loss does."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quantail._checks import Floats

_MOST_TERMS = 300  # of the second degree, that are chosen one by one
_MOST_POINTS = 2500  # and twice the coordinates


@dataclass(frozen=True)
class Guide:
    """constant + linear'z + z' square z."""

    constant: float
    linear: Floats
    square: Floats
    fit: float  # the squared correlation of its ranks with the loss's, each point left out in turn
    exact: bool = False  # it is the loss itself, up to rounding

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(
            self.constant + ((points @ self.square + self.linear) * points).sum(axis=1)
        )

    @cached_property
    def diagonal(self) -> tuple[Floats, Floats, Floats]:
        """Axes without cross terms, from the most important, and the two coefficients on each."""
        # A trace of the slope's own square makes it one axis, where the curvature leaves a choice.
        length = float(np.linalg.norm(self.linear))
        hint = 1e-6 * np.outer(self.linear, self.linear) / (length or 1)
        axes = np.linalg.eigh(self.square + hint)[1]
        linear, squares = self.linear @ axes, ((self.square @ axes) * axes).sum(axis=0)
        order = np.argsort(-np.abs(linear) - 3 * np.maximum(squares, -squares / 3), kind="stable")
        return (axes * np.where(linear < 0, -1, 1))[:, order], np.abs(linear[order]), squares[order]


def _normal_scores(values: Floats) -> Floats:
    from scipy import special

    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(special.ndtri((np.cumsum(counts) - counts / 2) / len(values))[places])


class _Regression:
    """Weighted least squares on the variables and on some of their products."""

    def __init__(self, points: Floats, weights: Floats, directions: Floats) -> None:
        self.size = points.shape[1]
        self.weights = weights / weights.sum()
        self.mean = self.weights @ points
        self.loadings = np.hstack([np.eye(self.size), directions])
        self.variables = (points - self.mean) @ self.loadings

    def solve(self, pairs: NDArray[np.intp], targets: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and each point's prediction from all the others."""
        from scipy import linalg

        x = self.variables
        terms = np.column_stack(
            [np.ones(len(x)), x[:, : self.size], x[:, pairs[0]] * x[:, pairs[1]]]
        )
        root = np.sqrt(self.weights)[:, None]
        weighted = terms * root
        gram = weighted.T @ weighted
        # Products of directions may repeat other terms.
        gram[np.diag_indices_from(gram)] = gram.diagonal() * (1 + 1e-9) + 1e-200
        whitener = linalg.lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0]
        basis = linalg.blas.dtrmm(1.0, whitener, weighted.T, lower=True)
        coefficients = whitener.T @ (basis @ (targets * root))
        coefficients += whitener.T @ (basis @ ((targets - terms @ coefficients) * root))
        leverage = np.minimum(np.einsum("kn,kn->n", basis, basis), 0.999)[:, None]
        return coefficients, targets - (targets - terms @ coefficients) / (1 - leverage)

    def promising(self, pairs: NDArray[np.intp], residuals: Floats) -> NDArray[np.intp]:
        """The pairs, and those further ones whose product the residuals clearly follow."""
        x, pull = self.variables, self.weights * (residuals - self.weights @ residuals)
        errors = np.sqrt((x * x * pull[:, None] ** 2).T @ (x * x)) + 1e-300
        evidence = np.triu(np.abs((x * pull[:, None]).T @ x) / errors)
        evidence[pairs[0], pairs[1]] = 0
        room = max(min(_MOST_TERMS, len(x) // 4) - pairs.shape[1], 0)
        best = np.argsort(-evidence, axis=None, kind="stable")[: min(room, len(x) // 15)]
        best = best[evidence.flat[best] > max(2.0, math.sqrt(math.log(evidence.size)))]
        return np.hstack([pairs, np.array(np.unravel_index(best, evidence.shape))])

    def guide(self, pairs: NDArray[np.intp], coefficients: Floats, fit: float) -> Guide:
        products = np.zeros((self.loadings.shape[1],) * 2)
        products[pairs[0], pairs[1]] = coefficients[1 + self.size :]
        square = self.loadings @ (products + products.T) @ self.loadings.T / 2
        linear, mean = coefficients[1 : 1 + self.size], self.mean
        constant = coefficients[0] - linear @ mean + mean @ square @ mean
        return Guide(float(constant), linear - 2 * square @ mean, square, fit)

    def starts(self) -> list[NDArray[np.intp]]:
        """No products, all the squares, and all the products, as far as the points allow."""
        every = np.array(np.triu_indices(self.size))
        choices = [every[:, :0], np.array(np.diag_indices(self.size)), every][: 2 + (self.size > 1)]
        room = len(self.variables) / 2 - self.size
        return [p for p in choices if p.shape[1] <= max(min(room, 2 * _MOST_TERMS), 0)]

    def agreement(self, predictions: Floats, scores: Floats) -> float:
        """The squared correlation with the scores, once the predictions are put on their scale."""
        matched = np.empty(len(scores))
        matched[np.argsort(predictions)] = np.sort(scores)
        cov = np.cov(matched, scores, aweights=self.weights, ddof=0)
        return float(max(cov[0, 1], 0) ** 2 / (cov[0, 0] * cov[1, 1] + 1e-300))


def fit_guide(points: Floats, losses: Floats, weights: Floats, directions: Floats) -> Guide:
    """Products with the columns of `directions` are tried beside those of the coordinates.

    Only the guide's level sets matter. So the loss is fitted both as it is and by its ranks, and is
    then moved to the scale of its own predictions, which undoes a monotone transform.
    """
    # Of many points, a sample that follows the weights is fitted, spread by the golden ratio.
    chance = np.minimum(weights / weights.sum() * (_MOST_POINTS + 2 * points.shape[1]), 1)
    if len(points) > _MOST_POINTS + 2 * points.shape[1]:
        kept = np.arange(len(points)) * 0.6180339887498949 % 1 < chance
        points, losses, weights = points[kept], losses[kept], weights[kept] / chance[kept]
    regression = _Regression(points, weights, directions)
    scores = _normal_scores(losses)
    centre = float(np.median(losses))
    unit = float(np.abs(losses - centre).max()) or 1.0
    targets = np.column_stack([(losses - centre) / unit, scores])
    tried = []
    for pairs in regression.starts():
        coefficients, predictions = regression.solve(pairs, targets)
        tried += [
            (
                regression.agreement(predictions[:, k], scores),
                k,
                pairs,
                coefficients[:, k],
                predictions[:, k],
            )
            for k in (0, 1)
        ]
        if _is_exact(predictions[:, 0], targets[:, 0]):
            break
    fit, kind, pairs, best, predicted = max(
        tried, key=lambda t: (_is_exact(t[4], targets[:, 0]), t[0])
    )
    fitted_guide = regression.guide(pairs, best, fit)
    target = targets[:, kind]
    for _ in range(4):
        if _is_exact(predicted, targets[:, 0]):
            exact = regression.guide(pairs, best * unit, 1.0)
            return Guide(exact.constant + centre, exact.linear, exact.square, 1.0, exact=True)
        pairs = regression.promising(pairs, target - predicted)
        rescaled = np.empty(len(losses))
        rescaled[np.lexsort((predicted, losses))] = np.sort(predicted)
        options = np.column_stack([target, rescaled])
        coefficients, predictions = regression.solve(pairs, options)
        fits = [regression.agreement(column, scores) for column in predictions.T]
        k = 0 if _is_exact(predictions[:, 0], targets[:, 0]) else int(np.argmax(fits))
        target, best, predicted = options[:, k], coefficients[:, k], predictions[:, k]
        if fits[k] <= fitted_guide.fit and not _is_exact(predicted, targets[:, 0]):
            break
        fitted_guide = regression.guide(pairs, best, fits[k])
    return fitted_guide


def _is_exact(predictions: Floats, scaled_losses: Floats) -> bool:
    return bool(np.abs(predictions - scaled_losses).max() < 1e-6)
