"""Each loan's expected loss, also under a stress and with LGDs that move with the factors."""

import math
from typing import Any

import numpy as np
from scipy import special

from quantail._checks import Floats
from quantail.families.credit._copula import normal_rule, shocks_at, spacing_for, thresholds_of
from quantail.families.credit._loans import Loans
from quantail.families.credit._stress import axes_of, stressed

_MOST_ON_A_GRID = 2  # stresses; more take Sobol's points
_SOBOL_POINTS = 1 << 13  # which fix an expected loss to about 1e-4 of itself
_NUMBERS_AT_ONCE = 1 << 20
_FINEST = 0.02  # spacing for one variable; a correlation near 1 would ask for none at all
_REACH = 6.5  # normal deviations; 1e-10 of the probability lies beyond
_FURTHEST = 37.0  # normal deviations, whose tail still fits in a double


def expected_losses(loans: Loans) -> Floats:
    losses = loans.members * loans.exposure
    if not loans.stresses and loans.lgd_correlation is None:
        return np.asarray(losses * loans.lgd * loans.pd)
    risks: list[Any] = [loans.pd, loans.correlation, loans.sides, loans.direction]
    if loans.lgd_correlation is not None:
        risks += [loans.lgd, loans.lgd_sd, loans.lgd_correlation]
    places = np.zeros(len(losses), np.intp)
    for column in risks:  # one by one, which is far sooner than sorting whole rows
        values, codes = np.unique(column, return_inverse=True)
        _, first, places = np.unique(
            places * len(values) + codes, return_index=True, return_inverse=True
        )
    rule = _Rule(loans)
    step = _NUMBERS_AT_ONCE // len(rule.weights) + 1
    rates = [
        rule.mean(*(column[first[k : k + step]] for column in risks))
        for k in range(0, len(first), step)
    ]
    return np.asarray(
        losses * np.concatenate(rates)[places] * (loans.lgd if len(risks) == 4 else 1)
    )


class _Rule:
    """Nodes of the stressed indices and of a t copula's shock. The rest is normal, and exact."""

    def __init__(self, loans: Loans) -> None:
        self._df, count = loans.df, len(loans.stresses)
        variables = count + math.isfinite(loans.df)
        if variables > _MOST_ON_A_GRID:
            from scipy.stats import qmc

            normals = special.ndtri(qmc.Sobol(variables, seed=0).random(_SOBOL_POINTS) + 2**-32)
            self.weights = np.ones(len(normals))
        else:
            spacing = max(spacing_for(loans.correlation.max()), _FINEST * max(variables, 1) ** 2)
            steps, self.weights = normal_rule(variables, spacing, _REACH)
            normals = steps * spacing
        self._shocks = shocks_at(loans.df, normals[:, -1:]) if math.isfinite(loans.df) else 1.0
        self._coordinates, self._entries = normals[:, :0], loans.directions[:, :0]
        if count:
            self._coordinates, masses = stressed(loans.stresses, normals[:, :count])
            self._entries = loans.directions @ axes_of(loans.stresses)
            self.weights = self.weights * masses
        self.weights /= self.weights.sum()

    def mean(
        self, pd: Floats, correlation: Floats, sides: Any, direction: Any, *lgd: Floats
    ) -> Floats:
        """Returns the chance of default, or with the LGD's three terms the mean share lost."""
        entries = self._entries[direction]
        index, variance = self._coordinates @ entries.T, np.maximum(1 - (entries**2).sum(axis=1), 0)

        def standardised(bound: Any, loading: Floats) -> tuple[Floats, Floats]:
            deviation = np.sqrt(1 - loading**2 * (1 - variance) + 1e-24)
            return np.clip(
                (bound + loading * index) / deviation, -_FURTHEST, _FURTHEST
            ), loading / deviation

        default, slope = standardised(
            thresholds_of(pd, self._df) * self._shocks, sides * np.sqrt(correlation)
        )
        if not lgd:
            return np.asarray(self.weights @ special.ndtr(default))
        rates = np.zeros(len(pd))
        for share, weight in _lgd_nodes(*lgd[:2]):
            lost, lgd_slope = standardised(special.ndtri(share), np.sqrt(lgd[2]))
            rates += (
                weight
                * self.weights
                @ _bivariate_normal(default, lost, slope * lgd_slope * variance)
            )
        return rates


def _lgd_nodes(mean: Floats, sd: Floats) -> Any:
    if not sd.any():
        return [(mean, 1.0)]
    spacing = (
        0.5  # in normal deviations of the LGD's quantile; good to 1e-4 even for a U-shaped beta
    )
    steps, weights = normal_rule(1, spacing, _REACH)
    sharpness = mean * (1 - mean) / np.where(sd > 0, sd**2, np.nan) - 1
    a, b = mean * sharpness, (1 - mean) * sharpness
    shares = (special.betaincinv(a, b, u) for u in special.ndtr(steps[:, 0] * spacing))
    return zip(
        (np.where(sd > 0, own, mean) for own in shares), weights / weights.sum(), strict=True
    )


def _bivariate_normal(h: Floats, k: Floats, correlation: Floats) -> Floats:
    """P(X < h, Y < k), by the function T of Owen (1956)."""
    h, k = (np.where(x == 0, 1e-100, x) for x in (h, k))
    root = np.sqrt(np.maximum(1 - correlation**2, 1e-24))
    halves = (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2
    wedges = sum(
        special.owens_t(x, (y - correlation * x) / (x * root)) for x, y in ((h, k), (k, h))
    )
    return np.asarray(np.maximum(halves - wedges, 0))
