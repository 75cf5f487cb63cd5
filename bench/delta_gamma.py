"""Exact delta-gamma VaR from the raw matrices, beside QuadraticFormsMGHyp, on one thread.

The peer gives probabilities, so its VaR is Brent's root from a bracket of 5% around the answer.
"""

import math

import numpy as np
from QuadraticFormsMGHyp import QuadraticForm
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

import quantail as qt
from timing import compare, heading

DF, LEVEL = 5, 0.99


def race(size: int) -> None:
    generator = np.random.default_rng(size)
    loadings, bends = generator.normal(size=(2, size, size)) / math.sqrt(size)
    shape, gamma = loadings @ loadings.T + np.eye(size), (bends + bends.T) / 4
    delta, zeros = generator.normal(size=size), np.zeros(size)

    def ours() -> float:
        model = qt.DeltaGamma(delta, gamma, qt.StudentT(df=DF, mean=zeros, shape=shape))
        return qt.estimate(model, qt.VaR(LEVEL), "exact").value

    answer = ours()

    def peer() -> float:
        root = np.linalg.cholesky(shape)
        with QuadraticForm(0.0, -delta, -gamma / 2, root, zeros, zeros, -DF / 2, DF, 0.0) as form:

            def excess(x: float) -> float:
                return float(form.eval(np.array([x]), threads=1)[1][0]) - (1 - LEVEL)

            return float(brentq(excess, 0.95 * answer, 1.05 * answer, rtol=1e-8))

    assert math.isclose(answer, peer(), rel_tol=1e-5)
    compare(f"{size:,} factors", ours, peer, rounds=max(3, 2000 // size))


if __name__ == "__main__":
    heading("exact delta-gamma VaR", "QuadraticFormsMGHyp")
    with threadpool_limits(1):
        for factors in (10, 100, 1000):
            race(factors)
