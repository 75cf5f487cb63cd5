"""What a result shows of a sum of lines: each line by itself, and the diversification."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from quantail.cases import Exhibit, Note, Outcome, Table, label_of
from quantail.families.insurance.lines._total import Total
from quantail.measures import ES, VaR


def line_exhibits(model: Total, outcomes: Mapping[str, Outcome]) -> Iterator[Exhibit]:
    ((run, _),) = outcomes.values()
    yield Note(
        "description",
        f"The lines are {'joined by ' * bool(model.copula)}{model._dependence_in_words()}.",
    )
    wholes = {label_of(e.measure): e for e in run.estimates if isinstance(e.measure, VaR | ES)}
    alone = {label: list(model.standalone(e.measure).values()) for label, e in wholes.items()}
    sums = {label: math.fsum(values) for label, values in alone.items()}
    tables, errors = model._set_of_lines.tables, {label: f"{label} error" for label in wholes}
    blurs = {label: [table.error_for(e.measure) for table in tables] for label, e in wholes.items()}
    if wholes:
        columns: dict[str, Any] = {"line": list(map(str, model.names)), **alone}
        columns |= {errors[label]: own for label, own in blurs.items()}
        total = sums | {errors[label]: math.fsum(own) for label, own in blurs.items()}
        yield Table("standalone", "Each line by itself", columns, errors=errors, total=total)
    if finite := [label for label, whole in wholes.items() if math.isfinite(whole.value)]:
        apart, together = np.transpose([(sums[label], wholes[label].value) for label in finite])
        yield Table(
            "diversification",
            "Diversification",
            {
                "measure": finite,
                "sum of the lines": apart,
                "together": together,
                "benefit": apart - together,
                "standard error": [wholes[label].stderr for label in finite],
                "error of the sum": [math.fsum(blurs[label]) for label in finite],
            },
            errors=dict.fromkeys(["together", "benefit"], "standard error")
            | {"sum of the lines": "error of the sum"},
            lead=True,
        )
