"""The parts of a result that say how far each figure could move if its model is wrong."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

from quantail import _warnings
from quantail.analysis.internal import (
    AnyDependence,
    ChiSquareBall,
    Doubt,
    FrequencyBand,
    SameMoments,
    SampleTail,
    factor_to_reach,
    rough_figures,
)
from quantail.bounds import Bounds
from quantail.cases import (
    USUAL_TAIL_INDEX,
    Case,
    Note,
    Outcome,
    Subject,
    in_words,
    label_of,
    leaving_out,
)
from quantail.engine import Estimate, Run, capabilities
from quantail.errors import InputError, ModelWarning
from quantail.measures import Measure, TailProbability
from quantail.results import CapitalFactor, Figure, ModelError, measure_keys

_BRACKET_ORDERS = 8  # a sample's higher moments are little more than its largest loss


class Assessed(NamedTuple):
    rows: list[ModelError]
    meanings: dict[str, str]  # of each kind of bound
    notes: list[Note]
    # Of the first model, which a result keeps under keys of their own.
    moments: SameMoments | None
    bounds: list[Bounds]


def doubts_of_any_model(case: Case) -> list[Doubt]:
    ball: list[Doubt] = [] if case.chi_square is None else [ChiSquareBall(case.chi_square)]
    return [FrequencyBand(case.doubt), *ball]


def model_error(case: Case, outcomes: Mapping[str, Outcome]) -> Assessed:
    """Doubts the first model of each loss. The first row of a measure is the one that leads."""
    lead = case.subjects[0]
    moments = _moments(case, lead, outcomes[lead.name].run)
    assessed = Assessed([], {}, [], moments, [])
    for subject in (s for s in case.subjects if s is lead or s.apart):
        run = outcomes[subject.name].run
        first = [*_from_data(case, subject, assessed.notes), *doubts_of_any_model(case)]
        last: list[Doubt] = [AnyDependence(), *filter(None, [moments])] * (subject is lead)
        for doubt in first:
            _add(assessed, subject, doubt, run, case.measures)
        assessed.rows.extend(_rival_rows(case, subject, outcomes))
        for doubt in last:
            assessed.bounds.extend(_add(assessed, subject, doubt, run, case.measures))
    if case.tail_index != USUAL_TAIL_INDEX and SampleTail.kind not in assessed.meanings:
        _warnings.warn(
            ModelWarning("The tail index has no effect, as there are no bounds from data here.")
        )
    return assessed


def _add(
    assessed: Assessed, subject: Subject, doubt: Doubt, run: Run, measures: Sequence[Measure]
) -> list[Bounds]:
    results: list[Bounds] = []
    with leaving_out(f"The bound '{doubt.name}'"):
        results = doubt.bounds(run, measures)
    for bounds in results:
        own = {type(warning) for warning in run[bounds.measure].warnings}
        for warning in (w for w in bounds.warnings if type(w) not in own):
            _warnings.warn(warning)
        assessed.meanings.setdefault(doubt.kind, doubt.meaning)
        upper = bounds.upper
        if doubt.kind == SampleTail.kind and not isinstance(bounds.measure, TailProbability):
            upper = min(upper, subject.largest_loss)
        ends = {"lower": bounds.lower, "upper": upper}
        errors = {"lower_stderr": bounds.lower_stderr, "upper_stderr": bounds.upper_stderr}
        row = _row(doubt.kind, doubt.name, subject, run[bounds.measure], upper)
        assessed.rows.append(cast("ModelError", row | ends | errors))
    return results


def _row(kind: str, name: str, subject: Subject, own: Estimate, other: float) -> dict[str, Any]:
    add_on = other / own.value - 1 if 0 < own.value < math.inf else None
    keys = {"kind": kind, "name": name, "model": subject.name, "add_on": add_on}
    return {**keys, **measure_keys(own.measure)}


def _from_data(case: Case, subject: Subject, notes: list[Note]) -> Iterator[Doubt]:
    if subject.observed is None:
        return
    try:
        yield SampleTail(subject.observed, tail_index=case.tail_index, overlap=subject.overlap)
    except InputError as error:
        cause = str(error).partition(";")[0]
        notes.append(Note("assumption", f"The data give no bounds on the tail: {cause}."))


def _moments(case: Case, lead: Subject, run: Run) -> SameMoments | None:
    """They are those of the observed losses, or else of the model."""
    if case.moments < 2:
        return None
    sampled = lead.history or (run.estimates[0].n and run.estimates[0].seed is None)
    order = max(case.moments, _BRACKET_ORDERS * bool(sampled))
    of_data = capabilities(lead.observed).moments
    if not (moments := of_data(order) if of_data else run.moments(order)):
        return None
    least, most = run.offered.support()
    support = least, min(most, lead.largest_loss)
    usable = SameMoments(moments, case.moments, support, observed=bool(sampled))
    return usable if usable.order > 1 else None


def _rival_rows(
    case: Case, subject: Subject, outcomes: Mapping[str, Outcome]
) -> Iterator[ModelError]:
    run = outcomes[subject.name].run
    others = [other for other in case.subjects[1:] if not (other.apart or subject.apart)]
    figures = {other.title: outcomes[other.name].run.estimates for other in others}
    with _warnings.captured():
        models = [*run.offered.rivals(), *subject.rivals()]
    for name, estimates in (figures | rough_figures(run, models, case.measures)).items():
        for rival in estimates:
            row = _row("rival", name, subject, run[rival.measure], rival.value)
            yield cast("ModelError", row | {"value": rival.value, "stderr": rival.stderr})


def capital_factor(
    case: Case, outcomes: Mapping[str, Outcome], figures: Sequence[Figure]
) -> tuple[dict[str, CapitalFactor], list[Note]]:
    """Finds how wrong the probabilities must be for the first headline to reach the capital."""
    if case.capital is None:
        return {}, []
    first = next(figure for figure in figures if figure["label"])
    run = outcomes[model := first["model"] or ""].run
    measure = next(m for m in case.measures if label_of(m) == first["label"])
    label, capital = in_words(label_of(measure)), f"{case.capital:,.12g}"
    factor, error = factor_to_reach(run, measure, case.capital)
    if factor == 1:
        note = Note("caution", f"{label} reaches the capital of {capital} under the model itself.")
    elif factor < math.inf:
        times = f"{float(f'{factor:.{2 if error > 0.002 * factor else 3}g}'):,.12g}"
        text = f"{label} reaches {capital} if such a loss is {times} times as likely as modelled."
        note = Note("finding", text)
    elif run[measure].method == "exact":
        note = Note("finding", f"No factor up to a million takes {label} to {capital}.")
    else:
        text = f"Too few losses reach {capital} to say what would take {label} there."
        note = Note("caution", f"{text} That does not show that it is enough.")
    stored = CapitalFactor(
        model=model, label=label_of(measure), capital=case.capital, factor=factor, stderr=error
    )
    return {"capital_factor": stored}, [note]
