"""A reverse stress test: how likely a loss is, the mean moves behind it, and its likeliest ways."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.cases import Exhibit, Note, Outcome, Subject, Table
from quantail.engine import Contributions, Estimate, Parts, Run, run_method, split_scenarios
from quantail.factors.internal import joint_of
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.measures import ES, TailProbability

_RAREST = 1e-12  # a probability; under it, 1 less it has too few digits for a level
_KEPT, _STARTS, _MOST_WAYS = 400, 8, 3  # tail scenarios; the climbs from them; the ways shown
_SAME_WAY = 0.9  # a cosine in standardised factors, over which two ways count as one
_LEAST_DENSITY = 0.001  # of a way that is shown, over that of the likeliest


def reverse_exhibits(
    loss: float, history: PriceHistory, subjects: Sequence[Subject], outcomes: Mapping[str, Outcome]
) -> Iterator[Exhibit]:
    chances = {}
    for subject in subjects:
        budget = outcomes[subject.name].run.budget.for_another_run()
        (chances[subject.name],) = run_method(subject.model, [TailProbability(loss)], budget)
    columns = {
        "model": list(chances),
        "title": [subject.title for subject in subjects],
        "probability": [chance.value for chance in chances.values()],
        "standard error": [chance.stderr for chance in chances.values()],
        "in words": list(map(_in_words, chances.values())),
    }
    yield Table(
        "reverse",
        f"The chance of a loss over {loss:,.10g} in {history.span}",
        columns,
        {"title": "Model", "in words": "Chance"},
        note="Each ± is a relative standard error, which takes the model as right.",
        lead=True,
    )
    # The t model says most about a far tail, of those in which the likeliest ways are the nearest.
    for subject in [own for own in subjects if own.name in ("normal", "t")][-1:]:
        chance = chances[subject.name].value
        if _RAREST < chance < 0.5:
            budget = outcomes[subject.name].run.budget.for_another_run()
            yield _moves(
                loss, history, subject, _mean_moves(subject.model, chance, history, budget)
            )
        else:
            text = f"That loss is too {'rare' if chance < 0.5 else 'common'} to show ways to it."
            yield Note("finding", f"{subject.title}: {text}")


def _in_words(chance: Estimate) -> str:
    if not chance.value:
        return "in no scenario"
    once_in = float(f"{1 / chance.value:.3g}")
    return f"1 in {once_in:,.12g}, ± {float(f'{100 * chance.stderr / chance.value:.2g}'):g}%"


def _mean_moves(book: Any, chance: float, history: PriceHistory, budget: Any) -> Contributions:
    """The mean of each factor's move over the tail is its contribution to that tail's ES."""
    run, size = Run(book, [ES(1 - chance)], "auto", budget, splitting=True), len(history.names)
    moves = Parts(tuple(history.names), size, size, np.asarray)
    return split_scenarios([moves], run, run.estimates, _KEPT)[0][0]


def _moves(loss: float, history: PriceHistory, subject: Subject, tail: Contributions) -> Table:
    book: Any = subject.model
    ways, densities = likeliest_ways(book, loss, tail.scenarios.factors)
    order = np.argsort(-np.abs(tail.values) / np.sqrt(book.factors.shape.diagonal() + 1e-300))
    # A volatility's mean is that of its log changes, since under a t model it has no other.
    (means,) = history.changes_of_moves(tail.values[None])
    names, units = history.shown
    errors = tail.stderr * np.where(history.is_volatility, 1 + means, 1)
    columns = {
        "factor": [names[k] for k in order],
        "mean move, %": (units * means)[order],
        **{
            f"way {k}, %": (units * way)[order]
            for k, way in enumerate(history.changes_of_moves(ways), 1)
        },
    }
    note = f"Under the {subject.title} model. The mean is over all larger losses, and each way is "
    note += "the likeliest scenario of its kind with just this loss."
    note += "".join(
        f" Way {k} is {x:.2g} times as dense as way 1." for k, x in enumerate(densities[1:], 2)
    )
    return Table(
        "reverse_moves",
        f"The moves behind a loss of {loss:,.10g}",
        columns | {"standard error": (units * errors)[order]},
        {name: name.capitalize() for name in columns},
        {"mean move, %": "standard error"},
        note=note,
        lead=True,
    )


def likeliest_ways(book: OptionBook, loss: float, tail: Floats) -> tuple[Floats, Floats]:
    """Returns the design points that climbs from rows of the `tail` reach, and their densities.

    Those are relative to the first, which is the highest.
    """
    factors = joint_of(book.factors)
    variances, axes = np.linalg.eigh(factors.shape)
    kept = variances > 1e-12 * variances.max()
    root = axes[:, kept] * np.sqrt(variances[kept])
    starts = (tail - factors.mean) @ axes[:, kept] / np.sqrt(variances[kept])
    search = _Search(book, loss, root)
    points = [search.climb(start) for start in _distinct(starts, _STARTS)]
    nearest = sorted((own for own in points if own is not None), key=lambda own: own @ own)
    ways = np.reshape(_distinct(np.array(nearest), _MOST_WAYS, by_spread=False), (-1, kept.sum()))
    squares, df = (ways**2).sum(axis=1), factors.df
    logs = -squares / 2 if math.isinf(df) else -(df + kept.sum()) / 2 * np.log1p(squares / df)
    densities = np.exp(logs - logs[:1])
    shown = densities > _LEAST_DENSITY
    return factors.mean + ways[shown] @ root.T, densities[shown]


def _distinct(points: Floats, most: int, *, by_spread: bool = True) -> list[Floats]:
    """Returns the first point, and then each time the least like those so far, or else the next."""
    if not len(points):
        return []
    units = points / np.linalg.norm(points, axis=1, keepdims=True)
    chosen, likeness = [0], units @ units[0]
    while len(chosen) < most and likeness.min() < _SAME_WAY:
        chosen.append(int(likeness.argmin() if by_spread else (likeness < _SAME_WAY).argmax()))
        likeness = np.maximum(likeness, units @ units[chosen[-1]])
    return list(points[chosen])


class _Search:
    """The iteration of Hasofer and Lind (1974), with each step kept on the surface of the loss."""

    _STEPS, _NUDGE, _GRID = 40, 1e-4, 32
    _SETTLED = 1e-7  # a relative gain in the distance; the direction is then good to about 1e-3

    def __init__(self, book: OptionBook, loss: float, root: Floats) -> None:
        self._book, self._loss, self._root = book, loss, root

    def _losses(self, points: Floats) -> Floats:
        return self._book._loss(joint_of(self._book.factors).mean + points @ self._root.T)

    def _crossing(self, direction: Floats, furthest: float) -> Floats | None:
        """Returns the first point on this ray with the loss, if it is near enough."""
        unit, low, high = direction / np.linalg.norm(direction), 0.0, furthest
        for _ in range(3):
            radii = np.linspace(low, high, self._GRID)
            losses = self._losses(np.outer(radii, unit))
            if not (first := int((losses >= self._loss).argmax())):
                return None
            low, high = radii[first - 1], radii[first]
        return unit * float(np.interp(self._loss, losses[first - 1 : first + 1], [low, high]))

    def climb(self, start: Floats) -> Floats | None:
        point = self._crossing(start, 1.5 * float(np.linalg.norm(start)))
        for _ in range(self._STEPS):
            if point is None or (nearer := self._step(point)) is None:
                break
            point = nearer
        return point

    def _step(self, point: Floats) -> Floats | None:
        distance = float(np.linalg.norm(point))
        slope = self._losses(point + self._NUDGE * np.eye(len(point))) - self._losses(point[None])
        if not slope.any():
            return None
        turn = slope / np.linalg.norm(slope) - point / distance
        for share in 1, 0.5, 0.2, 0.05:
            other = self._crossing(point / distance + share * turn, distance)
            if other is not None and np.linalg.norm(other) < (1 - self._SETTLED) * distance:
                return other
        return None
