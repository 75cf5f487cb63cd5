"""The parts of a result that describe the whole tail: its curves, and the bounds from moments."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, cast

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.bounds import Bounds, moment_bounds, moment_envelopes
from quantail.engine import Model, MomentSet, estimate
from quantail.errors import MomentError
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.results import Bound, Curve, Envelope, Tails, measure_keys

_SHALLOWEST = 0.2  # the tail probability at which a curve starts
_BRACKET_ORDERS = 8  # a sample's higher moments are little more than its largest loss


def curve_tails(deepest: float, count: int = 30) -> Floats:
    return np.geomspace(_SHALLOWEST, max(min(deepest, 0.01) / 30, 1e-15), count)


def _curve(losses: Floats, tails: Floats) -> Curve:
    return {"losses": losses.tolist(), "probabilities": tails.tolist()}


def model_curve(model: Model, tails: Floats, **settings: Any) -> Curve:
    with _warnings.captured():
        found = estimate(model, [VaR(1 - tail) for tail in tails], **settings)
    sound = [k for k, result in enumerate(found) if np.isfinite(result.stderr)]
    return _curve(np.array([found[k].value for k in sound]), tails[sound])


def sample_curve(losses: Floats, tails: Floats) -> Curve:
    """Each point is a loss, and the share of the sample that is at least as large."""
    size = len(losses)
    ranks = np.unique(
        np.geomspace(max(tails[-1] * size, 1), max(tails[0] * size, 1), 80).astype(int)
    )[::-1]
    return _curve(np.sort(losses)[size - ranks], ranks / size)


def weighted_curve(losses: Floats, weights: Floats, tails: Floats) -> Curve:
    """The same for rows that count by their weights."""
    values, places = np.unique(losses[weights > 0], return_inverse=True)
    shares = np.cumsum(np.bincount(places, weights[weights > 0])[::-1]) / weights.sum()
    steps = np.searchsorted(shares, np.geomspace(tails[-1], tails[0], 80))
    kept = np.unique(np.minimum(steps, len(values) - 1))[::-1]
    return _curve(values[::-1][kept], shares[kept])


class Moments:
    """Bounds from the first `order` moments, as far as rounding leaves them usable."""

    def __init__(self, moments: MomentSet, order: int) -> None:
        self._unit: dict[str, Any] = {"loc": moments.loc, "scale": moments.scale}
        self._all, self._jackknife = (
            list(takewhile(math.isfinite, moments.values)),
            moments.jackknife,
        )
        with _warnings.captured():
            while True:
                try:
                    moment_bounds(self._all, VaR(0.5), **self._unit)
                    break
                except MomentError as error:
                    del self._all[error.order - 1 :]
        self.order = min(order, len(self._all))

    @classmethod
    def of_sample(cls, losses: Floats, order: int, weights: Floats | None = None) -> "Moments":
        return cls(MomentSet.of_points(losses, weights, max(order, _BRACKET_ORDERS)), order)

    def _errors(self, measures: Sequence[Measure]) -> Floats:
        """For each measure, the jackknife standard errors of its two bounds."""
        ends = []
        for values in self._jackknife:
            try:
                found = moment_bounds(values[: self.order], measures, **self._unit)
            except MomentError:  # the highest moment rests on the section that is left out
                return np.full((len(measures), 2), np.inf)
            ends.append([(b.lower, b.upper) for b in found])
        return np.asarray(np.std(ends, axis=0) * math.sqrt(len(ends) - 1))

    def _rows(self, measures: Sequence[Measure], order: int) -> list[Bound]:
        found: list[Bounds] = (
            moment_bounds(self._all[:order], measures, **self._unit) if measures else []
        )
        return [
            cast(
                "Bound",
                measure_keys(b.measure) | {"order": order, "lower": b.lower, "upper": b.upper},
            )
            for b in found
        ]

    def sections(self, measures: Sequence[Measure], curves: dict[str, Curve]) -> Tails:
        measures = [m for m in measures if isinstance(m, VaR | ES | TailProbability)]
        bounds = self._rows(measures, self.order)
        shown = np.hstack([curve["losses"] for curve in curves.values()])
        with _warnings.captured():
            if bounds and self._jackknife:
                for row, (lower, upper) in zip(bounds, self._errors(measures), strict=True):
                    row |= {"lower_stderr": lower, "upper_stderr": upper}
            bracket = [
                row for order in range(2, len(self._all) + 1) for row in self._rows(measures, order)
            ]
            losses = np.linspace(shown.min(), shown.max(), 60)
            found = moment_envelopes(self._all[: self.order], losses, **self._unit)
        least, most = (1 - found.upper).tolist(), (1 - found.lower).tolist()
        envelope = Envelope(losses=losses.tolist(), lower=least, upper=most)
        return {
            "bounds": bounds,
            "bracket": bracket,
            "tail": {"curves": curves, "envelope": envelope},
        }
