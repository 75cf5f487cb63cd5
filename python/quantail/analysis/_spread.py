"""From the figures of many replicates to a standard error and an interval."""

import math
from dataclasses import replace

import numpy as np

from quantail._checks import Floats
from quantail.engine import Estimate
from quantail.errors import ErrorBarWarning
from quantail.measures import TailProbability, VaR

# A deviation that is this many times what the middle 95% imply comes of one or two replicates.
_MOST_EXCESS = 1.5


def with_percentiles(point: Estimate, values: Floats, share: float) -> Estimate:
    """The percentile interval. The replicates are `share` of the sample's length."""
    if share < 1 and math.isfinite(point.value):
        values = point.value + (values - point.value) * math.sqrt(share)
    return _with_spread(point, values, values)


def with_pivot(
    point: Estimate, values: Floats, share: float, truth: float, origin: float, caution: float
) -> Estimate:
    """The interval that takes the sample's figure over the truth to vary as the replicates' do over
    their own `truth`. Figures are measured from `origin`, about which volatility scales them.
    The upper end is stretched by `caution`."""
    if not math.isfinite(point.value + truth):
        return with_percentiles(point, values, share)
    centred = point.value - origin
    if min(centred, truth - origin, values.min() - origin) > 0:
        logs = np.log((values - origin) / (truth - origin)) * math.sqrt(share)
        return _with_spread(
            point, centred * logs, origin + centred * np.exp(-np.minimum(logs, caution * logs))
        )
    errors = (values - truth) * math.sqrt(share)
    return _with_spread(point, errors, point.value - np.minimum(errors, caution * errors))


def _with_spread(point: Estimate, errors: Floats, truths: Floats) -> Estimate:
    """The standard deviation of `errors`, and the middle 95% of `truths`."""
    ranked = np.sort(truths)
    outer = max(0, round(0.025 * (len(ranked) + 1)) - 1)
    spread, notes = math.inf, point.warnings
    if np.isfinite(errors).all():
        spread = float(errors.std(ddof=1))
        usual = float(np.ptp(np.quantile(errors, [0.025, 0.975]))) / 3.92
        if spread > _MOST_EXCESS * usual > 0 and not isinstance(point.measure, VaR):
            text = (
                f"{point.measure} is far larger for a few refitted distributions, so its standard "
                "error is a quarter of its interval; go by that interval, or use VaR."
            )
            spread, notes = usual, (*notes, ErrorBarWarning(text))
    elif math.isfinite(point.value):
        text = (
            f"{point.measure} is infinite for some refitted distributions, so it has no standard "
            "error."
        )
        notes = (*notes, ErrorBarWarning(text))
    result = replace(point, stderr=spread, diagnostics={"replicates": len(ranked)}, warnings=notes)
    return with_interval(result, float(ranked[outer]), float(ranked[-1 - outer]))


def with_interval(result: Estimate, low: float, high: float) -> Estimate:
    """Sets an interval, widened to hold the value and kept within [0, 1] for a probability."""
    low, high = min(low, result.value), max(high, result.value)
    if isinstance(result.measure, TailProbability):
        low, high = max(low, 0.0), min(high, 1.0)
    return replace(result, ci=(low, high))
