"""This family's [model] tables in a job file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.families.diffusions._diffusion import Diffusion
from quantail.families.diffusions._prices import GBM, Heston
from quantail.job_schema import Built, Files, Formula, JobError, ModelTable, likely


class _Diffusion(ModelTable):
    x0: dict[str, float]
    drift: dict[str, Any]
    diffusion: dict[str, Any]
    loss: str
    horizon: float
    steps: int = 100
    worst: bool = False

    def _entries(self, key: str, where: str) -> list[tuple[Any, str]]:
        table = getattr(self, key)
        for name in [*table, *self.x0]:
            if name not in self.x0:
                raise JobError(
                    f"{where}.{key}.{name} is no variable of x0; {likely(name, self.x0)}"
                )
            if name not in table:
                raise JobError(f"{where}.{key}.{name} is missing.")
        return [(table[name], f"{where}.{key}.{name}") for name in self.x0]

    def build(self, where: str, files: Files) -> Built:
        if "t" in self.x0 or not self.x0:
            raise JobError(f"{where}.x0 needs one or more variables, none of them called t.")
        names = ["t", *self.x0]
        drift = [Formula(text, names, place) for text, place in self._entries("drift", where)]
        entries = self._entries("diffusion", where)
        widths = {len(row) if isinstance(row, list) else None for row, _ in entries}
        if len(widths) > 1 or 0 in widths:
            raise JobError(
                f"{where}.diffusion needs one formula for each variable, or for each a "
                "list with one for every Brownian motion."
            )
        shocks = [
            Formula(text, names, place)
            for row, place in entries
            for text in (row if isinstance(row, list) else [row])
        ]
        shape = (len(drift), *filter(None, widths))
        loss = [Formula(self.loss, self.x0, f"{where}.loss")]

        def values(formulas: list[Formula], shape: tuple[int, ...], t: float, x: Floats) -> Floats:
            given = dict(zip(names, [t, *x.T], strict=True))
            columns = np.empty((len(x), len(formulas)))
            for k, formula in enumerate(formulas):
                columns[:, k] = formula(given)
            return columns.reshape(len(x), *shape)

        functions: dict[str, Callable[..., Floats]] = {
            "drift": partial(values, drift, shape[:1]),
            "diffusion": partial(values, shocks, shape),
            "loss": partial(values, loss, (), 0.0),
        }
        return Built(
            Diffusion(
                x0=list(self.x0.values()),
                horizon=self.horizon,
                steps=self.steps,
                worst=self.worst,
                **functions,
            )
        )


TYPES = {"GBM": GBM, "Heston": Heston, "Diffusion": _Diffusion}
