"""A loss with finitely many outcomes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks, _core, _warnings
from quantail.engine import (
    Budget,
    Capabilities,
    Estimate,
    ExactMethod,
    Model,
    MomentSet,
    exact_result,
)
from quantail.errors import DataWarning, InputError, QuantailWarning
from quantail.factors.internal import Atoms
from quantail.families.samples._samples import beside, column
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import to_native

_TYPED_DIGITS = 1e-6  # probabilities that were rounded for a table may miss 1 by this much


class Discrete(Atoms, Model):
    """A distribution on finitely many losses. Unlike a sample, it has no sampling error.

    It serves as a model, as a severity, as a claim count and as a marginal.

    Parameters
    ----------
    losses
        Shape (n,), in any order. Equal ones are merged. NaN and infinity are errors.
    probabilities
        Shape (n,); equal by default. Zeros change nothing. If they do not sum to 1 they are
        rescaled, with a warning. Two pandas Series are matched by their index.

    Attributes
    ----------
    losses, probabilities
        The distinct losses that can occur, rising, and the probability of each. The methods `sf`,
        `cdf`, `pmf`, `isf`, `ppf`, `mean` and `support` are as in SciPy.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.estimate(qt.Discrete([0, 20, 250], [0.97, 0.028, 0.002]), qt.ES(0.995))
    ES(level=0.995) = 112 (exact)
    """

    _notes: tuple[QuantailWarning, ...]

    def __init__(self, losses: Any, probabilities: Any = None) -> None:
        values = _checks.finite_floats("losses", column("losses", losses))
        if len(values) == 0:
            raise InputError("losses is empty; give at least one.")
        if probabilities is None:
            weights = np.full(len(values), 1 / len(values))
        else:
            given = beside("probabilities", probabilities, losses, len(values))
            weights = _checks.finite_floats("probabilities", given)
        if (least := weights.min()) < 0:
            raise InputError(f"probabilities[{weights.argmin()}] is {least:g}; give 0 or more.")
        if not weights.any():
            raise InputError("probabilities are all zero; at least one must be positive.")
        super().__init__(values, weights)
        self._set(_notes=())
        if abs((total := weights.sum()) - 1) > _TYPED_DIGITS:
            note = DataWarning(
                f"probabilities sum to {total:.10g}, so they were divided by that. If the rest is "
                "the chance of no loss, add a loss of 0 with it."
            )
            self._set(_notes=(note,))
            _warnings.warn(note)

    def _capabilities(self) -> Capabilities:
        moments = partial(MomentSet.of_points, self.losses, self.probabilities)
        return Capabilities(
            _METHODS,
            moments=moments,
            points=lambda: (self.losses, self.probabilities),
            support=self.support,
        )

    def __repr__(self) -> str:
        low, high = self.support()
        return f"Discrete({len(self.losses):,} losses from {low:.6g} to {high:.6g})"


def summed(model: Discrete, measure: Measure) -> Estimate:
    if isinstance(measure, TailProbability):
        value = float(model.sf(measure.threshold))
    else:
        sample = _core.Sample.empirical(model.losses, model.probabilities)
        value = sample.estimate([to_native(measure)], 1)[0].value
    return replace(exact_result(measure, value), warnings=model._notes)


class _Summation(ExactMethod):
    def _reader(self, model: Discrete, budget: Budget) -> Callable[[Measure], Estimate]:
        return partial(summed, model)


_METHODS = {"auto": _Summation(), "exact": _Summation()}
