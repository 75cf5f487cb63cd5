"""The tilt and the share of each quantile level, from the pivot sample (lines 4 to 14)."""

import math
from dataclasses import dataclass

import numpy as np

from quantail._checks import Floats
from quantail.families.black_box._weighted import WeightedLosses, distort
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures.internal import reach_of


@dataclass(frozen=True)
class Levels:
    thetas: Floats
    shares: Floats
    owners: list[int]  # the measure that each level belongs to


def cell_edges(measure: Measure, cells: int) -> Floats:
    """Rising tail probabilities that cut a distortion's reach evenly."""
    return np.linspace(0, reach_of(measure), cells + 1)


def choose_levels(pivots: WeightedLosses, measures: list[Measure], cells: int) -> Levels:
    thetas, shares, owners = [], [], []
    for owner, measure in enumerate(measures):
        if isinstance(measure, TailProbability):
            tails, steps = np.array([pivots.tail_at(measure.threshold)]), np.ones(1)
        elif isinstance(measure, VaR):
            tails, steps = np.array([1 - measure.level]), np.ones(1)
        else:
            edges = cell_edges(measure, cells)
            tails, steps = (edges[1:] + edges[:-1]) / 2, np.diff(distort(measure, edges))
        tilts, variances = np.transpose([_level(pivots, float(tail)) for tail in tails])
        roots = np.sqrt(variances * np.maximum(steps, 0))
        roots = roots if 0 < roots.sum() < math.inf else np.ones(len(roots))
        thetas += list(tilts)
        shares += list(roots / roots.sum() / len(measures))
        owners += [owner] * len(tails)
    return Levels(np.array(thetas), np.array(shares), owners)


def _level(pivots: WeightedLosses, tail: float) -> tuple[float, float]:
    """The tilt whose mean loss is the quantile, and the variance of that quantile's estimator."""
    from scipy import optimize

    losses, weights = pivots.losses, pivots.weights / pivots.weights.sum()
    top, deviation = losses.max(), math.sqrt(np.cov(losses, aweights=weights, ddof=0))
    if not deviation > 0:
        return 0.0, 1.0
    # No tilt has the largest loss as its mean, and one near it would rest on that point alone.
    quantile = min(pivots.quantile(tail), float(np.sort(losses)[-3]))
    quantile = min(quantile, (top + losses[losses < top].max()) / 2)

    def excess(theta: float) -> float:
        return float((weights * np.exp(theta * (losses - top) / deviation)) @ (losses - quantile))

    high = 1.0
    while excess(high) < 0 and high < 1e12:
        high *= 2
    theta = optimize.brentq(excess, 0, high) / deviation if excess(0) < 0 <= excess(high) else 0.0
    above = losses > quantile
    log_scale = math.log(weights @ np.exp(theta * (losses - top))) + theta * (top - quantile)
    moment = weights[above] @ np.exp(
        np.minimum(log_scale - theta * (losses[above] - quantile), 300)
    )
    width = 1.06 * deviation * len(losses) ** -0.2  # of a Gaussian kernel, by Silverman's rule
    density = weights @ np.exp(-(((losses - quantile) / width) ** 2) / 2) / width + 1e-100 / width
    return float(theta), float(
        max(moment - weights[above].sum() ** 2, 0) / (density * deviation) ** 2
    )
