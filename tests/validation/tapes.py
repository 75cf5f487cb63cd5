"""Tapes with a pd and a size for each loan, in many sectors, against each loan's own transform."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtr

import quantail as qt
from credit_truths import TapeTruth
from validation.case import Trial, log_uniform, pick


def draw_tape(rng):
    """Returns its description, its model, its distinct loans' sizes and sectors, and its truth."""
    df, shape = (
        pick(rng, None, None, None, rng.uniform(3, 15)),
        pick(rng, 0, 0, rng.uniform(0.4, 4)),
    )
    count, copies = int(log_uniform(rng, 40, 80 if df else 300)), pick(rng, 1, 4, 25)
    sector_count, between = pick(rng, 1, 2, 5, 12), pick(rng, 0, 0.2, 0.5, 0.8, 1)
    sizes = rng.lognormal(0, spread := rng.uniform(0.3, 1.8), count)
    pds = ndtr(rng.normal(centre := rng.uniform(-3, -1.6), 0.5, count))
    sectors = rng.choice(sector_count, count, p=rng.dirichlet(np.full(sector_count, 2)))
    correlations = rng.uniform(0.05, high := pick(rng, 0.25, 0.5), count)
    if rng.random() < 0.5:
        correlations = correlations[sectors]
    lgd = shape / (2 * shape + 1) if shape else 1
    model = qt.CreditPortfolio(
        np.tile(sizes, copies),
        np.tile(pds, copies),
        lgd,
        lgd_sd=math.sqrt(lgd * (1 - lgd) / (2 * shape + 2)),
        asset_correlation=np.tile(correlations, copies),
        sector=np.tile(sectors, copies),
        sector_correlation=between,
        df=df,
    )
    text = (
        f"{copies} of {count} loans in {sector_count} sectors at {between}, spread {spread:.2f}, "
        f"pd near {ndtr(centre):.2g}, correlations to {high}, df {df}, beta {shape:.2f}"
    )
    terms = {"between": between, "df": df, "shape": shape, "copies": copies}
    truth = partial(TapeTruth, pds=pds, correlations=correlations, sectors=sectors, **terms)
    return text, model, sizes, sectors, truth


def trial(rng):
    text, model, sizes, sectors, truth_of = draw_tape(rng)
    level, shortfall = pick(rng, 0.95, 0.99, 0.999, 0.999, 0.9997, 0.99999), pick(rng, 0, 1)
    settings = pick(rng, {"n": 2000}, {"n": 20_000}, {"rtol": 0.01})
    settings |= {"method": "simulate", "seed": int(rng.integers(2**48)), "threads": 1}
    scale = qt.estimate(model, qt.ES(level), "simulate", 2000, seed=0, threads=1).value
    measure, kind = (qt.VaR, qt.ES)[shortfall](level), pick(rng, "tail", "part", *["total"] * 4)

    def truths(sizes):
        """With all the frequencies and with fewer, whose gap stands for the truth's own error."""
        truth = truth_of(sizes, scale=scale)
        if kind == "tail":
            return np.array([truth.tail(0.9 * scale, kept) for kept in (1, 0.6, 0.35)])
        return np.array([truth.var_and_es(level, kept)[shortfall] for kept in (1, 0.6, 0.35)])

    if kind == "part":  # by Euler's theorem, the slope in that part's size
        inside = pick(rng, sectors == sectors[0], sizes == sizes.max())
        parts = qt.contributions(model, measure, np.resize(inside, len(model.pd)), **settings)
        place, result = parts.names.index(True), parts.total
        value, stderr = parts.values[place], parts.stderr[place]
        ci = value - 1.96 * stderr, value + 1.96 * stderr
        true = (truths(sizes * (1 + 1e-4 * inside)) - truths(sizes * (1 - 1e-4 * inside))) / 2e-4
        if not shortfall and result.stderr < 1e-3 * result.value and "two-step" in result.method:
            # The VaR is one sum of a few fixed losses, whose parts a smooth truth does not have.
            kind, value, stderr, ci = "total", result.value, result.stderr, result.ci
            true = truths(sizes)
    else:
        measure = qt.TailProbability(0.9 * scale) if kind == "tail" else measure
        result, true = qt.estimate(model, measure, progress=False, **settings), truths(sizes)
        value, stderr, ci = result.value, result.stderr, result.ci
    text = f"{text}; {result.method}, {settings}; {kind} of {measure}"
    return Trial(text, value, stderr, ci, true[0], result.warnings, np.ptp(true))
