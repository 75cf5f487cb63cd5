"""The regressions of Bettels and Weber (2026), chosen by k-fold validation."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import InputError

CLASSES = ("linear", "polynomial", "linear_svm", "polynomial_svm", "gaussian_svm", "knn")
_MOST_MONOMIALS = 600  # least squares grows with their square


def require_sklearn() -> None:
    try:
        import sklearn  # noqa: F401
    except ImportError:
        raise InputError(
            "these surrogates need scikit-learn; install it, pass a regressor of your own, or use "
            "method='simulate'."
        ) from None


def _members(kind: str, size: int, points: int) -> list[Any]:
    """The regressors of a class, which validation chooses among."""
    from sklearn import linear_model, neighbors, pipeline, preprocessing, svm

    class Hasty(svm.SVR):  # type: ignore[misc]
        """A regression that may stop early in silence, since the weights are right for any fit."""

        def _warn_from_fit_status(self) -> None:
            pass

    if kind == "linear":
        return [linear_model.LinearRegression()]
    if kind == "polynomial":
        room = min(_MOST_MONOMIALS, points // 3)
        degrees = [k for k in (2, 3, 5) if math.comb(size + k, k) <= room]
        return [
            pipeline.make_pipeline(
                preprocessing.PolynomialFeatures(k), linear_model.LinearRegression()
            )
            for k in degrees
        ]
    if kind == "linear_svm":
        return [Hasty(kernel="linear", max_iter=20 * points)]
    if kind == "polynomial_svm":
        return [Hasty(kernel="poly", degree=k, coef0=1, max_iter=20 * points) for k in (2, 3)]
    if kind == "gaussian_svm":
        return [Hasty(C=10, max_iter=20 * points)]
    return [neighbors.KNeighborsRegressor(k) for k in (1, 5, 15) if k <= points // 2]


def _fitted(
    regressor: Any, rows: Floats, losses: Floats, *, scaled: bool
) -> Callable[[Floats], Floats]:
    spread = rows.std(axis=0)
    shift, unit = (rows.mean(axis=0), np.where(spread > 0, spread, 1)) if scaled else (0, 1)
    level, size = (losses.mean(), losses.std() or 1) if scaled else (0, 1)
    regressor = copy.deepcopy(regressor)
    regressor.fit((rows - shift) / unit, (losses - level) / size)

    def predict(new: Floats) -> Floats:
        values = _checks.floats(
            "the surrogate's prediction", regressor.predict((new - shift) / unit)
        )
        if values.size != len(new) or np.isnan(values).any():
            raise InputError(
                f"the surrogate returned NaN, or shape {values.shape} for {len(new)} rows; it must "
                "predict one number for each."
            )
        return np.asarray(level + size * values.ravel())

    return predict


def choose(
    surrogate: Any, rows: Floats, losses: Floats, folds: int
) -> tuple[str, Callable[[Floats], Floats], float]:
    """The name of the class with the least validation error, its fit to all rows, and its R^2."""
    named = isinstance(surrogate, str)
    entrants = [(type(surrogate).__name__, surrogate)]
    if named:
        kinds = CLASSES if surrogate == "auto" else (surrogate,)
        entrants = [
            (kind, member) for kind in kinds for member in _members(kind, *rows.shape[::-1])
        ]
    if not entrants:
        raise InputError(
            f"surrogate is {surrogate!r}, which has too many terms for {rows.shape[1]} factors and "
            f"{len(rows)} pivots; choose another class."
        )
    fold = np.arange(len(rows)) % folds
    best = (math.inf, *entrants[0])
    for name, regressor in entrants:
        error = 0.0
        for k in range(folds):
            predict = _fitted(regressor, rows[fold != k], losses[fold != k], scaled=named)
            error += float(np.square(predict(rows[fold == k]) - losses[fold == k]).sum())
            if not error < best[0]:
                break
        # A simpler class comes first, and keeps its place against mere rounding.
        if error < best[0] - 1e-12 * len(rows) * losses.var():
            best = (error, name, regressor)
    error, name, regressor = best
    fit = 1 - error / (len(rows) * losses.var()) if losses.var() else 1.0
    return name, _fitted(regressor, rows, losses, scaled=named), float(fit)
