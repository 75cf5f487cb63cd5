"""Euler contributions, against closed forms and enumeration."""

import numpy as np
from scipy import stats

import quantail as qt
from credit_truths import euler_parts, joint_defaults
from validation.case import Trial, log_uniform, pick


def _linear(rng, measure):
    """An elliptical book's parts are its holdings' covariances with the whole."""
    size, df = int(rng.integers(2, 12)), pick(rng, None, rng.uniform(3, 10))
    root = rng.normal(size=(size, size))
    shape, weights = root @ root.T, rng.normal(size=size)
    law = stats.t(df) if df else stats.norm()
    factors = qt.StudentT(df=df, shape=shape) if df else qt.Normal(cov=shape)
    unit = law.ppf(measure.level)
    if isinstance(measure, qt.ES):
        unit = law.expect(lb=unit) / (1 - measure.level)
    truth = unit * weights * (shape @ weights) / np.sqrt(weights @ shape @ weights)
    return f"{size} positions, df {df}", qt.LinearPortfolio(weights, factors), "position", truth


def _loans(rng, measure):
    counts = pick(rng, [2, 1], [1] * 6, [200, 1], [40, 25], [60, 4, 2], [30, 20, 10], [100, 50])
    sizes = log_uniform(rng, 1, pick(rng, 3, 100), len(counts)) / np.sqrt(counts)
    sizes = pick(rng, sizes, np.ceil(sizes), np.ceil(3 * sizes))
    pds, correlations = log_uniform(rng, 1e-3, 0.1, len(counts)), rng.uniform(0, 0.5, len(counts))
    group = np.repeat(np.arange(len(counts)), counts)
    book = qt.CreditPortfolio(sizes[group], pds[group], 1.0, asset_correlation=correlations[group])
    truths = euler_parts(joint_defaults(counts, pds, np.sqrt(correlations)), sizes, measure.level)
    text = f"{counts} loans of {sizes.round(3)}, pd {pds.round(4)}"
    return text, book, group, truths[isinstance(measure, qt.ES)]


def _lines(rng, measure):
    """Independent gamma lines of one scale share any total in the ratio of their shapes."""
    shapes = log_uniform(rng, 0.3, 20, int(rng.integers(2, 6)))
    whole, tail = shapes.sum(), 1 - measure.level
    total = stats.gamma.isf(tail, whole)
    if isinstance(measure, qt.ES):
        total = whole * stats.gamma.sf(total, whole + 1) / tail
    model = qt.Total([stats.gamma(shape) for shape in shapes])
    return f"gamma lines {shapes.round(2)}", model, "line", total * shapes / whole


def _events(rng, measure):
    """Given a year's loss s, an event of size x and rate r has cost r x P(s - x) / P(s)."""
    sizes = np.unique(np.ceil(log_uniform(rng, 1, 60, pick(rng, 3, 10))).astype(int))
    rates, tail = log_uniform(rng, 0.005, 0.5, len(sizes)), 1 - measure.level
    chances, parts = np.zeros(1500), np.zeros((1500, len(sizes)))
    chances[0] = np.exp(-rates.sum())
    for total in range(1, len(chances)):  # Panjer's recursion
        parts[total] = rates * sizes * chances[total - sizes] * (sizes <= total)
        chances[total] = parts[total].sum() / total
    var = int(np.argmax(1 - np.cumsum(chances) <= tail))
    truth = parts[var] / chances[var]
    if isinstance(measure, qt.ES):
        truth = truth + (parts[var + 1 :].sum(axis=0) - chances[var + 1 :].sum() * truth) / tail
    return f"events of {sizes}", qt.EventLosses(rates, sizes), "event", truth


def trial(rng):
    measure = pick(rng, qt.VaR, qt.ES)(pick(rng, 0.99, 0.999, 0.9997))
    text, model, by, truth = pick(rng, _linear, _loans, _loans, _lines, _events)(rng, measure)
    method, n = pick(rng, "auto", "simulate"), pick(rng, 2000, 20_000)
    parts = qt.contributions(model, measure, by, method, n, int(rng.integers(2**48)), 1)
    values, errors = parts.values, parts.stderr
    # An exact total has a stated error of its own, which its parts share.
    exact = np.ptp(parts.total.ci) * (parts.total.method == "exact")
    return Trial(
        f"{text}; {method}, n = {n}; {measure}",
        values,
        errors,
        (values - 1.96 * errors, values + 1.96 * errors),
        truth,
        parts.total.warnings,
        exact + 1e-6 * np.abs(truth).sum(),
    )
