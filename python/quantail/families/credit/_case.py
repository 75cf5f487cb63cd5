"""From a loan tape to the case of `quantail credit`: economic capital, and who contributes."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail.cases import (
    Case,
    Chart,
    Exhibit,
    Grouping,
    Headline,
    Inputs,
    Line,
    Note,
    Outcome,
    Subject,
    Table,
    error_of,
    label_of,
    notes_of,
    percent,
)
from quantail.engine import Contributions
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit._ratings import ratings_with_source
from quantail.families.credit._tape import (
    Tape,
    in_percent,
    part_out_ratings,
    tape_of,
    tape_with_source,
)
from quantail.io import Format, Records, matrix_with_source, warn_of_data
from quantail.measures import ES, VaR

_LOANS_DRAWN = 1500  # the most points on the chart
_LOAN_SCENARIOS = 2e8  # loans times scenarios in a run by default: a few seconds
_METHODS = [
    "Losses come from defaults alone, and are not discounted.",
    "Contributions to a VaR are means over a narrow band of losses around it, unless that very "
    "loss is common.",
]


def credit_case(command: Any, inputs: Inputs) -> Case:
    tape = _read(command, inputs)
    model, exposure = tape.portfolio, float(tape.portfolio.exposure.sum())
    size = command.samples or int(np.clip(_LOAN_SCENARIOS / len(model.pd), 5000, 100_000))
    subject = Subject(
        "credit",
        "Loan book",
        model,
        budget={"n": _checks.whole("--samples", size, 100, 10**13)},
        groupings=_groupings(tape),
        curve="CreditPortfolio",
    )
    shares = model.exposure / (exposure or 1)
    text = (
        f"{command.file_name}: {model._in_words()}, with an exposure of "
        f"{round(exposure, 6):,.12g}. By exposure, the mean probability of default is "
        f"{100 * shares @ model.pd:.3g}%, and the mean loss given default "
        f"{100 * shares @ model.lgd:.3g}%."
    )
    case: Case = command.new_case(
        f"Credit risk of {command.file_name}",
        subjects=[subject],
        notes=[
            Note("description", text),
            *notes_of("assumption", tape.guesses + tape.notes),
            *notes_of("method", _METHODS),
        ],
        unit=tape.unit or "the tape's own units",
        horizon="the period of the default probabilities",
        base=("the exposure", exposure),
        exhibits=partial(_exhibits, model, command.levels),
    )
    return case


def _read(command: Any, inputs: Inputs) -> Tape:
    form, ratings = in_percent(Format(**command.read), command.percent), None
    between = command.sector_correlation
    if command.ratings:
        form, file_form = part_out_ratings(form, Format(**command.read_ratings))
        ratings = inputs.read_file(
            ratings_with_source, command.ratings, file_form, "--ratings-option", ["unit"]
        )
    if isinstance(between, str):
        file_form = Format(**command.read_sectors)
        between = inputs.read_file(
            matrix_with_source, between, file_form, "--sector-correlation-option"
        )
    given = {
        name: getattr(command, name)
        for name in ("lgd", "lgd_sd", "asset_correlation", "sector", "df")
    }
    reader = partial(tape_with_source, ratings=ratings, sector_correlation=between, **given)
    return inputs.read_file(reader, command.file, form)


def _groupings(tape: Tape) -> list[Grouping]:
    model = tape.portfolio
    terms = {"exposure": model.exposure, "expected loss": model.exposure * model.lgd * model.pd}
    groupings = [Grouping("loan", "loan", "Contributions by loan", terms, list(terms))]
    for name, groups in tape.groups.items():
        sums = {key: groups.sums(values) for key, values in terms.items()}
        mean_pds = groups.sums(model.pd) / groups.sums(np.ones(len(model.pd)))
        order = np.argsort(mean_pds, kind="stable") if name == "rating" else None
        groupings.append(
            Grouping(name, groups, f"Contributions by {name}", sums, list(sums), order)
        )
    return groupings


def _exhibits(
    model: CreditPortfolio, levels: list[float], outcomes: Mapping[str, Outcome]
) -> Iterator[Exhibit]:
    (run, parts), mean, first = outcomes["credit"], model.expected_loss, levels[0]
    yield Headline.of(f"Economic capital at {percent(first)}", "credit", VaR(first), -mean)
    yield from (Headline.of(label_of(m), "credit", m) for m in (VaR(first), ES(first)))
    yield Headline("Expected loss", value=mean)
    if run[VaR(first)].value < mean:
        yield Note(
            "caution",
            "The VaR is under the expected loss, since it misses the defaults altogether. Use ES.",
        )
    estimates = [run[VaR(level)] for level in levels]
    var = np.array([estimate.value for estimate in estimates])
    basel = np.array([model.single_factor_var(level) for level in levels])
    columns = {
        "level": list(map(str, levels)),
        "confidence": list(map(percent, levels)),
        "expected loss": [mean] * len(levels),
        "economic capital": var - mean,
        "Basel VaR": basel,
        "Basel capital": basel - mean,
        "concentration gap": var - basel,
        "standard error": list(map(error_of, estimates)),
    }
    yield Table(
        "capital",
        "Capital, beside Basel's formula",
        columns,
        {key: key[0].upper() + key[1:] for key in list(columns)[1:-1]},
        errors=dict.fromkeys(["economic capital", "concentration gap"], "standard error"),
        note="Capital is VaR less expected loss, and the gap is VaR less Basel's VaR. That takes "
        "infinitely many loans and one normal factor, with these asset correlations and no "
        "maturity adjustment.",
        lead=True,
    )
    yield from _risk_against_exposure(model, parts["loan"][1])


def _risk_against_exposure(model: CreditPortfolio, parts: Contributions) -> Iterator[Chart]:
    order = np.argsort(-parts.values, kind="stable")[: np.count_nonzero(parts.values > 0)]
    # The largest, and an even pick of the rest.
    largest, step = _LOANS_DRAWN // 3, len(order) // (_LOANS_DRAWN * 2 // 3) + 1
    if len(picked := np.append(order[:largest], order[largest::step])):
        points = Line(
            name="loans" if len(picked) == len(order) else f"{len(picked):,} of the loans",
            x=model.exposure[picked].tolist(),
            y=(100 * parts.values[picked] / model.exposure[picked]).tolist(),
            style="points",
        )
        height = f"{label_of(parts.total.measure)} contribution, % of exposure"
        yield Chart(
            "risk_against_exposure", "Risk against exposure", "Exposure", height, [points], True
        )


def inspect_tape(records: Records) -> None:
    """Reads a tape without its ratings' table, and leaves what is assumed in the records' notes."""
    given = {} if records.has("pd") else {"pd": 0.0}
    tape = tape_of(records, None, given)
    records.notes[:] = [
        *tape.guesses,
        *tape.notes,
        *[f"Amounts are in {tape.unit}."] * bool(tape.unit),
    ]
    if given:
        del records.totals["expected loss"]
    if given and "rating" in records:
        records.notes.append("It has no pd, so it needs --ratings.")
    elif given:
        text = (
            f"{records.name} has no pd and no rating, so it cannot be run without --map or "
            "--default. If it is no loan tape, say what it is with --holds."
        )
        warn_of_data([text])
