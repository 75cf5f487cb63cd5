"""Bounds over every distribution with the first moments of a model, or of observed losses."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.analysis.model_error._doubt import Doubt
from quantail.bounds import Bounds, Envelopes, moment_bounds, moment_envelopes
from quantail.engine import MomentSet, Run
from quantail.errors import ModelWarning, MomentError, QuantailWarning
from quantail.measures import ES, Measure, TailProbability, VaR

_ROUNDING = 1e-9  # of the loss's scale. Bounds that coincide differ by no more.
_NOISY_BOUNDS = 0.05  # a standard error, as a share of the bounds' width


class SameMoments(Doubt):
    """Uses the first `order` moments, as far as rounding leaves them usable."""

    kind = "moments"

    def __init__(
        self, moments: MomentSet, order: int, support: tuple[float, float], *, observed: bool
    ) -> None:
        self._unit: dict[str, Any] = {"loc": moments.loc, "scale": moments.scale}
        self._all = list(takewhile(math.isfinite, moments.values))
        self._jackknife, self._support, self._observed = moments.jackknife, support, observed
        cause = "the model has no higher ones"
        with _warnings.captured():
            while True:
                try:
                    moment_bounds(self._all, VaR(0.5), **self._unit)
                    break
                except MomentError as error:
                    del self._all[error.order - 1 :]
                    cause = "the higher ones are lost in rounding"
        self.order, self.highest_order = min(order, len(self._all)), len(self._all)
        self._notes: list[QuantailWarning] = [
            ModelWarning(f"The bounds use {self.order} moments, not {order}: {cause}.")
        ] * (self.order < order)

    @property
    def name(self) -> str:
        return f"Any distribution with the same {self.order} moments"

    @property
    def meaning(self) -> str:
        if self._observed:
            return "The moments' bounds hold only if the sample's moments are the true ones."
        return "The moments are the model's own, so their bounds cannot question its size."

    def at_order(self, measures: Sequence[Measure], order: int) -> list[Bounds]:
        """Returns the bounds from so many moments, within the losses that are possible."""
        served = [m for m in measures if isinstance(m, VaR | ES | TailProbability)]
        with _warnings.captured():
            results = moment_bounds(self._all[:order], served, **self._unit) if served else []
        return list(map(self._within_support, results))

    def _within_support(self, bounds: Bounds) -> Bounds:
        least, most = self._support
        if not isinstance(measure := bounds.measure, TailProbability):
            return replace(bounds, lower=max(bounds.lower, least), upper=min(bounds.upper, most))
        if least <= measure.threshold < most:
            return bounds
        certain = float(measure.threshold < least)
        return replace(bounds, lower=certain, upper=certain)

    def envelopes(self, losses: Floats) -> Envelopes:
        with _warnings.captured():
            return moment_envelopes(self._all[: self.order], losses, **self._unit)

    def bounds(self, run: Run, measures: Sequence[Measure]) -> list[Bounds]:
        results = [
            replace(
                bounds, value=run[bounds.measure].value, warnings=(*bounds.warnings, *self._notes)
            )
            for bounds in self.at_order(measures, self.order)
        ]
        if not (results and self._jackknife):
            return results
        with _warnings.captured():
            errors = self._errors([bounds.measure for bounds in results])
        return list(map(self._with_noise, results, errors.tolist()))

    def _errors(self, measures: Sequence[Measure]) -> Floats:
        """Returns the jackknife standard errors of each measure's two bounds."""
        ends = []
        for values in self._jackknife:
            try:
                bounds = moment_bounds(values[: self.order], measures, **self._unit)
            except MomentError:  # the highest moment rests on the section that is left out
                return np.full((len(measures), 2), np.inf)
            ends.append([(b.lower, b.upper) for b in bounds])
        return np.asarray(np.std(ends, axis=0) * math.sqrt(len(ends) - 1))

    def _with_noise(self, bounds: Bounds, errors: list[float]) -> Bounds:
        """Widens bounds from simulated moments to the model's own value, which true ones hold."""
        value = bounds.value or 0.0
        event = isinstance(bounds.measure, TailProbability)
        rounding = _ROUNDING * (1 if event else self._unit["scale"] + abs(value))
        lower, upper = (
            value if abs(end - value) <= rounding else wider(end, value)
            for end, wider in ((bounds.lower, min), (bounds.upper, max))
        )
        notes = bounds.warnings
        if (error := max(errors)) > max(_NOISY_BOUNDS * (upper - lower), rounding):
            text = (
                f"The bounds on {bounds.measure} come from simulated moments, and are uncertain "
                f"by {float(f'{error:.2g}'):,.12g}. Use fewer moments, which vary less."
            )
            notes += (ModelWarning(text),)
        ends: dict[str, Any] = {"lower_stderr": errors[0], "upper_stderr": errors[1]}
        return replace(bounds, lower=lower, upper=upper, warnings=notes, **ends)
