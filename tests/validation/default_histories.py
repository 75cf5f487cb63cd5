"""The estimation error of a loan book that is fitted to 20 years of defaults."""

import numpy as np
from scipy import special

import quantail as qt
from quantail.engine import Progress
from validation.case import Trial, log_uniform, pick

SHARE = 0.25  # of the usual number of trials, since each runs the book for every replicate
YEARS, LOANS, LEVEL = 20, 20_000, 0.999


def trial(rng):
    grades, correlation = pick(rng, 1, 1, 3), rng.uniform(0.02, 0.25)
    pds = np.append(log_uniform(rng, 2e-4, 0.01, grades - 1), log_uniform(rng, 0.005, 0.1))
    obligors = np.round(log_uniform(rng, 100, 2000, grades) * rng.uniform(0.5, 1, (YEARS, 1)))
    distances = special.ndtri(pds) + np.sqrt(correlation) * rng.normal(size=(YEARS, 1))
    defaults = rng.binomial(
        obligors.astype(int), special.ndtr(distances / np.sqrt(1 - correlation))
    )
    exposure, settings = rng.uniform(1, 2, grades), {"seed": int(rng.integers(2**48)), "threads": 1}
    model = qt.fit_defaults(obligors, defaults).portfolio(exposure, range(grades), count=LOANS)
    with Progress(1, shown=False):
        found = qt.estimation_error(model, qt.VaR(LEVEL), n=4096, **settings)
    # So many loans are as good as infinitely many, beside this error.
    stressed = special.ndtri(pds) + np.sqrt(correlation) * special.ndtri(LEVEL)
    true = exposure @ special.ndtr(stressed / np.sqrt(1 - correlation))
    text = f"{defaults.sum(axis=0)} of {obligors.sum(axis=0)}, rho {correlation:.2f}; VaR"
    return Trial(text, found.value, found.stderr, found.ci, true, found.warnings)
