"""Tests of a series of VaR and ES forecasts against the losses that followed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.measures import VaR

BASEL_DAYS = 250  # the traffic light's window (Basel Committee, 1996)


@dataclass(frozen=True)
class Statistic:
    value: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """Whether VaR was exceeded as often as it should be, and at independent times.

    Attributes
    ----------
    kupiec
        The likelihood ratio of the number of exceedances (Kupiec, 1995).
    independence, conditional
        That of one exceedance following another, and the sum of both (Christoffersen, 1998).
    zone, recent
        The Basel Committee's "green", "yellow" or "red", from the `recent` exceedances in the last
        250 days.
    """

    days: int
    exceedances: int
    expected: float
    kupiec: Statistic
    independence: Statistic
    conditional: Statistic
    zone: str
    recent: int


def _deviance(counts: Any, expected: Any) -> float:
    counts, expected = np.ravel(counts), np.ravel(expected)
    seen = counts > 0
    return max(2 * float(counts[seen] @ np.log(counts[seen] / expected[seen])), 0.0)


def coverage(exceeded: Any, level: float) -> Coverage:
    """Tests VaR forecasts for unconditional coverage, independence and conditional coverage.

    Parameters
    ----------
    exceeded
        Shape (days,), oldest first: true on each day whose loss was above its VaR.
    level
        The VaR's confidence level.

    Returns
    -------
    Coverage
        The three likelihood-ratio tests, and the Basel traffic light.

    References
    ----------
    Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. Journal of
    Derivatives 3.

    Christoffersen (1998). Evaluating interval forecasts. International Economic Review 39.

    Examples
    --------
    >>> import quantail as qt
    >>> round(qt.analysis.coverage([False] * 250, 0.99).kupiec.value, 6)
    5.025168
    """
    from scipy import special

    marks = _checks.finite_floats("exceeded", exceeded)
    if marks.ndim != 1 or not marks.size or not np.isin(marks, (0, 1)).all():
        raise InputError(f"exceeded is {_checks.show(exceeded)}; give True or False for each day.")
    hits, tail = marks.astype(np.intp), 1 - VaR(level).level
    days, count = len(hits), int(hits.sum())
    kupiec = _deviance([count, days - count], [days * tail, days * (1 - tail)])
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    serial = _deviance(pairs, np.outer(pairs.sum(axis=1), pairs.sum(axis=0)) / max(days - 1, 1))
    recent = int(hits[-BASEL_DAYS:].sum())
    chance = special.bdtr(recent, min(days, BASEL_DAYS), tail) if recent else 0
    return Coverage(
        days=days,
        exceedances=count,
        expected=days * tail,
        kupiec=Statistic(kupiec, math.erfc(math.sqrt(kupiec / 2))),
        independence=Statistic(serial, math.erfc(math.sqrt(serial / 2))),
        conditional=Statistic(kupiec + serial, math.exp(-(kupiec + serial) / 2)),
        zone="green" if chance < 0.95 else "yellow" if chance < 0.9999 else "red",
        recent=recent,
    )


def shortfall_test(
    losses: Floats, var: Floats, es: Floats, tail: float, shapes: Floats, seed: int
) -> Statistic:
    """Acerbi and Szekely's (2014) Z2, negative if ES is too low. NaN unless ES is positive.

    Its p-value is simulated under the forecasts. Each row of `shapes` holds equally likely losses
    beyond one forecast's VaR, over its ES.
    """
    if not (es > 0).all():
        return Statistic(math.nan, math.nan)
    days, exceeded = len(losses), losses > var
    value = 1 - float((losses[exceeded] / es[exceeded]).sum()) / (days * tail)
    rng = np.random.default_rng(seed)
    counts = rng.binomial(days, tail, int(np.clip(5e6 / (days * tail), 500, 20_000)))
    ends = np.cumsum(counts)
    sums = np.append(0, np.cumsum(rng.choice(shapes.ravel(), ends[-1])))
    simulated = 1 - (sums[ends] - sums[ends - counts]) / (days * tail)
    return Statistic(value, (1 + int((simulated <= value).sum())) / (1 + len(counts)))
