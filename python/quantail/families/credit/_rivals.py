"""The other models of a loan book's defaults that a validator tries first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from quantail.engine import Model, Rival
from quantail.families.credit._loans import Loans
from quantail.families.samples import Discrete

_DEGREES = 10, 4  # of the t copulas that Frey, McNeil and Nyfeler (2001) compare
_CORRELATION_FACTOR = 1.25  # Basel's for large financial institutions (CRE31.7)
_PD_FACTOR = 1.5  # about one notch of a rating
_LARGEST_POOL = 1_000_000  # loans, each with a term of the mixture's distribution


def loan_rivals(loans: Loans, model_of: Callable[[Loans], Model]) -> Iterator[Rival]:
    if math.isfinite(loans.df):
        yield Rival("A Gaussian copula", model_of(replace(loans, df=math.inf)))
    for df in (df for df in _DEGREES if df < loans.df):
        yield Rival(f"A t copula with {df} degrees of freedom", model_of(replace(loans, df=df)))
    if loans.correlation.any():
        higher = np.minimum(_CORRELATION_FACTOR * loans.correlation, (1 + loans.correlation) / 2)
        name = f"Asset correlations {_CORRELATION_FACTOR:g} times as high"
        yield Rival(name, model_of(replace(loans, correlation=higher)))
    pd, events = np.minimum(_PD_FACTOR * loans.pd, 1), "Default"
    if loans.upgrade is not None and loans.obligor is not None:
        upgrades = np.zeros(loans.obligor.max() + 1)
        np.maximum.at(upgrades, loans.obligor, loans.pd * loans.upgrade)
        pd = np.where(loans.upgrade, loans.pd, np.minimum(pd, 1 - upgrades[loans.obligor]))
        events = "Default and downgrade"
    yield Rival(
        f"{events} probabilities {_PD_FACTOR:g} times as high", model_of(replace(loans, pd=pd))
    )
    if mixture := _beta_mixture(loans):
        yield Rival("A beta mixture with the same default correlation", mixture)


def _beta_mixture(loans: Loans) -> Discrete | None:
    """For one pool of equal loans, under a Gaussian copula."""
    size, terms = (
        int(loans.members.sum()),
        (loans.mean, loans.pd, loans.correlation, loans.direction),
    )
    separate = loans.obligor is None or len(np.unique(loans.obligor)) == len(loans.pd)
    alike = not (
        any(map(np.ptp, terms))
        or loans.is_random.any()
        or loans.stresses
        or loans.upgrade is not None
        or math.isfinite(loans.df)
    )
    pd, correlation = loans.pd[0], loans.correlation[0]
    if not (
        alike and separate and 1 < size <= _LARGEST_POOL and 0 < pd < 1 and 0 < correlation < 1
    ):
        return None
    from scipy import special, stats

    # Two obligors both default with the chance pd - 2 T(h, a), where T is Owen's function.
    slope = math.sqrt((1 - correlation) / (1 + correlation))
    joint = pd - 2 * special.owens_t(special.ndtri(pd), slope)
    if not (default_correlation := (joint - pd * pd) / (pd * (1 - pd))) > 1e-9:
        return None
    total, counts = 1 / default_correlation - 1, np.arange(size + 1)
    chances = stats.betabinom.pmf(counts, size, pd * total, (1 - pd) * total)
    return Discrete(counts * loans.mean[0], chances / chances.sum())
