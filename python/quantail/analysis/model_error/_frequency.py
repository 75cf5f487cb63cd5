"""Bounds if any event may be up to so many times as frequent as the model says, or as rare."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from quantail import _checks, _core, _warnings
from quantail._checks import Floats
from quantail._value import Value
from quantail.analysis.model_error._doubt import Doubt, warnings_of_ends
from quantail.bounds import Bounds
from quantail.engine import Estimate, Run
from quantail.errors import InputError
from quantail.measures import ES, Distortion, Measure, TailProbability, VaR
from quantail.measures.internal import reach_of, to_native

_LARGEST_FACTOR = 1e6  # as in the core
_LEAST_TAIL = 1e-13  # a level nearer to 1 has under three digits of its tail left


class FrequencyBand(Doubt):
    kind = "frequency"

    def __init__(self, factor: float) -> None:
        self.factor = _checks.number("factor", factor)
        self._band = _core.FrequencyBand(self.factor)

    @property
    def name(self) -> str:
        return f"Loss probabilities off by a factor of {self.factor:g}"

    @property
    def meaning(self) -> str:
        times = "twice" if self.factor == 2 else f"{self.factor:g} times"
        return (
            f"Any loss may be up to {times} as likely as the model says, or {times} as rare; that "
            f"is a milder doubt than {times} the rate of claims, events or defaults."
        )

    def needs(self, measure: Measure, *, simulated: bool = False) -> list[Measure]:
        if isinstance(measure, TailProbability) or self.factor == 1:
            return [measure, measure]
        if reach_of(measure) / self.factor < _LEAST_TAIL:
            raise InputError(
                f"a factor of {self.factor:g} takes the tail of {measure} under {_LEAST_TAIL:g}; "
                "give a smaller one, or a lower level."
            )
        ends: list[Measure] = []
        for side in "lower", "upper":
            extreme = _Extreme(measure, self.factor, side)
            if isinstance(native := extreme.native, _core.VaR | _core.ES):
                with _warnings.captured():  # its level may well be under a half
                    ends.append((VaR if isinstance(measure, VaR) else ES)(native.level))
            else:
                ends.append(Distortion(extreme))
        return ends

    def bounds(self, run: Run, measures: Sequence[Measure]) -> list[Bounds]:
        ends = iter(run.further([end for measure in measures for end in self.needs(measure)]))
        return [self._of(run[measure], next(ends), next(ends)) for measure in measures]

    def _of(self, own: Estimate, low: Estimate, high: Estimate) -> Bounds:
        lower, upper, errors = low.value, high.value, (low.stderr, high.stderr)
        if isinstance(own.measure, TailProbability):
            lower, upper = self._band.least(own.value), self._band.greatest(own.value)
            errors = own.stderr / self.factor, own.stderr * self.factor
        elif math.isinf(own.value):  # which no sample of it shows
            lower, upper, errors = own.value, own.value, (0.0, 0.0)
        return Bounds(
            measure=own.measure,
            lower=min(lower, own.value),
            upper=max(upper, own.value),
            order=0,
            method=self.kind,
            value=own.value,
            lower_stderr=errors[0],
            upper_stderr=errors[1],
            warnings=warnings_of_ends(own.measure, (e for e in (low, high) if e is not own)),
        )


class _Extreme(Value):
    """The distortion whose measure of the model is one bound. It can be sent to a worker."""

    _terms: tuple[Measure, float, str]

    def __init__(self, measure: Measure, factor: float, side: str) -> None:
        self._set(_terms=(measure, factor, side))

    @cached_property
    def native(self) -> Any:
        measure, factor, side = self._terms
        return getattr(_core.FrequencyBand(factor), side)(to_native(measure))

    def __call__(self, tails: Floats) -> Any:
        return self.native(tails)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Extreme) and self._terms == other._terms

    def __hash__(self) -> int:
        return hash(self._terms)


def factor_to_reach(run: Run, measure: Measure, capital: float) -> tuple[float, float]:
    """Returns the least factor whose upper bound is the capital, and its standard error."""
    from scipy.optimize import brentq

    own = run[measure]
    if own.value >= capital:
        return 1.0, 0.0
    if isinstance(measure, TailProbability):
        return _factor_between(own, capital)
    (beyond,) = run.further([TailProbability(capital)])
    if isinstance(measure, VaR) and beyond.value > 0:
        return _factor_between(beyond, 1 - measure.level)

    def upper(log_factor: float) -> Estimate:
        return run.further(FrequencyBand(math.exp(log_factor)).needs(measure)[1:])[0]

    # From this factor on, all of the measure's tail lies beyond the capital.
    enough = 1.01 * reach_of(measure) / beyond.value if beyond.value else math.inf
    most = math.log(min(enough, _LARGEST_FACTOR, reach_of(measure) / _LEAST_TAIL) * (1 - 1e-9))
    # The bound may stay at a capital that is the largest loss, and the least factor is wanted.
    capital -= 1e-9 * (capital - own.value)
    if upper(most).value < capital:
        return math.inf, 0.0
    root = brentq(lambda x: min(upper(x).value, 1e300) - capital, 0, most, xtol=1e-7)
    slope = (capital - own.value) / root if root else math.inf
    return math.exp(root), math.exp(root) * upper(root).stderr / slope


def _factor_between(event: Estimate, chance: float) -> tuple[float, float]:
    """Returns the factor that lets the event have this larger chance, and its standard error."""
    if not (event.value > 0 and chance < 1):
        return math.inf, 0.0
    factor = max(chance / event.value, (1 - event.value) / (1 - chance))
    return factor, factor * event.stderr / event.value
