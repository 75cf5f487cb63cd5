"""Independent truths and statistical assertions that several test files use."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np

import quantail as qt

ROOT = Path(__file__).parent.parent
RESULT_SCHEMA = json.loads((Path(qt.__file__).parent / "results" / "schema.json").read_text())
NASDAQ = ROOT / "examples" / "nasdaq.csv"


def standard(df=math.inf):
    """A standard normal or standard t loss."""
    law = qt.Normal(mean=0, cov=1) if math.isinf(df) else qt.StudentT(df=df, mean=0, shape=1)
    return qt.LinearPortfolio([1], law)


def exact_var_es(losses, weights, level):
    """The definitions, in rational arithmetic. The weights sum to anything."""
    tail = (1 - Fraction(str(level))) * sum(weights)
    pairs = [(Fraction(x), w) for x, w in zip(losses, weights, strict=True) if w]
    var = min(v for v, _ in pairs if sum(w for x, w in pairs if x > v) <= tail)
    return float(var), float(var + sum(w * (x - var) for x, w in pairs if x > var) / tail)


def sorted_var_es(losses, probabilities, level):
    order = np.argsort(-losses, kind="stable")
    x, p = losses[order], probabilities[order].astype(np.longdouble)
    var = x[np.searchsorted(np.cumsum(p), (1 - level) * (1 + 1e-11), side="right")]
    return var, var + float(p @ np.maximum(x - var, 0)) / (1 - level)


def assert_within_error(found, truth, errors=4, slack=0.0):
    assert 0 < found.stderr < math.inf, found
    assert abs(found.value - truth) <= errors * found.stderr + slack * abs(truth), (found, truth)


def assert_covers(runs, truth):
    """The design's promise: 93% to 98% of the 95% intervals hold the truth."""
    share = np.mean([run.ci[0] <= truth <= run.ci[1] for run in runs])
    assert 0.93 <= share <= 0.98, (runs[0], share)


def normal_moments(order, mean=0.0, deviation=1.0):
    moments = [Fraction(1), Fraction(mean)]
    for k in range(2, order + 1):
        moments.append(moments[1] * moments[-1] + (k - 1) * Fraction(deviation) ** 2 * moments[-2])
    return [float(moment) for moment in moments[1:]]


def book(legs, df=math.inf, size=10, correlation=0.0, **settings):
    """The same (kind, quantity, strike, expiry) legs on each of `size` underlyings at 100."""
    cov = 0.0036 * (correlation + (1 - correlation) * np.eye(size))
    factors = qt.Normal(mean=0, cov=cov) if math.isinf(df) else qt.StudentT(df=df, mean=0, cov=cov)
    keys = ("kind", "quantity", "strike", "expiry")
    positions = [
        dict(zip(keys, leg, strict=True), underlying=i, volatility=0.3)
        for i in range(size)
        for leg in legs
    ]
    return qt.OptionBook(positions, spots=100, factors=factors, horizon=0.04, rate=0.05, **settings)


REFERENCE_LEGS = [("call", -10, 100, 0.5), ("put", -5, 100, 0.5)]


def quadratic(slopes, squares, df=math.inf):
    """The loss sum(slope X + square X^2) of standard factors."""
    ones = np.ones(len(slopes))
    law = qt.Normal(cov=ones) if math.isinf(df) else qt.StudentT(df=df, shape=ones)
    return qt.DeltaGamma(-np.array(slopes, float), -2 * np.diag(squares), law)


# Tables 5 and 6 of Lin, Wang and Fuh (2007), with 5 degrees of freedom, by transform inversion.
QUADRATIC_T = [
    (slopes, squares, threshold, probability)
    for slopes, squares, probabilities in (
        ([-1.0], [0.5], (0.26908637, 0.14719078, 0.087773819, 0.037967634)),
        ([0.0, -1.183], [0.247, 0.147], (0.31601945, 0.15619113, 0.080615976, 0.027041417)),
    )
    for threshold, probability in zip((1, 2, 3, 5), probabilities, strict=True)
]

# Shape, terms, level, VaR and ES of sums of Lomax losses, by Laplace inversion in 40 digits.
LOMAX_SUMS = [
    (2, 10, 0.99, 40.172175, 71.841741),
    (2, 10, 0.999, 108.54902, 208.43433),
    (2, 10, 0.99999, 1008.1224, 2008.0878),
    (2, 30, 0.99, 84.645486, 139.26275),
    (2, 30, 0.999, 202.53338, 375.4204),
    (2, 30, 0.99999, 1760.3068, 3492.2837),
    (3, 10, 0.99, 14.200844, 19.194339),
    (3, 10, 0.999, 25.655622, 36.30357),
    (3, 10, 0.99999, 103.65012, 153.61153),
    (3, 30, 0.99, 29.921428, 36.988667),
    (3, 30, 0.999, 46.066198, 61.262599),
    (3, 30, 0.99999, 158.05613, 230.08319),
]
# The rate and the 99.9% VaR of a Poisson number of lognormal(0, 2) claims, to about five digits.
LOGNORMAL_SUMS = [(0.1, 105.36), (10, 1779.2), (100, 5853.1), (1000, 21149.0)]
