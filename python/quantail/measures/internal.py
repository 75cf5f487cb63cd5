"""What the other packages ask of a measure."""

from collections.abc import Iterable
from typing import Any, cast

from quantail import _checks, _core
from quantail.errors import InputError
from quantail.measures._basic import (
    ES,
    Measure,
    NativeMeasure as NativeMeasure,
    TailProbability,
    VaR,
    warnings_of as warnings_of,
)


def to_native(measure: Measure) -> NativeMeasure:
    return measure._native()


def native_point(
    measure: VaR | ES | TailProbability,
) -> _core.VaR | _core.ES | _core.TailProbability:
    return measure._native()


def to_natives(measures: Iterable[Measure]) -> list[NativeMeasure]:
    return [measure._native() for measure in measures]


def distortion_of(measure: Measure) -> _core.Distortion:
    """For every measure but VaR, ES and TailProbability."""
    return cast("_core.Distortion", measure._native())


def exponent_of(measure: Measure) -> float:
    """ES or a distortion weighs the far tail as u ** exponent, u being the tail probability."""
    return 1.0 if isinstance(measure, ES) else distortion_of(measure).exponent


def reach_of(measure: Measure) -> float:
    """The share of the losses, from the top, that the measure's value depends on."""
    if isinstance(measure, VaR | ES):
        return 1 - measure.level
    return 1.0 if isinstance(measure, TailProbability) else distortion_of(measure).reach


def as_list(measure: Any) -> list[Measure]:
    """One measure, or an iterable of them, as a checked list."""
    if isinstance(measure, Measure):
        return [measure]
    several = isinstance(measure, Iterable) and not isinstance(measure, str)
    measures: list[Any] = list(measure) if several else [measure]
    if not measures:
        raise InputError("measure is an empty list; give at least one, such as VaR(0.99).")
    for item in measures:
        if not isinstance(item, Measure):
            raise InputError(f"measure is {_checks.show(item)}; give one such as VaR(0.99).")
    return measures
