"""Samples against the distributions that they come from, and tables against their definitions."""

import math

import numpy as np
from scipy import stats

import quantail as qt
from validation.case import Case, log_uniform, pick
from validation.truths import Continuous, Points


def _sample(rng):
    law = pick(rng, stats.norm(), stats.t(6), stats.lognorm(0.6), stats.expon(), stats.uniform())
    size = pick(rng, 3000, 20_000, 100_000)
    losses = law.rvs(size, random_state=rng)
    weights = pick(rng, None, rng.gamma(3, size=size))

    def build(guise):
        order = slice(None, None, -1 if guise.shuffled else 1)
        return qt.Empirical(
            guise.shift + guise.scale * losses[order], None if weights is None else weights[order]
        )

    truth = Continuous(law.sf, 0, 1, top=law.support()[1])
    return Case(f"{size} draws of {law.dist.name}", build, truth, deepest=30 / size)


def _weighted(rng):
    shift, size = rng.uniform(1.5, 3.5), 20_000
    points = shift + rng.normal(size=size)

    def build(guise):
        return qt.WeightedSample(guise.shift + guise.scale * points, shift * (shift / 2 - points))

    return Case(
        f"normal draws shifted by {shift:.2f}", build, Continuous(stats.norm.sf, 0, 1), deepest=1e-5
    )


def _table(rng):
    size = pick(rng, 1, 2, 10, 1000)
    losses = np.round(rng.standard_t(3, size) * 10, pick(rng, 0, 6))
    chances = pick(rng, np.ones(size), log_uniform(rng, 1e-12, 1, size))
    chances = chances / math.fsum(chances)

    def build(guise):
        values, masses = guise.shift + guise.scale * losses, chances
        if guise.shuffled:
            values, masses = np.append(values, 1e30)[::-1], np.append(masses, 0)[::-1]
        return qt.Discrete(values, masses)

    return Case(f"a table of {size}", build, Points(losses, chances), deepest=1e-9)


def draw(rng):
    return pick(rng, _sample, _sample, _weighted, _table)(rng)
