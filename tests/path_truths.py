"""The laws of diffusions' losses, found without simulation."""

import math

import numpy as np
from scipy import integrate, optimize, stats

import quantail as qt

EULER = {10: 0.102918, 20: 0.00348988}  # 100 steps, by inversion of the characteristic function
LOGNORMAL = {10: 0.10280707, 20: 0.0034241939}
HESTON = {20: 0.0172424, 30: 0.000947467}  # in continuous time


def gbm(**changes):
    return qt.GBM(**{"x0": 50, "drift": 0.05, "volatility": 0.2, "horizon": 1} | changes)


def heston(**changes):
    variance = {"v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.3, "rho": -0.7}
    return qt.Heston(**{"x0": 50, "drift": 0.05, "horizon": 1} | variance | changes)


def heston_tail(m):
    """P(L > loss) as a function, by Gil-Pelaez's inversion in continuous time."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    edges = np.r_[0, 0.1, 0.3, 1, 2:4000:2]
    half = np.diff(edges)[:, None] / 2
    u = (edges[:-1, None] + half * (nodes + 1)).ravel()
    b = m.kappa - m.rho * m.xi * 1j * u
    d = np.sqrt(b * b + m.xi**2 * (1j * u + u * u))
    g, decay = (b - d) / (b + d), np.exp(-d * m.horizon)
    level = m.kappa * m.theta * ((b - d) * m.horizon - 2 * np.log((1 - g * decay) / (1 - g)))
    slope = (b - d) * (1 - decay) / (1 - g * decay)
    terms = np.exp((level + slope * m.v0) / m.xi**2) * (half * weights).ravel() / u / math.pi

    def tail(loss):
        distance = m.drift * m.horizon - math.log1p(-loss / m.x0)
        return 0.5 - (terms * np.exp(1j * u * distance)).imag.sum()

    return tail


def var_and_es(tail_at, level, low, high):
    var = optimize.brentq(lambda x: tail_at(x) - (1 - level), low, high, xtol=1e-9)
    excess = integrate.fixed_quad(np.vectorize(tail_at), var, high, n=24)[0]
    return var, var + excess / (1 - level)


def passage(barrier, steps, deviation, memory=1.0, shift=0.0, both_sides=False):
    """P(x' = memory x + shift + deviation Z passes the barrier within `steps`), from x = 0."""
    low = (
        -barrier
        if both_sides
        else -9 * deviation * math.sqrt(min(steps, 1 / (1.00001 - memory**2)))
    )
    nodes, weights = np.polynomial.legendre.leggauss(300)
    x = np.r_[0, low + (barrier - low) * (nodes + 1) / 2]
    law = stats.norm((memory * x + shift)[:, None], deviation)
    moves = law.pdf(x[1:]) * weights * (barrier - low) / 2
    leaves = (law.sf(barrier) + both_sides * law.cdf(-barrier))[:, 0]
    chance = np.zeros(len(x))
    for _ in range(steps):
        chance = leaves + moves @ chance[1:]
    return chance[0]
