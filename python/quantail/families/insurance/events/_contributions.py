"""Euler contributions of the events in a catastrophe table."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import Contributions, Estimate, Splitter
from quantail.families.insurance.events._betas import BetaEvents
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.measures import ES

# An event's loss is cut into cells. The events that matter most get many, and the others share a
# number that takes about half a second.
_FINE_EVENTS, _FINE_CELLS = 2000, 192
_MOST_CELLS, _FEWEST_CELLS, _CELLS_IN_ALL = 512, 4, 500_000
_CELLS_AT_ONCE = 1 << 20  # 8 MB for each array
_REACH = 25  # standard deviations above an event's mean, past which one cell is enough
_LIGHTEST = 1e-5  # of the tail probability: a lighter point mass is lost in the table's rounding
_BAND = 0.01  # of the tail probability, on each side of a VaR that is no common loss itself


class EventTerms(NamedTuple):
    """An entry for each event, and then the `uncertain` ones alone. The others have `payments`."""

    average_losses: Floats  # in a year
    uncertain: Any
    payments: Floats
    betas: BetaEvents


def by_event(split: Callable[[Estimate], Contributions], groupings: Sequence[Any]) -> Splitter:
    for by in groupings:
        _checks.one_of("by", by, "position", "event")
    return lambda _, totals, __: [list(map(split, totals))] * len(groupings)


def split_events(
    names: Names, terms: EventTerms, year: Quantiles, total: Estimate, *, largest: bool
) -> Contributions:
    """By Mecke's formula, an event adds its rate times E[X h(X)].

    h(x) is the weight that the measure gives to a year with a further loss of x. With `largest`,
    the year's loss is its largest event's, and else its total.
    """
    outer, inner = _tails_of(year, total)
    cuts = year.isf(outer), year.isf(inner or outer)

    def weight(losses: Floats) -> Floats:
        within = _in_tail(year, outer, losses, largest=largest)
        if inner:
            within = within - _in_tail(year, inner, losses, largest=largest)
        return within / (outer - inner)

    def cells_for(events: Floats) -> int:
        return (
            int(np.clip(_CELLS_IN_ALL / max(len(events), 1), _FEWEST_CELLS, _MOST_CELLS)) // 2 * 2
        )

    integrate = partial(_mean_weights, weight, cuts, largest=largest)
    betas = terms.betas.each(lambda events: integrate(events, cells_for(events)))
    if cells_for(terms.betas.table) < _FINE_CELLS:
        sizes = terms.average_losses[terms.uncertain] * betas.sum(axis=0)
        fine = np.argpartition(-sizes, min(_FINE_EVENTS, len(sizes) - 1))[:_FINE_EVENTS]
        betas[:, fine] = integrate(terms.betas.table[fine], _FINE_CELLS)
    weights, errors = np.zeros((2, len(names)))
    weights[~terms.uncertain] = weight(terms.payments[~terms.uncertain])
    weights[terms.uncertain], errors[terms.uncertain] = betas
    values = terms.average_losses * weights
    scaled = values * (total.value / (values.sum() or 1))
    errors = terms.average_losses * errors + np.abs(scaled - values)
    errors += scaled * (total.ci[1] - total.value) / 2 / (total.value or 1)
    return Contributions.without_scenarios(total, names, scaled, errors)


def _hair(year: Quantiles, tail: float) -> float:
    """Returns how far the table's grid may have spread a point mass at the VaR."""
    return 1e-9 * year.isf(tail) + 3 * year.error_at(tail) + 1e-300


def _tails_of(year: Quantiles, total: Estimate) -> tuple[float, float]:
    """Returns the two tail probabilities between which the measure averages."""
    tail = 1 - total.measure.level  # type: ignore[attr-defined]
    if isinstance(total.measure, ES):
        return tail, 0.0
    var, hair = year.isf(tail), _hair(year, tail)
    outer, inner, further, beyond = (year.sf(var + side * hair) for side in (-1, 1, -3, 3))
    # A point mass is as heavy in a wider range. Any part of it serves, and its neighbours do not.
    if outer - inner > min(2 * _BAND * tail, max(0.9 * (further - beyond), _LIGHTEST * tail)):
        return (3 * outer + inner) / 4, (outer + 3 * inner) / 4
    return tail * (1 + _BAND), tail * (1 - _BAND)


def _in_tail(year: Quantiles, tail: float, losses: Floats, *, largest: bool) -> Floats:
    """Returns the chance that these losses count in the tail, beside those of any year."""
    var, hair, survivals = year.isf(tail), _hair(year, tail), year.severity.native.survivals
    tied = (tail - year.sf(var + hair)) / max(year.sf(var - hair) - year.sf(var + hair), 1e-300)
    x = losses.ravel()
    if largest:
        # Only one of several equal losses counts, so the chance of no larger is a log mean.
        under, upto = (np.maximum(1 - survivals(x * (1 + s * 1e-9)), 1e-300) for s in (-1, 1))
        ratio = np.maximum(np.log(upto / under), 1e-300)
        above, reached = (-upto * np.expm1(-ratio) / ratio * (x > var + s * hair) for s in (1, -1))
    else:
        above, reached = (survivals(var + side * hair - x) for side in (1, -1))
    return np.reshape(above + np.clip(tied, 0, 1) * (reached - above), losses.shape)


def _mean_weights(
    weight: Callable[[Floats], Floats],
    cuts: tuple[float, float],
    events: Floats,
    cells: int,
    *,
    largest: bool,
) -> Floats:
    """Returns E[X h(X)] / E[X] for each of these events, and its error, by taking each cell's mean.

    Weighted by its size, a beta variable is one whose first shape is 1 more.
    """
    from scipy.special import betainc

    results = [np.empty((2, 0))]
    for first in range(0, len(events), step := _CELLS_AT_ONCE // cells):
        top, a, b = events[first : first + step, 1:].T[:, :, None]
        mean = (a + 1) / (a + 1 + b)
        spread = _REACH * np.sqrt(mean * (1 - mean) / (a + b + 2))
        low, high = (cuts[0] / top, 1) if largest else (0 * top, cuts[1] / top)
        reach = np.minimum(np.maximum(mean, low) + spread, high)
        edges = low + (reach - low) * np.linspace(0, 1, cells + 1) ** 2
        edges = np.sort(np.clip(np.hstack([edges, 0 * top, cuts / top, top / top]), 0, 1))
        masses, means, estimates = betainc(a + 1, b, edges), mean * betainc(a + 2, b, edges), []
        for every in np.s_[:, ::1], np.s_[:, ::2]:
            chances, ends = np.diff(masses[every]), edges[every]
            centres = np.diff(means[every]) / np.maximum(chances, 1e-300)
            centres = top * np.clip(centres, ends[:, :-1], ends[:, 1:])
            estimates.append((chances * weight(centres)).sum(axis=1))
        results.append(np.array([estimates[0], np.abs(estimates[0] - estimates[1]) / 3]))
    return np.hstack(results)
