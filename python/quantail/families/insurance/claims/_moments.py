"""The exact moments of a compound distribution."""

import math

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import MomentSet, existing_order, power_series
from quantail.families.insurance.compound._compound import Compound


def compound_moments(model: Compound, order: int) -> MomentSet | None:
    """The total's cumulant generating function is the count's, of the payment's."""
    count, loss = model._count, model._native
    # A count's power tail is cut off, which its last finite moment would show.
    order = existing_order(order, min(loss.tail_index, count.tail_index - 1))
    if order < 2 or loss.mean_count == 0:
        return None
    least = min(loss.payment_quantile(1), 0)
    mean = least + loss.payment_excess(least)
    if not (unit := loss.payment_excess(mean) or abs(mean)):
        return None
    cumulants = power_series.log(_payment_series(loss, mean, unit, order))
    cumulants[1] += mean / unit
    growth = power_series.exp(cumulants)
    growth[0] = 0  # E exp(t payment) - 1
    total, p = count.fixed * cumulants, count.probability
    if count.table is not None:
        counts = MomentSet.of_points(np.arange(len(count.table), dtype=float), count.table, order)
        counts_series = power_series.log(
            np.append(1, counts.values) / power_series.factorials(order)
        )
        total += counts.loc * cumulants + power_series.compose(
            counts_series, counts.scale * cumulants
        )
    elif count.family == "poisson":
        total += count.size * growth
    elif count.family != "none":
        sign, weight = (1, p) if count.family == "binom" else (-1, (p - 1) / p)
        total += sign * count.size * power_series.log(np.append(1, weight * growth[1:]))
    if not (deviation := math.sqrt(max(2 * total[2], 0))):
        return None
    loc, total[1] = unit * total[1], 0
    standard = power_series.exp(
        total / deviation ** np.arange(order + 1)
    ) * power_series.factorials(order)
    return MomentSet(float(loc), unit * deviation, standard[1:].tolist())


def _payment_series(loss: _core.AggregateLoss, mean: float, unit: float, order: int) -> Floats:
    """Returns the series of E exp(t (payment - mean) / unit), from the stop-loss transforms."""
    step, series = 0.005, np.zeros(order + 1)
    series[0] = 1
    least = loss.payment_quantile(1)
    for side, furthest in (1, math.exp(30)), (-1, (mean - least) / unit):
        distances = np.exp(np.arange(-20, math.log(max(furthest, 1e-8)), step))
        excesses = np.array([loss.payment_excess(mean + side * unit * x) for x in distances]) / unit
        heights = excesses if side > 0 else np.maximum(excesses - distances, 0)
        for k in range(2, order + 1):
            terms = (side * distances) ** (k - 2) * distances * heights
            rest = terms[-1] / (loss.tail_index - k) if side > 0 else 0  # of a power tail
            series[k] += (step * terms.sum() + rest) / math.factorial(k - 2)
    return series
