"""This family's [model] tables in a job file."""

from typing import Any

from quantail.families.insurance._aggregate import AggregateLoss
from quantail.job_schema import Built, Files, ModelTable, distribution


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


TYPES = {"AggregateLoss": _Aggregate}
