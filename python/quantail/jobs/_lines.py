"""What a result shows of a sum of lines: its diversification, and its model error."""

import math
from typing import cast

from quantail.engine import Capabilities, Estimate, Progress
from quantail.measures import ES, VaR
from quantail.results import Bound, Exhibit, measure_keys


def dependence_rows(offered: Capabilities, found: list[Estimate], notes: list[str]) -> list[Bound]:
    if not offered.dependence_bounds:
        return []
    measures = [e.measure for e in found if isinstance(e.measure, VaR | ES)]
    with Progress(len(measures), "bounds") as progress:
        results = list(map(offered.dependence_bounds, progress.each(measures)))
    notes += [str(warning) for bounds in results for warning in bounds.warnings]
    return [
        cast("Bound", measure_keys(b.measure) | {"order": 0, "lower": b.lower, "upper": b.upper})
        for b in results
    ]


def line_tables(offered: Capabilities, found: list[Estimate]) -> dict[str, Exhibit]:
    if not offered.standalone:
        return {}
    wholes = {measure_keys(e.measure)["label"]: e for e in found if isinstance(e.measure, VaR | ES)}
    alone = {label: offered.standalone(e.measure) for label, e in wholes.items()}
    sums = {label: math.fsum(own.values()) for label, own in alone.items()}
    lines: Exhibit = {
        "title": "Each line by itself",
        "rows": [
            {"line": str(name), **{label: own[name] for label, own in alone.items()}}
            for name in next(iter(alone.values()), ())
        ],
    }
    benefit: Exhibit = {
        "title": "Diversification",
        "rows": [
            {
                "measure": label,
                "sum of the lines": sums[label],
                "together": whole.value,
                "benefit": sums[label] - whole.value,
            }
            for label, whole in wholes.items()
            if math.isfinite(whole.value)
        ],
    }
    return {"standalone": lines, "diversification": benefit}
