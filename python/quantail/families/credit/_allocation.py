"""Euler contributions of loans, from the sums that the core makes of a run's sections."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq

from quantail import _core
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import (
    Band,
    Budget,
    Contributions,
    Method,
    Replay,
    Scenarios,
    finished,
    run_progress,
)
from quantail.families.credit._simulation import LoanModel
from quantail.measures import ES, VaR

_AT, _NEAR, _ABOVE = range(3)  # the events: a loss of the VaR, in the band around it, and above it
_TIE = 2e-11  # as in the core
_LEAST_AT_VAR = 30  # scenarios that show a point mass, and are enough to average over
_NUMBERS_AT_ONCE = 1 << 23  # 64 MB
_FEWEST_BATCHES = 16  # for a jackknife, where 64 would take too much memory


def allocate(
    model: LoanModel,
    names: Names,
    groups: Groups | None,
    measure: VaR | ES,
    method: str | Method,
    budget: Budget,
    keep: int,
) -> Contributions:
    replay = Replay(model, method, measure, budget)
    total, band = replay.run()
    sums = _Sums(model, groups, measure, band, keep)
    for section, found in enumerate(_sections(replay.sampler, band, budget, len(model._loans.pd))):
        sums.add(section, *found)
    values, variances = sums.contributions(total.value)
    if isinstance(measure, VaR) and 0 < total.stderr < np.inf:
        variances += (values * total.stderr / (total.value or np.inf)) ** 2
    stderr = np.sqrt(variances) if np.isfinite(total.stderr) else np.full(len(names), np.inf)
    typical, scenarios = sums.scenarios()
    return Contributions(
        total=finished(total),
        names=names,
        values=values,
        stderr=stderr,
        typical=typical,
        scenarios=scenarios,
    )


def _sections(
    sampler: Any, band: Band, budget: Budget, loans: int
) -> Iterator[tuple[int, Floats, Floats]]:
    step = min(max(_NUMBERS_AT_ONCE // (3 * loans + budget.n // 4), 1), _core.SECTIONS)
    for first in range(0, _core.SECTIONS, step):
        count = min(step, _core.SECTIONS - first)
        for section in sampler.sections(
            budget.native(), first, count, (band.low, band.var, band.high), budget.threads
        ):
            yield section
            run_progress().add(section[0])


def scaled_to(total: float, values: Floats, largest: Floats) -> Floats:
    """Parts that sum to the total. Each one's odds of its largest loss move by the same factor."""
    shares = np.clip(values / np.where(largest > 0, largest, np.inf), 0, 1)
    # Off the ends, so that even a part at an end can give way if it must.
    shares = np.clip(shares, 1e-300, 1 - 1e-14)

    def scaled(log_factor: float) -> Floats:
        raised = shares * np.exp(log_factor)
        return np.asarray(largest * (raised / (1 - shares + raised)))

    def excess(log_factor: float) -> float:
        return float(scaled(log_factor).sum() - total)

    if total <= 0 or excess(700) <= 0:
        return largest * (total > 0)
    reach = 1 if excess(-1) < 0 < excess(1) else 700
    return scaled(brentq(excess, -reach, reach, xtol=1e-14, maxiter=500))


class _Sums:
    """With G(A) a part's mean loss on the event A, its share of VaR is G(L = VaR) / P(L = VaR).

    Where that has no mass, the band stands in for it. The share of ES is G(L > VaR), plus that
    of VaR for what the event lacks of the tail's probability, over that probability.
    """

    def __init__(
        self, model: LoanModel, groups: Groups | None, measure: VaR | ES, band: Band, keep: int
    ) -> None:
        self._groups, self._band, self._keep = groups, band, keep
        self._largest, self._tail = model._loans.largest, 1 - measure.level
        self._is_es, self._unit = isinstance(measure, ES), band.high or self._largest.max() or 1.0
        factors, parts = (
            model._loans.directions.shape[1],
            len(groups.names if groups else self._largest),
        )
        many = 3 * parts * _core.SECTIONS > _NUMBERS_AT_ONCE
        batches = _FEWEST_BATCHES if many else _core.SECTIONS
        self._loans = np.zeros((3, len(self._largest)))
        self._parts = np.zeros((batches, 3, parts), np.float32 if many else np.float64)  # in units
        self._wholes = np.zeros((batches, 3, 2 + factors))  # of 1, of the loss and of the factors
        self._sizes, self._at_var = np.zeros(batches), 0
        self._best = np.empty((0, 2 + factors))

    def _grouped(self, values: Floats) -> Floats:
        return self._groups.sums(values) if self._groups else values

    def add(self, section: int, size: int, sums: Floats, scenarios: Floats) -> None:
        batch, band = section % len(self._sizes), self._band
        self._sizes[batch] += size
        self._loans += sums / self._tail
        self._parts[batch] += self._grouped(sums) / (self._tail * self._unit)
        rows = scenarios.reshape(-1, self._best.shape[1])
        losses, weights = rows[:, 0], rows[:, 1] / self._tail
        above = losses > band.var * (1 + _TIE)
        events = np.array(
            [~above & (losses >= band.var * (1 - _TIE)), losses <= band.high * (1 + _TIE), above]
        )
        self._at_var += int(events[_AT].sum())
        self._wholes[batch] += (events * weights) @ np.column_stack(
            [np.ones_like(losses), losses, rows[:, 2:]]
        )
        best = np.concatenate([self._best, rows[events[_ABOVE if self._is_es else _NEAR]]])
        self._best = best[np.argsort(-best[:, 1], kind="stable")[: self._keep]]

    def _mean(self, sums: Any, wholes: Floats, size: float) -> Floats:
        """The conditional mean that the measure takes, of whatever `sums` adds up."""
        edge = _AT if self._at_var >= _LEAST_AT_VAR else _NEAR
        at_var = sums[edge] / (wholes[edge, 0] or np.inf)
        return np.asarray(
            at_var + (sums[_ABOVE] - wholes[_ABOVE, 0] * at_var) / size if self._is_es else at_var
        )

    def contributions(self, total: float) -> tuple[Floats, Floats]:
        """The parts and their variances, by the jackknife over batches of sections."""
        wholes, size = self._wholes.sum(axis=0), self._sizes.sum()
        values = scaled_to(total, self._mean(self._loans, wholes, size), self._largest)
        give = self._grouped(values * (1 - values / np.where(self._largest > 0, self._largest, 1)))
        give /= give.sum() or 1  # each part's share of a small change in the total
        values, parts = self._grouped(values), self._parts.sum(axis=0, dtype=np.float64)
        first, second, used = (
            np.zeros_like(values),
            np.zeros_like(values),
            np.flatnonzero(self._sizes),
        )
        for batch in used:
            rest, count = wholes - self._wholes[batch], size - self._sizes[batch]
            found = self._unit * self._mean(parts - self._parts[batch], rest, count)
            whole = (
                self._band.var
                + self._is_es * (rest[_ABOVE, 1] - self._band.var * rest[_ABOVE, 0]) / count
            )
            change = found + (whole - found.sum()) * give - values
            first += change
            second += change**2
        return values, np.maximum(second - first**2 / len(used), 0) * (1 - 1 / len(used))

    def scenarios(self) -> tuple[Floats, Scenarios]:
        wholes, size = self._wholes.sum(axis=0), self._sizes.sum()
        weights = self._best[:, 1] / self._tail / (size if self._is_es else wholes[_NEAR, 0])
        return self._mean(wholes, wholes, size)[2:], Scenarios(
            self._best[:, 2:], self._best[:, 0], weights
        )
