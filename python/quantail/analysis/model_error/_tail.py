"""Bounds from observed losses, over every generalised Pareto tail that they do not reject."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, overload

from quantail import _checks, _core, _warnings
from quantail._display import Results
from quantail.analysis._clustering import design_effect as measured_design_effect
from quantail.analysis.model_error._doubt import Doubt
from quantail.bounds import Bounds
from quantail.bounds.internal import ParetoTails
from quantail.cases import USUAL_TAIL_INDEX
from quantail.engine import Run
from quantail.errors import BeyondSampleWarning, InputError, QuantailWarning
from quantail.families.samples import Empirical, history_of
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import as_list, to_natives

_FEWEST_SEPARATE = 100  # losses, as many as a sample of independent ones needs
_FURTHEST = 0.1  # losses that the sample would be expected to have beyond a measure


class SampleTail(Doubt):
    """`overlap` is the number of periods that each loss shares with its neighbours."""

    kind = "tail"

    def __init__(
        self,
        sample: Empirical,
        *,
        confidence: float = 0.95,
        tail_index: float = USUAL_TAIL_INDEX,
        design_effect: float | None = None,
        overlap: int = 1,
    ) -> None:
        losses = _checks.finite_floats("losses", sample.losses)
        if overlap > 1 and len(losses) < _FEWEST_SEPARATE * overlap:
            raise InputError(
                f"the {len(losses):,} losses overlap, and hold fewer than {_FEWEST_SEPARATE} "
                "separate ones; give more."
            )
        if design_effect is None:
            design_effect = measured_design_effect(losses, overlap)
        self._sample, self._confidence = sample, confidence
        self._tails = ParetoTails(
            losses,
            sample.weights,
            confidence=confidence,
            tail_index=tail_index,
            design_effect=design_effect,
        )
        self._tail_index = tail_index if self._tails.tail_index == tail_index else 0.0

    @property
    def name(self) -> str:
        return "Any Pareto tail that fits the data"

    @property
    def meaning(self) -> str:
        index = f"of {self._tail_index:g} or more" if self._tail_index else "of any size"
        return (
            f"The tail may be any Pareto tail with an index {index} that the losses do not reject "
            f"at {self._confidence:.0%}, which joins estimation and model error."
        )

    def bounds(self, run: Run, measures: Sequence[Measure]) -> list[Bounds]:
        served = []
        for measure in measures:
            with suppress(InputError):
                self._tails.counts_for(measure)
                served.append(measure)
        return self.bounds_on(served) if served else []

    def bounds_on(self, measures: Sequence[Measure]) -> list[Bounds]:
        ends = self._tails.bounds(measures)
        observed = _core.Sample.empirical(self._sample.losses, self._sample.weights).estimate(
            to_natives(measures), 0
        )
        results = []
        for measure, (lower, upper), own in zip(measures, ends.tolist(), observed, strict=True):
            event = isinstance(measure, TailProbability)
            tail = upper if event else 1 - getattr(measure, "level", 0)
            notes: list[QuantailWarning] = list(self._tails.warnings)
            if (beyond := tail * len(self._sample.losses)) >= 1 and own.value:
                lower, upper = min(lower, own.value), max(upper, own.value)
            if 0 < beyond < _FURTHEST * (1 - 1e-9):
                notes.append(
                    BeyondSampleWarning(
                        f"The bounds on {measure} hold only if the Pareto tail goes on far beyond "
                        f"the largest of {len(self._sample.losses):,} losses; give more of them, "
                        "or a lower level."
                    )
                )
            results.append(
                Bounds(
                    measure=measure,
                    lower=lower,
                    upper=min(upper, 1) if event else upper,
                    order=0,
                    method=self.kind,
                    value=own.value,
                    tail_index=self._tail_index,
                    warnings=tuple(notes),
                )
            )
        return results


@overload
def tail_bounds(losses: Any, measure: Measure, **settings: Any) -> Bounds: ...
@overload
def tail_bounds(losses: Any, measure: Iterable[Measure], **settings: Any) -> Results[Bounds]: ...
def tail_bounds(  # type: ignore[misc]
    losses: Any,
    measure: Measure | Iterable[Measure],
    *,
    confidence: float = 0.95,
    tail_index: float = USUAL_TAIL_INDEX,
    weights: Any = None,
    design_effect: float | None = None,
) -> Bounds | Results[Bounds]:
    r"""Bounds a measure over every generalised Pareto tail that observed losses do not reject.

    The bounds join estimation error and model error.

    Parameters
    ----------
    losses
        Shape (n,), oldest first, with 100 or more; or an `Empirical`, such as a year loss table.
        Equal losses are allowed for. Several at the largest are taken for a limit, with a warning.
    measure
        `VaR` or `ES` at a level of 0.9 or more, a `TailProbability` as far out, or a list of them.
    confidence
        That of the likelihood-ratio test by which a tail is rejected.
    tail_index
        P(L > x) is taken to fall at least as fast as x to the minus this. If the largest losses
        fit a heavier tail, nothing is assumed, with a warning.
    weights
        As for `Empirical`. The losses then count by their effective number.
    design_effect
        How many losses are worth one independent loss. By default it is 1, unless their
        volatility clusters.

    Returns
    -------
    Bounds
        With the sample's own figure as its `value`, and the `tail_index` that it assumes, which is
        0 for none. For a list of measures, a list.

    Raises
    ------
    InputError
        If the losses are too few, the largest take too few values, or the level is too low.

    Notes
    -----
    The thresholds leave a tenth of the losses above them, then a twentieth, and so on. At each
    threshold u, the tails kept are those with a chance z of an excess, a scale s and a shape
    :math:`\xi` from -1/2 to 1 / `tail_index` that pass the test. With p = 1 - level,

    .. math:: \mathrm{VaR} = u + s ((z / p)^\xi - 1) / \xi

    The bounds are the least and the greatest figure at any threshold.

    References
    ----------
    Davison and Smith (1990). Models for exceedances over high thresholds. Journal of the Royal
    Statistical Society B 52.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> bounds = qt.tail_bounds(stats.t(4).rvs(2500, random_state=1), qt.VaR(0.99))
    >>> bool(bounds.lower < stats.t(4).isf(0.01) < bounds.upper), bounds.tail_index
    (True, 2.0)
    """
    measures = as_list(measure)
    if not 0.5 <= (confidence := _checks.number("confidence", confidence)) <= 1 - 1e-6:
        raise InputError(f"confidence is {confidence:g}; give 0.5 to 0.999999, such as 0.95.")
    if not 0.1 <= (tail_index := _checks.number("tail_index", tail_index)) <= 1000:
        raise InputError(f"tail_index is {tail_index:g}; give 0.1 to 1000, such as 2.")
    if design_effect is not None:
        design_effect = _checks.positive("design_effect", design_effect)
    tail = SampleTail(
        history_of(losses, weights),
        confidence=confidence,
        tail_index=tail_index,
        design_effect=design_effect,
    )
    results = tail.bounds_on(measures)
    for warning in {str(w): w for bounds in results for w in bounds.warnings}.values():
        _warnings.warn(warning)
    return results[0] if isinstance(measure, Measure) else Results(results)
