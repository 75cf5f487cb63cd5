"""A book's obligors as the exact method takes them: the states in which each can lose or gain."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from quantail._checks import Floats
from quantail.engine import MOST_CELLS, OutOfReachError, common_unit
from quantail.families.credit._loans import Loans

Beta: TypeAlias = tuple[float, float, float]  # a loan's exposure, lgd and lgd_sd
_MOST_COMPOSITE = 20_000  # loans with a random lgd or among several steps; each is seen in Python


class Risks(NamedTuple):
    """Classes of states. A state holds if the event of its `pd` does, and that of `beyond` not."""

    pd: Floats
    correlation: Floats
    direction: Floats
    side: Floats  # as in `Loans.sides`
    beyond: Floats
    down: Floats  # the chance that its obligor is in any state on that side
    up: Floats


class Loss(NamedTuple):
    """In one state: a fixed amount, and independent sums, each of comonotone beta variables."""

    fixed: float
    sums: tuple[tuple[Beta, ...], ...]

    def bound(self, further: Any) -> float:
        return self.fixed + sum(further(term[0], 0) for terms in self.sums for term in terms)


class Obligors:
    """Simple obligors, with one state and a fixed loss, are in arrays. The rest are counted."""

    def __init__(self, loans: Loans) -> None:
        live = np.flatnonzero((loans.pd > 0) & (loans.mean != 0))
        owners = live if loans.obligor is None else loans.obligor[live]
        _, first, owners = np.unique(owners, return_index=True, return_inverse=True)
        first = live[first]
        odd = (
            (loans.lgd_sd[live] > 0)
            | (loans.pd[live] != loans.pd[first][owners])
            | (loans.sides[live] < 0)
        )
        simple = np.bincount(owners, odd) == 0
        if len(rows := live[~simple[owners]]) > _MOST_COMPOSITE:
            raise OutOfReachError(
                f"over {_MOST_COMPOSITE:,} loans have a random lgd or several states"
            )
        composite = _composite(loans, rows, owners[~simple[owners]])
        states = [state for own in composite for state in own]
        pd, none = loans.pd[first][simple], np.zeros(simple.sum())
        risks = np.column_stack(
            [
                pd,
                loans.correlation[first][simple],
                loans.direction[first][simple],
                none + 1,
                none,
                pd,
                none,
            ]
        )
        risks = np.concatenate(
            [risks, np.reshape([risk for risk, _ in states], (-1, risks.shape[1]))]
        )
        distinct, classes = np.unique(risks, axis=0, return_inverse=True)
        self.risks, self.simple_count, self.losses = (
            Risks(*distinct.T),
            len(pd),
            [loss for _, loss in states],
        )
        # These have an entry for each state, those of the simple obligors first.
        self.classes, sizes = classes.ravel(), np.bincount(owners, loans.mean[live])[simple]
        self.largest = np.append(sizes, [loss.bound(max) for loss in self.losses])
        self.least = np.append(sizes, [loss.bound(min) for loss in self.losses])
        lengths = np.append(np.ones(len(pd)), list(map(len, composite))).astype(np.intp)
        counts = np.append(loans.members[first][simple], list(composite.values())).astype(np.int64)
        self.members, self.starts = np.repeat(counts, lengths), np.cumsum(lengths) - lengths
        self.is_stepped = bool((lengths > 1).any())
        # Only if nothing else adds up to 0 is the chance of no loss known.
        self.only_loses = bool((self.least >= 0).all() and (self.largest > 0).all())
        self.gain = float(counts @ np.maximum.reduceat(np.maximum(-self.least, 0), self.starts))
        self.span = self.gain + float(
            counts @ np.maximum.reduceat(np.maximum(self.largest, 0), self.starts)
        )
        # Rounding to a grid moves the sum by more cells than this with a chance under 1e-14
        # (Hoeffding).
        terms = int(loans.members[live].sum())
        self.spill = min(terms, math.ceil(4 * math.sqrt(terms))) + 1

    def cells_under_zero(self, step: float) -> int:
        return 0 if self.only_loses else math.ceil(self.gain / step) + self.spill

    def unit(self) -> float | None:
        """The largest amount of which every loss is a multiple, if the grid has room for that."""
        if any(loss.sums for loss in self.losses):
            return None
        sizes = np.unique(np.abs(self.largest))
        # A step between two ratings is a difference of values, and has lost some of their digits.
        slack = np.full(len(sizes), 1e-12 * sizes[-1]) if self.is_stepped else 1e-13 * sizes
        unit = common_unit(sizes[sizes > slack], slack[sizes > slack]) if sizes[-1] else None
        return unit if unit and self.span / unit <= MOST_CELLS else None


def _composite(loans: Loans, rows: Any, owners: Any) -> Counter[tuple[tuple[Any, Loss], ...]]:
    """Counts the obligors by their states, each of which is a row of `Risks` and a loss."""
    by_owner: dict[int, list[int]] = defaultdict(list)
    for owner, row in zip(owners.tolist(), rows.tolist(), strict=True):
        by_owner[owner].append(row)
    columns = loans.sides, loans.pd, loans.exposure, loans.lgd, loans.lgd_sd
    terms = dict(
        zip(rows.tolist(), np.column_stack([own[rows] for own in columns]).tolist(), strict=True)
    )
    counts: Counter[tuple[tuple[Any, Loss], ...]] = Counter()
    for first, *others in by_owner.values():
        risk = float(loans.correlation[first]), float(loans.direction[first])
        own = [terms[row] for row in (first, *others)]
        counts[tuple(_states(own, risk, comonotone=loans.comonotone))] += int(loans.members[first])
    return counts


def _states(
    terms: list[Any], risk: tuple[float, float], *, comonotone: bool
) -> Iterator[tuple[Any, Loss]]:
    steps = {
        side: sorted({term[1] for term in terms if term[0] == side} | {0.0}) for side in (1, -1)
    }
    for side, pds in steps.items():
        for beyond, pd in pairwise(pds):
            lost = [tuple(term[2:]) for term in terms if term[0] == side and term[1] >= pd]
            betas = tuple(sorted(term for term in lost if term[2] > 0))
            if comonotone and betas and betas[0][0] < 0 < betas[-1][0]:
                raise OutOfReachError("an obligor's long and short LGDs move together")
            sums = (betas,) if comonotone and betas else tuple((term,) for term in betas)
            fixed = math.fsum(exposure * lgd for exposure, lgd, sd in lost if sd == 0)
            yield (pd, *risk, side, beyond, steps[1][-1], steps[-1][-1]), Loss(fixed, sums)
