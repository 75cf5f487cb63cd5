"""A report as one JSON object."""

import json
import math
from typing import Any

from quantail._core import __version__
from quantail.io._series import Kind
from quantail.models import LinearPortfolio
from quantail.report._analysis import Report, Row

SCHEMA = 1


def to_json(report: Report) -> str:
    series, settings = report.series, report.settings
    first, last = (series.dates[k].date().isoformat() if series.dates else None for k in (0, -1))
    document = {
        "schema": SCHEMA,
        "version": __version__,
        "input": {
            "file": str(series.path),
            "column": next(iter(series.weights)) if len(series.weights) == 1 else None,
            "weights": series.weights,
            "kind": series.kind,
            "returns": series.returns if series.kind == Kind.PRICES else None,
            "observations": len(series.losses),
            "dropped": series.dropped,
            "first_date": first,
            "last_date": last,
        },
        "settings": {
            "value": settings.value,
            "seed": settings.seed,
            "samples": settings.samples,
            "replicates": settings.replicates,
        },
        "fits": {name: _law(law) for name, law in report.laws.items()} | _tail(report),
        "results": [_result(row, list(series.weights)) for row in report.rows + report.annual],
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


def _law(model: LinearPortfolio) -> dict[str, float]:
    """The law of the whole portfolio's gain."""
    shared = {"mean": -model._location, "scale": model._scale}
    return shared if math.isinf(model.factors.df) else shared | {"df": model.factors.df}


def _tail(report: Report) -> dict[str, Any]:
    fits: dict[str, Any] = {}
    if tail := report.tail:
        fits["gpd"] = {
            key: getattr(tail, key) for key in ("threshold", "shape", "scale", "exceedances")
        }
    if frequency := report.frequency:
        fits["annual"] = {
            key: getattr(frequency, key) for key in ("family", "mean", "variance", "years")
        }
    return fits


def _result(row: Row, names: list[str]) -> dict[str, Any]:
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
        "estimation": row.bootstrap
        and {
            "stderr": row.bootstrap.stderr,
            "ci": row.bootstrap.ci,
            "method": row.bootstrap.method,
        },
        "contributions": row.parts
        and [
            {"name": name, "value": value, "stderr": stderr}
            for name, value, stderr in zip(names, row.parts.values, row.parts.stderr, strict=True)
        ],
    }


def _without_infinities(item: Any) -> Any:
    """JSON has no token for an infinite number, so each becomes null."""
    if isinstance(item, dict):
        return {key: _without_infinities(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_without_infinities(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
