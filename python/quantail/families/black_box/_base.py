"""A black box, as its methods see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import Contributions, Estimate, Model, Parts, Run, Splitter, split_kept
from quantail.errors import InputError, LossError, QuantailWarning
from quantail.factors import Marginals, Normal, StudentT
from quantail.factors.internal import GaussianMap


class Called(NamedTuple):
    """The answers for some rows of factors."""

    losses: Floats  # NaN where a call has not finished
    seconds: float
    failure: LossError | None = None
    parts: Floats | None = None  # a column for each of the `names`
    names: Names = ()


class OutsideLoss(ABC):
    """A loss that another program values, a whole round at a time."""

    digest: str  # of that program, or empty if it cannot be asked
    layout_digest: str  # of what it is told of each scenario
    notes: list[QuantailWarning]  # of the run so far, which may end before its result

    def __call__(self, rows: Floats) -> Floats:
        return self.value(rows, None).losses

    @abstractmethod
    def value(self, rows: Floats, trades: Names | None) -> Called:
        """`trades` are those of the earlier rounds, if there were any."""

    @abstractmethod
    def after_round(self) -> None:
        """Is called once a round is stored."""


class LossFunction(Model):
    loss: Callable[[Any], Any]
    factors: Normal | StudentT | Marginals
    vectorised: bool
    batch_size: int
    parts: Names | None = None
    _whole_rounds = False  # no batch size was asked for, so a limited round may be one call

    @cached_property
    def _gaussian(self) -> GaussianMap:
        return GaussianMap(self.factors)

    def _splitter(self, groupings: Sequence[Any]) -> Splitter:
        for by in groupings:
            if isinstance(by, str):
                _checks.one_of("by", by, "position", "trade")
        return partial(_split, groupings)


class KeptParts(NamedTuple):
    """Each part's loss in each of a run's scenarios."""

    names: Names
    losses: Floats
    sections: Any


def _split(
    groupings: Sequence[Any], run: Run, totals: Sequence[Estimate], keep: int
) -> list[list[Contributions]]:
    if (rows := run.factors) is None:
        raise InputError("this method keeps no parts of its calls; give 'simulate'.")
    if not (kept := run.work):  # an engine has answered with totals alone
        return [[] for _ in groupings]
    groups = [None if isinstance(by, str) else Groups.of("by", by, kept.names) for by in groupings]
    size, count = rows.shape[1], len(kept.names)
    parts = [
        Parts(own.names if own else kept.names, size, count, np.asarray, own) for own in groups
    ]
    return split_kept(parts, run, rows, kept.losses, kept.sections, totals, keep)
