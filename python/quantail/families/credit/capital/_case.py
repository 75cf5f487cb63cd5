"""From a loan tape to the case of `quantail credit`: economic capital, and who contributes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail.cases import Case, Grouping, Inputs, Note, Subject, notes_of
from quantail.families.credit._basel import RWA_PER_CAPITAL
from quantail.families.credit.capital._bridge import long_exposures
from quantail.families.credit.capital._exhibits import capital_exhibits
from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._default_history import history_with_source
from quantail.families.credit.tapes._ratings import ratings_with_source
from quantail.families.credit.tapes._reading import in_percent, part_out_ratings, tape_with_source
from quantail.families.credit.tapes._tape import Tape
from quantail.families.credit.tapes._values import curves_with_source, transitions_with_source
from quantail.io import Format, matrix_with_source

_LOAN_SCENARIOS = 2e8  # loans times scenarios in a run by default: a few seconds
_ARGUMENTS = "lgd", "lgd_sd", "lgd_correlation", "obligor_lgd", "asset_correlation", "sector", "df"
_BAND = (
    "Contributions to a VaR are means over a narrow band of losses around it, unless that very "
    "loss is common."
)


def credit_case(command: Any, inputs: Inputs) -> Case:
    tape = _read(command, inputs)
    tape = replace(tape, irb=tape.irb._replace(floors=command.floors))
    model, loans = tape.portfolio, tape.portfolio._defaults
    stressed = _scenarios(tape, command.stress)
    size = command.samples or int(np.clip(_LOAN_SCENARIOS / len(model._loans.pd), 5000, 100_000))
    subject = Subject(
        "credit",
        "Loan book",
        model,
        budget={"n": _checks.whole("--samples", size, 100, 10**13)},
        groupings=_groupings(tape),
        curve=type(model).__name__,
    )
    longs, shorts = long_exposures(loans), float(loans.members @ np.maximum(-loans.exposure, 0))
    exposure = float(longs.sum())
    shares = longs / (exposure or 1)
    text = (
        f"{command.file_name}: {model._in_words()}, with an exposure of {round(exposure, 6):,.12g}"
        + f", and {round(shorts, 6):,.12g} that is short" * bool(shorts)
        + f". By exposure, the mean probability of default is {100 * shares @ loans.pd:.3g}%, and "
        f"the mean loss given default {100 * shares @ loans.lgd:.3g}%."
    )
    losses = (
        "A loss is a loan's value in a year if its rating stays, less its value in the state that "
        "it ends in."
        if command.transitions
        else "Losses come from defaults alone, and are not discounted."
    )
    case: Case = command.new_case(
        f"Credit risk of {command.file_name}",
        subjects=[subject],
        notes=[
            Note("description", text),
            *notes_of("assumption", tape.guesses + tape.notes),
            *notes_of("method", [losses, _BAND]),
        ],
        unit=tape.unit or "the tape's own units",
        horizon="the period of the default probabilities",
        base=("the exposure", exposure),
        exhibits=partial(capital_exhibits, tape, command.levels, stressed),
    )
    return case


def _read(command: Any, inputs: Inputs) -> Tape:
    def beside(reader: Any, name: str, options: dict[str, Any]) -> Any:
        """Returns what the file of this option holds, or the option itself if it names none."""
        given = getattr(command, name)
        flag = f"--{name.replace('_', '-')}-option"
        return (
            inputs.read_file(reader, given, Format(**options), flag, ["risk-free"])
            if isinstance(given, str)
            else given
        )

    form, ratings = in_percent(Format(**command.read), command.percent), None
    if command.ratings:
        form, file_form = part_out_ratings(form, Format(**command.read_ratings))
        ratings = inputs.read_file(
            ratings_with_source, command.ratings, file_form, "--ratings-option", ["unit"]
        )
    context = Context(
        ratings=ratings,
        transitions=beside(transitions_with_source, "transitions", command.read_transitions),
        curves=beside(
            partial(curves_with_source, risk_free=command.risk_free), "curves", command.read_curves
        ),
        default_history=beside(history_with_source, "default_history", command.read_history),
        **{name: getattr(command, name) for name in ("fx", "base", "date", "shorts")},
    )
    given = {name: getattr(command, name) for name in _ARGUMENTS} | {
        "sector_correlation": beside(
            matrix_with_source, "sector_correlation", command.read_sectors
        ),
        "factor_correlation": beside(
            matrix_with_source, "factor_correlation", command.read_factors
        ),
    }
    return inputs.read_file(partial(tape_with_source, context=context, **given), command.file, form)


def _scenarios(tape: Tape, stresses: dict[str, float]) -> dict[str, Any]:
    """Returns the model under each stress, and under all together. A wrong name fails at once."""
    models = {
        f"{name} in its worst {100 * share:.12g}%": tape.portfolio.given({name: share})
        for name, share in stresses.items()
    }
    return models | ({"All together": tape.portfolio.given(stresses)} if len(stresses) > 1 else {})


def _groupings(tape: Tape) -> list[Grouping]:
    model, loans = tape.portfolio, tape.portfolio._defaults
    capital = long_exposures(loans) * tape.irb.capital(loans.pd, loans.lgd)
    terms = {
        "exposure": loans.members * loans.exposure,
        "expected loss": model._expected_losses,
        "IRB capital": capital,
    }
    stored = {"risk-weighted assets": RWA_PER_CAPITAL * capital}
    groupings = [
        Grouping(
            "loan",
            "loan",
            "Contributions by loan",
            terms | stored,
            [*terms, *stored],
            hidden=list(stored),
        )
    ]
    classes = {"asset class": tape.irb.classes} if len(tape.irb.classes.names) > 1 else {}
    for name, groups in (tape.groups | classes).items():
        sums = {key: groups.sums(values) for key, values in (terms | stored).items()}
        mean_pds = groups.sums(loans.pd) / groups.sums(np.ones(len(loans.pd)))
        order = np.argsort(mean_pds, kind="stable") if name == "rating" else None
        groupings.append(
            Grouping(
                name,
                groups,
                f"Contributions by {name}",
                sums,
                list(sums),
                order,
                hidden=list(stored),
            )
        )
    return groupings
