"""The joint distribution of the defaults of a few groups of loans, by Gauss-Legendre rules."""

import math

import numpy as np
from scipy import stats
from scipy.special import ndtr, roots_legendre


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
