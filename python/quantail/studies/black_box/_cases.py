"""The paper's models, with their measures' values by quadrature of the distorted survival."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from quantail._checks import Floats
from quantail.factors import Marginals, Normal
from quantail.families.black_box import BlackBox

GAMMAS = (0.5, 1.0, 2.0)
_MOST_CLAIMS = 30  # more have a probability of 5e-15


@dataclass(frozen=True)
class Case:
    model: BlackBox
    level: float
    exact: tuple[float, float, float]  # for each of GAMMAS
    surrogate: str  # for Algorithm 1


def _pair(mean: float, correlation: float) -> Normal:
    return Normal(mean=mean, cov=[[1, correlation], [correlation, 1]])


def _total(x: Floats) -> Floats:
    return np.asarray(x.sum(axis=1))


def _product(x: Floats) -> Floats:
    return np.asarray(x.prod(axis=1))


def _insurer(x: Floats) -> Floats:
    """The fall in equity over a year (section 4)."""
    stock, bond, count, sizes = x[:, 0], x[:, 1], x[:, 2:3], x[:, 3:]
    claims = (sizes * (np.arange(_MOST_CLAIMS) < count)).sum(axis=1)
    growth = (np.exp(0.2 * stock) + 1 + (bond - 0.5) / 10) / 2
    return np.asarray(claims - 1.03 * 50 - (growth - 1) * (1000 + 1.05 * 50))


_INSURER = Marginals(
    [stats.norm(), stats.beta(2, 2), stats.poisson(5), *[stats.expon(scale=10)] * _MOST_CLAIMS]
)
CASES = {
    "identity": Case(BlackBox(_total, Normal(cov=1)), 0.998, (3.4283, 3.1701, 3.02942), "linear"),
    "sum": Case(BlackBox(_total, _pair(0, 0.3)), 0.998, (5.52797, 5.11163, 4.8848), "linear"),
    "product, means 0": Case(
        BlackBox(_product, _pair(0, -0.3)), 0.998, (4.29357, 3.63577, 3.31027), "polynomial"
    ),
    "product, means 2": Case(
        BlackBox(_product, _pair(2, -0.3)), 0.998, (15.8586, 14.5885, 13.9294), "polynomial"
    ),
    "sum of squares": Case(
        BlackBox(lambda x: _total(x * x), Normal(cov=np.ones(4))),
        0.998,
        (21.3115, 19.1351, 18.035),
        "polynomial",
    ),
    "sine": Case(
        BlackBox(lambda x: _total(x * np.sin(2.5 * np.pi * x)), Marginals([stats.uniform()])),
        0.99,
        (0.996054, 0.99398, 0.991804),
        "knn",
    ),
    "logistic": Case(
        BlackBox(lambda x: _total(x + np.log(-np.expm1(-x))), Marginals([stats.expon()])),
        0.99,
        (6.60183, 5.60015, 5.09848),
        "knn",
    ),
    "insurer": Case(BlackBox(_insurer, _INSURER), 0.99, (266.047, 242.27, 229.122), "linear"),
}
# For each gamma, Table 1's "exact" value and its RMSE ratios without and with the refinement.
TABLE_1 = {
    "identity": ((3.35, 3.16, 3.02), (35.61, 20.63, 14.87), (35.42, 20.81, 14.41)),
    "sum": ((5.40, 5.09, 4.88), (16.73, 13.09, 10.34), (35.02, 21.70, 15.04)),
    "product, means 0": ((4.08, 3.60, 3.30), (10.90, 9.40, 7.48), (9.61, 8.39, 6.71)),
    "sum of squares": ((20.58, 19.01, 17.99), (5.34, 3.58, 2.97), (13.55, 8.89, 7.17)),
}
