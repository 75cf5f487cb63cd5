"""The columns of event and year loss tables, and choosing the rows of one summary and sample."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io import SYNONYMS, Fields, Layout

_LOSS = [SYNONYMS["event loss"], SYNONYMS["mean loss"], SYNONYMS["loss of a kind"]]
_KEYS = {name: [SYNONYMS[name]] for name in ("summary", "sample type", "event")}
_EXPOSURES = r"(footprint|(mean|max)?impacted)exposure"

EVENTS = Layout(
    "an event loss table",
    _KEYS
    | {
        "rate": [SYNONYMS["event rate"]],
        "mean": [_LOSS[1], _LOSS[0], _LOSS[2]],
        "independent sd": [SYNONYMS["independent sd"]],
        "correlated sd": [SYNONYMS["correlated sd"]],
        "sd": [SYNONYMS["loss sd"]],
        "exposure": [SYNONYMS["largest loss"], SYNONYMS["exposed value"]],
    },
    [["rate"], ["mean"]],
    harmless=f"{_EXPOSURES}|chanceofloss",  # the mean and the sd allow for that chance
    long=True,
)
YEARS = Layout(
    "a year loss table",
    _KEYS
    | {
        "year": [SYNONYMS["simulated period"], SYNONYMS["year"], SYNONYMS["trial"]],
        "loss": _LOSS,
        "weight": [SYNONYMS["period weight"]],
        "sample": [SYNONYMS["sample"]],
        "quantile": ["quantile"],
    },
    [["year"], ["loss"]],
    harmless=f"{_EXPOSURES}|{SYNONYMS['occurrence time']}|exposure(value)?",
    long=True,
)


def label_of(text: bytes) -> str:
    return text.decode(errors="replace")


def rows_of_summary(fields: Fields, summary: Any) -> NDArray[np.bool_]:
    """Summaries are different portfolios, or overlapping ones, so they are never added unasked."""
    if "summary" not in fields:
        if summary is not None:
            raise InputError(
                f"--summary is {summary!r}, but {fields.source.name} has no SummaryId."
            )
        return np.ones(len(fields.lines), bool)
    ids = fields.codes("summary")
    rows: NDArray[np.bool_] = ids == (ids[0] if summary is None else str(summary).encode())
    if not (rows.all() if summary is None else rows.any()):
        known = listing(map(label_of, np.unique(ids)[:100]))
        raise InputError(
            f"{fields.source.name} has the summaries {known}; choose one with --summary."
        )
    return rows


def rows_of_type(fields: Fields, rows: NDArray[np.bool_], sample: Any, notes: list[str]) -> Any:
    """Oasis gives each mean twice: analytical (1), and from its samples (2)."""
    if "sample type" not in fields:
        if sample is not None:
            raise InputError(f"--sample is {sample!r}, but {fields.source.name} has no samples.")
        return rows
    types = fields.numbers("sample type")
    fields.require(
        "sample type", (types == 1) | (types == 2), "give 1 or 2, or name it with --ignore"
    )
    known = np.unique(types[rows]).astype(int).tolist()
    if (chosen := known[0] if sample is None else sample) not in known:
        raise InputError(
            f"--sample is {sample!r}; {fields.source.name} has the sample types {listing(known)}."
        )
    if len(known) > 1:
        which = "analytical means" if chosen == 1 else "means of the samples"
        notes.append(f"Only the {which} are read (SampleType {chosen}); --sample chooses.")
    return rows & (types == chosen)
