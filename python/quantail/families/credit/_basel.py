"""The formulas of the Basel Committee's internal ratings-based approach."""

import numpy as np
from scipy.special import ndtr, ndtri

from quantail._checks import Floats
from quantail.families.credit._loans import Loans


def basel_correlation(pd: Floats) -> Floats:
    """For corporates, sovereigns and banks, with no adjustment for size (CRE31.5)."""
    weight = np.expm1(-50 * pd) / np.expm1(-50)
    return np.asarray(0.12 * weight + 0.24 * (1 - weight))


def single_factor(loans: Loans, level: float) -> float:
    """The VaR if the loans were infinitely many and shared one normal factor (Gordy, 2003)."""
    stressed = ndtri(loans.pd) + np.sqrt(loans.correlation) * ndtri(level)
    return float(loans.mean @ ndtr(stressed / np.sqrt(np.maximum(1 - loans.correlation, 1e-30))))
