"""The largest of a number of losses, in closed form."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from quantail._checks import Floats
from quantail.engine import Estimate
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._severity import Severity
from quantail.families.insurance.quantiles._quantiles import HAZARDS, Quantiles
from quantail.families.insurance.quantiles._sampling import Tabulated
from quantail.families.samples import Discrete, summed
from quantail.measures import Measure


class Largest(Tabulated):
    """P(largest > x) = 1 - E P(X <= x)^N, for the count N. A year with no loss has 0."""

    def __init__(self, claims: Compound) -> None:
        self._set(_claims=claims)

    _claims: Compound

    @cached_property
    def _payment(self) -> Severity:
        start = self._claims.deductible
        return self._claims._severity.sliced([(start, start + self._claims.limit)])

    def _survival(self, losses: Floats) -> Floats:
        logs = self._claims._count.log_generating(self._payment.native.survivals(losses))
        return np.where(losses < 0, 1, -np.expm1(logs))

    @cached_property
    def _atoms(self) -> Discrete | None:
        if not (atoms := self._payment.atoms):
            return None
        losses = np.union1d(0, atoms.values)
        return Discrete(losses, np.maximum(-np.diff(self._survival(losses), prepend=1), 0))

    def _tabulate(self) -> Quantiles:
        if self._atoms:
            return Quantiles(Severity.of(self._atoms))
        native = self._payment.native
        knots = np.union1d(0, native.knots())
        before = self._survival(np.nextafter(knots, -np.inf))
        jumps = knots[(before > (1 + 1e-9) * self._survival(knots)) | (knots == knots[-1])]
        return Quantiles.of_survival(
            self._survival, np.append(knots, native.claims(HAZARDS)), np.inf, jumps
        )

    def _support(self) -> tuple[float, float]:
        top, near = self._payment.native.claims(np.array([690.0, 600.0]))
        return 0.0, float(top) if top == near else np.inf

    def _exactly(self, rtol: float) -> Callable[[Measure], Estimate]:
        return partial(summed, self._atoms) if self._atoms else self._quantiles.estimate
