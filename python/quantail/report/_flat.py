"""A result as one flat table, and tables as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from quantail.report._model_error import leading_bounds
from quantail.results import BacktestRow

_Cells = dict[str, Any]


def flat_rows(result: Any, *, parts: bool = True) -> list[_Cells]:
    """Returns a row for each model and measure, followed by one for each of its contributions."""
    if "days" in result:
        return [_test_row(row) for row in result["results"]]
    bounds = {row["label"]: row for row in result["bounds"]}
    rows = []
    for row in result["results"]:
        row_keys = {
            "model": row["model"],
            "measure": row["measure"],
            "level": row["level"],
            "label": row["label"],
        }
        bound = None if row["model"] in result["summary"]["apart"] else bounds.get(row["label"])
        doubt: Any = leading_bounds(result, row["model"], row["label"]) or {}
        doubt = doubt if doubt.get("model") == row["model"] else {}
        whole: _Cells = row_keys | {
            "holding": None,
            "value": math.inf if row["value"] is None else row["value"],
            "stderr": math.inf if row["stderr"] is None else row["stderr"],
            "ci_low": row["ci"][0],
            "ci_high": row["ci"][1],
            "estimation_stderr": row["estimation"] and row["estimation"]["stderr"],
            "lower_bound": bound and bound["lower"],
            "upper_bound": bound and bound["upper"],
            "method": row["method"],
            "n": row["n"],
            "estimation_ci_low": row["estimation"] and row["estimation"]["ci"][0],
            "estimation_ci_high": row["estimation"] and row["estimation"]["ci"][1],
            **{f"model_error_{key}": doubt.get(key) for key in ("kind", "lower", "upper")},
        }
        rows.append(whole)
        rows += [
            dict.fromkeys(whole)
            | row_keys
            | {"holding": part["name"], "value": part["value"], "stderr": part["stderr"]}
            for part in (parts and row["contributions"]) or ()
        ]
    return rows


def _test_row(row: BacktestRow) -> _Cells:
    flat: _Cells = {}
    for key, value in row.items():
        flat |= (
            {key: value["value"], f"{key}_p_value": value["p_value"]}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


def forecast_rows(days: Mapping[str, Any]) -> Iterator[_Cells]:
    columns = (
        {"date": days["dates"]} if days["dates"] else {"day": range(1, len(days["losses"]) + 1)}
    )
    columns["loss"] = days["losses"]
    for one in days["forecasts"]:
        columns |= {
            f"{one['model']} {name} {one['level']:.12g}": one[name] for name in ("VaR", "ES")
        }
    return (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts as a formula does. An apostrophe stops that."""
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))
    )
    return f"'{cell}" if risky else cell


def to_csv(rows: Iterable[Mapping[str, Any]], *, marked: bool = True) -> bytes:
    """With `marked`, text that is not ASCII starts with a byte-order mark."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    for k, row in enumerate(rows):
        if k == 0:
            writer.writerow(map(_inert, row))
        writer.writerow(map(_inert, row.values()))
    # Excel takes a file without the mark to be in the local code page.
    return text.getvalue().encode(
        "utf-8-sig" if marked and not text.getvalue().isascii() else "utf-8", "backslashreplace"
    )
