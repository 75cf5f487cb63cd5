"""Linear portfolios, against SciPy's normal and t distributions."""

import math

import numpy as np
from scipy import special

import quantail as qt
from validation.case import Case, log_uniform, pick
from validation.truths import Continuous


def elliptical(df, mean, shape):
    return (
        qt.Normal(mean=mean, cov=shape)
        if df == math.inf
        else qt.StudentT(df=df, mean=mean, shape=shape)
    )


def draw(rng):
    size = pick(rng, 1, 2, 5, 20)
    df = pick(rng, math.inf, log_uniform(rng, 0.5, 30), 2.0 + 1e-3, 1e6)
    units = log_uniform(rng, 1e-4, 1e4, size)
    root = units[:, None] * rng.normal(size=(size, rng.integers(1, size + 1)))  # often singular
    weights, mean = rng.normal(size=size) / units, rng.normal(size=size) * units / 10
    centre, width = -weights @ mean, np.linalg.norm(weights @ root)

    def build(guise):
        # A factor that never moves carries the shift.
        held, means = np.append(guise.scale * weights, -guise.shift), np.append(mean, 1)
        loadings = np.vstack([root, 0 * root[0]])
        if guise.shuffled:
            held, means = np.append(held, 0)[::-1], np.append(means, 3)[::-1]
            loadings = np.vstack([loadings, 5 * root[0]])[::-1]
        return qt.LinearPortfolio(held, elliptical(df, means, loadings @ loadings.T))

    def sf(x):
        z = (centre - x) / width
        return special.ndtr(z) if df == math.inf else special.stdtr(df, z)

    truth = Continuous(sf, centre, width)
    return Case(f"{size} factors, df {df:.4g}", build, truth, ("auto", "simulate"), True, 1e-10, df)
