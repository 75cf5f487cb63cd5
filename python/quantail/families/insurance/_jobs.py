"""This family's [model] tables in a job file."""

import math
from functools import partial
from typing import Any

from quantail.engine import capabilities
from quantail.factors.internal import Clayton, Gumbel, SurvivalClayton
from quantail.families.insurance.claims._aggregate import AggregateLoss
from quantail.families.insurance.events._events import EventLosses
from quantail.families.insurance.events._loss_columns import EVENTS, EVENTS_WITHOUT_RATES, YEARS
from quantail.families.insurance.events._loss_tables import loss_table_with_source
from quantail.families.insurance.lines._exhibits import line_exhibits
from quantail.families.insurance.lines._total import Total
from quantail.families.insurance.treaties._layer import Layer
from quantail.job_schema import (
    Built,
    Files,
    JobError,
    ModelTable,
    copula_of,
    distribution,
    model_of,
)


class _Aggregate(ModelTable):
    severity: dict[str, Any]
    count: Any
    deductible: float = 0.0
    limit: float | None = None

    def build(self, where: str, files: Files) -> Built:
        severity = distribution(self.severity, f"{where}.severity", files, "ParetoTail")
        count = self.count
        if isinstance(count, dict):
            count = distribution(count, f"{where}.count", files)
        return Built(AggregateLoss(severity, count, deductible=self.deductible, limit=self.limit))


class _Catastrophe(ModelTable):
    basis: str = "aggregate"
    summary: int | str | None = None
    sample: int | str | None = None
    years: int | None = None

    def read(self, data: Any, where: str, files: Files, **more: Any) -> Built:
        reader = partial(
            loss_table_with_source,
            basis=self.basis,
            summary=self.summary,
            sample=self.sample,
            years=self.years,
            **more,
        )
        table = files.read(reader, data, f"{where}.data")
        by = "event" if capabilities(table.model).splitter else None
        return Built(
            table.model,
            split_by=by,
            assumptions=table.notes,
            keeps_every_part=False,
            observed=table.model if table.years < math.inf else None,
        )


class _Events(_Catastrophe):
    data: Any = None  # a table, in place of the lists below
    rates: list[float] | None = None
    means: list[float] | None = None
    sd: list[float] | float | None = None
    exposure: list[float] | float | None = None

    def build(self, where: str, files: Files) -> Built:
        given = self.model_fields_set - {"basis"}
        if "data" in given and given <= {"data", "summary", "sample", "years"}:
            return self.read(self.data, where, files, schemas=(EVENTS, EVENTS_WITHOUT_RATES))
        if not {"rates", "means"} <= given <= {"rates", "means", "sd", "exposure"}:
            raise JobError(f"{where} needs either data, which names a file, or rates and means.")
        return Built(EventLosses(self.rates, self.means, self.sd, self.exposure, basis=self.basis))


class _Years(_Catastrophe):
    data: Any

    def build(self, where: str, files: Files) -> Built:
        return self.read(self.data, where, files, schemas=(YEARS,))


def _inner(table: object, where: str, files: Files, notes: list[str], line: str = "") -> Any:
    """Builds a model or a distribution within another, and adds its assumptions to `notes`."""
    if not (isinstance(table, dict) and "type" in table):
        return distribution(table, where, files)
    built = model_of(table, where, files)
    notes += [f"{line[:1].upper()}{line[1:]}: " * bool(line) + note for note in built.assumptions]
    return built.model


class _Layer(ModelTable):
    model: dict[str, Any]
    deductible: float
    limit: float
    aggregate_deductible: float = 0.0
    reinstatements: list[float] | None = None
    side: str = "ceded"
    inuring: bool | None = None

    def build(self, where: str, files: Files) -> Built:
        notes: list[str] = []
        terms = dict(self) | {"model": _inner(self.model, f"{where}.model", files, notes)}
        layer = Layer(**terms)
        size = f"layer of {layer.limit:,.12g}" if layer.limit < math.inf else "unlimited layer"
        notes.append(
            f"The {size} over {layer.deductible:,.12g} has a pure premium of "
            f"{layer.premium:,.6g} and expected recoveries of {layer.expected_recoveries:,.6g}."
        )
        return Built(layer, assumptions=notes)


class _Total(ModelTable):
    lines: dict[str, Any] | list[Any]
    copula: Any = None

    def build(self, where: str, files: Files) -> Built:
        notes: list[str] = []
        inner = partial(_inner, files=files, notes=notes)
        lines = (
            {
                name: inner(one, f"{where}.lines.{name}", line=name)
                for name, one in self.lines.items()
            }
            if isinstance(self.lines, dict)
            else [
                inner(one, f"{where}.lines[{k}]", line=f"line {k}")
                for k, one in enumerate(self.lines, 1)
            ]
        )
        copula = copula_of(self.copula, f"{where}.copula", files, Clayton, SurvivalClayton, Gumbel)
        total = Total(lines, copula)
        return Built(total, None, "line", notes, partial(line_exhibits, total))


TYPES = {
    "AggregateLoss": _Aggregate,
    "EventLosses": _Events,
    "YearLosses": _Years,
    "Layer": _Layer,
    "Total": _Total,
}
