"""Independent truths and statistical assertions that several test files use."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

import quantail as qt

ROOT = Path(__file__).parent.parent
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
