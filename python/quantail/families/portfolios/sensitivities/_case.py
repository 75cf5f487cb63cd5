"""The case of `quantail book SENSITIVITIES`, with a covariance or with its factors' history."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quantail.cases import Case, Grouping, Inputs, Note, Subject, Table, leaving_out, notes_of
from quantail.families.portfolios._fitted_subjects import (
    TITLES,
    fitted,
    subject_of,
    warn_of_few_moves,
)
from quantail.families.portfolios._linear import LinearPortfolio
from quantail.families.portfolios.market._series_file import SeriesFile
from quantail.families.portfolios.sensitivities._history import MOVES, FactorHistory
from quantail.families.portfolios.sensitivities._model import ReadBook, sensitivities_with_source
from quantail.io import Format, correlation_warning, matrix_with_source, warn_of_data

_GROUPINGS = [
    Grouping(by, by, f"Contributions by {by}") for by in ("trade", "risk class", "factor")
]


def sensitivity_case(command: Any, inputs: Inputs) -> Case:
    return (_with_history if command.history else _with_covariance)(command, inputs)


def _read(command: Any, inputs: Inputs, covariance: Any) -> tuple[ReadBook, Note]:
    choices = {name: getattr(command, name) for name in ("missing", "scheme", "repair")}
    reader = partial(
        sensitivities_with_source, covariance=covariance, trades=command.trades or None, **choices
    )
    book: ReadBook = inputs.read_file(reader, command.file, Format(**command.read))
    size = f"{len(book.model._trades.names):,} trades on {book.model.factors.dimension:,} factors"
    return book, Note("description", f"{command.file_name}: {size}.")


def _with_history(command: Any, inputs: Inputs) -> Case:
    path = inputs.path(command.history)
    file = SeriesFile(path, command.history, command.read_history, "--history-option")
    history = FactorHistory(file, command)
    (model, assumptions, unit), description = _read(command, inputs, history.covariance)
    inputs.sources[command.history] = file.source
    last = history.series.facts["last_date"]
    moves = f"{len(history.moves):,} moves over {history.span}" + f" up to {last}" * bool(last)
    assumptions += [
        *dict.fromkeys(history.notes),
        "The factors' moves are in the units that the deltas are for.",
    ]
    case: Case = command.new_case(
        f"Delta-gamma risk of {command.file_name}",
        notes=[description, Note("description", f"{path.name}: {moves}.")],
        unit=unit or "the sensitivities' own units",
        horizon=history.span,
    )
    case.notes += notes_of("assumption", assumptions)
    book = model._with(fitted(history, "normal"))
    for name in "historical", "normal", "t":
        with leaving_out(f"The {TITLES[name]} model", allowed=name != "historical"):
            case.subjects.append(
                subject_of(
                    name, book, history, history.days, command.samples, _GROUPINGS, case.notes
                )
            )
    warn_of_few_moves(history, max(command.levels))
    deviations = history.moves.std(axis=0)
    columns = {
        "factor": history.names,
        "moves": [MOVES.get(kind, "none") for kind in history.kinds],
        "standard deviation": deviations,
        "delta times that": np.abs(model.delta) * deviations,
    }
    headings = {name: name.capitalize() for name in columns}
    case.exhibits = lambda _: [Table("factors", "The factors' moves", columns, headings)]
    return case


def _with_covariance(command: Any, inputs: Inputs) -> Case:
    form, matrix_name = Format(**command.read_covariance), Path(command.covariance).name
    covariance = inputs.read_file(
        matrix_with_source, command.covariance, form, "--covariance-option"
    )
    warn_of_data(correlation_warning(covariance))
    (model, assumptions, unit), description = _read(command, inputs, covariance)
    budget = {"n": command.samples}
    assumptions += [
        f"The factors are normal, with mean 0 and the covariance in {matrix_name}.",
        "Sensitivities and covariances are for the same units of each factor.",
    ]
    case: Case = command.new_case(
        f"Delta-gamma risk of {command.file_name}",
        subjects=[
            Subject(
                "delta-gamma",
                "Delta-gamma",
                model,
                "auto",
                budget,
                _GROUPINGS,
                curve="Sensitivities",
            ),
            Subject(
                "delta-normal",
                "Delta-normal",
                LinearPortfolio(model.delta, model.factors),
                curve=None,
            ),
        ],
        notes=[
            description,
            *notes_of("assumption", assumptions),
        ],
        unit=unit or "the sensitivities' own units",
        horizon=f"the horizon of {matrix_name}",
    )
    return case
