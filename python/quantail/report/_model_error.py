"""A result's model error, as text."""

from typing import Any

from quantail.cases import in_words
from quantail.report._digits import Digits, number
from quantail.report._tables import Table, title_of
from quantail.results import ModelError

_NOTICEABLE = 0.01  # a rival's relative error that would show in its add-on
_MEASURES_ACROSS = 2  # whose ranges and add-ons fill a terminal's width


def leading_bounds(result: Any, model: str | None, label: str | None) -> ModelError | None:
    """Returns the bounds that lead a figure's model error. Rivals share the first model's."""
    model = model if model in result["summary"]["apart"] else result["results"][0]["model"]
    rows = (row for row in result["model_error"] if row["kind"] != "rival")
    return next((row for row in rows if (row["model"], row["label"]) == (model, label)), None)


def range_text(bound: Any, offset: float = 0.0) -> str:
    """Gives the two ends to three digits of their distance: a range needs no more."""
    lower, upper = (
        None if bound[side] is None else bound[side] + offset for side in ("lower", "upper")
    )
    blur = (abs(lower or upper or 0) if lower is None or upper is None else upper - lower) / 10
    return " to ".join(
        number(end, max(blur, bound.get(f"{side}_stderr") or 0), "unbounded")
        for side, end in (("lower", lower), ("upper", upper))
    )


def add_on_text(row: Any) -> str:
    add_on = row["add_on"]
    return "" if add_on is None else f"{add_on:+z,.{int(0 < abs(add_on) < 0.03)}%}"


def _cells(row: Any, digits: Digits) -> list[str]:
    if row is None:
        return ["", ""]
    if row["kind"] != "rival":
        return [range_text(row), add_on_text(row)]
    # A rival is there for its size, which three digits give.
    error, size = row["stderr"] or 0, abs(row["value"] or 0)
    text = digits.figure(row["value"], blur := max(error, size / 10))
    noisy = size and error > _NOTICEABLE * size
    return [text + f" ± {number(error, blur, 'unknown')}" * bool(noisy), add_on_text(row)]


def model_error_tables(result: Any) -> list[Table]:
    """Returns a table for every two measures of a model. That of the first headlines leads."""
    rows, digits = result.get("model_error", []), "days" not in result and Digits(result)
    if not (rows and digits):
        return []
    headlines = [(one["model"], one["label"]) for one in result["summary"]["figures"]]
    keys = dict.fromkeys((row["model"], row["label"]) for row in rows)
    labels: dict[str, list[str]] = {}
    for model, label in dict.fromkeys([*filter(keys.__contains__, headlines), *keys]):
        labels.setdefault(model, []).append(label)
    tables: list[Table] = []
    for model, own_labels in labels.items():
        cells = {(row["name"], row["label"]): row for row in rows if row["model"] == model}
        for start in range(0, len(own_labels), _MEASURES_ACROSS):
            shown = own_labels[start : start + _MEASURES_ACROSS]
            names = dict.fromkeys(name for name, label in cells if label in shown)
            lines = [
                [
                    name,
                    *(text for label in shown for text in _cells(cells.get((name, label)), digits)),
                ]
                for name in names
            ]
            header = [
                "If the truth is",
                *(x for label in shown for x in (in_words(label), "Add-on")),
            ]
            whose = title_of(result, model)
            title = "Model error" + f": {whose}" * bool(whose) if start == 0 else ""
            note = "" if tables else _key(result, {cells[key]["kind"] for key in cells})
            tables.append(Table.without_blanks(title, header, lines, 1, note=note, lead=not tables))
    return tables


def _key(result: Any, kinds: set[str]) -> str:
    meanings = [text for kind, text in result["summary"].get("doubts", {}).items() if kind in kinds]
    return " ".join(["An add-on is the upper end over the figure, less one.", *meanings])
