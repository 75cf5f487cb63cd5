"""Books with migration, pools, shorts and stresses, against a quadrature on their lattice."""

import numpy as np

import quantail as qt
from capital_truths import random_lattice
from validation.case import Trial, pick

SHARE = 0.5  # of the usual number of trials, since the truth takes a second


def trial(rng):
    book = random_lattice(rng, large=rng.random() < 0.4)
    truth, model, level = book.solve(), book.model(), pick(rng, 0.99, 0.999, 0.9997)
    measure = pick(
        rng, qt.VaR(level), qt.ES(level), qt.TailProbability(truth.var(level) - 0.5), None
    )
    settings = {"n": pick(rng, 5000, 30_000), "seed": int(rng.integers(2**48)), "threads": 1}
    method = pick(rng, "auto", "simulate", "simulate")
    text = f"{model}, counts {book.count}, {method}"
    if measure is None:
        parts = qt.contributions(model, qt.ES(level), method=method, **settings)
        ends = [parts.values + side * 1.96 * parts.stderr for side in (-1, 1)]
        rounding = 1e-5 * np.abs(parts.values).sum()
        return Trial(
            f"{text}; parts of ES({level})",
            parts.values,
            parts.stderr,
            ends,
            truth.es_parts(level),
            parts.total.warnings,
            rounding,
        )
    found, true = qt.estimate(model, measure, method, progress=False, **settings), truth.of(measure)
    return Trial(
        f"{text}; {measure}",
        found.value,
        found.stderr,
        found.ci,
        true,
        found.warnings,
        2e-5 * abs(true),
    )
