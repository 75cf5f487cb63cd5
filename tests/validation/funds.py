"""Mixed books under normal, t and copula factors, against a naive twin on Sobol points."""

import math

import numpy as np
from scipy import stats

import quantail as qt
from fund_truths import USUAL_MOVES, random_fund
from validation.case import Trial, pick
from validation.truths import by_sobol_points

SHARE = 0.5  # of the usual number of trials, since the twin takes a second
HORIZON, DAYS = 0.04, 10


def _laws(rng, names):
    def law(scale):
        return pick(
            rng,
            stats.t(rng.uniform(3, 10), 0, scale),
            stats.norm(0, scale),
            stats.laplace(0, scale),
        )

    return {name: law(USUAL_MOVES[name] * math.sqrt(DAYS)) for name in names}


def _of_marginal(law, joint, df):
    """Reads the quantile from a fine table in the variable's asinh, which is sooner than SciPy."""
    grid = np.linspace(0, 12 if math.isfinite(df) else 2.9, 6000)
    tails = (stats.t(df) if math.isfinite(df) else stats.norm).sf(np.sinh(grid))
    table = np.arcsinh(law.isf(np.maximum(tails, 1e-25)) / law.isf(0.25))
    return (
        np.sign(joint) * np.sinh(np.interp(np.arcsinh(np.abs(joint)), grid, table)) * law.isf(0.25)
    )


def trial(rng):
    """Two to four of the factors move, so that the twin's points are dense enough."""
    fund = random_fund(rng, pick(rng, "USD", "EUR", "JPY", "GBP"))
    fund.positions = [p for p in fund.positions if rng.random() < 0.4 or "spread_factor" in p]
    moving = [pick(rng, "EURUSD", "USDJPY", "EURGBP", "5Y"), pick(rng, "BBB", "30Y")]
    moving += [
        str(x) for x in rng.choice(["A", "B", "VOL", "Bund"], rng.integers(3), replace=False)
    ]
    df, copula = pick(rng, math.inf, rng.uniform(3.5, 10)), rng.random() < 0.5
    loadings = rng.uniform(-0.9, 0.9, len(moving))
    shape = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    laws, scales = _laws(rng, moving), [USUAL_MOVES[x] * math.sqrt(DAYS) for x in moving]

    def loss(points):
        joint = dict(zip(moving, np.linalg.cholesky(shape) @ points.T, strict=True))
        moves = {
            name: _of_marginal(laws[name], x, df) if copula else scale * x
            for (name, x), scale in zip(joint.items(), scales, strict=True)
        }
        return fund.losses(moves | {x: 0.0 for x in USUAL_MOVES if x not in moves}, HORIZON).sum(
            axis=1
        )

    names = [*moving, *(name for name in USUAL_MOVES if name not in moving)]
    whole, mean = np.eye(len(names)), dict.fromkeys(names, 0.0)
    whole[: len(moving), : len(moving)] = shape
    sizes = np.ones(len(names)) if copula else np.pad(scales, (0, len(names) - len(moving)))
    whole *= np.outer(sizes, sizes)
    factors = (
        qt.Normal(mean=mean, cov=whole)
        if math.isinf(df)
        else qt.StudentT(df=df, mean=mean, shape=whole)
    )
    if copula:
        factors = qt.Marginals({x: laws.get(x, stats.norm(0, 1e-14)) for x in names}, factors)
    book = qt.OptionBook(fund.positions, factors=factors, horizon=HORIZON, **fund.arguments())
    truth, level = (
        by_sobol_points(loss, len(moving), rng, df),
        pick(rng, 0.975, 0.99, 0.999, 0.9999),
    )
    if truth.isf(0.5) == truth.isf(1 - level):  # it holds nothing that moves, and so has no tail
        return trial(rng)
    measure = pick(rng, qt.VaR(level), qt.ES(level), qt.TailProbability(truth.isf(1 - level)))
    true, error = truth.measure(measure)
    settings = pick(rng, {"n": 4000}, {"n": 30_000}, {"rtol": 0.02})
    found = qt.estimate(
        book, measure, seed=int(rng.integers(2**48)), threads=1, progress=False, **settings
    )
    text = f"{moving} in {fund.base}, df {df:.3g}{' copula' * copula}, {settings}; {measure}"
    # The truth's own error widens the interval.
    ci = [
        found.value + math.copysign(math.hypot(end - found.value, 1.96 * error), side)
        for end, side in zip(found.ci, (-1, 1), strict=True)
    ]
    return Trial(
        text,
        found.value,
        math.hypot(found.stderr, error),
        ci,
        true,
        found.warnings,
        1e-6 * abs(true),
    )
