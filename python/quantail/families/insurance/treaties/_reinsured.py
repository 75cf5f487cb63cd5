"""Claims under treaties with aggregate terms."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from quantail import _core
from quantail.engine import (
    Capabilities,
    Estimate,
    Model,
    OutOfReachError,
    capabilities,
    with_rounding,
)
from quantail.families.insurance.claims._aggregate import Claims
from quantail.families.insurance.claims._simulation import with_whole_count
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._frequency import Count
from quantail.families.insurance.compound._severity import Severity
from quantail.families.insurance.compound._slices import WHOLE, Slices, kept
from quantail.families.insurance.fft._cover import Cover
from quantail.families.insurance.fft._measures import estimate_sum
from quantail.families.insurance.fft._net import NetPart, Split, on_lattice
from quantail.families.insurance.fft._sum import Part, Sum
from quantail.families.insurance.fft._table import knots_of
from quantail.families.insurance.quantiles._line import (
    parts_of,
    quantiles_of,
    simulated_table,
    table_of_sum,
)
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.families.insurance.quantiles._sampling import METHODS, Sampled, Tabulated
from quantail.families.insurance.treaties._treaty import Treaty, held, last_tower
from quantail.families.samples import Discrete, summed
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures.internal import exponent_of, reach_of

# A lattice's probabilities are good to about 1e-13, which these tails and powers of them allow.
_LEAST_LATTICE_TAIL, _LEAST_EXPONENT = 1e-6, 0.7


def _severity_of(gross: Compound, slices: Slices) -> Severity:
    return gross._severity if slices == WHOLE else gross._severity.sliced(slices)


def _payment(gross: Compound) -> Slices:
    return [(gross.deductible or -math.inf, gross.deductible + gross.limit)]


def claims_under(gross: Compound, treaties: Sequence[Treaty]) -> Claims:
    """What treaties without aggregate terms pass on."""
    slices = held(_payment(gross), treaties)
    if slices and slices[0][0] <= 0 <= gross._severity.native.claims(np.zeros(1))[0]:
        slices = [(0.0, slices[0][1]), *slices[1:]]  # no claim is negative
        layered = len(slices) == 1
    else:
        layered = len(slices) == 1 and slices[0][0] > 0
    if layered:
        ((start, end),) = slices
        last = treaties[-1]  # a difference may miss its limit by a rounding
        limit = last.limit if math.isclose(end - start, last.limit, rel_tol=1e-12) else end - start
        return Claims(partial(_severity_of, gross, WHOLE), gross._count, start, limit)
    return Claims(partial(_severity_of, gross, slices), gross._count)


class OneClaim(Claims):
    """Any model's loss as the only claim of a year."""

    model: Model

    def __init__(self, model: Model) -> None:
        self._set(model=model, deductible=0.0, limit=math.inf, _count=Count(1))

    @cached_property
    def table(self) -> Quantiles:
        return quantiles_of(self.model)

    @cached_property
    def _severity(self) -> Severity:
        return self.table.severity


class Sliced(Tabulated):
    """What treaties without aggregate terms pass on of one claim, which may be negative."""

    _claim: OneClaim
    _slices: Slices

    def __init__(self, claim: OneClaim, treaties: Sequence[Treaty]) -> None:
        self._set(_claim=claim, _slices=held(WHOLE, treaties))

    def _tabulate(self) -> Quantiles:
        return replace(self._claim.table, severity=self._claim._severity.sliced(self._slices))

    def _support(self) -> tuple[float, float]:
        ends = np.clip(capabilities(self._claim.model).support(), -1e300, 1e300)
        least, most = (
            x if abs(x) < 1e299 else x * math.inf for x in kept(self._slices, ends).tolist()
        )
        return least, most


class Reinsured(Sampled):
    _gross: Compound
    _treaties: tuple[Treaty, ...]
    _premiums: tuple[float, ...]

    def __init__(
        self, gross: Compound, treaties: Sequence[Treaty], premiums: Sequence[float]
    ) -> None:
        self._set(_gross=gross, _treaties=tuple(treaties), _premiums=tuple(premiums))

    @cached_property
    def _place(self) -> int:
        """The index of the one treaty with aggregate terms."""
        places = [k for k, treaty in enumerate(self._treaties) if treaty.aggregate]
        if len(places) > 1 or places[0] < last_tower(self._treaties):
            raise OutOfReachError("several treaties have aggregate terms, or one covers another's")
        return places[0]

    @cached_property
    def _layer(self) -> Claims:
        """The payments in that treaty's layer."""
        treaty = replace(self._treaties[self._place], net=False, inuring=True)
        return claims_under(self._gross, [*self._treaties[: last_tower(self._treaties)], treaty])

    def cover(self) -> Cover:
        treaty = self._treaties[self._place]
        return Cover(Sum([Part(self._layer)]), treaty.aggregate_deductible, treaty.cover)

    @cached_property
    def _split(self) -> Split:
        treaty, slices = self._treaties[self._place], held(_payment(self._gross), self._treaties)
        subject = held(_payment(self._gross), self._treaties[: last_tower(self._treaties)])
        subject_layer = held(subject, [replace(treaty, net=False)])
        retention = float(
            kept(slices, np.array([subject_layer[0][0] if subject_layer else 1e300]))[0]
        )
        rest = Claims(partial(_severity_of, self._gross, slices), self._gross._count)
        knots = treaty.kept(self._premiums[self._place])
        return Split(rest, self._layer, retention, *knots, slope=int(treaty.cover < math.inf))

    @cached_property
    def _lattice(self) -> Discrete | None:
        return on_lattice(self._split)

    def _parts(self) -> list[Part]:
        if not self._treaties[-1].net:
            return super()._parts()
        if self._lattice:
            return parts_of(self._lattice)
        if not self._layer._native.payment_survival(0):
            return [Part(self._split.rest)]
        others = [treaty for treaty in self._treaties if not treaty.aggregate]
        if self._treaties[self._place].inuring and self._place < len(others):
            others[self._place] = replace(others[self._place], inuring=True)
        uncovered, split = claims_under(self._gross, others) if others else self._gross, self._split
        if split.passes_its_knots():
            return [Part(uncovered if split.slope else split.rest, split.offset)]
        return [NetPart(uncovered, split)]

    def _exactly(self, rtol: float) -> Callable[[Measure], Estimate]:
        if not self._treaties[-1].net:
            return partial(self.cover().estimate, rtol=rtol)
        if self._lattice:
            return partial(_of_lattice, self._lattice)
        return partial(estimate_sum, Sum(self._parts()), rtol=rtol)

    def _tabulate(self) -> Quantiles:
        try:
            if not self._treaties[-1].net:
                return self._ceded_table()
            return quantiles_of(self._lattice) if self._lattice else table_of_sum(self._parts())
        except OutOfReachError:
            return simulated_table(self, self._plain_sampler().tail_index)

    def _ceded_table(self) -> Quantiles:
        treaty, total = self._treaties[self._place], Sum([Part(self._layer)])
        hazards, losses, errors = knots_of(total)
        start, end = treaty.aggregate_deductible, treaty.aggregate_deductible + treaty.cover
        whole = Quantiles.of_knots(hazards, losses, total.tail_index, errors * (losses <= end))
        return replace(whole, severity=whole.severity.sliced([(start, end)]))

    def _plain_sampler(self) -> _core.InsuranceSampler:
        treaties = list(map(Treaty.native, self._treaties, self._premiums))
        return _core.InsuranceSampler.of_treaties(self._drawn._native, treaties)

    @cached_property
    def _drawn(self) -> Compound:
        """The gross loss, with a severity that runs in the core."""
        gross = self._gross
        table = Quantiles.of_severity(gross._severity)
        return Claims(lambda: table.severity, gross._count, gross.deductible, gross.limit)

    def _simulated(
        self, run: Callable[[list[Measure]], list[Estimate]], measures: list[Measure], rtol: float
    ) -> list[Estimate]:
        last = self._treaties[-1]
        if last.net or math.isinf(last.cover):
            terms = zip(self._premiums, self._treaties, strict=True)
            # The pure premiums come from the FFT, and a figure on a point mass has no other error.
            error = Part.tolerance * sum(p * sum(t.reinstatements or ()) for p, t in terms)
            estimates = [with_whole_count(self._gross, one) for one in run(measures)]
            return [with_rounding(one, error, rtol) for one in estimates]
        estimates = run(measures)
        # Where the whole tail uses up the cover, no larger loss is left for the sample to miss.
        if not any(one.warnings and one.value >= last.cover * (1 - 1e-12) for one in estimates):
            return estimates
        (used,) = run([TailProbability(last.cover * (1 - 1e-9))])
        return [
            replace(one, stderr=0.0, ci=(one.value, one.value), warnings=())
            if reach_of(one.measure) < used.ci[0] and not used.warnings
            else one
            for one in estimates
        ]

    def _capabilities(self) -> Capabilities:
        return Capabilities(
            METHODS,
            moments=lambda k: self._quantiles.moments(k),
            curve=self._curve,
            support=self._support,
            costly_exact=True,
        )

    def _support(self) -> tuple[float, float]:
        if not self._treaties[-1].net:
            return 0.0, self._treaties[-1].cover
        return min(capabilities(self._gross).support()[0], 0.0), math.inf


def _of_lattice(net: Discrete, measure: Measure) -> Estimate:
    point = summed(net, measure)
    tail = point.value if isinstance(measure, TailProbability) else reach_of(measure)
    steep = not isinstance(measure, VaR | TailProbability)
    if tail < _LEAST_LATTICE_TAIL or (steep and exponent_of(measure) < _LEAST_EXPONENT):
        raise OutOfReachError(f"the measure weighs tails under {_LEAST_LATTICE_TAIL:g}")
    return point
