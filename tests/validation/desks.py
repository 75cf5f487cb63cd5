"""Option books on up to 60 underlyings, in short and long runs, against a convolution.

Given the chi-square variable of uncorrelated t factors, the underlyings' losses are independent.
"""

import math

import numpy as np
from scipy import fft, optimize, special, stats

import quantail as qt
from validation.books import HORIZON, RATE, SPOT, positions_on, value
from validation.case import Trial, pick

SCALE = 0.05  # of each return


class Truth:
    """`kinds` has pairs: the positions on one underlying, and how many underlyings hold them."""

    def __init__(self, kinds, df, fineness=1):
        spreads, self.weights = np.ones(1), np.ones(1)
        cells = fineness * (2**14 if math.isinf(df) else 2**10)
        if math.isfinite(df):  # by the trapezoidal rule in the logarithm of the chi-square
            logs = np.linspace(-36 / (df - 1), 3, 120 * fineness)
            self.weights = stats.chi2(df, scale=1 / df).pdf(np.exp(logs)) * np.exp(logs)
            spreads, self.weights = np.exp(-logs / 2), self.weights / self.weights.sum()
        edges = np.linspace(-7, 7, 2 * cells + 1)
        moves, masses = SCALE * (edges[1:] + edges[:-1]) / 2, np.diff(special.ndtr(edges))
        self.tables = [_convolved(kinds, spread * moves, masses, cells) for spread in spreads]

    def _mixed(self, loss, column):
        rows = (np.interp(loss, table[0], table[column]) for table in self.tables)
        return self.weights @ np.fromiter(rows, float)

    def tail(self, loss):
        return self._mixed(loss, 1)

    def var_and_es(self, level):
        var = optimize.brentq(lambda x: self.tail(x) - (1 - level), -1e7, 1e7, xtol=1e-10)
        under = self.weights @ [max(table[0][0] - var, 0) for table in self.tables]
        return var, var + (self._mixed(var, 2) + under) / (1 - level)


def _convolved(kinds, moves, masses, cells):
    """Returns losses, the probability above each, and the mean excess over each."""
    spots = SPOT * np.maximum(1 + moves, 0)
    each = [
        sum(p["quantity"] * (value(p, SPOT, 0) - value(p, spots, HORIZON)) for p in positions)
        for positions, _ in kinds
    ]
    counts = np.array([count for _, count in kinds])
    means = np.array([masses @ losses for losses in each])
    spread = math.sqrt(counts @ [masses @ (x - masses @ x) ** 2 for x in each])
    reach = 8 * spread + 1.5 * max(map(np.ptp, each)) + 1e-9
    step, transform = reach / cells, 1
    for losses, mean, count in zip(each, means, counts, strict=True):
        places, over = np.divmod((losses - mean) / step, 1)
        places = places.astype(int)
        own = np.bincount(places % (2 * cells), masses * (1 - over), 2 * cells)
        own += np.bincount((places + 1) % (2 * cells), masses * over, 2 * cells)
        transform = transform * fft.rfft(own) ** count
    above = np.cumsum(np.roll(fft.irfft(transform), cells)[::-1])[::-1]
    excess = (np.cumsum(above[::-1])[::-1] - above / 2) * step
    return counts @ means + (np.arange(-cells, cells) - 0.5) * step, above, excess


def book_of(kinds, df):
    held = [positions for positions, count in kinds for _ in range(count)]
    shape = np.full(len(held), SCALE**2)
    return qt.OptionBook(
        [p | {"underlying": k} for k, positions in enumerate(held) for p in positions],
        spots=SPOT,
        factors=qt.Normal(cov=shape) if math.isinf(df) else qt.StudentT(df=df, shape=shape),
        horizon=HORIZON,
        rate=RATE,
    )


def trial(rng):
    kinds = [(positions_on(rng, 0), pick(rng, 1, 2, 5, 20)) for _ in range(rng.integers(2, 4))]
    df = pick(rng, math.inf, rng.uniform(2.5, 6), rng.uniform(2.5, 6), rng.uniform(6, 12))
    level, kind = pick(rng, 0.95, 0.99, 0.99, 0.999, 0.9999), pick(rng, 0, 0, 1, 1, "tail")
    settings = pick(rng, {"n": 4000}, {"n": 60_000}, {"rtol": 0.01}, {"rtol": 0.03})
    truths = [Truth(kinds, df, fineness) for fineness in (2, 1)]
    if kind == "tail":
        measure = qt.TailProbability(truths[0].var_and_es(level)[0])
        true = [truth.tail(measure.threshold) for truth in truths]
    else:
        measure = (qt.VaR, qt.ES)[kind](level)
        true = [truth.var_and_es(level)[kind] for truth in truths]
    measures = [measure, *pick(rng, [], [], [qt.ES(0.975)], [qt.VaR(0.99), qt.ES(0.999)])]
    seed = int(rng.integers(2**48))
    result = qt.estimate(
        book_of(kinds, df), measures, seed=seed, threads=1, progress=False, **settings
    )[0]
    rays = "rays" if result.diagnostics["ray_sampling"] else "no rays"
    text = (
        f"{[count for _, count in kinds]} underlyings, df {df:.3g}, {rays}, {settings}; {measure}"
    )
    slack = 3 * np.ptp(true)  # a very large short makes the convolution converge slowly
    return Trial(text, result.value, result.stderr, result.ci, true[0], result.warnings, slack)
