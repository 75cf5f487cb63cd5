"""`quantail book SENSITIVITIES --covariance FILE`: exact delta-gamma VaR and ES."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from quantail.engine import estimate
from quantail.families.portfolios import LinearPortfolio, sensitivities_with_source
from quantail.io import Format, correlation_warning, matrix_with_source, warn_of_data
from quantail.job_schema import Built
from quantail.jobs._portfolio import Draft, PortfolioSettings, label_of
from quantail.jobs._side_runs import model_tails, scaled_parts
from quantail.report import Result
from quantail.results import collected, result_row


@dataclass(frozen=True, kw_only=True)
class SensitivitySettings(PortfolioSettings):
    covariance: str
    trades: list[str] = field(default_factory=list)
    missing: str = "error"
    scheme: str | None = None
    repair: bool = False
    read_covariance: dict[str, Any] = field(default_factory=dict)


def run_sensitivities(
    settings: SensitivitySettings, threads: int | None, moved: Mapping[str, Path]
) -> Result:
    draft = Draft(settings, threads, moved)
    with collected(draft.warnings):
        covariance = draft.read_other(
            matrix_with_source,
            settings.covariance,
            Format(**settings.read_covariance),
            "--covariance-option",
        )
        warn_of_data(correlation_warning(covariance))
        model, notes = draft.read(
            partial(
                sensitivities_with_source,
                covariance=covariance,
                trades=settings.trades or None,
                missing=settings.missing,
                scheme=settings.scheme,
                repair=settings.repair,
            )
        )
        found = estimate(model, draft.measures, **draft.shared)
        split = partial(scaled_parts, model, shared=draft.shared)
        draft.rows += [result_row("delta-gamma", e, parts=split("trade", e)) for e in found]
        linear = estimate(LinearPortfolio(model.delta, model.factors), draft.measures)
        draft.rows += [result_row("delta-normal", e) for e in linear]
        for name in "risk class", "factor":
            draft.add_parts(
                name,
                f"Contributions by {name}",
                {label_of(e.measure): split(name, e) for e in found},
            )
        tails = model_tails(Built(model), settings.moments, found, draft.shared, draft.warnings)
    draft.description.append(f"{draft.name}: {model}.")
    draft.assumptions += [
        *notes,
        "The factors are normal, with mean 0 and the covariance in "
        f"{Path(settings.covariance).name}, which also sets the horizon.",
        "Sensitivities and covariances are for the same units of each factor.",
        "The measures are exact, and the contributions are simulated.",
    ]
    return draft.result("book", f"Delta-gamma risk of {draft.name}", tails)
