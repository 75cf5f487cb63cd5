"""The one place that turns a case into a result: figures, their errors, parts and exhibits."""

import copy
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

from quantail import _warnings
from quantail.cases import (
    USUAL_DOUBT,
    Case,
    Chart,
    Exhibit,
    Headline,
    Inputs,
    Note,
    Outcome,
    Subject,
    Table,
    in_words,
    label_of,
    leaving_out,
)
from quantail.engine import (
    Contributions,
    Estimate,
    Progress,
    Run,
    budget_for,
    capabilities,
    run_method,
)
from quantail.errors import InputError, QuantailWarning
from quantail.jobs._cautions import cautions
from quantail.jobs._estimation_error import estimation_errors, unmeasured
from quantail.jobs._model_error import capital_factor, doubts_of_any_model, model_error
from quantail.jobs._parts import part_exhibits
from quantail.jobs._tails import tails_of
from quantail.report import Result, result_of
from quantail.results import (
    Figure,
    Row,
    exhibit_of,
    head,
    part_rows,
    result_row,
    usual_figures,
)

Guard = Callable[[Case, list[Path]], None]  # is told what has been read, before the work starts
_MOST_ROWS = 10_000  # of a stored table, so that the JSON stays at a few megabytes


def assess(
    read: Callable[[Any], Case], inputs: Inputs, threads: int | None, guard: Guard
) -> Result:
    with _warnings.captured() as warnings:
        case = read(inputs)
        guard(case, [*(Path(source.name) for source in inputs.sources.values()), *case.uses])
        outcomes, rows = _run_all(case, threads)
        exhibits = [*case.notes, *case.exhibits(outcomes)]
        sections: dict[str, Any] = {}
        if outcomes:
            summary = _summary(case, exhibits, outcomes, rows)
            with Progress(1, "model errors", alike=False):
                errors = model_error(case, outcomes)
            reverse, capital_notes = capital_factor(case, outcomes, summary["figures"])
            sections = {
                "summary": summary
                | reverse
                | {"doubts": errors.meanings, "unmeasured": unmeasured(case, outcomes, rows)},
                "model_error": errors.rows,
                **tails_of(case, outcomes, errors.moments, errors.bounds),
            }
            exhibits += [*errors.notes, *cautions(summary["figures"], rows, errors.rows)]
            exhibits += capital_notes
            exhibits += [*_method_notes(case, outcomes), *part_exhibits(case, outcomes)]
    notes: list[Any] = [note._asdict() for note in dict.fromkeys(_of_type(Note, exhibits))]
    notes += _warning_notes(case, warnings)
    main_first = dict(
        sorted(inputs.sources.items(), key=lambda item: item[0] != case.settings.get("file"))
    )

    def document(most: int | None) -> dict[str, Any]:
        return {
            **head(case.command, case.title, main_first, case.settings, notes),
            "results": _with_parts(rows, case, outcomes, most),
            **sections,
            "tables": {table.name: exhibit_of(table, most) for table in _of_type(Table, exhibits)},
            "charts": {chart.name: _chart(chart) for chart in _of_type(Chart, exhibits)},
            **case.keys,
        }

    return result_of(document, _MOST_ROWS)


def _of_type(kind: type, exhibits: Iterable[Exhibit]) -> list[Any]:
    return [exhibit for exhibit in exhibits if isinstance(exhibit, kind)]


def _chart(chart: Chart) -> dict[str, Any]:
    return {key: value for key, value in chart._asdict().items() if key != "name"}


def _run_all(case: Case, threads: int | None) -> tuple[dict[str, Outcome], list[Row]]:
    """Runs each subject, and takes those that are left out off the case."""
    outcomes, rows = dict[str, Outcome](), list[Row]()
    with Progress(len(case.subjects), "models", alike=False) as progress:
        for subject in progress.each(case.subjects):
            with (
                leaving_out(f"The {subject.title} model", allowed=subject.optional),
                _naming(subject),
            ):
                outcome = _outcome(case, subject, threads)
                rows += _rows(case, subject, outcome.run)
                outcomes[subject.name] = outcome
    case.subjects[:] = [subject for subject in case.subjects if subject.name in outcomes]
    return outcomes, rows


@contextmanager
def _naming(subject: Subject) -> Iterator[None]:
    """Marks the warnings meanwhile with the model that they are about."""
    with _warnings.captured() as caught:
        yield
    for warning in map(copy.copy, caught):
        vars(warning)["about"] = subject.title
        _warnings.warn(warning)


def _outcome(case: Case, subject: Subject, threads: int | None) -> Outcome:
    model, groupings = subject.model, subject.groupings
    settings = {"n": None, "rtol": None, "seed": case.settings["seed"], **subject.budget}
    settings["threads"] = threads or settings.get("threads")
    with subject.refusals():
        budget = budget_for(model, capabilities(model), **settings)
        later = []
        # The usual doubt needs tails beside the measures' own, and so leaves the figures unchanged.
        unusual = case.doubt > USUAL_DOUBT or case.chi_square is not None
        for doubt, measure in product(doubts_of_any_model(case) if unusual else (), case.measures):
            with suppress(InputError):  # its bounds say why
                later += doubt.needs(measure, simulated=True)
        run = Run(
            model, case.measures, subject.method, budget, splitting=bool(groupings), later=later
        )
    totals = [e for e in run.splittable if subject.only_split in (None, e.measure)]
    parts: list[list[Contributions]] = [[] for _ in groupings]
    if groupings and totals:
        with leaving_out("The split into contributions"):
            parts = run.contributions([grouping.by for grouping in groupings], totals)
    return Outcome(
        run, {grouping.name: grouped for grouping, grouped in zip(groupings, parts, strict=True)}
    )


def _rows(case: Case, subject: Subject, run: Run) -> list[Row]:
    exact: Sequence[Estimate | None] = [None] * len(run.estimates)
    if subject.closed_form:
        exact = run_method(run.model, list(case.measures), run.budget.for_another_run())
    refits = estimation_errors(case, subject, run)
    return [
        result_row(
            subject.name,
            point,
            closed.value if closed else None,
            refit if point.value < math.inf else None,
        )
        for point, closed, refit in zip(run.estimates, exact, refits, strict=True)
    ]


def _with_parts(
    rows: list[Row], case: Case, outcomes: Mapping[str, Outcome], most: int | None
) -> list[Any]:
    split = {
        (subject.name, label_of(parts.total.measure)): part_rows(
            parts, None if first.whole else most
        )
        for subject in case.subjects
        for first in subject.groupings[:1]
        for parts in outcomes[subject.name].parts[first.name]
    }
    return [row | {"contributions": split.get((row["model"], row["label"]))} for row in rows]


def _summary(
    case: Case, exhibits: list[Exhibit], outcomes: Mapping[str, Outcome], rows: list[Row]
) -> dict[str, Any]:
    figures = [
        Figure(
            name=name,
            value=value + (outcomes[model].run[measure].value if measure else 0.0),
            stderr=stderr,
            model=model,
            label=measure and label_of(measure),
        )
        for name, value, stderr, model, measure in _of_type(Headline, exhibits)
    ]
    return {
        "figures": figures if any(f["label"] for f in figures) else usual_figures(rows) + figures,
        "unit": case.unit,
        "horizon": case.horizon,
        "base": case.base and dict(zip(("name", "value"), case.base, strict=True)),
        "titles": {subject.name: subject.title for subject in case.subjects},
        "apart": [subject.name for subject in case.subjects if subject.apart],
    }


def _method_notes(case: Case, outcomes: Mapping[str, Outcome]) -> Iterator[Note]:
    for subject in case.subjects:
        first = outcomes[subject.name].run.estimates[0]
        size = f", with {first.n:,} scenarios and the seed {first.seed}" * (first.seed is not None)
        yield Note("method", f"{subject.title}: the method is {first.method}{size}.")


def _warning_notes(case: Case, warnings: Iterable[QuantailWarning]) -> list[dict[str, str]]:
    """Returns each warning once, with its measure in words and its models, unless it is of all.

    Of several models' warnings that differ only in their figures, the first stands for the rest.
    """
    notes: dict[Any, tuple[dict[str, str], dict[str, None]]] = {}
    for warning in warnings:
        text, model, kind = str(warning), vars(warning).get("about"), type(warning).__name__
        for measure in case.measures:
            text = text.replace(repr(measure), label_of(measure))
            text = text.replace(label_of(measure), in_words(label_of(measure)))
        key = re.sub(r"\d[\d.,]*+(?!%)", "", text) if model and case.subjects[1:] else text
        _, models = notes.setdefault(key, ({"kind": "warning", "text": text, "type": kind}, {}))
        models |= {model: None} if model else {}
    for note, models in notes.values():
        if 0 < len(models) < len(case.subjects):
            note["text"] = f"{', '.join(models)}: {note['text']}"
    return [note for note, _ in notes.values()]
