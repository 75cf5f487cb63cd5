"""The total of a number of independent claims."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.engine import Capabilities, Rival, capabilities, named_methods
from quantail.families.insurance.claims._conditional import ConditionalOrBinned
from quantail.families.insurance.claims._mixtures import PlainClaims
from quantail.families.insurance.claims._moments import compound_moments
from quantail.families.insurance.claims._rivals import CLUSTERED, clustered, other_severity
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._frequency import Count
from quantail.families.insurance.compound._severity import Severity
from quantail.families.insurance.fft._measures import Fourier
from quantail.families.insurance.fft._sum import Part, Sum
from quantail.families.insurance.fft._table import knots_of

_METHODS = named_methods(
    Fourier(lambda model: Sum([Part(model)])), PlainClaims(), ConditionalOrBinned()
)


def compound_capabilities(model: Compound) -> Capabilities:
    def curve(tails: Floats) -> tuple[Floats, Floats]:
        hazards, losses, _ = knots_of(Sum([Part(model)]))
        return np.interp(-np.log(tails), hazards, losses), tails

    def support() -> tuple[float, float]:
        if model._native.payment_quantile(1) < 0:
            return -math.inf, math.inf
        part = Part(model)
        return part.base, part.base + (part.greatest if part.paying else 0)

    moments = partial(compound_moments, model)
    return Capabilities(_METHODS, moments=moments, curve=curve, support=support)


class Claims(Compound):
    """The claims within another model. `severity` makes a `Severity`, which cannot be pickled."""

    def __init__(
        self,
        severity: Callable[[], Severity],
        count: Count,
        deductible: float = 0.0,
        limit: float = math.inf,
    ) -> None:
        self._set(severity=severity, deductible=deductible, limit=limit, _count=count)

    @cached_property
    def _severity(self) -> Severity:
        severity_of_claim: Severity = self.severity()
        return severity_of_claim

    def _capabilities(self) -> Capabilities:
        return compound_capabilities(self)


class AggregateLoss(Compound):
    r"""The collective risk model: a compound distribution of a frequency and a severity.

    Parameters
    ----------
    severity
        A SciPy distribution, continuous or discrete, a `Discrete`, or a result of `fit_tail`. The
        lomax, pareto, genpareto, lognorm, weibull_min and expon families and all discrete ones run
        in the core, and any other through its vectorised methods.
    count
        A whole number, or a distribution on the whole numbers, with a mean of at most 1,000,000.
        It counts every claim, those under the deductible too.
    deductible, limit
        A claim X pays min(max(X - deductible, 0), limit).

    Notes
    -----
    .. math:: L = \sum_{i=1}^{N} \min((X_i - \mathrm{deductible})^+, \mathrm{limit})

    The exact method is a tilted FFT, and the simulation is conditional Monte Carlo.

    References
    ----------
    Embrechts and Frei (2009). Panjer recursion versus FFT for compound distributions. Mathematical
    Methods of Operations Research 69.

    Asmussen and Kroese (2006). Improved algorithms for rare event simulation with heavy tails.
    Advances in Applied Probability 38.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> year = qt.AggregateLoss(stats.lognorm(2), stats.poisson(100))
    >>> round(qt.estimate(year, qt.VaR(0.999)).value)
    5853
    """

    count: Any

    def __init__(
        self, severity: Any, count: Any, *, deductible: float = 0.0, limit: float | None = None
    ) -> None:
        self._set(
            severity=severity,
            count=count,
            deductible=_checks.not_negative("deductible", deductible),
            limit=math.inf if limit is None else _checks.number("limit", limit, finite=False),
            _count=Count.of(count),
        )
        _ = self._native  # building it checks the rest

    def _capabilities(self) -> Capabilities:
        fitted = capabilities(self.severity).refitted
        return compound_capabilities(self)._replace(
            rivals=self._rivals,
            refitted=fitted and (lambda seed: self._changed(severity=fitted(seed))),
        )

    def _rivals(self) -> Iterator[Rival]:
        if count := clustered(self._count):
            from scipy import stats

            given = stats.nbinom(count.size, count.probability, loc=count.fixed)
            yield Rival(CLUSTERED, self._changed(count=given, _count=count))
        if other := other_severity(self):
            yield Rival(other[0], self._changed(severity=other[1]))

    def __repr__(self) -> str:
        name = getattr(getattr(self.severity, "dist", None), "name", type(self.severity).__name__)
        return f"AggregateLoss({name} claims, {self._mean_count:.6g} on average)"
