"""Results from before version 0.2, which have no notes, summary, headings or model error."""

from collections.abc import Mapping
from typing import Any

from quantail.io import describe
from quantail.results._rows import usual_figures, usual_headings

_LISTS = {
    "description": "description",
    "assumption": "assumptions",
    "finding": "findings",
    "warning": "warnings",
}
_APART = ["annual", "OEP"]


def presentable(stored: Mapping[str, Any]) -> Any:
    """Returns the document with every key that its views need. The stored one is left as it is."""
    document = stored if "notes" in stored else _with_notes(stored)
    return document if "model_error" in document or "days" in document else _with_doubts(document)


def _with_doubts(stored: Mapping[str, Any]) -> Any:
    """Their only model error was in their bounds."""
    values = {row["label"]: row for row in stored["results"][::-1]}
    rows = []
    for bound in stored["bounds"]:
        own, order = values[bound["label"]], bound["order"]
        known = bound["upper"] is not None and (own["value"] or 0) > 0
        name = f"Any distribution with the same {order} moments"
        keys = {
            "kind": "moments" if order else "dependence",
            "name": name if order else "Any dependence between the lines",
            "model": own["model"],
            "add_on": bound["upper"] / own["value"] - 1 if known else None,
        }
        rows.append(bound | keys)
    return {**stored, "model_error": rows}


def _with_notes(stored: Mapping[str, Any]) -> Any:
    series = [stored["input"]] if "input" in stored else stored.get("data", [])
    texts = [line for facts in series for line in describe(facts)]
    texts += [stored[key] for key in ("model", "convention") if key in stored]
    notes = [{"kind": "description", "text": text} for text in texts]
    notes += [
        {"kind": kind, "text": text} for kind, key in _LISTS.items() for text in stored.get(key, ())
    ]
    document = {"title": None, "tables": {}, "charts": {}, **stored, "notes": notes}
    if "days" in stored:
        return document
    rows = [row | {"contributions": _parts(row, document["tables"])} for row in stored["results"]]
    titles = {row["model"]: row["model"] for row in rows}
    tables = {
        name: table | {"headings": usual_headings(table["rows"][0], {}), "lead": True}
        for name, table in (document["tables"] or _tables_of(rows)).items()
        if table["rows"]
    }
    summary = {"figures": usual_figures(rows), "unit": "", "horizon": "", "base": None}
    return document | {
        "results": rows,
        "tables": tables,
        "summary": summary | {"titles": titles, "apart": _APART},
    }


def _parts(row: Mapping[str, Any], tables: Mapping[str, Any]) -> Any:
    """Returns a row's contributions. A loan tape's were in a table alone."""
    loans = tables.get("by_loan", {}).get("rows", ())
    parts = [
        {"name": loan["loan"], "value": loan.get(row["label"]), "stderr": None} for loan in loans
    ]
    return row["contributions"] or parts or None


def _tables_of(rows: list[Any]) -> dict[str, Any]:
    """Returns the table of a series' or a job's contributions, which were in its rows alone."""
    cells: dict[str, dict[str, Any]] = {}
    for row in rows:
        for part in row["contributions"] or ():
            part_cells = cells.setdefault(part["name"], {"part": part["name"]})
            part_cells[f"{row['label']}, {row['model']}"] = part["value"]
    return {"by_part": {"title": "Contributions", "rows": list(cells.values())}}
