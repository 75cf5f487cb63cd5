"""GARCH(1, 1) by normal quasi-likelihood (Bollerslev and Wooldridge, 1992), with Fisher scoring."""

from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._checks import Floats

LONGEST_FIT = 50_000  # days
_MOST_STEPS = 200  # scoring takes about ten; this only ends a failing fit
# The parameters are omega, the persistence alpha + beta, and alpha's share of it, so that the
# constraints are a box. The squares are scaled to a mean of 1.
_LOWER = np.array([1e-8, 0.0, 0.0])
_UPPER = np.array([10.0, 1.0, 1.0])
_STARTS = [(1 - p, p, alpha / p) for p in (0.5, 0.9, 0.98) for alpha in (0.03, 0.1, 0.2)]
_SETTLED = 1e-6  # of the deviance, in which a standard error is worth 1


@dataclass(frozen=True)
class GarchFit:
    omega: float
    alpha: float
    beta: float
    converged: bool


class _Deviance:
    def __init__(self, squares: Floats) -> None:
        self._squares = squares
        recent = 0.94 ** np.arange(min(len(squares), 75))  # the usual backcast of the variance
        self._backcast = float(np.average(squares[: len(recent)], weights=recent))

    def model(self, point: Floats) -> _core.Garch:
        omega, persistence, share = point
        first = omega + persistence * self._backcast
        return _core.Garch(omega, persistence * share, persistence * (1 - share), first, 1e-8)

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Returns the objective's value, its gradient and its expected Hessian."""
        value, gradient, information = self.model(point).scores(self._squares)
        _, persistence, share = point
        chain = np.array([[1, 0, 0], [0, share, 1 - share], [0, persistence, -persistence]])
        return value, chain @ gradient, chain @ information @ chain.T


def fit_garch(squares: Floats) -> GarchFit:
    """Takes the squared returns, which must not all be 0."""
    unit = float(squares.mean())
    deviance = _Deviance(squares / unit)
    point = min(map(np.array, _STARTS), key=lambda start: deviance(start)[0])
    value, gradient, information = deviance(point)
    converged = False
    for _ in range(_MOST_STEPS):
        step = _scoring_step(point, gradient, information)
        for length in 0.5 ** np.arange(20):
            trial = np.clip(point + length * step, _LOWER, _UPPER)
            if (trial_deviance := deviance(trial))[0] < value:
                break
        if converged := not value - trial_deviance[0] > _SETTLED:
            break
        point, (value, gradient, information) = trial, trial_deviance
    omega, persistence, share = map(float, point)
    return GarchFit(omega * unit, persistence * share, persistence * (1 - share), converged)


def _scoring_step(point: Floats, gradient: Floats, information: Floats) -> Floats:
    """A parameter that would leave the box from its edge is held there."""
    free, step = np.ones(3, dtype=bool), -gradient
    damped = information + np.diag(1e-9 * information.diagonal() + 1e-9)
    for _ in point:
        free &= ~(((point <= _LOWER) & (step < 0)) | ((point >= _UPPER) & (step > 0)))
        step = np.zeros(3)
        step[free] = -np.linalg.solve(damped[np.ix_(free, free)], gradient[free])
    return step
