"""A report as one JSON object."""

import json
import math
from typing import Any

from quantail._core import __version__
from quantail.factors import Normal, StudentT
from quantail.io._series import Kind
from quantail.report._analysis import Report, Row

SCHEMA = 1


def to_json(report: Report) -> str:
    series, settings = report.series, report.settings
    first, last = (d.date().isoformat() for d in series.dates) if series.dates else (None, None)
    document = {
        "schema": SCHEMA,
        "version": __version__,
        "input": {
            "file": str(series.path),
            "column": series.column,
            "kind": series.kind,
            "returns": series.returns if series.kind == Kind.PRICES else None,
            "observations": len(series.losses),
            "dropped": series.dropped,
            "first_date": first,
            "last_date": last,
        },
        "settings": {"value": settings.value, "seed": settings.seed, "samples": settings.samples},
        "fits": {name: _law(law) for name, law in report.laws.items()},
        "results": [_result(row) for row in report.rows],
        "bounds": [
            {
                "measure": type(measure).__name__,
                "level": measure.level,
                "order": bounds.order,
                "lower": bounds.lower,
                "upper": bounds.upper,
            }
            for measure, bounds in report.bounds
        ],
        "findings": report.findings,
        "warnings": report.warnings,
    }
    return json.dumps(_without_infinities(document), indent=2, allow_nan=False)


def _law(law: Normal | StudentT) -> dict[str, float]:
    shared = {"mean": float(law.mean[0]), "scale": math.sqrt(law.shape[0, 0])}
    return shared | {"df": law.df} if isinstance(law, StudentT) else shared


def _result(row: Row) -> dict[str, Any]:
    return {
        "model": row.model,
        "measure": type(row.measure).__name__,
        "level": row.measure.level,
        "value": row.estimate.value,
        "stderr": row.estimate.stderr,
        "ci": row.estimate.ci,
        "method": row.estimate.method,
        "n": row.estimate.n,
        "tail_ess": row.estimate.diagnostics.get("tail_ess"),
        "exact": row.exact,
    }


def _without_infinities(item: Any) -> Any:
    """JSON has no token for an infinite number, so each becomes null."""
    if isinstance(item, dict):
        return {key: _without_infinities(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_without_infinities(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
