"""Euler contributions and their errors, from the sums that the core makes of a run's sections."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail._labels import Groups
from quantail.engine import Band, Contributions, Estimate, Scenarios
from quantail.families.credit._simulation import LoanModel
from quantail.measures import ES

NUMBERS_AT_ONCE = 1 << 23  # 64 MB
_AT, _NEAR, _ABOVE = range(3)  # the events: a loss of the VaR, in the band around it, and above it
_TIE = 2e-11  # as in the core
# Scenarios on a point mass that are enough to average over: if it makes up a third of the band, and
# if it is one of many there.
_LEAST_AT_VAR, _AMPLE_AT_VAR = 30, 100
_LOSSES_COMPARED = 2000  # enough to see any point mass that more scenarios could single out
_UNSEEN = 3  # times the usual weight, which a scenario that the sampler did not aim at may have
_FEWEST_SECTIONS = 16  # for a jackknife, where 64 would take too much memory and time


class Sums:
    """The sums for one level, by each of several groupings. None is the loans themselves.

    With G(A) a part's mean loss on the event A, its share of VaR is G(L = VaR) / P(L = VaR). Where
    that has no mass, the band stands in for it. The share of ES is G(L > VaR), plus that of VaR for
    what the event lacks of the tail's probability, over that probability.
    """

    def __init__(
        self,
        model: LoanModel,
        groupings: Sequence[Groups | None],
        level: float,
        band: Band,
        keep: int,
    ) -> None:
        self._model, self._groupings, self._band, self._keep = model, groupings, band, keep
        self._largest, self._tail = model._loans.largest, 1 - level
        self._least, self._room = model._loans.least, self._largest - model._loans.least
        self._unit = abs(band.high) or self._room.max() or 1.0
        # Gains and losses that cancel are rounded by the size of the gains.
        self._tie = _TIE * abs(band.var) - _TIE / 4 * min(model._loans.mean.min(), 0)
        counts = [len(groups.names if groups else self._largest) for groups in groupings]
        many = 3 * max(counts) * _core.SECTIONS > NUMBERS_AT_ONCE
        self.sections = _FEWEST_SECTIONS if many else _core.SECTIONS
        self._loans = np.zeros((3, len(self._largest)))
        self._parts = [  # in units
            np.zeros((self.sections, 3, count), np.float32 if many else np.float64)
            for count in counts
        ]
        columns = 2 + model._loans.directions.shape[1]  # 1, the loss and the factors
        self._wholes = np.zeros((self.sections, 3, columns))
        self._sizes = np.zeros(self.sections)
        self._counts = np.zeros(3)  # of each event
        self._near = np.empty(0)  # the first losses in the band
        self._heaviest = dict.fromkeys((_NEAR, _ABOVE), np.empty((0, columns)))

    def add(self, section: int, size: int, sums: Floats, scenarios: Floats) -> None:
        band = self._band
        self._sizes[section] = size
        for event in np.flatnonzero(sums.any(axis=1)):  # a row that stays 0 takes no memory
            row = sums[event] / self._tail
            self._loans[event] += row
            for groups, parts in zip(self._groupings, self._parts, strict=True):
                parts[section, event] = _grouped(groups, row) / self._unit
        rows = scenarios.reshape(-1, self._wholes.shape[2])
        losses, weights = rows[:, 0], rows[:, 1] / self._tail
        above = losses > band.var + self._tie
        events = np.array(
            [
                ~above & (losses >= band.var - self._tie),
                losses <= band.high + max(self._tie, _TIE * abs(band.high)),
                above,
            ]
        )
        self._counts += events.sum(axis=1)
        self._near = np.append(self._near, losses[events[_NEAR]])[:_LOSSES_COMPARED]
        self._wholes[section] = (events * weights) @ np.column_stack(
            [np.ones_like(losses), losses, rows[:, 2:]]
        )
        for kind, kept in self._heaviest.items() if self._keep else ():
            both = np.concatenate([kept, rows[events[kind]]])
            self._heaviest[kind] = both[np.argsort(-both[:, 1], kind="stable")[: self._keep]]

    @property
    def on_one_loss(self) -> bool:
        """Whether the VaR itself was drawn often enough to do without the band."""
        enough = np.clip(self._counts[_NEAR] / 3, _LEAST_AT_VAR, _AMPLE_AT_VAR)
        return bool(self._counts[_AT] >= enough)

    @property
    def _es_on_an_atom(self) -> bool:
        """The VaR's own loss counts in ES by its mass at most, so a few scenarios on it serve."""
        return bool(self._counts[_AT] >= _LEAST_AT_VAR / 3)

    @property
    def losses_repeat(self) -> bool:
        """Whether a tenth of the band's scenarios or more lose just what another one does."""
        steps = np.diff(np.sort(self._near))
        return bool(np.count_nonzero(steps <= _TIE * abs(self._band.high)) >= len(self._near) / 10)

    def differ_within(self, low: float, high: float) -> bool:
        """Whether scenarios of the band have different losses in this range."""
        within = self._near[(self._near >= low) & (self._near <= high)]
        return bool(len(within) and np.ptp(within) > _TIE * abs(self._band.high))

    def by_loan(self, total: Estimate) -> Floats:
        is_es, wholes, size = isinstance(total.measure, ES), self._wholes.sum(0), self._sizes.sum()
        above = self._mean(is_es, self._loans, wholes, size) - self._least
        return self._least + _scaled_to(total.value - self._least.sum(), above, self._room)

    def split(self, total: Estimate) -> list[Contributions]:
        """Returns the total's contributions by each grouping."""
        is_es, wholes, size = isinstance(total.measure, ES), self._wholes.sum(0), self._sizes.sum()
        loans = self.by_loan(total)
        give = (
            (loans - self._least)
            * (self._largest - loans)
            / np.where(self._room > 0, self._room, 1)
        )
        give /= give.sum() or 1  # each loan's share of a small change in the total
        # This run's ES varies with its parts. Any other total's error is added to theirs.
        together = is_es and total.method != "exact"
        known = np.isfinite(total.stderr) and (is_es or wholes[_NEAR, 0] > 0)
        apart = 0 if together or not known else total.stderr / (total.value or np.inf)
        heaviest = self._heaviest[_ABOVE if is_es else _NEAR]
        weights = heaviest[:, 1] / self._tail / (size if is_es else wholes[_NEAR, 0])
        splits = []
        for groups, parts in zip(self._groupings, self._parts, strict=True):
            values = _grouped(groups, loans)
            variances = self._jackknife(is_es, together, parts, values, _grouped(groups, give))
            if not is_es and len(values) > 1:
                variances = self._allowing_for_the_unseen(variances, groups, total.value)
            if is_es and (count := self._model._loans.count) is not None:
                # A pool counts only by its drawn defaults, and the next scenario may have one.
                unseen = self._room / count * (count > 1) / max(self._counts[_ABOVE], 1) * _UNSEEN
                variances += _grouped(groups, unseen**2)
            if together and self._es_on_an_atom and self._band.stderr > 0:
                variances += self._variances_across_atoms(groups)
            splits.append(
                Contributions(
                    total=total,
                    names=groups.names if groups else self._model.names,
                    values=values,
                    stderr=np.sqrt(variances + (apart * values) ** 2) + (0 if known else np.inf),
                    typical=self._mean(is_es, wholes, wholes, size)[2:],
                    scenarios=Scenarios(heaviest[:, 2:], heaviest[:, 0], weights),
                )
            )
        return splits

    def _allowing_for_the_unseen(
        self, variances: Floats, groups: Groups | None, var: float
    ) -> Floats:
        """A part that never varied may still differ in other defaults, rarer than one scenario."""
        scenarios = self._counts[_AT if self.on_one_loss else _NEAR]
        reach = np.minimum(_grouped(groups, self._room), abs(var))
        return np.where(variances < (_TIE * var) ** 2, (reach / max(scenarios, 1)) ** 2, variances)

    def _variances_across_atoms(self, groups: Groups | None) -> Floats:
        """If VaR may be a neighbouring loss, the edge of the tail may come of other defaults.

        The parts vary in the band as independent defaults would, given their sum. That counts for
        the share of the tail that is in doubt. A loss that needs a rare default has little mass, so
        that part varies by a few times its mean at most.
        """
        used = self._sizes > 0
        tails = self._wholes[used, _ABOVE, 0] / self._sizes[used]
        near = self._loans[_NEAR] / self._wholes[:, _NEAR, 0].sum() / self._unit
        single = self._room / self._model._loans.members / self._unit
        spreads = np.clip(
            np.abs(near) * single * (1 - np.abs(near) * self._unit / (self._room + 1e-300)),
            0,
            (3 * near) ** 2,
        )
        own, doubt = _grouped(groups, spreads), tails.var() / used.sum()
        return np.asarray(own * (1 - own / (own.sum() or 1)) * doubt * self._unit**2)

    def _mean(self, is_es: bool, sums: Any, wholes: Floats, size: float) -> Floats:
        """The conditional mean that the measure takes, of whatever `sums` adds up."""
        edge = _AT if (self._es_on_an_atom if is_es else self.on_one_loss) else _NEAR
        at_var = sums[edge] / (wholes[edge, 0] or np.inf)
        return np.asarray(
            at_var + (sums[_ABOVE] - wholes[_ABOVE, 0] * at_var) / size if is_es else at_var
        )

    def _jackknife(
        self, is_es: bool, together: bool, parts: Any, values: Floats, give: Floats
    ) -> Floats:
        """The parts' variances, from leaving out each section."""
        wholes, size, var = self._wholes.sum(axis=0), self._sizes.sum(), self._band.var
        sums, used = parts.sum(axis=0, dtype=np.float64), np.flatnonzero(self._sizes)
        first, second, whole = np.zeros_like(values), np.zeros_like(values), values.sum()
        for section in used:
            rest, count = wholes - self._wholes[section], size - self._sizes[section]
            left_out = self._unit * self._mean(is_es, sums - parts[section], rest, count)
            if together:
                whole = var + (rest[_ABOVE, 1] - var * rest[_ABOVE, 0]) / count
            change = left_out + (whole - left_out.sum()) * give - values
            first += change
            second += change**2
        return np.asarray(np.maximum(second - first**2 / len(used), 0) * (1 - 1 / len(used)))


def _grouped(groups: Groups | None, values: Floats) -> Floats:
    return groups.sums(values) if groups else values


def _scaled_to(total: float, values: Floats, largest: Floats) -> Floats:
    """Parts that sum to the total. Each one's odds of its largest loss move by the same factor."""
    from scipy.optimize import brentq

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
