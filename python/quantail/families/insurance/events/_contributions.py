"""What a report shows of a catastrophe table beside its measures."""

import math
from typing import Any

import numpy as np
from scipy import special

from quantail._checks import Floats
from quantail.families.insurance.events._events import EventLosses
from quantail.families.insurance.events._loss_columns import label_of
from quantail.families.insurance.events._years import YearLosses
from quantail.families.insurance.quantiles._line import quantiles_of
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.measures import ES

_MOST_EVENTS = 100
_CANDIDATES = 2000  # events that are worked out closely, after a rough look at all
_ROUGH_CELLS, _CELLS = 4, 500  # of an event's loss, under the VaR


def exceedance_curve(model: EventLosses | YearLosses, tails: Floats) -> Floats:
    """The VaR at each tail probability."""
    return quantiles_of(model).at_hazards(-np.log(tails))


def driving_events(model: EventLosses | YearLosses, measure: ES) -> list[dict[str, Any]]:
    """Those with the largest Euler contributions to the ES of the year's total."""
    table, tail = quantiles_of(model), 1 - measure.level
    if isinstance(model, YearLosses):
        return _of_years(model, table, tail)
    rough = _contributions(model, np.arange(len(model.rates)), table, tail, _ROUGH_CELLS)
    picked = np.argsort(-rough, kind="stable")[:_CANDIDATES]
    found, names = _contributions(model, picked, table, tail, _CELLS), model.names
    return [
        {
            "event": str(names[picked[k]]),
            "rate": float(model.rates[picked[k]]),
            "mean loss": float(model.means[picked[k]]),
            "contribution": float(found[k]),
        }
        for k in _largest(found)
    ]


def _largest(values: Floats) -> Any:
    return np.argsort(-values, kind="stable")[
        : min(_MOST_EVENTS, np.count_nonzero(values > 1e-9 * values.sum()))
    ]


def _tail_weights(table: Quantiles, tail: float, losses: Floats) -> Floats:
    """The chance that a year is in the tail, if it has these losses beside those of any year."""
    var, native = table.isf(tail), table.severity.native
    hair = 1e-9 * var + 3 * table.error_at(tail) + 1e-300  # a grid spreads a point mass this far
    tied = (tail - table.sf(var + hair)) / max(table.sf(var - hair) - table.sf(var + hair), 1e-300)
    above, reached = (native.survivals(var + side * hair - losses.ravel()) for side in (1, -1))
    return np.reshape(above + np.clip(tied, 0, 1) * (reached - above), losses.shape)


def _contributions(
    model: EventLosses, picked: Any, table: Quantiles, tail: float, cells: int
) -> Floats:
    """By Mecke's formula, an event adds rate E (X; L + X in the tail), for an independent year L.

    Weighted by its size, a beta variable is one whose first shape is 1 more.
    """
    a, b = (shape[picked] for shape in model._shapes)
    chances, beta = _tail_weights(table, tail, model._payments[picked]), a > 0
    if beta.any():
        top = model._tops[picked][beta, None]
        ends = np.minimum(top, table.isf(tail)) * np.linspace(0, 1, cells + 1)
        below = special.betainc(a[beta, None] + 1, b[beta, None], np.minimum(ends / top, 1))
        weights = _tail_weights(table, tail, (ends[:, 1:] + ends[:, :-1]) / 2)
        chances[beta] = (np.diff(below) * weights).sum(axis=1) + 1 - below[:, -1]
    return np.asarray(model.rates[picked] * model.means[picked] * chances / tail)


def _of_years(model: YearLosses, table: Quantiles, tail: float) -> list[dict[str, Any]]:
    events, var = model._events, table.isf(tail)
    if events.ids is None:
        return []
    chances = np.ones(len(model.losses)) if model.weights is None else model.weights
    chances = chances / math.fsum(chances)
    above, tied = chances * (model.losses > var), chances * (model.losses == var)
    weights = (above + tied * max(tail - above.sum(), 0) / tied.sum()) / tail
    rows = np.flatnonzero(np.repeat(weights > 0, events.counts))
    ids, places = np.unique(events.ids[rows], return_inverse=True)
    own = np.repeat(weights[weights > 0], events.counts[weights > 0])
    found, times = np.bincount(places, own * events.losses[rows]).astype(float), np.bincount(places)
    means = np.bincount(places, events.losses[rows]) / times
    return [
        {
            "event": label_of(ids[k]),
            "times in the tail": int(times[k]),
            "mean loss there": float(means[k]),
            "contribution": float(found[k]),
        }
        for k in _largest(found)
    ]
