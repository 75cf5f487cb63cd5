"""The joint distribution of the defaults of a few groups of loans, by Gauss-Legendre rules."""

import math

import numpy as np
from scipy import optimize, stats
from scipy.special import ive, ndtr, roots_legendre


def _normal_nodes(panels):
    nodes, weights = roots_legendre(8)
    z = ((np.arange(panels)[:, None] + (nodes + 1) / 2) * 16 / panels - 8).ravel()
    return z, np.tile(weights, panels) * 8 / panels * stats.norm.pdf(z)


def joint_defaults(counts, pds, loadings, df=None):
    """An axis for each group's number of defaults. At most two factors, the t copula's included."""
    loadings = np.reshape(loadings, (len(counts), -1))
    variables = loadings.shape[1] + (df is not None)
    line, line_weights = _normal_nodes(300 if variables == 1 else 36)
    places = np.indices([len(line)] * variables).reshape(variables, -1)
    z, weights = line[places], line_weights[places].prod(axis=0)
    z, weights = z[:, weights > 1e-18], weights[weights > 1e-18]
    shock = 1 if df is None else np.sqrt(stats.chi2.ppf(ndtr(z[-1]), df) / df)
    masses = []
    for count, pd, row in zip(counts, pds, loadings, strict=True):
        edge = (stats.norm() if df is None else stats.t(df)).ppf(pd) * shock
        chance = ndtr((edge - row @ z[: len(row)]) / math.sqrt(1 - row @ row))[:, None]
        k = np.arange(count + 1)
        masses.append(
            np.array([float(math.comb(count, j)) for j in k])
            * chance**k
            * (1 - chance) ** (count - k)
        )
    rest = weights[:, None]
    for mass in masses[1:]:
        rest = (rest[:, :, None] * mass[:, None]).reshape(len(weights), -1)
    return (masses[0].T @ rest).reshape([count + 1 for count in counts])


def group_losses(joint, sizes):
    """For each group, its loss in each outcome."""
    return np.indices(joint.shape).reshape(joint.ndim, -1) * np.array(sizes, float)[:, None]


def euler_parts(joint, sizes, level):
    """The groups' shares of VaR and of ES."""
    parts, chances = group_losses(joint, sizes), joint.ravel()
    losses = parts.sum(axis=0).round(9)
    var = min(x for x in np.unique(losses) if chances[losses > x].sum() <= 1 - level)
    at, above = chances * (losses == var), chances * (losses > var)
    of_var = parts @ at / at.sum()
    return of_var, of_var + (parts @ above - above.sum() * of_var) / (1 - level)


class TapeTruth:
    """The loss of a tape whose sectors have one correlation, from each loan's own transform.

    The sectors are independent given their common factor, so the integrals nest. `shape` is the a
    of an LGD that is Beta(a, a + 1), and each loan stands for `copies` of itself. Losses are read
    up to twice the `scale`.
    """

    _DAMPING, _FREQUENCIES = 16, 256

    def __init__(self, sizes, pds, correlations, sectors, *, between, df, shape, copies, scale):
        self.period = 3 * scale
        self.s = (-self._DAMPING + 2j * np.pi * np.arange(self._FREQUENCIES)) / self.period
        z = np.outer(sizes, self.s)
        rises = (_beta_transform(shape, z) if shape else np.exp(z)) - 1
        # Given the factor, the loss narrows as the root of the copies, and the steps must too.
        y = np.linspace(-8.4, 8.4, 1 + round(84 * max(math.sqrt(copies), 2 if df else 1)))
        common = _trapezoid(y[None])[0] if between < 1 else None
        w = np.linspace(-7, 7, 29) if df else np.zeros(1)
        shocks = np.sqrt(stats.chi2.ppf(ndtr(w), df) / df) if df else [1]
        edges, self.transform, self.mean = (stats.t(df) if df else stats.norm()).ppf(pds), 0, 0
        for shock, weight in zip(shocks, _trapezoid(w[None])[0], strict=True):
            if weight < 1e-13:
                continue
            spread = np.sqrt(1 - correlations)[:, None]
            chances = ndtr((edges[:, None] * shock + np.outer(np.sqrt(correlations), y)) / spread)
            whole = np.ones((len(y), len(self.s)), complex)
            for sector in np.unique(sectors):
                product = np.ones_like(whole)
                for k in np.flatnonzero(sectors == sector):
                    product *= 1 + chances[k, :, None] * rises[k]
                product **= copies
                if common is not None:
                    gaps = (y - math.sqrt(between) * y[:, None]) / math.sqrt(1 - between)
                    product = _trapezoid(gaps) @ product
                whole *= product
            self.transform = self.transform + weight * _trapezoid(y[None])[0] @ whole
        self.mean = copies * pds @ sizes * (shape / (2 * shape + 1) if shape else 1)

    def _inverse(self, x, power, kept):
        share = np.arange(self._FREQUENCIES) / (kept * self._FREQUENCIES)
        terms = self.transform * np.exp(-self.s * x - 25 * share**8) / self.s**power
        return (2 * terms.real.sum() - terms[0].real) / self.period

    def tail(self, x, kept=1):
        return 1 / -math.expm1(-self._DAMPING) + self._inverse(x, 1, kept)

    def var_and_es(self, level, kept=1):
        """`kept` is the share of the frequencies that is used."""
        low, high = self.period / 30, self.period / 1.5
        if self.tail(low, kept) < 1 - level:  # a VaR far under its ES
            low = 0
        var = optimize.brentq(lambda x: self.tail(x, kept) - (1 - level), low, high, rtol=1e-13)
        ratio = math.exp(-self._DAMPING)
        aliases = (self.mean - var - self.period * ratio / (1 - ratio)) / (1 - ratio)
        return np.array([var, var + (aliases + self._inverse(var, 2, kept)) / (1 - level)])


def _trapezoid(rows):
    """The weights of evenly spaced values of a standard normal variable, row by row."""
    densities = np.exp(-(rows**2) / 2) + 1e-300
    return densities / densities.sum(axis=1, keepdims=True)


def _beta_transform(a, z):
    """E exp(z X) for X with the distribution Beta(a, a + 1), by Kummer's second formula."""
    scale = math.gamma(a + 0.5) * (-z / 4) ** (0.5 - a) * np.exp(1j * z.imag / 2)
    return scale * (ive(a - 0.5, -z / 2) + ive(a + 0.5, -z / 2))
