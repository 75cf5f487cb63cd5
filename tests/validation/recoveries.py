"""Facilities in turn, and LGDs that move with the factor or together, against plain draws."""

import math

import numpy as np

import quantail as qt
from capital_truths import plain_losses
from validation.case import Trial, log_uniform, pick

SHARE = 0.25  # of the usual number of trials, since the truth takes a second
SECTIONS, SIZE = 16, 25_000


def trial(rng):
    size = int(rng.integers(4, 40))
    obligor = np.unique(rng.integers(size, size=size), return_inverse=True)[1]
    lgd, exposure = rng.choice([0.2, 0.45, 0.7], size), rng.lognormal(0, 0.7, size)
    exposure[rng.random(size) < 0.1] *= -1
    sd, moving = np.full(size, pick(rng, 0, 0.1, 0.25)), pick(rng, 0, 0.1, 0.4)
    pd, correlation = log_uniform(rng, 0.005, 0.1, size), rng.uniform(0.05, 0.4, size)[obligor]
    together, df, level = bool(rng.random() < 0.5), pick(rng, math.inf, 5.0), pick(rng, 0.98, 0.995)
    terms = exposure, pd, lgd, sd, correlation, moving
    samples = [
        plain_losses(rng, SIZE, terms, obligor, together=together, df=df).sum(axis=1)
        for _ in range(SECTIONS)
    ]
    var = np.quantile(samples, level)
    sections = var + np.maximum(np.array(samples) - var, 0).mean(axis=1) / (1 - level)
    true, error = sections.mean(), sections.std(ddof=1) / math.sqrt(SECTIONS)
    model = qt.CreditPortfolio(
        exposure,
        pd,
        lgd,
        lgd_sd=sd,
        asset_correlation=correlation,
        obligor=obligor,
        df=df,
        lgd_correlation=moving,
        obligor_lgd="together" if together else "independent",
    )
    found = qt.estimate(
        model, qt.ES(level), n=10_000, seed=int(rng.integers(2**48)), threads=1, progress=False
    )
    stderr = math.hypot(found.stderr, error)
    reach = math.hypot(found.ci[1] - found.value, 2.13 * error)  # Student's, for so few sections
    text = f"{model}, sd {sd[0]}, LGD correlation {moving}{', together' * together}; ES({level})"
    return Trial(
        text, found.value, stderr, (found.value - reach, found.value + reach), true, found.warnings
    )
