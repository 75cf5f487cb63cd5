"""What could overturn the headline figures, although it draws no warning."""

from collections.abc import Iterator, Sequence

from quantail.cases import Note, in_words
from quantail.results import Figure, ModelError, Row, errors_of, is_sample

_ROUGH_SIMULATION = 0.02  # a standard error, as a share of the figure
_FEW_SCENARIOS = 100  # in the tail; with fewer, a standard error is itself rough
_FEW_LOSSES = 20  # observed beyond a VaR; they fix its chance only to a quarter
_WIDE_SPREAD = 0.15  # between models


def cautions(
    figures: Sequence[Figure], rows: Sequence[Row], model_error: Sequence[ModelError]
) -> Iterator[Note]:
    """Yields at most one caution of each kind."""
    names = {(figure["model"], figure["label"]): figure["name"] for figure in figures}
    headlines = [row for row in rows if (row["model"], row["label"]) in names and row["value"]]
    for check in _thin_sample, _rough_simulation:
        for row in list(filter(check, headlines))[:1]:
            yield Note("caution", f"{names[row['model'], row['label']]} {check(row)}")
    excesses = [
        (rival["add_on"], in_words(rival["label"]), rival["name"])
        for rival in model_error
        if rival["kind"] == "rival" and rival["add_on"] is not None
        if (rival["model"], rival["label"]) in names
    ]
    for excess, label, name in sorted(excesses)[-1:]:
        if excess > _WIDE_SPREAD:
            size = f"{excess:.0%} higher" if excess < float("inf") else "infinite"
            yield Note(
                "caution",
                f"The choice of model matters: {label} is {size} under the rival '{name}'.",
            )


def _thin_sample(row: Row) -> str | None:
    if not (is_sample(row) and row["level"] and errors_of(row)[0]):
        return None
    if (beyond := round(row["n"] * (1 - row["level"]))) >= _FEW_LOSSES:
        return None
    return (
        f"rests on the worst {max(beyond, 1):,} of {row['n']:,} "
        "observations. Only more data or a lower level would firm it up."
    )


def _rough_simulation(row: Row) -> str | None:
    if not errors_of(row)[1]:
        return None
    share, scenarios = (row["stderr"] or 0) / abs(row["value"] or 1), row["tail_ess"]
    if scenarios is not None and scenarios < _FEW_SCENARIOS:
        return f"rests on {scenarios:,.0f} tail scenarios; simulate more."
    if _ROUGH_SIMULATION < share < float("inf"):
        fixed = row["diagnostics"].get("table_error", 0) > (row["stderr"] or 0) / 2
        remedy = (
            ", from a part's own table, which no larger run lessens" if fixed else "; simulate more"
        )
        return f"has a simulation error of {share:.1%}{remedy}."
    return None
