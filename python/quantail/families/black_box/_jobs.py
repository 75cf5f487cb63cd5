"""This family's [model] tables in a job file."""

from typing import Any

from quantail.families.black_box._model import BlackBox
from quantail.job_schema import Built, Files, ModelTable, factors_of


class _BlackBox(ModelTable):
    loss: str
    factors: Any
    vectorised: bool = True
    batch_size: int | None = None

    def build(self, where: str, files: Files) -> Built:
        factors = factors_of(self.factors, f"{where}.factors", files)[0]
        loss = files.function(self.loss, f"{where}.loss")
        return Built(
            BlackBox(loss, factors, vectorised=self.vectorised, batch_size=self.batch_size),
            curve="estimated",
        )


TYPES = {"BlackBox": _BlackBox}
