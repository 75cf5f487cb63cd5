"""The parts of a document that every command builds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _core
from quantail.cases import Table, in_words, label_of
from quantail.engine import Contributions, Estimate
from quantail.io import Source
from quantail.measures import Measure
from quantail.results._document import (
    RESULT_SCHEMA,
    BacktestRow,
    Error,
    Exhibit,
    Figure,
    Head,
    InputFile,
    MeasureKeys,
    Note,
    Number,
    Part,
    Row,
    Test,
)

HEADLINES = 4  # as many as fit across a page
SIGNIFICANCE = 0.05  # the customary level of a backtest (Kupiec, 1995)


def head(
    command: str,
    title: str,
    sources: Mapping[str, Source],
    settings: dict[str, Any],
    notes: list[Note],
) -> Head:
    """`sources` has each input under the name that the command or the job gave it."""
    inputs: list[InputFile] = [
        {
            "name": name,
            "path": None if s.name == "-" else str(Path(s.name).absolute()),
            "sha256": s.sha256,
        }
        for name, s in sources.items()
    ]
    for file, source in zip(inputs, sources.values(), strict=True):
        if source.account:
            file["account"] = source.account
    return Head(
        schema=RESULT_SCHEMA,
        version=_core.__version__,
        command=command,
        title=title,
        inputs=inputs,
        settings=settings,
        notes=notes,
        description=texts_of(notes, "description"),
        assumptions=texts_of(notes, "assumption"),
        findings=texts_of(notes, "finding"),
        warnings=texts_of(notes, "warning"),
    )


def texts_of(notes: Sequence[Note], *kinds: str) -> list[str]:
    return [note["text"] for kind in kinds for note in notes if note["kind"] == kind]


def measure_keys(measure: Measure) -> MeasureKeys:
    """Returns the keys that say which measure a row is of."""
    kind, level = type(measure).__name__, getattr(measure, "level", None)
    return {"measure": kind, "level": level, "label": label_of(measure)}


def result_row(model: str, point: Estimate, exact: float | None, refits: Estimate | None) -> Row:
    error: Error | None = None
    if refits:
        # A replicate may be simulated more coarsely than the result, so only its offsets count.
        ends: list[Number] = [point.value + (end - refits.value) for end in refits.ci]
        error = {"stderr": refits.stderr, "ci": ends, "method": refits.method}
    return {
        "model": model,
        **measure_keys(point.measure),
        "value": point.value,
        "stderr": point.stderr,
        "ci": list(point.ci),
        "method": point.method,
        "n": point.n,
        "seed": point.seed,
        "step_bias": point.step_bias,
        "step_bias_stderr": point.step_bias_stderr,
        "tail_ess": point.diagnostics.get("tail_ess"),
        "diagnostics": dict(point.diagnostics),
        "exact": exact,
        "estimation": error,
        "contributions": None,
    }


def errors_of(row: Row) -> tuple[Error | None, Error | None]:
    """Returns the row's estimation error and its simulation error, each with `stderr` and `ci`."""
    if row["method"] == "weighted sample":
        return None, row
    # A sample's own standard error is estimation error too, for independent days.
    return row["estimation"] or (row if is_sample(row) else None), None if row[
        "seed"
    ] is None else row


def is_sample(row: Row) -> bool:
    return row["seed"] is None and row["n"] > 0 and row["method"] != "exact"


def usual_figures(rows: Sequence[Row]) -> list[Figure]:
    """Returns the first model's first figures, as headlines."""
    return [
        Figure(
            name=in_words(row["label"]),
            value=row["value"],
            stderr=0,
            model=row["model"],
            label=row["label"],
        )
        for row in rows[:HEADLINES]
        if row["model"] == rows[0]["model"]
    ]


def part_rows(parts: Contributions, most: int | None) -> list[Part]:
    """Returns all the parts in their order, or else the largest and the rest as one."""
    sizes = np.abs(parts.values)
    count = min(most or len(sizes), len(sizes))
    # Only the largest are sorted, which keeps the first of several that are equal.
    large = np.flatnonzero(sizes >= np.partition(sizes, -count)[-count])
    kept = large[np.argsort(-sizes[large], kind="stable")[:count]]
    rest = np.delete(np.arange(len(sizes)), kept)
    rows = [
        Part(name=str(parts.names[k]), value=parts.values[k], stderr=parts.stderr[k])
        for k in np.sort(kept)
    ]
    others = Part(name=f"{len(rest):,} others", value=parts.values[rest].sum(), stderr=None)
    return rows + [others] * bool(len(rest))


def exhibit_of(table: Table, most: int | None) -> Exhibit:
    headings = (
        usual_headings(table.columns, table.errors) if table.headings is None else table.headings
    )
    return Exhibit(
        title=table.title,
        rows=list(table.rows(most)),
        count=len(table),
        headings=dict(headings),
        errors=dict(table.errors),
        total=dict(table.total),
        note=table.note,
        lead=table.lead,
        scale=table.scale,
    )


def usual_headings(keys: Any, errors: Mapping[str, str]) -> dict[str, str]:
    return {key: key[:1].upper() + key[1:] for key in keys if key not in errors.values()}


def verdicts(row: BacktestRow) -> list[str]:
    """Returns the reasons for which the tests reject a backtest's model, if any."""
    often = "often" if row["exceedances"] > row["expected"] else "seldom"
    faults = [
        (row["kupiec"], f"its VaR is exceeded too {often}"),
        (row["independence"], "its exceedances come in clusters"),
        (row["shortfall"], "its ES is too low"),
    ]
    return [fault for test, fault in faults if rejects(test)]


def rejects(test: Test) -> bool:
    return test["p_value"] is not None and test["p_value"] < SIGNIFICANCE
