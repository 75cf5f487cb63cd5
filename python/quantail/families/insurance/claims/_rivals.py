"""The other counts and severities that a validator tries first."""

import math
from typing import Any

import numpy as np

from quantail.factors.internal import scipy_family
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._frequency import Count

_DISPERSION = 2  # about the most that Mailier and others (2006) find for Europe's winter storms
CLUSTERED = "Clustered counts, with twice the variance"
_NORMAL_99 = 2.3263478740408408
# Cells of minus the logarithm of a claim's tail probability, over which its moments are summed.
_EDGES = np.concatenate([[0], np.geomspace(1e-9, 1, 2000), np.arange(1.01, 100, 0.01)])
_LEAST_INDEX = 2.2  # of a tail whose variance those cells hold


def clustered(count: Count) -> Count | None:
    """Returns the negative binomial count with the same mean, for one that is Poisson or such."""
    if count.family not in ("poisson", "nbinom") or not count.size:
        return None
    chance = count.probability if count.family == "nbinom" else 1.0
    mean = count.size * ((1 - chance) / chance if count.family == "nbinom" else 1)
    chance /= _DISPERSION
    return Count(count.fixed, "nbinom", mean * chance / (1 - chance), chance) if mean else None


def other_severity(model: Compound) -> tuple[str, Any] | None:
    """Returns Pareto claims in place of lognormal ones, and lognormal ones in place of others."""
    from scipy import stats

    native = model._severity.native
    least, median, high = native.claims(np.array([1e-300, math.log(2), math.log(100)]))
    if least < 0 or not 0 < median < high:
        return None
    if native.tail_index < _LEAST_INDEX:
        sigma = math.log(high / median) / _NORMAL_99
        return "Lognormal claims with the same median and 99% point", stats.lognorm(
            sigma, scale=median
        )
    claims, chances = native.claims((_EDGES[:-1] + _EDGES[1:]) / 2), -np.diff(np.exp(-_EDGES))
    mean = float(chances @ claims)
    variation = float(chances @ (claims / mean - 1) ** 2)
    if scipy_family(model.severity) == "lognorm" and variation > 1:
        shape = (1 - 1 / variation) / 2
        severity: Any = stats.genpareto(shape, scale=mean * (1 - shape))
        return "Pareto claims with the same mean and variance", severity
    if scipy_family(model.severity) == "lognorm":  # a Pareto variable varies more than its mean
        severity = stats.invgamma(2 + 1 / variation, scale=mean * (1 + 1 / variation))
        return "Inverse gamma claims with the same mean and variance", severity
    severity = stats.lognorm(
        math.sqrt(math.log1p(variation)), scale=mean / math.sqrt(1 + variation)
    )
    return "Lognormal claims with the same mean and variance", severity
