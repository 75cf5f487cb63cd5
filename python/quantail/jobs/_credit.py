"""`quantail credit LOANS`: from a loan tape to economic capital."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quantail.engine import Budget, Contributions, Estimate, capabilities, estimate
from quantail.families.credit import (
    CreditPortfolio,
    Tape,
    in_percent,
    part_out_ratings,
    ratings_with_source,
    tape_with_source,
)
from quantail.io import Format, matrix_with_source
from quantail.job_schema import Built
from quantail.jobs._portfolio import Draft, PortfolioSettings, label_of
from quantail.jobs._side_runs import model_tails
from quantail.report import Result
from quantail.results import Chart, collected, result_row

_LOANS_DRAWN = 1500  # the most points on the chart
_LOAN_SCENARIOS = 2e8  # loans times scenarios in a run by default: a few seconds


@dataclass(frozen=True, kw_only=True)
class CreditSettings(PortfolioSettings):
    ratings: str | None
    percent: list[str] | None = None
    lgd: float | None = None
    lgd_sd: float | None = None
    asset_correlation: float | str | None = None
    sector: str | None = None
    sector_correlation: float | str | None = None  # a number, or the name of a file
    df: float | None = None
    samples: int | None = None
    read_ratings: dict[str, Any] = field(default_factory=dict)
    read_sectors: dict[str, Any] = field(default_factory=dict)


def run_credit(settings: CreditSettings, threads: int | None, moved: Mapping[str, Path]) -> Result:
    draft = Draft(settings, threads, moved)
    with collected(draft.warnings):
        tape = _read(settings, draft)
        model = tape.portfolio
        n = settings.samples or int(np.clip(_LOAN_SCENARIOS / len(model.pd), 5000, 100_000))
        found = estimate(model, draft.measures, n=n, **draft.shared)
        draft.rows += [result_row("credit", e) for e in found]
        _add_capital(draft, model, found)
        _add_contributors(draft, tape, found, n)
        tails = model_tails(
            Built(model), settings.moments, found, draft.shared, draft.warnings, n // 4
        )
    draft.description.append(
        f"{draft.name}: {model}, with an exposure of {round(model.exposure.sum(), 6):,.12g}."
        + f" Amounts are in {tape.unit}." * bool(tape.unit)
    )
    draft.assumptions[:0] = [
        *tape.guesses,
        *tape.notes,
        "Losses come from defaults alone, over the period of the pds, and are not discounted.",
        "Basel's figure takes infinitely many loans and one normal factor, with these asset "
        "correlations and no maturity adjustment.",
        "Contributions to a VaR are means over a narrow band of losses around it, unless that very "
        "loss is common.",
    ]
    return draft.result("credit", f"Credit risk of {draft.name}", tails)


def _read(settings: CreditSettings, draft: Draft) -> Tape:
    form, ratings = in_percent(Format(**settings.read), settings.percent), None
    between: Any = settings.sector_correlation
    if settings.ratings:
        form, own = part_out_ratings(form, Format(**settings.read_ratings))
        ratings = draft.read_other(
            ratings_with_source, settings.ratings, own, "--ratings-option", ["unit"]
        )
    if isinstance(between, str):
        between = draft.read_other(
            matrix_with_source,
            between,
            Format(**settings.read_sectors),
            "--sector-correlation-option",
        )
    reader = partial(
        tape_with_source,
        ratings=ratings,
        lgd=settings.lgd,
        lgd_sd=settings.lgd_sd,
        asset_correlation=settings.asset_correlation,
        sector=settings.sector,
        sector_correlation=between,
        df=settings.df,
    )
    return draft.read(reader, form)


def _add_capital(draft: Draft, model: CreditPortfolio, found: list[Estimate]) -> None:
    rows = []
    for measure, var in zip(draft.measures[::2], found[::2], strict=True):
        basel = model.single_factor_var(measure.level)
        rows.append(
            {
                "level": str(measure.level),
                "expected loss": model.expected_loss,
                "economic capital": var.value - model.expected_loss,
                "Basel VaR": basel,
                "Basel capital": basel - model.expected_loss,
                "concentration gap": var.value - basel,
            }
        )
    draft.add_table(
        "capital", "Capital is VaR less expected loss; the gap is VaR less Basel's VaR", rows
    )


def _add_contributors(draft: Draft, tape: Tape, found: list[Estimate], n: int) -> None:
    model, split = tape.portfolio, capabilities(tape.portfolio).split_results
    assert split is not None
    budget = Budget.of(n=n, rtol=None, **draft.shared)
    parts = split(found, ["loan", *tape.groups.values()], "auto", budget)
    labels = [label_of(total.measure) for total in found]
    by_loan, *grouped = (dict(zip(labels, own, strict=True)) for own in zip(*parts, strict=True))
    terms = {"exposure": model.exposure, "expected loss": model.exposure * model.lgd * model.pd}
    draft.add_parts("loan", "Largest contributors", by_loan, errors=True, **terms)
    for (name, groups), own in zip(tape.groups.items(), grouped, strict=True):
        sums = {key: groups.sums(values) for key, values in terms.items()}
        draft.add_parts(name, f"Contributions by {name}", own, errors=True, **sums)
    if any(total.method == "exact" for total in found):
        draft.assumptions.append(
            f"The contributions to an exact figure come from {n:,} scenarios, and are scaled to it."
        )
    _add_chart(draft, model, labels[-1], by_loan[labels[-1]])


def _add_chart(draft: Draft, model: CreditPortfolio, label: str, last: Contributions) -> None:
    order = np.argsort(-last.values, kind="stable")[: np.count_nonzero(last.values > 0)]
    # The largest, and an even pick of the rest.
    picked = np.append(
        order[: _LOANS_DRAWN // 3],
        order[_LOANS_DRAWN // 3 :: len(order) // (_LOANS_DRAWN * 2 // 3) + 1],
    )
    chart: Chart = {
        "title": "Risk against exposure",
        "x_label": "Exposure",
        "y_label": f"{label} contribution, % of exposure",
        "log_x": True,
        "lines": [
            {
                "name": "loans" if len(picked) == len(order) else f"{len(picked):,} of the loans",
                "x": model.exposure[picked].tolist(),
                "y": (100 * last.values[picked] / model.exposure[picked]).tolist(),
                "style": "points",
            }
        ],
    }
    draft.charts |= {"risk_against_exposure": chart} if len(picked) else {}
