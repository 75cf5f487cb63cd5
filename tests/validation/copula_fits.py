"""The estimation error of a book under a fitted t copula, against the model behind its data."""

import numpy as np
from scipy import stats

import quantail as qt
from validation.case import Trial, pick

SHARE = 0.3  # of the usual number of trials, since each has a hundred fits


def trial(rng):
    size, df, days = pick(rng, 2, 4, 12), rng.uniform(4, 15), pick(rng, 500, 1000, 2500)
    loadings, dfs = rng.uniform(-0.3, 0.9, size), rng.uniform(3.5, 12, size)
    shape = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    joint = stats.multivariate_t(shape=shape, df=df).rvs(days, random_state=rng)
    returns = 0.01 * stats.t.ppf(stats.t.cdf(joint, df), dfs)
    true = qt.Marginals([stats.t(x, scale=0.01) for x in dfs], qt.StudentT(df=df, shape=shape))
    held = [{"underlying": k, "kind": "stock", "quantity": rng.normal(1)} for k in range(size)]
    book = qt.OptionBook(held, spots=100, factors=true, horizon=0)
    measure, seed = pick(rng, qt.VaR(0.99), qt.ES(0.975), qt.ES(0.99)), int(rng.integers(2**48))
    found = qt.bootstrap(returns, measure, "t-copula", book, n=4000, seed=seed, threads=1)
    truth = qt.estimate(book, measure, n=30_000, seed=0, threads=1, progress=False).value
    text = f"{size} factors on {days} days, df {df:.3g}; {measure}"
    return Trial(text, found.value, found.stderr, found.ci, truth, found.warnings)
