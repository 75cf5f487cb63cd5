"""The case of `quantail book SENSITIVITIES --covariance FILE`: exact delta-gamma VaR and ES."""

from functools import partial
from pathlib import Path
from typing import Any

from quantail.cases import Case, Grouping, Inputs, Note, Subject, notes_of
from quantail.families.portfolios._linear import LinearPortfolio
from quantail.families.portfolios.sensitivities._model import sensitivities_with_source
from quantail.io import Format, correlation_warning, matrix_with_source, warn_of_data


def sensitivity_case(command: Any, inputs: Inputs) -> Case:
    form, matrix_name = Format(**command.read_covariance), Path(command.covariance).name
    covariance = inputs.read_file(
        matrix_with_source, command.covariance, form, "--covariance-option"
    )
    warn_of_data(correlation_warning(covariance))
    choices = {name: getattr(command, name) for name in ("missing", "scheme", "repair")}
    reader = partial(
        sensitivities_with_source, covariance=covariance, trades=command.trades or None, **choices
    )
    model, assumptions, unit = inputs.read_file(reader, command.file, Format(**command.read))
    groupings = [
        Grouping(by, by, f"Contributions by {by}") for by in ("trade", "risk class", "factor")
    ]
    budget = {"n": command.samples}
    size = f"{len(model._trades.names):,} trades on {model.factors.dimension:,} factors"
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
                groupings,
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
            Note("description", f"{command.file_name}: {size}."),
            *notes_of("assumption", assumptions),
        ],
        unit=unit or "the sensitivities' own units",
        horizon=f"the horizon of {matrix_name}",
    )
    return case
