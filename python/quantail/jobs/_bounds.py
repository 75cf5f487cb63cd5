"""The parts of a result that describe the whole tail: its curves and its bounds."""

import math
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, cast

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.bounds import Bounds, moment_bounds, moment_envelopes
from quantail.cases import Case, Outcome
from quantail.engine import Estimate, MomentSet, Progress, Run
from quantail.errors import ModelWarning, MomentError
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import reach_of
from quantail.results import Bound, Curve, Envelope, Tails, measure_keys

_SHALLOWEST = 0.2  # the tail probability at which a curve starts
_CURVE_POINTS = 24  # enough for a smooth line on a log scale
_BRACKET_ORDERS = 8  # a sample's higher moments are little more than its largest loss
_ROUNDING = 1e-9  # of the loss's scale. Bounds that coincide differ by no more.
_NOISY_BOUNDS = 0.05  # a standard error, as a share of the bounds' width


def tails_of(case: Case, outcomes: Mapping[str, Outcome]) -> Tails:
    """The bounds are from the moments of the observed losses, or else of the first model."""
    lead = next(iter(outcomes.values())).run
    runs = {s.curve or s.name: outcomes[s.name].run for s in case.subjects if s.curve is not None}
    source = lead
    if case.observed:
        source = Run(case.observed, [VaR(0.5)], "auto", lead.budget.for_another_run())
        runs = {"observed": source} | runs
    deepest = min(
        e.value or 1 if isinstance(e.measure, TailProbability) else reach_of(e.measure)
        for e in lead.estimates
    )
    tails = np.geomspace(_SHALLOWEST, max(min(deepest, 0.01) / 30, 1e-15), _CURVE_POINTS)
    points = {name: run.curve(tails) for name, run in runs.items()}
    curves = {
        name: Curve(losses=losses.tolist(), probabilities=chances.tolist())
        for name, (losses, chances) in points.items()
        if len(losses)
    }
    sampled = case.subjects[0].history or (lead.estimates[0].n and lead.estimates[0].seed is None)
    order = max(case.moments, _BRACKET_ORDERS * bool(sampled))
    moments = source.moments(order) if curves and case.moments > 1 else None
    if moments and (usable := _Moments(moments, case.moments)).order > 1:
        return usable.sections(lead.estimates, curves)
    return {
        "bounds": _dependence_rows(lead),
        "bracket": [],
        "tail": {"curves": curves, "envelope": None},
    }


def _row(bounds: Bounds, order: int) -> Bound:
    ends = {"order": order, "lower": bounds.lower, "upper": bounds.upper}
    return cast("Bound", measure_keys(bounds.measure) | ends)


def _dependence_rows(run: Run) -> list[Bound]:
    if not (bounds_of := run.offered.dependence_bounds):
        return []
    measures = [e.measure for e in run.estimates if isinstance(e.measure, VaR | ES)]
    with Progress(len(measures), "bounds") as progress:
        results = list(map(bounds_of, progress.each(measures)))
    for warning in (warning for bounds in results for warning in bounds.warnings):
        _warnings.warn(warning)
    return [_row(bounds, 0) for bounds in results]


class _Moments:
    """Gives the bounds from the first `order` moments, as far as rounding leaves them usable."""

    def __init__(self, moments: MomentSet, order: int) -> None:
        self._unit: dict[str, Any] = {"loc": moments.loc, "scale": moments.scale}
        self._all, self._jackknife = (
            list(takewhile(math.isfinite, moments.values)),
            moments.jackknife,
        )
        cause = "the model has no higher ones"
        with _warnings.captured():
            while True:
                try:
                    moment_bounds(self._all, VaR(0.5), **self._unit)
                    break
                except MomentError as error:
                    del self._all[error.order - 1 :]
                    cause = "the higher ones are lost in rounding"
        self.order = min(order, len(self._all))
        if 1 < self.order < order:
            _warnings.warn(
                ModelWarning(f"The bounds use {self.order} moments, not {order}: {cause}.")
            )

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

    def _rows(self, measures: Sequence[Measure], order: int) -> list[Bound]:
        bounds = moment_bounds(self._all[:order], measures, **self._unit) if measures else []
        return [_row(one, order) for one in bounds]

    def sections(self, estimates: Sequence[Estimate], curves: dict[str, Curve]) -> Tails:
        estimates = [e for e in estimates if isinstance(e.measure, VaR | ES | TailProbability)]
        measures = [estimate.measure for estimate in estimates]
        bounds = self._rows(measures, self.order)
        shown = np.hstack([curve["losses"] for curve in curves.values()])
        with _warnings.captured():
            errors: Any = self._errors(measures) if bounds and self._jackknife else []
            bracket = [
                row for order in range(2, len(self._all) + 1) for row in self._rows(measures, order)
            ]
            losses = np.linspace(shown.min(), shown.max(), 60)
            envelopes = moment_envelopes(self._all[: self.order], losses, **self._unit)
        for row, (lower, upper), estimate in zip(bounds, errors, estimates, strict=False):
            row |= {"lower_stderr": lower, "upper_stderr": upper}
            _settle_noise(row, max(lower, upper), estimate.value, self._unit["scale"])
        least, most = (1 - envelopes.upper).tolist(), (1 - envelopes.lower).tolist()
        envelope = Envelope(losses=losses.tolist(), lower=least, upper=most)
        return {
            "bounds": bounds,
            "bracket": bracket,
            "tail": {"curves": curves, "envelope": envelope},
        }


def _settle_noise(row: Any, error: float, value: float, scale: float) -> None:
    """Widens bounds from a model's simulated moments to its own `value`, which true ones hold."""
    rounding = _ROUNDING * (1 if row["measure"] == "TailProbability" else scale + abs(value))
    for side, wider in ("lower", min), ("upper", max):
        row[side] = value if abs(row[side] - value) <= rounding else wider(row[side], value)
    if error > max(_NOISY_BOUNDS * (row["upper"] - row["lower"]), rounding):
        text = (
            f"The bounds on {row['label']} come from simulated moments, and are uncertain by "
            f"{float(f'{error:.2g}'):,.12g}. Use fewer moments, which vary less."
        )
        _warnings.warn(ModelWarning(text))
