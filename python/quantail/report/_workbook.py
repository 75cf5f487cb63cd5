"""Every table of a result, as a folder of CSV files or as a workbook."""

import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from quantail.errors import InputError
from quantail.report._flat import flat_rows, forecast_rows, to_csv

_Tables = Mapping[str, Sequence[Mapping[str, Any]]]
_OF_MODEL_ERROR = "model", "label", "kind", "name", "lower", "upper", "value", "add_on"
_MOST_IN_A_SHEET = 1_048_575  # Excel's rows, less the header


def table_files(result: Any, path: Path) -> dict[Path, bytes]:
    tables = {"results": flat_rows(result, parts=False)}
    tables["days"] = list(forecast_rows(result["days"])) if "days" in result else []
    doubts = result.get("model_error", [])
    tables["model_error"] = [{key: row.get(key) for key in _OF_MODEL_ERROR} for row in doubts]
    tables |= {name: _rows(exhibit) for name, exhibit in result["tables"].items()}
    tables["notes"] = [{"kind": note["kind"], "text": note["text"]} for note in result["notes"]]
    tables = {name: rows for name, rows in tables.items() if rows}
    if not all(name.isidentifier() for name in tables):
        raise ValueError("a table's name is no name of a file")
    if path.suffix.lower() == ".xlsx":
        return {path: _workbook(tables)}
    return {path / f"{name}.csv": to_csv(rows) for name, rows in tables.items()}


def _rows(exhibit: Any) -> Any:
    """Leaves out the bare "standard error" where a column with a full name repeats it."""
    if not exhibit.get("errors") or "standard error" in exhibit["errors"].values():
        return exhibit["rows"]
    return [
        {key: x for key, x in row.items() if key != "standard error"} for row in exhibit["rows"]
    ]


def _workbook(tables: _Tables) -> bytes:
    import xlsxwriter

    for name in (name for name, rows in tables.items() if len(rows) > _MOST_IN_A_SHEET):
        raise InputError(
            f"the table {name} has more rows than a sheet holds; name a folder instead."
        )
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file := io.BytesIO(), options) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, rows in tables.items():
            sheet = workbook.add_worksheet(name[:31])  # Excel's limit
            sheet.add_write_handler(
                str, lambda target_sheet, *cell: target_sheet.write_string(*cell)
            )
            sheet.write_row(0, 0, list(rows[0]), bold)
            sheet.set_column(0, len(rows[0]) - 1, 18)
            sheet.freeze_panes(1, 0)
            for k, row in enumerate(rows, 1):
                sheet.write_row(k, 0, ["inf" if x == math.inf else x for x in row.values()])
    return file.getvalue()
