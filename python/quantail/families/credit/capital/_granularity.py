"""Approximations to what name concentration adds to a single-factor VaR."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from quantail._checks import Floats
from quantail.families.credit._basel import IRB_LEVEL, IrbTerms
from quantail.families.credit._loans import Loans

# Gordy and Lütkebohmert's gamma factor's precision, and their LGD's variance over its most.
_PRECISION, _LGD_VARIANCE = 0.25, 0.25


class Granularity(NamedTuple):
    herfindahl: float  # of the obligors' shares of the long exposure
    fixed_lgd: float  # the simplified adjustment of Gordy and Lütkebohmert (2013), at 99.9%
    random_lgd: float
    first_order: float  # that of the Gaussian model itself (Martin and Wilde, 2002)


def granularity(loans: Loans, irb: IrbTerms, level: float) -> Granularity:
    exposure = np.maximum(loans.exposure, 0)
    owners = np.arange(len(exposure)) if loans.obligor is None else loans.obligor
    members = np.zeros(owners.max() + 1)
    members[owners] = loans.members

    def by_obligor(shares: Floats | float) -> Floats:
        return np.asarray(np.bincount(owners, exposure * shares), np.float64)

    sizes, (pd, lgd) = by_obligor(1), irb.floored(loans.pd, loans.lgd)
    capital, reserve, lost = (
        by_obligor(irb.capital(pd, lgd)),
        by_obligor(pd * lgd * (pd < 1)),
        by_obligor(lgd),
    )
    quantile = gammaincinv(_PRECISION, IRB_LEVEL) / _PRECISION
    weights = members * (
        (quantile - 1) * (_PRECISION + (1 - _PRECISION) / quantile) * (capital + reserve) - capital
    )
    weights /= 2 * (members @ capital) or np.inf
    return Granularity(
        float(members @ sizes**2 / ((members @ sizes) ** 2 or np.inf)),
        float(weights @ lost),
        float(weights @ (lost + _LGD_VARIANCE * (sizes - lost))),
        _first_order(loans, exposure * loans.lgd, owners, level),
    )


def _first_order(loans: Loans, losses: Floats, owners: np.ndarray, level: float) -> float:
    """Returns -(phi variance / mean')' / (2 phi), from the loss's moments given the factor."""
    # With an obligor's loans by falling pd, each adds the same to its second moment at any factor.
    order = np.lexsort((-loans.pd, owners))
    before = np.cumsum(losses[order]) - losses[order]
    before -= before[np.searchsorted(owners[order], owners[order])]
    squares = np.empty_like(losses)
    squares[order] = losses[order] * (2 * before + losses[order])
    noise, index, step = np.sqrt(np.maximum(1 - loans.correlation, 1e-30)), ndtri(level), 1e-3
    bounds, slopes = ndtri(loans.pd) / noise, np.sqrt(loans.correlation) / noise

    def ratio(at: float) -> float:
        distances = bounds + slopes * at
        chances = ndtr(distances)
        means = np.bincount(owners, losses * chances)[owners]
        variance = loans.members @ (chances * (squares - losses * means))
        rise = loans.members @ (losses * slopes * np.exp(-(distances**2) / 2)) / np.sqrt(2 * np.pi)
        return float(np.exp((index**2 - at**2) / 2) * variance / rise) if rise > 0 else np.nan

    return (ratio(index - step) - ratio(index + step)) / (4 * step)
