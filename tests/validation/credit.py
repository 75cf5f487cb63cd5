"""A few groups of loans of any sizes, against the enumeration of their defaults."""

import math

import numpy as np
from scipy import stats

import quantail as qt
from credit_truths import group_losses, joint_defaults
from validation.case import Case, log_uniform, pick
from validation.truths import Points, distortion_of


class WithOneBeta:
    """Fixed losses, and one more loan that loses `size` times a beta variable."""

    def __init__(self, losses, without, together, size, a, b):
        self.losses, self.without, self.together = losses, without, together
        self.size, self.beta = size, stats.beta(a, b)

    def sf(self, x):
        gaps = np.asarray(x)[..., None] - self.losses
        return (gaps < 0) @ self.without + self.beta.sf(gaps / self.size) @ self.together

    def isf(self, tail):
        low, high = 0.0, self.losses.max() + self.size
        if self.sf(0.0) <= tail * (1 + 1e-9):
            return 0.0
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.sf(middle) > tail else (low, middle)
        return high

    def measure(self, measure):
        if isinstance(measure, qt.TailProbability):
            return (value := float(self.sf(measure.threshold))), 1e-9 * value
        var = self.isf(1 - measure.level)
        if isinstance(measure, qt.VaR):
            return var, 1e-9 * var
        kinks = np.unique(np.maximum([var, *self.losses, *(self.losses + self.size)], var))

        def integral(points):  # the midpoint rule, denser towards each kink
            edges = (1 - np.cos(np.linspace(0, math.pi, points))) / 2
            x = np.append(kinks[:-1, None] + np.diff(kinks)[:, None] * edges[:-1], kinks[-1])
            return np.diff(x) @ distortion_of(measure)(self.sf((x[1:] + x[:-1]) / 2))

        return var + (fine := integral(400)), abs(fine - integral(200))


def _groups(rng, *, beta):
    counts = pick(rng, [1], [2, 1], [1, 1, 1, 1, 1, 1], [150], [200, 1], [40, 25], [60, 4, 2])
    if beta:
        counts = [*pick(rng, [], [1], [12]), 1]
    sizes = log_uniform(rng, 1, pick(rng, 3, 1e4), len(counts)) / np.sqrt(counts)
    pds = [pick(rng, 0.0, 1.0, 0.7, *log_uniform(rng, 1e-5, 0.2, 12)) for _ in counts]
    return counts, pick(rng, sizes, np.ceil(sizes), np.ceil(sizes) / 10), np.array(pds)


def draw(rng):
    beta = rng.random() < 0.25
    counts, sizes, pds = _groups(rng, beta=beta)
    df, between = pick(
        rng, (None, None), (rng.uniform(2, 30), None), (None, pick(rng, -0.6, 0, 0.5))
    )
    high = 0.95 if df is between is None else 0.6
    correlations = np.array([pick(rng, 0, *rng.uniform(0, high, 4)) for _ in counts])
    sectors = np.arange(len(counts)) % 2
    axes = np.ones((2, 1)) if between is None else np.linalg.cholesky([[1, between], [between, 1]])
    joint = joint_defaults(counts, pds, axes[sectors] * np.sqrt(correlations)[:, None], df)
    lgds, sds = np.ones(len(counts)), np.zeros(len(counts))
    if beta:
        a, b = log_uniform(rng, 0.2, 30, 2)
        lgds[-1], sds[-1] = stats.beta(a, b).mean(), stats.beta(a, b).std()
        fixed = np.indices(joint.shape[:-1]).reshape(joint.ndim - 1, joint.size // 2).T @ sizes[:-1]
        truth = WithOneBeta(fixed, *joint.reshape(-1, 2).T, sizes[-1], a, b)
    else:
        # Over two variables, the rule is coarse beside a large pool's steep chance of a loss.
        accuracy = 1e-12 if df is between is None or max(counts) < 100 else 1e-7
        truth = Points(group_losses(joint, sizes).sum(axis=0), joint.ravel(), accuracy)

    def build(guise):
        group = np.repeat(np.arange(len(counts)), counts)
        obligor, share = np.arange(len(group)), np.ones(len(group))
        if guise.shuffled:  # backwards, and each fixed loan as two of one obligor
            first = np.where(sds[group] > 0, 1, 0.25)
            group, obligor, share = (
                np.append(x, y)[::-1]
                for x, y in ((group, group), (obligor, obligor), (first, 1 - first))
            )
        return qt.CreditPortfolio(
            guise.scale * sizes[group] * share,
            pds[group],
            lgds[group],
            lgd_sd=sds[group],
            asset_correlation=correlations[group],
            sector=sectors[group],
            sector_correlation=between,
            df=df,
            obligor=obligor,
        )

    text = (
        f"{counts} loans of {sizes.tolist()}, pd {pds.tolist()}, correlation "
        f"{correlations.tolist()}, lgd {lgds[-1]} ± {sds[-1]}, sectors {between}, df {df}"
    )
    return Case(text, build, truth, ("auto", "simulate"), shifts=False, rounding=1e-11)
