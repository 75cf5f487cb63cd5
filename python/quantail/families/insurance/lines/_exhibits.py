"""What a result shows of a sum of lines: each line by itself, and the diversification."""

import math
from collections.abc import Iterator, Mapping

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
    if wholes:
        columns = {"line": list(map(str, model.names)), **alone}
        yield Table("standalone", "Each line by itself", columns, total=sums)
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
            },
            errors=dict.fromkeys(["together", "benefit"], "standard error"),
            lead=True,
        )
