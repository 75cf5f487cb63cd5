"""Diffusions, against Gaussian chains solved on a grid, or Heston's chain by plain paths."""

import math
from functools import cache

import numpy as np
from scipy import special

import quantail as qt
from validation.case import Case, log_uniform, pick
from validation.truths import Continuous, Points, Replicated


def passage(steps, memory, drift, both_sides):
    """The distribution of the largest x, or |x|, of x' = memory x + drift + Z, from x = 0."""
    spread = math.sqrt(sum(memory ** (2 * k) for k in range(steps)))
    mean = drift * sum(memory**k for k in range(steps))

    @cache
    def log_sf(barrier):
        low = -barrier if both_sides else min(mean, 0) - 7 * spread
        nodes, weights = special.roots_legendre(30 + int(2 * (barrier - low)))
        x = np.r_[0, low + (barrier - low) * (nodes + 1) / 2]
        means = (memory * x + drift)[:, None]
        moves = (
            np.exp(-((x[1:] - means) ** 2) / 2) * weights * (barrier - low) / math.sqrt(8 * np.pi)
        )
        leaves = (special.ndtr(means - barrier) + both_sides * special.ndtr(-barrier - means))[:, 0]
        chance = np.zeros(len(x))
        for _ in range(steps):
            chance = leaves + moves @ chance[1:]
        return math.log(max(chance[0], 1e-300))

    top = max(mean, 0) + 10 * spread
    curve = np.polynomial.Chebyshev.interpolate(np.vectorize(log_sf), 30, [1e-6, top])
    return lambda x: 1.0 if x < 0 else 0.0 if x > top else min(math.exp(curve(x)), 1), spread


def _ornstein_uhlenbeck(rng):
    steps, speed = pick(rng, 5, 20, 50, 100), pick(rng, 0, 1, log_uniform(rng, 1, 60))
    memory = max(1 - speed / steps, 0)
    worst, both_sides = rng.random() < 0.7, rng.random() < 0.4
    growth = pick(rng, 0, 0, rng.uniform(0.3, 2.5)) * (not worst)
    sf, spread = passage(steps, memory, 0, both_sides) if worst else (None, None)
    if not worst:
        spread = math.sqrt(sum(memory ** (2 * k) for k in range(steps)))

        def sf(x):
            if growth:
                x = spread / growth * math.log(x) if x > 0 else -math.inf
            return min((1 + both_sides) * special.ndtr(-x / spread), 1)

    def build(guise):
        def loss(x):
            x = x[:, -1]
            x = np.abs(x) if both_sides else x
            return guise.shift + guise.scale * (np.exp(growth * x / spread) if growth else x)

        return qt.Diffusion(
            x0=np.zeros(1 + (guise.shuffled and steps < 50)),  # a variable that does not count
            drift=lambda t, x: (memory - 1) * x,
            diffusion=lambda t, x: 1.0,
            loss=loss,
            horizon=steps,
            steps=steps,
            worst=worst,
        )

    text = f"OU, {steps} steps, memory {memory:.3g}, {worst=}, {both_sides=}, growth {growth:.2g}"
    return Case(text, build, Continuous(sf, 0, 1 if growth else spread, accuracy=1e-5))


def _gbm(rng):
    steps, worst = pick(rng, 1, 12, 50), rng.random() < 0.5
    volatility = pick(rng, log_uniform(rng, 1e-7, 0.05), log_uniform(rng, 0.05, 1.5))
    drift = volatility * rng.normal() / 2
    trend, shock = volatility**2 / 2 - drift, volatility / math.sqrt(steps)
    largest = passage(steps, 1, trend / steps / shock, False)[0] if worst else None

    def sf(x):
        fall = -math.log1p(-x) if x < 1 else math.inf
        return largest(fall / shock) if worst else special.ndtr((trend - fall) / volatility)

    def build(guise):
        terms = {"drift": drift, "volatility": volatility, "steps": steps, "worst": worst}
        return qt.GBM(x0=guise.scale, horizon=1, **terms)

    truth = Continuous(sf, 0, min(volatility, 0.3), top=1, accuracy=1e-5 if worst else 1e-8)
    methods = ("auto",) if worst else ("auto", "simulate")
    return Case(
        f"GBM, {steps} steps, volatility {volatility:.3g}, {worst=}", build, truth, methods, False
    )


def _heston(rng):
    terms = {
        "drift": 0.03,
        "v0": log_uniform(rng, 1e-3, 0.3),
        "theta": log_uniform(rng, 1e-3, 0.3),
        "kappa": log_uniform(rng, 0.05, 10),
        "xi": pick(rng, 1e-6, log_uniform(rng, 0.05, 1.5)),
        "rho": pick(rng, -0.999, -0.7, 0, 0.8),
        "horizon": pick(rng, 0.04, 1),
        "steps": pick(rng, 2, 6),
        "worst": bool(rng.random() < 0.4),
    }
    plain = qt._core.PathSampler.plain(qt.Heston(x0=1, **terms)._native())
    rows = plain.draw(int(rng.integers(2**62)), 0, 8, 1 << 17, 1)[0]
    tops = np.partition(rows, 100_000, axis=1)[:, 100_000:]
    truth = Replicated([Points(top, np.full(len(top), 2.0**-17)) for top in tops])
    text = f"Heston, {', '.join(f'{key} {value:.3g}' for key, value in terms.items())}"
    return Case(
        text, lambda g: qt.Heston(x0=g.scale, **terms), truth, shifts=False, deepest=1e-3, n=4000
    )


def draw(rng):
    return pick(rng, _ornstein_uhlenbeck, _ornstein_uhlenbeck, _gbm, _heston)(rng)
